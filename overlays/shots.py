"""Detects a shot while it is still in flight. The `shot` event comes seconds later, too late for drawing."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from calibration.pitch import Pitch
from tracker.records import Vector

STAYS_S, FADES_S = 2.4, 0.6
"""A shot is drawn whole for the first of these after it ends, and then fades."""
LONGEST_S = 3.0

_SWELLS_S = 0.16
_LONGEST_SHOT_M = 36.0
_WIDE_M = 3.0
_TURN_S, _TURN_SHARE, _TURN_MPS = 0.12, 0.4, 3.0
_ABOUT_TO_ARRIVE_S, _SLOWEST_MPS = 0.6, 5.0
_DEFLECTION_S = 0.25
_NET_S, _NET_SLACK_M = 0.35, 0.8


@dataclass
class Shot:
    start_s: float
    end_s: float
    told_s: float
    """When it became clear that this is a shot."""

    def boldness(self, now_s: float) -> float:
        swelling, fading = (now_s - self.told_s) / _SWELLS_S + 0.25, (self.end_s + STAYS_S - now_s) / FADES_S + 1
        return max(min(swelling, fading, 1.0), 0.0)


class ShotSpotter:
    """Calls a flight a shot if it heads for a goal, and is either fast for its distance or about to arrive."""

    def __init__(self, pitch: Pitch) -> None:
        self._line_m, self._post_m = pitch.length / 2, pitch.layout.goal[0] / 2
        self._recent: deque[tuple[float, complex]] = deque()
        self._start: tuple[float, Vector] | None = None
        self._sightings = 0
        self._flying: Shot | None = None
        self._crossed_s = math.inf
        self.shots: deque[Shot] = deque()

    def add(self, time_s: float, position: Vector, velocity: Vector, *, seen: bool, free: bool, struck: bool) -> None:
        """`struck` says that a new flight starts here."""
        pace = complex(*velocity[:2])
        while len(self._recent) > 1 and time_s - self._recent[1][0] >= _TURN_S:
            self._recent.popleft()
        before = self._recent[0][1] if self._recent else pace
        turned = abs(pace - before) > max(_TURN_SHARE * abs(before), _TURN_MPS)
        if self._flying:
            self._flying.end_s = time_s
            self._crossed_s = min(self._crossed_s, time_s) if self._is_in_the_net(position) else math.inf
            if time_s - self._crossed_s > _NET_S:
                self.lose()
            elif time_s >= self._crossed_s:
                return  # The net turns the ball, and that is still the shot.
        if self._start is None or struck or turned or not free or time_s - self._start[0] > LONGEST_S:
            touched_s = self._recent[-1][0] if self._recent and free else time_s
            self.lose()
            self._start = touched_s, position
        self._recent.append((time_s, pace))
        self._sightings += seen
        if free and seen and not self._flying and self._sightings > 2 and self._is_shot(self._start[1], position, pace):
            start_s = self._start[0]
            if not self.shots or start_s - self.shots[-1].end_s > _DEFLECTION_S:
                self.shots.append(Shot(start_s, time_s, time_s))
            self._flying = self.shots[-1]
            self._flying.end_s = time_s

    def lose(self) -> None:
        self._recent.clear()
        self._start, self._sightings, self._flying, self._crossed_s = None, 0, None, math.inf

    def forget(self, now_s: float) -> None:
        while self.shots and not self.shots[0].boldness(now_s):
            self.shots.popleft()

    def _is_in_the_net(self, position: Vector) -> bool:
        return abs(position[0]) > self._line_m - _NET_SLACK_M and abs(position[1]) < self._post_m + _NET_SLACK_M

    def _is_shot(self, start: Vector, position: Vector, pace: complex) -> bool:
        end = math.copysign(1, position[0])
        distance_m = math.hypot(self._line_m - end * start[0], start[1])
        if distance_m > _LONGEST_SHOT_M or end * start[0] > self._line_m or end * pace.real < 1:
            return False
        seconds = (self._line_m - end * position[0]) / (end * pace.real)
        wide_m = abs(position[1] + pace.imag * seconds) - self._post_m
        arriving = seconds < _ABOUT_TO_ARRIVE_S and abs(pace) > _SLOWEST_MPS and wide_m < _WIDE_M / 3
        return arriving or (wide_m < _WIDE_M and abs(pace) > 8 + 0.4 * distance_m)


def boldness_along(times: np.ndarray, shots: list[tuple[float, float, float]]) -> tuple[np.ndarray, np.ndarray]:
    """For shots as start, end and boldness: how bold each moment is, and how far through its shot."""
    bold, progress = np.zeros((2, len(times)))
    for start_s, end_s, boldness in shots:
        during = (times >= start_s - 1e-6) & (times <= end_s + 1e-6)
        bold[during], progress[during] = boldness, (times[during] - start_s) / max(end_s - start_s, 1e-3)
    return bold, progress
