"""Where a ball waited while it was unseen, by tracing its first sightings back to a corner arc or to a player."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from calibration.pitch import BALL_RADIUS_M, Pitch
from tracker.areas import beyond_lines_m, goal_kick_area, is_at_a_corner, is_within, nearest_corner, penalty_area
from tracker.events.samples import chance
from tracker.hands import LIKELY, handling_chances
from tracker.physics import GRAVITY_MPS2
from tracker.records import Estimate, Observation, Pair, Player, Vector
from tracker.sight import HIGHEST_TOUCH_M, off_sight, over_player, same_player

_MOVING_MPS, _KICKED_MPS = 3.0, 7.0
_LONGEST_TRACE_S, _LONGEST_CORNER_TRACE_S = 0.6, 1.2
_MISS_M, _MISS_MPS = 0.9, 2.0  # how far a traced path may miss its origin in the picture, and how that grows
_DEPTH_M, _DEPTH_SIGMAS = 3.0, 3.0  # and in depth
_HANDS_M = (0.6, HIGHEST_TOUCH_M)  # their least and greatest height
_KEEPER_HANDS_M, _THROWER_HANDS_M, _OVERHEAD_M = 1.1, 1.6, 1.2
_ARM_M = 0.6
_OFFSET_S = 0.4  # how long a detection draws a held ball away from the chest
_CHEST_WEIGHT = 0.15  # against that of a plain detection
_ARC_M = (1.2, 0.4)  # a detection that is this near a waiting ball, across the picture and up it, is that ball
_FEWEST_DETECTIONS = 3
_UNSUPPORTED_S = 6.0  # a wait starts no earlier than this before the first evidence for it
_LONGEST_MISS_S = 3.0  # of the holder
_DEAD_AFTER_S = 4.0  # after this long unseen, play may have stopped
_PLAYED_MPS, _FETCHED_MPS = 15.0, 5.0
_RUNNING_MPS = 5.0
_CROWD = 5


class Wait(NamedTuple):
    places: dict[int, Vector]
    """By index into the gap."""
    until_s: float
    in_hands: bool
    leaves: bool
    """It ends with a kick or a throw. Else the ball is found still waiting, or just put down."""
    evidence_s: list[float]
    """The times of the faint detections that bear it out."""


class _Faint(NamedTuple):
    place: Vector
    weight: float


class _Origin(NamedTuple):
    miss: float
    """As a share of what is allowed."""
    frame: int
    """As an index into the gap."""
    place: Vector
    holder: Player | None
    """None for a corner."""


def traced_back(estimate: Estimate, seconds: float) -> tuple[Vector, Vector]:
    """Its position and velocity that long before. A flight is traced without drag, as its depth is as loose."""
    assert estimate.position
    (x, y, z), (vx, vy, vz) = estimate.position, estimate.velocity or (0.0, 0.0, 0.0)
    gravity = GRAVITY_MPS2 if z > 2 * BALL_RADIUS_M and estimate.mode != "P" else 0.0
    z -= (vz + gravity * seconds / 2) * seconds
    return (x - vx * seconds, y - vy * seconds, z), (vx, vy, vz + gravity * seconds)


def find_wait(pitch: Pitch, before: Pair | None, gap: Sequence[Pair], after: Sequence[Pair]) -> Wait | None:
    """`before` is the last plain sighting of the same shot, and `after` starts with the next one."""
    found = after[0][1]
    speed = math.hypot(*found.velocity or ()) * (found.mode != "P")
    leaves = speed > _KICKED_MPS
    for origin in sorted(_origins(pitch, gap, after[0], speed > _MOVING_MPS), key=lambda origin: origin.miss):
        waited = gap[: origin.frame + 1]
        if origin.holder and (wait := _in_hands(pitch, before, waited, origin, origin.holder)):
            return wait._replace(leaves=leaves)
        if wait := _on_the_grass(pitch, before, waited, origin):
            return wait._replace(leaves=leaves)
    return None


def _origins(pitch: Pitch, gap: Sequence[Pair], found: Pair, moves: bool) -> Iterator[_Origin]:
    depth_m = _DEPTH_M + _DEPTH_SIGMAS * (found[1].sigma or 0.0)
    for index in range(len(gap) - 1, -1 if moves else len(gap) - 2, -1):
        seen = gap[index][0]
        if (back_s := found[0].capture_time - seen.capture_time) > _LONGEST_CORNER_TRACE_S or seen.camera is None:
            return
        ball, _ = traced_back(found[1], back_s)
        places: list[tuple[Vector, Player | None]] = [((*nearest_corner(pitch, *ball[:2]), BALL_RADIUS_M), None)]
        for player, hands in zip(seen.players, handling_chances(pitch, seen.players), strict=True):
            if hands and back_s < _LONGEST_TRACE_S:
                height = min(max(over_player(seen.camera, ball, player)[2], BALL_RADIUS_M), HIGHEST_TOUCH_M)
                places.append(((player.x, player.y, height), player))
        for place, holder in places:
            across_m, along_m = off_sight(seen.camera, ball, place)
            if across_m < _MISS_M + _MISS_MPS * back_s and along_m < depth_m:
                yield _Origin(across_m / _MISS_M + along_m / depth_m, index, place, holder)


def _in_hands(pitch: Pitch, before: Pair | None, gap: Sequence[Pair], origin: _Origin, holder: Player) -> Wait | None:
    is_keeper = is_within(pitch, penalty_area(pitch), holder.x, holder.y, 1.0)
    times, feet, best_chance = _path_of(pitch, gap, holder)
    if not times:
        return None
    hands_m, until_s = _KEEPER_HANDS_M if is_keeper else _THROWER_HANDS_M, times[-1]
    places = {
        index: (float(np.interp(time_s, times, feet[:, 0])), float(np.interp(time_s, times, feet[:, 1])), hands_m)
        for index, (seen, _) in enumerate(gap)
        if (time_s := seen.capture_time) >= times[0]
    }
    held = {index: point for index, place in places.items() if (point := _detected_in_hands(gap[index][0], place))}
    caught = before is not None and _arrives(before, gap, places)
    if is_keeper:
        signs = (origin.place[2] > _HANDS_M[0]) + (len(held) >= _FEWEST_DETECTIONS) + (before is None)
        # A shot that passes the keeper and is lost looks caught too, if the goal kick is next to be seen.
        may_be_a_goal_kick = not signs and is_within(pitch, goal_kick_area(pitch), holder.x, holder.y, 1.0)
        was_caught = caught and not (may_be_a_goal_kick and _may_be_dead(pitch, before, until_s))
        if not (best_chance > LIKELY and (was_caught or signs >= 2)):
            return None
    elif origin.place[2] < _OVERHEAD_M or not _may_be_dead(pitch, before, until_s):
        return None
    evidence_s = [gap[index][0].capture_time for index in held]
    places = _drawn_to(held, places, gap) if held else places
    since_s = -math.inf if caught else _start_s(before, places[min(places)], [*evidence_s, until_s], is_keeper)
    return _since(Wait(places, until_s, True, True, evidence_s), gap, since_s)


def _drawn_to(held: dict[int, _Faint], places: dict[int, Vector], gap: Sequence[Pair]) -> dict[int, Vector]:
    """Moves each place by the weighted mean offset of the detections around it. Some of them are gloves or shorts."""
    offsets = np.array([np.subtract(faint.place, places[index]) for index, faint in held.items()])
    times, detected = (np.array([gap[index][0].capture_time for index in indices]) for indices in (places, held))
    weights = np.exp(-np.abs(times[:, None] - detected) / _OFFSET_S) * [faint.weight for faint in held.values()]
    moved = np.array(list(places.values())) + weights @ offsets / (weights.sum(axis=1, keepdims=True) + _CHEST_WEIGHT)
    return {index: (x, y, z) for index, (x, y, z) in zip(places, moved.tolist(), strict=True)}


def _on_the_grass(pitch: Pitch, before: Pair | None, gap: Sequence[Pair], origin: _Origin) -> Wait | None:
    """At a corner, or for a goal kick."""
    (x, y, z), last = origin.place, gap[-1][0]
    if origin.holder:
        crowd = sum(is_within(pitch, penalty_area(pitch), one.x, one.y) for one in last.players)
        if z > _HANDS_M[0] or crowd >= _CROWD or not is_within(pitch, goal_kick_area(pitch), x, y, 1.0):
            return None
    lay_there = before and before[1].position and math.dist(before[1].position, origin.place) < 2 * _ARC_M[0]
    if not (_may_be_dead(pitch, before, last.capture_time) or (lay_there and is_at_a_corner(pitch, x, y))):
        return None
    place = x, y, BALL_RADIUS_M
    lying = {index: point for index, (seen, _) in enumerate(gap) if (point := _detected_at(seen, place))}
    if len(lying) >= _FEWEST_DETECTIONS:
        x, y, _ = np.median(list(lying.values()), axis=0).tolist()
    evidence_s = [gap[index][0].capture_time for index in lying]
    first = max((index + 1 for index, (seen, _) in enumerate(gap) if seen.camera is None), default=0)
    places = dict.fromkeys(range(first, len(gap)), (x, y, BALL_RADIUS_M))
    since_s = -math.inf if lay_there else _start_s(before, place, [*evidence_s, last.capture_time], False)
    return _since(Wait(places, last.capture_time, False, True, evidence_s), gap, since_s)


def _path_of(pitch: Pitch, gap: Sequence[Pair], holder: Player) -> tuple[list[float], np.ndarray, float]:
    """When and where the holder was detected while they may have held the ball, and their best chance to."""
    path, later_s, best_chance = [], gap[-1][0].capture_time, 0.0
    for seen, _ in reversed(gap):
        if (missed_s := later_s - seen.capture_time) > _LONGEST_MISS_S or seen.camera is None:
            break
        chances = dict(zip(seen.players, handling_chances(pitch, seen.players), strict=True))
        within_m = 1 + _RUNNING_MPS * missed_s
        # A player who was missed for a while often comes back with a new id.
        likely = [player for player, hands in chances.items() if hands > LIKELY]
        player = same_player(holder, seen.players, 1.0) or same_player(Player(holder.x, holder.y), likely, within_m)
        if player and not chances[player]:
            break
        if player:
            holder, later_s, best_chance = player, seen.capture_time, max(best_chance, chances[player])
            path.append((seen.capture_time, player.x, player.y))
    return [time_s for time_s, _, _ in reversed(path)], np.array(path).reshape(-1, 3)[::-1, 1:], best_chance


def _arrives(before: Pair, gap: Sequence[Pair], places: dict[int, Vector]) -> bool:
    """Whether the ball, as last seen, was in those hands or on its way into them."""
    for index, place in places.items():
        if (ahead_s := gap[index][0].capture_time - before[0].capture_time) > _LONGEST_TRACE_S:
            return False
        ball, _ = traced_back(before[1], -ahead_s)
        across_m, along_m = off_sight(gap[index][0].camera, ball, place)
        if across_m < _MISS_M + _MISS_MPS * ahead_s and along_m < _DEPTH_M + _DEPTH_SIGMAS * (before[1].sigma or 0.0):
            return True
    return False


def _may_be_dead(pitch: Pitch, before: Pair | None, time_s: float) -> bool:
    if before is None or before[1].position is None:
        return True
    return time_s - before[0].capture_time > _DEAD_AFTER_S or beyond_lines_m(pitch, *before[1].position[:2]) > 0


def _start_s(before: Pair | None, place: Vector, evidence_s: list[float], in_play: bool) -> float:
    """No sooner than the ball can have got there."""
    start_s = min(evidence_s) - _UNSUPPORTED_S
    if before is None or before[1].position is None:
        return start_s
    travel_s = math.dist(before[1].position, place) / (_PLAYED_MPS if in_play else _FETCHED_MPS)
    return max(start_s, before[0].capture_time + travel_s)


def _since(wait: Wait, gap: Sequence[Pair], since_s: float) -> Wait | None:
    places = {index: place for index, place in wait.places.items() if gap[index][0].capture_time >= since_s}
    return wait._replace(places=places) if places else None


def _detected_in_hands(seen: Observation, hands: Vector) -> _Faint | None:
    """The likeliest detection that is over the holder's body, at their depth."""
    for ball, weight in _on_the_rays(seen):
        x, y, z = over_player(seen.camera, ball, Player(*hands[:2]))
        if math.dist((x, y), hands[:2]) < _ARM_M and _HANDS_M[0] < z < _HANDS_M[1]:
            return _Faint((x, y, z), weight)
    return None


def _detected_at(seen: Observation, place: Vector) -> Vector | None:
    for ball, _ in _on_the_rays(seen):
        x, y, z = over_player(seen.camera, ball, Player(*place[:2]))
        if math.hypot(math.dist((x, y), place[:2]) / _ARC_M[0], (z - place[2]) / _ARC_M[1]) < 1:
            return ball
    return None


def _on_the_rays(seen: Observation) -> list[_Faint]:
    """Where each detection would lie on the grass, likeliest first."""
    if not (seen.camera and seen.balls):
        return []
    balls = sorted(seen.balls, key=lambda ball: -(ball.score or 0.0))
    places = seen.camera.to_ground(np.array([(ball.u, ball.v) for ball in balls]), BALL_RADIUS_M)
    weights = [(ball.score or 0.5) if ball.odds is None else chance(ball.odds) for ball in balls]
    return [_Faint((x, y, z), one) for (x, y, z), one in zip(places.tolist(), weights, strict=True) if math.isfinite(x)]
