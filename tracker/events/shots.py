"""Shots and saves, from the flight that follows a strike."""

import math
from collections.abc import Sequence

import numpy as np

from calibration.pitch import Pitch
from tracker.areas import penalty_area
from tracker.events.goal import Goal
from tracker.events.samples import Sample, between, chance
from tracker.physics import GRAVITY_MPS2
from tracker.records import Event

LONGEST_FLIGHT_S = 2.5

_LONGEST_SHOT_M = 40.0
_LAUNCH_S = 0.2
_TURN_S = 0.16
_BLOCK_S, _SAME_MOMENT_S = 0.3, 0.1
_KEEPER_REACH_M = 0.9
_AT_THE_GOAL_M = 4.0


class ShotReader:
    def __init__(self, pitch: Pitch) -> None:
        self._pitch, self._last_ended_s = pitch, -math.inf

    def read(
        self, goal: Goal, strike: Sample, recent: Sequence[Sample], outcomes: Sequence[Event], later: Sequence[Sample]
    ) -> list[Event]:
        """`outcomes` are the goals and woodwork of the last seconds, and `later` are the strikes since this one."""
        start = goal.local(strike.position)
        # The touch that ends a shot is its block or its save.
        if math.hypot(*start[:2]) > _LONGEST_SHOT_M or start[0] > 0 or strike.time < self._last_ended_s + _BLOCK_S:
            return []
        flight, turned = _flight(between(recent, strike.time, strike.time + LONGEST_FLIGHT_S))
        launch = max(between(flight, strike.time, strike.time + _LAUNCH_S), key=lambda sample: sample.speed)
        last, end = flight[-1], goal.local(flight[-1].position)
        if end[0] - start[0] < 0.5 or sum(sample.is_traced for sample in flight) < 2:
            return []
        keeper = turned and end[0] < 0.5 and _is_at_the_keeper(goal, last, flight)
        # The track may bend where nobody touched the ball, so the last strike before a goal is its shot.
        until_s = last.video_time + _BLOCK_S if keeper else strike.video_time + LONGEST_FLIGHT_S
        until_s = min([until_s, *(one.video_time + _SAME_MOMENT_S for one in later)])
        hit = any(strike.video_time <= event.time <= until_s for event in outcomes)
        arrived = keeper or (end[0] > -_AT_THE_GOAL_M and abs(end[1]) < 3 * goal.post_m)
        wide_m = _wide_m(goal, start, end)

        # A pass towards the goal is slower for its length, or stops short; a cross is higher, and aims wider.
        log_odds = float(np.clip((launch.speed - 8 - 0.4 * math.hypot(*start[:2])) / 2.5, -4, 2))
        log_odds += (1.5 if arrived else -1.0) - 0.9 * max(wide_m - 1.5, 0)
        log_odds -= max(max(sample.position[2] for sample in flight) - 4.5, 0)
        log_odds -= 2.0 * (abs(start[1]) > max(penalty_area(self._pitch)[1], -1.5 * start[0]))
        if (shot := min(chance(max(log_odds + 2, 1.5) if hit else log_odds), 0.95)) <= 0.5:
            return []
        self._last_ended_s = last.time
        events = [strike._replace(velocity=launch.velocity).event("shot", shot)]
        off_target_m = wide_m + max(_height_at_line(goal, last) - goal.bar_m, 0)
        if keeper and not hit and (save := shot * chance(1.7 - 1.5 * off_target_m)) > 0.5:
            after = between(recent, last.time, last.time + _TURN_S)[-1]
            events.append(last._replace(velocity=after.velocity).event("save", save))
        return events


def _wide_m(goal: Goal, start: np.ndarray, end: np.ndarray) -> float:
    """How far the flight's line misses the goal: between its distance from the post and that along the goal line."""
    forward, across = (end - start)[:2].tolist()
    along_line_m = max(abs(start[1] - start[0] * across / forward) - goal.post_m, 0)
    return along_line_m * math.sqrt(forward / math.hypot(forward, across))


def _flight(path: list[Sample]) -> tuple[list[Sample], bool]:
    """The path until something other than the grass stops or turns the ball, and whether anything did."""
    earlier = 0
    for now, sample in enumerate(path):
        while sample.time - path[earlier].time > _TURN_S + 0.01 and earlier < now - 1:
            earlier += 1
        before, after = (np.array((one.velocity or (0, 0))[:2]) for one in (path[earlier], sample))
        if np.linalg.norm(after - before) > max(0.5 * float(np.linalg.norm(before)), 2) and now > 1:
            if sample.time - path[0].time > _LAUNCH_S:
                return path[:now], True
            earlier = now
    return path, False


def _is_at_the_keeper(goal: Goal, ball: Sample, flight: list[Sample]) -> bool:
    """Where nobody has the role, the keeper is whoever stands nearest the goal's middle."""
    centre = goal.end * goal.line_m, 0
    for sample in between(flight, ball.time - 0.4, ball.time):
        on_pitch = [player for player in sample.players if abs(player.x) < goal.line_m + 1]
        keepers = [player for player in on_pitch if player.role and player.x * goal.end > 0]
        if keeper := min(keepers or on_pitch, key=lambda player: math.dist((player.x, player.y), centre), default=None):
            place = keeper.x, keeper.y
            near = math.dist(place, centre) < 12 and math.dist(place, ball.position[:2]) < 3 + ball.uncertainty_m
            if near and ball._replace(camera=sample.camera).covers(keeper, _KEEPER_REACH_M):
                return True
    return False


def _height_at_line(goal: Goal, ball: Sample) -> float:
    vx, _, vz = ball.velocity or (0, 0, 0)
    beyond, _, up = goal.local(ball.position).tolist()
    seconds = max(-beyond, 0) / max(goal.end * vx, 1)
    return up + vz * seconds - GRAVITY_MPS2 * seconds**2 / 2
