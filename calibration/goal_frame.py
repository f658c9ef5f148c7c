"""Proposes poses from a goal: two upright posts that stand on a painted line, and a bar between their tops.

A tight or low view has too few crossing lines, but a goal's size is known.
"""

import itertools
import math
from collections.abc import Iterator

import cv2
import numpy as np

from calibration.camera import look_at
from calibration.paint import Paint, ridge_heights
from calibration.pitch import Pitch
from calibration.pose import LOG_FOCAL, POSITION, Matches, Prior, fit, project
from calibration.priors import anywhere, is_plausible
from calibration.soccernet import angles_from_rotation

_CLEAR_LEVELS = 16
_THICK = np.ones((3, 3), np.uint8)
_GOAL_LINES = 5
_MOST_FEET = 5
_FOOT_PX = np.arange(4, 20, 2)
_HEIGHTS_PX = np.arange(1, 150) * 2
_LEAST_HEIGHT_PX = 26
_LEANS = np.linspace(-0.24, 0.24, 25)
_BAR_SHARES = np.linspace(0.05, 0.95, 20)
_LEAST_SHOWN = 0.6
_DISTANCES_M = (14, 19, 26, 36, 55, 90)
_WORST_MISS_PX = 5.0


def propose_from_goal(paint: Paint, pitch: Pitch) -> list[np.ndarray]:
    """Rough poses, in no order. A goal hardly tells its distance, so there is one for each of several."""
    found = find_goal(paint)
    if found is None:
        return []
    corners, goal_line = found
    end = pitch.length / 2
    others = [line for index, line in enumerate(paint.lines[:4]) if index != goal_line]
    places = [line.points[0, 0] for line in pitch.painted if line.name.startswith("right") and "front" in line.name]
    fronts = [_on_line(x_m, line) for line in others for x_m in places]
    poses = []
    for frame, start in _starts(corners, end, *pitch.goal_frame_m):
        known = Matches.of_points(frame, corners, 1.0).and_also(_on_line(end, paint.lines[goal_line]))
        for matches in [known, *map(known.and_also, fronts)]:
            pose = fit(start, matches, anywhere(start), 1e3, steps=6)
            if _misses_px(pose, matches) < _WORST_MISS_PX:
                poses += [each for each in _at_distances(pose, matches, end) if is_plausible(each)]
    return poses


def find_goal(paint: Paint) -> tuple[np.ndarray, int] | None:
    """The left foot, left top, right top and right foot in the picture, and which of `paint.lines` they stand on."""
    level = [index for index, (a, b) in enumerate(paint.lines) if abs(b[0] - a[0]) > max(abs(b[1] - a[1]), 100)]
    if not level:
        return None
    levels = paint.grey.levels
    # A near goal's net has cords that pass for posts, until all that is thin is taken out.
    return _find_frame(paint, cv2.morphologyEx(levels, cv2.MORPH_OPEN, _THICK), level) or _find_frame(
        paint, levels, level
    )


def _find_frame(paint: Paint, levels: np.ndarray, lines: list[int]) -> tuple[np.ndarray, int] | None:
    upright, bars = _whiteness(cv2.transpose(levels)).T, _whiteness(levels)
    best, best_shown = None, _LEAST_SHOWN
    for index in lines[:_GOAL_LINES]:
        posts = [_climb(upright, foot) for foot in _feet(upright, paint.lines[index] + paint.centre)]
        for left, right in itertools.combinations(posts, 2):
            shown, corners = _bridge(bars, left, right)
            if shown > best_shown:
                best, best_shown = (corners - paint.centre, index), shown
    return best


def _whiteness(levels: np.ndarray) -> np.ndarray:
    """How clearly each pixel is on a bright bar that runs along the rows, up to `_CLEAR_LEVELS`."""
    smooth = cv2.blur(levels, (7, 1))
    return np.minimum(cv2.max(ridge_heights(smooth, 3), ridge_heights(smooth, 7)), _CLEAR_LEVELS)


def _sample(whiteness: np.ndarray, u: np.ndarray, v: np.ndarray) -> np.ndarray:
    height, width = whiteness.shape
    return (
        whiteness[(v + 0.5).astype(int).clip(0, height - 1), (u + 0.5).astype(int).clip(0, width - 1)] / _CLEAR_LEVELS
    )


def _feet(upright: np.ndarray, line: np.ndarray) -> np.ndarray:
    """Where something upright rises from the line and does not go on below it, from left to right."""
    u = np.arange(upright.shape[1], dtype=float)
    v = line[0, 1] + (u - line[0, 0]) * (line[1, 1] - line[0, 1]) / (line[1, 0] - line[0, 0])
    above, below = (_sample(upright, u[:, None], v[:, None] + way * _FOOT_PX).mean(axis=1) for way in (-1, 1))
    rise = cv2.GaussianBlur((above - below)[None], (7, 1), 0)[0]
    peaks = np.flatnonzero((rise >= cv2.dilate(rise[None], np.ones((1, 15), np.uint8))[0]) & (rise > 0.35))
    chosen = np.sort(peaks[np.argsort(-rise[peaks], kind="stable")[:_MOST_FEET]])
    return np.c_[u[chosen], v[chosen]]


