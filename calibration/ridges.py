"""Finds the painted lines and goal frames near where a pose draws them, to a fraction of a pixel."""

import math
from typing import NamedTuple

import numpy as np

from calibration.pitch import GROUND_MARKINGS, Pitch
from calibration.pose import Matches, project
from monoball_kernels import kernel

LINE_WIDTH_M = 0.12

_SPACING_PX = 7.0
_STEP_PX = 0.5
_FAINTEST_LEVELS = 3.5
_CLEAR_LEVELS = 14.0


class Grey(NamedTuple):
    """A picture's brightness at the poses' width, and the part of it inside any black bars."""

    levels: np.ndarray
    window: tuple[float, float, float, float]
    """Left, top, right and bottom, from the picture's centre."""


class Ridges(NamedTuple):
    matches: Matches
    """One for each place looked at; its weight is zero where no line was found."""
    markings: np.ndarray

    def hits(self, pose: np.ndarray, within_px: float = 1.2) -> np.ndarray:
        points, pixels, normals, weights = self.matches
        return (weights > 0) & (np.abs(((project(pose, points) - pixels) * normals).sum(axis=1)) < within_px)

    def support(self, pose: np.ndarray) -> float:
        """The share of the drawn lines that lies on paint."""
        return float(self.hits(pose).mean()) if len(self.markings) else 0.0


class RidgeFinder:
    def __init__(self, pitch: Pitch) -> None:
        self.points = np.concatenate([marking.points for marking in pitch.markings])
        self.markings = np.concatenate([np.full(len(m.points), index) for index, m in enumerate(pitch.markings)])
        tangents = np.concatenate([np.gradient(marking.points, axis=0) for marking in pitch.markings])
        tangents /= np.linalg.norm(tangents, axis=1, keepdims=True)
        self.ahead = self.points + 0.05 * tangents
        sideways = np.cross(tangents, [0, 0, 1.0])
        in_goal = self.markings >= GROUND_MARKINGS
        sideways[in_goal] = np.where(np.abs(tangents[in_goal, 2:]) > 0.5, [1.0, 0, 0], [0, 0, 1.0])
        self._beside = self.points + LINE_WIDTH_M * sideways

    def find(self, grey: Grey, pose: np.ndarray, reach_px: float) -> Ridges:
        drawn = project(pose, self.points), project(pose, self.ahead), project(pose, self._beside)
        chosen, pixels, normals, weights = _search(grey.levels, grey.window, *drawn, float(reach_px))
        return Ridges(Matches(self.points[chosen], pixels, normals, weights), self.markings[chosen])


@kernel
def _search(
    levels: np.ndarray, window: tuple, drawn: np.ndarray, ahead: np.ndarray, beside: np.ndarray, reach_px: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    chosen, weights = np.empty(len(drawn), np.int64), np.zeros(len(drawn))
    pixels, normals = np.empty((len(drawn), 2)), np.empty((len(drawn), 2))
    profile = np.empty(int(2 * (reach_px + 12) / _STEP_PX) + 3)
    count, last_u, last_v = 0, math.inf, math.inf
    for index in range(len(drawn)):
        u, v = drawn[index, 0], drawn[index, 1]
        if not (window[0] + 4 < u < window[2] - 4 and window[1] + 4 < v < window[3] - 4):
            continue
        along_u, along_v = ahead[index, 0] - u, ahead[index, 1] - v
        length = math.hypot(along_u, along_v)
        if math.hypot(u - last_u, v - last_v) < _SPACING_PX or not length > 0:
            continue
        last_u, last_v, along_u, along_v = u, v, along_u / length, along_v / length
        width_px = abs((beside[index, 1] - v) * along_u - (beside[index, 0] - u) * along_v)
        flank = int(min(0.7 * width_px + 2.0, 11.0) / _STEP_PX)
        middle = int(reach_px / _STEP_PX) + flank + 1
        for step in range(2 * middle + 1):
            offset, total = (step - middle) * _STEP_PX, 0.0
            for slide in (-2.0, 0.0, 2.0):
                total += _level(levels, u - offset * along_v + slide * along_u, v + offset * along_u + slide * along_v)
            profile[step] = total / 3
        offset, strength = _brightest_ridge(profile, middle, flank, int(width_px / 2 / _STEP_PX * 0.7))
        chosen[count], normals[count, 0], normals[count, 1] = index, -along_v, along_u
        pixels[count, 0], pixels[count, 1] = u - offset * along_v, v + offset * along_u
        weights[count] = min(strength / _CLEAR_LEVELS, 1.0) if strength > _FAINTEST_LEVELS else 0.0
        count += 1
    return chosen[:count], pixels[:count], normals[:count], weights[:count]


@kernel
def _brightest_ridge(profile: np.ndarray, middle: int, flank: int, core: int) -> tuple[float, float]:
    """The offset of the ridge that stands highest above both flanks, the nearer of equals, and that height."""
    best, best_rank, best_height = middle, 0.0, 0.0
    for step in range(flank + 1, 2 * middle - flank):
        top = (profile[step - min(core, flank)] + profile[step] + profile[step + min(core, flank)]) / 3
        left, right = profile[step - flank], profile[step + flank]
        # Paint has grass on both sides, where the edge of a board or a shadow has unlike sides.
        height = top - max(left, right) - 0.25 * abs(left - right)
        rank = min(height, 3 * _CLEAR_LEVELS + 0.1 * height) * (1 - 0.5 * ((step - middle) / (middle - flank)) ** 2)
        if rank > best_rank:
            best, best_rank, best_height = step, rank, height
    if best_rank == 0:
        return 0.0, 0.0
    floor = max(profile[best - flank], profile[best + flank]) + 0.3 * best_height
    mass, moment = 1e-9, 0.0
    for step in range(best - flank, best + flank + 1):
        excess = max(profile[step] - floor, 0.0)
        mass, moment = mass + excess, moment + excess * (step - middle)
    return moment / mass * _STEP_PX, best_height


@kernel
def _level(levels: np.ndarray, u: float, v: float) -> float:
    """Bilinear, at a place measured from the picture's centre."""
    height, width = levels.shape
    x, y = min(max(u + (width - 1) / 2, 0.0), width - 1.001), min(max(v + (height - 1) / 2, 0.0), height - 1.001)
    column, row = int(x), int(y)
    x, y = x - column, y - row
    upper = levels[row, column] * (1 - x) + levels[row, column + 1] * x
    return upper * (1 - y) + (levels[row + 1, column] * (1 - x) + levels[row + 1, column + 1] * x) * y
