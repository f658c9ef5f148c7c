"""Follows the ball in the picture alone, where there is no camera: the best chain of detections, a lag later.

Each detection keeps its best predecessor, as in the Viterbi algorithm. Distances are in widths of the ball.

    weight = the predecessor's - miss cost * gap + log(link's density / its greatest) + the detection's odds
"""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from tracker.records import BallDetection, Observation, Scene

# Guesses from how fast a ball can go.
_LONGEST_GAP_S = 0.8
_START_COST = 9.0
_MISS_COST_PER_S = 4.0
_EVEN_ODDS, _MOST_ODDS = 1.0, 6.0
_STILL_WIDTHS_PER_S, _STILL_SHARE = 3.0, 0.08
"""A slower thing gains only this share of its odds, as a mark or a spare ball looks as good in every frame."""
_LARGE_SHARE = 0.045
"""Of the picture. No mark is this large, and a ball that is, in a slow replay, is often still."""
_NOISE_WIDTHS, _DRIFT_WIDTHS_PER_S, _PACE_ERROR, _PULL_WIDTHS_PER_S2 = 0.3, 4.0, 0.15, 25.0
_KICK_WIDTHS_PER_S, _KICK_COST = 45.0, 1.0
_PACE_MEMORY_S = 0.04
_SCORE_SLOPE, _EVEN_SCORE, _UNSCORED_ODDS = 8.0, 0.2, 3.0
_USUAL_WIDTH_SHARE = 0.012  # of the picture's height, for a detection with no size
_MOST_LINKS = 48
_EXPECTED = 3


@dataclass(eq=False, slots=True)
class _Link:
    time: float
    pixel: complex
    """u + iv, in its own frame."""
    place: complex
    """The same point of the scene, in the newest frame."""
    width: float
    weight: float
    before: "_Link | None"
    joined: bool = False
    """Whether the ball came from `before`, or that only ends an earlier chain."""
    pace: complex = 0j


class FlatTracker:
    def __init__(self, scene: Scene) -> None:
        self._usual_width = _USUAL_WIDTH_SHARE * scene.height
        self._large_width = _LARGE_SHARE * min(scene.width, scene.height)
        self._links: list[_Link] = []
        self._ended: _Link | None = None
        self._ended_weight, self._time = 0.0, 0.0
        self._waiting: deque[_Link] = deque()

    def push(self, seen: Observation) -> None:
        self._time = seen.time
        if seen.cut or seen.camera:
            self._links = []
        if seen.camera:
            return
        if seen.shift and self._links:
            places = np.array([(link.place.real, link.place.imag, 1) for link in self._links]) @ np.array(seen.shift).T
            for link, (u, v, scale) in zip(self._links, places.tolist(), strict=True):
                link.place = complex(u, v) / scale if scale > 0 else link.place
        new = [self._link(ball) for ball in seen.balls]
        self._waiting += new
        live = [link for link in (*self._links, *new) if seen.time - link.time < _LONGEST_GAP_S]
        self._links = sorted(live, key=self._standing, reverse=True)[:_MOST_LINKS]
        for link in new:
            if link.weight > self._ended_weight:
                self._ended, self._ended_weight = link, link.weight

    def expected(self, time: float) -> np.ndarray:
        """Rows of u, v and width for the next frame, best first, as if the camera stood still."""
        links = [link for link in self._links[:_EXPECTED] if self._standing(link) > self._ended_weight - _START_COST]
        ahead = [(link.place + link.pace * (time - link.time), link.width) for link in links]
        return np.array([(place.real, place.imag, width) for place, width in ahead]).reshape(-1, 3)

    def pixel_at(self, time: float) -> tuple[float, float] | None:
        later, link = None, self._ended
        while link and link.time > time:
            later, link = link, link.before
        if link is None or (link.time < time and not (later and later.joined)):
            return None
        pixel = link.pixel
        if later and link.time < time:
            pixel += (later.pixel - pixel) * (time - link.time) / (later.time - link.time)
        return pixel.real, pixel.imag

    def forget_before(self, time: float) -> None:
        while self._waiting and self._waiting[0].time < time:
            self._waiting.popleft().before = None

    def _standing(self, link: _Link) -> float:
        return link.weight - _MISS_COST_PER_S * (self._time - link.time)

    def _link(self, ball: BallDetection) -> _Link:
        pixel, width, odds = complex(ball.u, ball.v), ball.size or self._usual_width, _odds(ball)
        start = self._ended_weight - _START_COST + odds
        best = _Link(self._time, pixel, pixel, width, start, self._ended)
        may_be_a_mark = odds > 0 and width < self._large_width and not ball.certain
        for link in self._links:
            if (gap_s := self._time - link.time) <= 0 or self._standing(link) + max(odds, 0) < best.weight:
                continue
            cost, kicked = _link_cost(link, pixel, gap_s)
            pace = (pixel - link.place) / gap_s
            if link.joined and not kicked:
                pace += (link.pace - pace) * _PACE_MEMORY_S / (_PACE_MEMORY_S + gap_s)
            still = may_be_a_mark and abs(pace) < _STILL_WIDTHS_PER_S * width
            if (weight := self._standing(link) - cost + odds * (_STILL_SHARE if still else 1)) > best.weight:
                best = _Link(self._time, pixel, pixel, width, weight, link, True, pace)
        return best


def _odds(ball: BallDetection) -> float:
    if ball.certain:
        return 10 * _START_COST
    scored = _UNSCORED_ODDS if ball.score is None else _SCORE_SLOPE * (ball.score - _EVEN_SCORE)
    return min((scored if ball.odds is None else ball.odds) - _EVEN_ODDS, _MOST_ODDS)


def _link_cost(link: _Link, pixel: complex, gap_s: float) -> tuple[float, bool]:
    """The lesser of the costs of going on and of being kicked, and whether it is the kick's."""

    def cost(off_px: complex, spread: float) -> float:
        return (abs(off_px) / link.width / spread) ** 2 / 2 + math.log(spread / _NOISE_WIDTHS)

    drift = _DRIFT_WIDTHS_PER_S + _PACE_ERROR * abs(link.pace) / link.width + _PULL_WIDTHS_PER_S2 * gap_s
    going_on = cost(pixel - link.place - link.pace * gap_s, _NOISE_WIDTHS + drift * gap_s)
    kicked = cost(pixel - link.place, _NOISE_WIDTHS + _KICK_WIDTHS_PER_S * gap_s) + _KICK_COST * link.joined
    return min(going_on, kicked), kicked < going_on
