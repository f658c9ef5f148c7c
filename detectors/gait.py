"""How fast the play is shown, by how people run: slow motion takes its steps too slowly for the ground that it covers.

Speed alone would not do, as a sprint at half speed looks like a jog. But nobody jogs at 1.6 steps a second.
"""

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from calibration.camera import Camera
from detectors.picture import Picture
from tracker.records import Box, Player

# Steps a second against speed, as gait studies give them: walking up to 2 m/s, and running from 2.5.
_SPEEDS_MPS, _CADENCES_HZ = (
    (0.0, 1.0, 1.4, 2.0, 2.5, 4.0, 5.5, 7.0, 10.0),
    (1.2, 1.65, 1.9, 2.25, 2.6, 2.9, 3.2, 3.7, 4.6),
)
_PLAYBACKS = np.geomspace(0.15, 1.5, 100)
_FREQUENCIES_HZ = np.arange(0.7, 5.0, 0.04)
_WINDOWS_S, _EVERY_S = (1.3, 2.4), 0.6
_LEAST_CYCLES = 2.4
_LEAST_FIT = 0.55
"""The share of the legs' swing that one frequency explains."""
_SLOWEST_MPS, _LEAST_ACROSS = 1.0, 0.7
"""Seen from ahead, legs swing at half their rate, so only those who cross the picture count."""
_MOST_RUNNERS = 5
_SHORTEST_PX = 24
_LEGS = (-0.55, 0.6, 0.55, 1.03)
"""Left, top, right and bottom, in heights from the top of the box's middle."""
_PATCH = (32, 12)
_PLAIN_LEVELS = 14.0
_LONGEST_STEP_S = 0.2


class _Sample(NamedTuple):
    time_s: float
    place: complex
    spread: float


class GaitMeter:
    def __init__(self) -> None:
        self._runs: dict[int | None, deque[_Sample]] = {}
        self._places: dict[int | None, complex] = {}
        self._measured_s = -math.inf

    def measure(self, picture: Picture, camera: Camera, players: Sequence[Player], time_s: float) -> list[float]:
        """Takes frames in order. Now and then it gives the playback speeds that single runners suggest."""
        before, self._places = self._places, {one.id: complex(one.x, one.y) for one in players}
        across = complex(*camera.R[0, :2]).conjugate()

        def pace(one: Player) -> float:
            """Someone who is being watched is preferred, so that runs get long."""
            step = self._places[one.id] - before.get(one.id, self._places[one.id])
            return abs((step * across).real) * (2.5 if one.id in self._runs else 1.0)

        runs = {}
        for one in sorted(players, key=pace, reverse=True)[:_MOST_RUNNERS]:
            if one.bbox and (spread := _leg_spread(picture, one.bbox)) is not None:
                run = self._runs.get(one.id)
                runs[one.id] = run = run if run and time_s - run[-1].time_s < _LONGEST_STEP_S else deque()
                run.append(_Sample(time_s, self._places[one.id], spread))
                while time_s - run[0].time_s > _WINDOWS_S[1]:
                    run.popleft()
        self._runs = runs
        if abs(time_s - self._measured_s) < _EVERY_S:
            return []
        self._measured_s = time_s
        return [playback for run in runs.values() if (playback := _playback(run, across))]


def _leg_spread(picture: Picture, box: Box) -> float | None:
    """How widely whatever is not grass is spread across the legs' rows. It does not mind a box that lags."""
    left, top, width, height = box
    x0, y0, x1, y1 = (
        round((origin + share * height) / 2) for origin, share in zip((left + width / 2, top) * 2, _LEGS, strict=True)
    )
    if height < _SHORTEST_PX or min(x0, y0) < 0 or x1 > picture.u.shape[1] or y1 > len(picture.u):
        return None
    parts = picture.y[2 * y0 : 2 * y1, 2 * x0 : 2 * x1], picture.u[y0:y1, x0:x1], picture.v[y0:y1, x0:x1]
    pixels = np.array([cv2.resize(part, _PATCH) for part in parts], np.float32).reshape(3, -1)
    grass = np.partition(pixels, pixels.shape[1] // 2, axis=1)[:, pixels.shape[1] // 2, None]
    unlike = (np.array([0.6, 1.5, 1.5], np.float32) @ np.abs(pixels - grass) - _PLAIN_LEVELS).clip(0, _PLAIN_LEVELS)
    weights, columns = unlike.reshape(_PATCH[::-1]).sum(axis=0) + 1e-3, np.arange(_PATCH[0])
    weights /= weights.sum()
    return float(weights @ np.abs(columns - weights @ columns))


def _playback(run: Sequence[_Sample], across: complex) -> float | None:
    seconds, way = run[-1].time_s - run[0].time_s, run[-1].place - run[0].place
    if (
        seconds < _WINDOWS_S[0]
        or abs(way) < _SLOWEST_MPS * seconds
        or abs((way * across).real) < _LEAST_ACROSS * abs(way)
    ):
        return None
    times, spreads = np.array([(one.time_s - run[0].time_s, one.spread) for one in run]).T
    swings = spreads - np.polyval(np.polyfit(times, spreads, 2), times)
    powers = np.abs(np.exp(2j * math.pi * _FREQUENCIES_HZ[:, None] * times) @ swings) ** 2
    cadence_hz = _FREQUENCIES_HZ[powers.argmax()]
    if 2 * powers.max() <= _LEAST_FIT * len(run) * (swings @ swings) or cadence_hz * seconds < _LEAST_CYCLES:
        return None
    # At playback s, steps are shown at s times the cadence of the true speed, which is the shown one over s.
    shown_hz = _PLAYBACKS * np.interp(abs(way) / seconds / _PLAYBACKS, _SPEEDS_MPS, _CADENCES_HZ)
    return round(float(np.interp(cadence_hz, shown_hz, _PLAYBACKS)), 2)
