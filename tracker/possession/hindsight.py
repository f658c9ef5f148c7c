"""Fills a gap in a file's track from how the ball comes out of it.

A ball that comes out of a goalkeeper's or a thrower's hands was in them before, and one that flies from a corner arc or
the goal area was lying there.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

from calibration.pitch import BALL_RADIUS_M
from tracker.possession.origins import Wait, find_wait, traced_back
from tracker.records import Estimate, Observation, Pair, Scene, Vector

LONGEST_GAP_S = 15.0
"""Of a longer gap, only so much before its end is filled."""

_SHORTEST_GAP_S = 0.5
_PLAIN_SIGMA_M, _PLAIN_ODDS = 3.5, 0.0
_FOUND_S, _FOUND_SHARE = 0.4, 0.6  # the ball is found again once it is plain in this share of so long a time
_SAME_KICK_S = 0.3
_BORNE_OUT, _BORNE_OUT_S = 3, 1.6  # so many plain frames, this soon after a kick
_SIGMA_M, _SIGMA_MPS = 0.6, 0.15  # of a filled frame, and its growth with the time from the nearest evidence
_PACE_FRAMES = 10
_AGREES_M = 1.0  # the online track is kept where it is this near, as it has followed each detection


class GapFiller:
    """Pairs in, the same pairs out, at most `delay_frames` later. They wait only while the ball is not plainly seen."""

    def __init__(self, scene: Scene) -> None:
        self.delay_frames = math.ceil(LONGEST_GAP_S * scene.fps)
        self._pitch, self._found_frames = scene.pitch, max(round(_FOUND_S * scene.fps), 3)
        self._gap: list[Pair] = []
        self._last_plain: Pair | None = None

    def push(self, observation: Observation, estimate: Estimate) -> list[Pair]:
        ready = self.flush() if observation.cut or observation.no_ball else []
        gap = self._gap
        gap.append((observation, estimate))
        plain = [index for index in range(max(len(gap) - self._found_frames, 0), len(gap)) if _is_plain(*gap[index])]
        goes_on = self._last_plain and observation.capture_time - self._last_plain[0].capture_time < _FOUND_S
        is_found = len(plain) >= _FOUND_SHARE * self._found_frames or any(ball.certain for ball in observation.balls)
        if _is_plain(observation, estimate) and (goes_on or is_found):
            self._gap, (before, after) = [], (gap[: plain[0]], gap[plain[0] :])
            if before and after[0][0].capture_time - before[0][0].capture_time > _SHORTEST_GAP_S:
                wait = find_wait(self._pitch, self._last_plain, before, after)
                gap = _without_unseen_kicks(_filled(before, after, wait) if wait else gap, len(before))
            self._last_plain = gap[-1]
            return ready + gap
        return ready + [gap.pop(0) for _ in range(len(gap) - self.delay_frames)]

    def flush(self) -> list[Pair]:
        ready, self._gap, self._last_plain = self._gap, [], None
        return ready


def _is_plain(seen: Observation, estimate: Estimate) -> bool:
    sure = estimate.position is not None and (estimate.sigma or 0.0) < _PLAIN_SIGMA_M
    if not (sure and estimate.visible and seen.camera):
        return False
    followed = min(seen.balls, key=lambda ball: math.dist((ball.u, ball.v), estimate.pixel or (0, 0)), default=None)
    return followed is None or followed.odds is None or followed.odds > _PLAIN_ODDS


def _without_unseen_kicks(gap: list[Pair], found: int) -> list[Pair]:
    """A kick after which the ball is not plainly seen has only joined one false alarm to the next."""
    plain_s = [seen.capture_time for seen, estimate in gap if _is_plain(seen, estimate)]
    for index, (seen, estimate) in enumerate(gap[:found]):
        if estimate.event == "kick" and sum(0 <= at - seen.capture_time < _BORNE_OUT_S for at in plain_s) < _BORNE_OUT:
            gap[index] = seen, replace(estimate, event=None)
    return gap


def _filled(gap: Sequence[Pair], after: Sequence[Pair], wait: Wait) -> list[Pair]:
    found_s, found = after[0][0].capture_time, after[0][1]
    assert found.position
    pairs, kick_is_due, origin = [], wait.leaves, wait.places[max(wait.places)]
    for index, (seen, online) in enumerate([*gap, *after]):
        time_s, estimate = seen.capture_time, online
        if place := wait.places.get(index):
            agrees = online.position and math.dist(online.position, place) < _AGREES_M and _is_plain(seen, online)
            evidence_s = min(abs(time_s - other_s) for other_s in (wait.until_s, *wait.evidence_s))
            if not agrees:
                sigma_m = _SIGMA_M + _SIGMA_MPS * evidence_s
                estimate = _placed(seen, online, place, _pace(gap, wait, index), sigma_m)
            estimate = replace(estimate, mode="P" if wait.in_hands else "J", event=None)
        elif wait.until_s < time_s < found_s:
            # Back along the flight, and drawn more and more to where it began.
            place, velocity = traced_back(found, found_s - time_s)
            start, _ = traced_back(found, found_s - wait.until_s)
            share = (found_s - time_s) / (found_s - wait.until_s)
            x, y, z = (at + share * (true - traced) for at, true, traced in zip(place, origin, start, strict=True))
            z = max(z, origin[2] * share, BALL_RADIUS_M)
            estimate = replace(_placed(seen, online, (x, y, z), velocity, found.sigma), mode="W", event=None)
        if wait.leaves and time_s > wait.until_s and (kick_is_due or time_s < found_s + _SAME_KICK_S):
            event = "kick" if kick_is_due else None if estimate.event == "kick" else estimate.event
            estimate, kick_is_due = replace(estimate, event=event), False
        pairs.append((seen, estimate))
    return pairs


def _pace(gap: Sequence[Pair], wait: Wait, index: int) -> Vector:
    first, last = (at if at in wait.places else index for at in (index - _PACE_FRAMES, index + _PACE_FRAMES))
    seconds = max(gap[last][0].capture_time - gap[first][0].capture_time, 1e-3)
    (x, y, _), (later_x, later_y, _) = wait.places[first], wait.places[last]
    return (later_x - x) / seconds, (later_y - y) / seconds, 0.0


def _placed(seen: Observation, online: Estimate, place: Vector, velocity: Vector, sigma_m: float | None) -> Estimate:
    pixel = seen.camera.pixel_of(place) if seen.camera else None
    return replace(
        online, position=place, velocity=velocity, sigma=sigma_m, visible=False, pixel=pixel, speed_sigma=None
    )