def _climb(upright: np.ndarray, foot: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The foot, and for each of `_HEIGHTS_PX` the best top and the share of that post which shows."""
    along = _sample(upright, foot[0] + _LEANS[:, None] * _HEIGHTS_PX, foot[1] - _HEIGHTS_PX)
    shown = along.cumsum(axis=1) / np.arange(1, len(_HEIGHTS_PX) + 1)
    return foot, foot + np.c_[_LEANS[shown.argmax(axis=0)] * _HEIGHTS_PX, -_HEIGHTS_PX], shown.max(axis=0)


def _bridge(bars: np.ndarray, left: tuple[np.ndarray, ...], right: tuple[np.ndarray, ...]) -> tuple[float, np.ndarray]:
    """The best bar between two posts: how much of the frame shows, and its corners."""
    (left_foot, left_tops, left_shown), (right_foot, right_tops, right_shown) = left, right
    width = right_foot[0] - left_foot[0]
    sized = (max(_LEAST_HEIGHT_PX, 0.25 * width) < _HEIGHTS_PX) & (1.5 * width > _HEIGHTS_PX)
    # The more a goal is seen from the side, the more its posts may differ.
    alike = np.abs(np.log(_HEIGHTS_PX[:, None] / _HEIGHTS_PX)) < 0.25 * _HEIGHTS_PX / width
    one, other = np.nonzero(alike & (sized & (left_shown > 0.5))[:, None] & (sized & (right_shown > 0.5)))
    if not len(one):
        return 0.0, np.zeros((4, 2))
    places = left_tops[one, None] + _BAR_SHARES[:, None] * (right_tops[other] - left_tops[one])[:, None]
    bar = _sample(bars, places[..., 0], places[..., 1]).mean(axis=1)
    shown = bar * np.sqrt((left_shown[one] + right_shown[other]) / 2)
    best = shown.argmax()
    return float(shown[best]), np.array([left_foot, left_tops[one[best]], right_tops[other[best]], right_foot])


def _starts(corners: np.ndarray, end: float, post_m: float, bar_m: float) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The corners in the world and a first pose, from in front of the goal and from behind it."""
    px_per_m = (corners[[0, 3], 1] - corners[[1, 2], 1]).mean() / bar_m
    width, drop = corners[3] - corners[0]
    bearing = math.copysign(math.acos(min(width / px_per_m / (2 * post_m), 1.0)), drop)
    for facing in (1, -1):
        frame = np.array([(end, facing * y, z) for y, z in itertools.product((post_m, -post_m), (0, bar_m))])
        position = (end, 0, 0) + 35 * np.array([-facing * math.cos(bearing), -facing * math.sin(bearing), 0.25])
        pan, tilt, _ = angles_from_rotation(look_at(position, frame.mean(axis=0), 1, (1, 1)).R)
        u, v = np.arctan(corners.mean(axis=0) / (35 * px_per_m))
        yield frame[[0, 1, 3, 2]], np.r_[pan - u, tilt + v, 0, math.log(35 * px_per_m), 0, position, 0]


def _on_line(x_m: float, line: np.ndarray) -> Matches:
    """Says that the marking across the pitch at `x_m` is this line."""
    normal = (line[1] - line[0])[::-1] * (-1, 1) / np.linalg.norm(line[1] - line[0])
    return Matches(np.array([(x_m, -5, 0), (x_m, 5, 0)]), line, np.tile(normal, (2, 1)), np.ones(2))


def _at_distances(pose: np.ndarray, matches: Matches, end: float) -> Iterator[np.ndarray]:
    offset = pose[POSITION] - (end, 0, 0)
    for distance_m in _DISTANCES_M:
        gain = distance_m / np.linalg.norm(offset)
        moved = np.r_[pose[:5], (end, 0, 0) + gain * offset, 0]
        moved[LOG_FOCAL] += math.log(gain)
        held = anywhere(moved).and_also(Prior.of_spreads(moved, [9, 9, 9, 0.01, 0.003, 1e3, 1e3, 1e3]))
        moved = fit(moved, matches, held, 1e3, steps=3)
        if _misses_px(moved, matches) < _WORST_MISS_PX:
            yield moved


def _misses_px(pose: np.ndarray, matches: Matches) -> float:
    return float(np.abs(((project(pose, matches.points) - matches.pixels) * matches.normals).sum(axis=1)).max())
