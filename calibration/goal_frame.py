"""Finds a goal, which proposes poses and objects to wrong ones: two posts on a line, and a bar between their tops.

A tight or low view has too few crossing lines, but a goal's size is known.
"""

import itertools
import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import cv2
import numpy as np

from calibration.camera import look_at
from calibration.line_mask import GRASS_CELL_PX, LineMask, ridge_heights
from calibration.pitch import Pitch
from calibration.pose import LOG_FOCAL, POSITION, Matches, Prior, fit, project, px_per_m
from calibration.priors import anywhere, is_plausible
from calibration.soccernet import angles_from_rotation

BESIDE_M = 0.5
"""A drawn post that is this far from the real one is in the wrong place."""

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
_DISTANCES_M = (14, 19, 23, 28, 36, 55, 90, 130)
_WORST_MISS_PX = 5.0
_HEIGHT_SHARE = 1 / 3  # of a goal's width
_TOPS_DOWN = [5, 6]  # the rows of the four corners' matches that say how high the tops are
_FACING_WIDTH = 2.0  # times its height in the picture
_INSIDE_EDGE_PX = (3, 8)
_PLAINLY_SHOWN, _ON_THE_LINE_M = 0.65, 0.5


class FoundGoal(NamedTuple):
    corners: np.ndarray
    """The left foot, left top, right top and right foot in the picture."""
    line: np.ndarray
    """Two points of the line that it stands on."""
    shown: float
    """How much of its frame shows, from 0 to 1."""
    has_bar: bool


def propose_from_goal(line_mask: LineMask, pitch: Pitch) -> list[np.ndarray]:
    """Rough poses, in no order. A goal hardly tells its distance, so there is one for each of several."""
    found = find_goal(line_mask)
    if found is None:
        return []
    end = pitch.length / 2
    others = [line for line in line_mask.lines[:4] if not np.array_equal(line, found.line)]
    places = [line.points[0, 0] for line in pitch.painted if line.name.startswith("right") and "front" in line.name]
    fronts = [_on_line(x_m, line) for line in others for x_m in places]
    poses = []
    for frame, start in _starts(found.corners, end, *pitch.goal_frame_m):
        known = _corner_matches(frame, found).and_also(_on_line(end, found.line))
        # The lines are added at each distance. With the distance free, a near one would pull the camera past itself.
        for pose in _at_distances(fit(start, known, anywhere(start), 1e3, steps=6), known, end):
            fitted = [pose, *(_at_its_zoom(pose, known.and_also(front)) for front in fronts)]
            poses += [each for each in fitted if each is not None and is_plausible(each)]
    return poses


def goal_offsets_m(line_mask: LineMask, pose: np.ndarray, pitch: Pitch) -> np.ndarray | None:
    """How far each post is beside where the pose has it. None unless a goal plainly stands on the pose's goal line."""
    found = find_goal(line_mask)
    if found is None or found.shown < _PLAINLY_SHOWN:
        return None
    feet = found.corners[[0, 3]]
    posts = _posts(pose, pitch)
    drawn = project(pose, posts)
    across_m, down_m = (np.abs(feet - drawn) / px_per_m(pose, posts)[:, None]).T
    return across_m if down_m.max() < _ON_THE_LINE_M else None


def count_posts_in_place(line_mask: LineMask, pose: np.ndarray, pitch: Pitch) -> int | None:
    offsets_m = goal_offsets_m(line_mask, pose, pitch)
    return None if offsets_m is None else int((offsets_m < BESIDE_M).sum())


def goal_matches(line_mask: LineMask, pose: np.ndarray, pitch: Pitch) -> Matches | None:
    """The corners of the goal in the picture, if it faces the camera and the pose has its own goal there."""
    found, offsets_m = find_goal(line_mask), goal_offsets_m(line_mask, pose, pitch)
    if found is None or offsets_m is None or offsets_m.max() > BESIDE_M:
        return None
    if np.ptp(found.corners[:, 0]) < _FACING_WIDTH * np.ptp(found.corners[:, 1]):
        return None  # from the side the lines cross, and fix the view better than the corners are found
    left, right = _posts(pose, pitch)
    up = (0, 0, pitch.goal_frame_m[1])
    return _corner_matches(np.array([left, left + up, right + up, right]), found)


def _posts(pose: np.ndarray, pitch: Pitch) -> np.ndarray:
    """The feet of the goal that is nearer the middle of the picture, from left to right."""
    ends = np.array([(end * pitch.length / 2, side * pitch.goal_frame_m[0], 0) for end in (-1, 1) for side in (-1, 1)])
    across = np.nan_to_num(project(pose, ends)[:, 0], nan=np.inf).reshape(2, 2)
    end = int(np.abs(across).sum(axis=1).argmin())
    return ends.reshape(2, 2, 3)[end, np.argsort(across[end])]


def _corner_matches(frame: np.ndarray, found: FoundGoal) -> Matches:
    matches = Matches.of_points(frame, found.corners, 1.0)
    return matches if found.has_bar else Matches(*(np.delete(part, _TOPS_DOWN, axis=0) for part in matches))


@lru_cache(maxsize=1)
def find_goal(line_mask: LineMask) -> FoundGoal | None:
    """From far and low, a goal line is too faint to be found, and the goal is sought at the grass's far edge."""
    level = [line for line in line_mask.lines if abs(line[1, 0] - line[0, 0]) > max(abs(line[1, 1] - line[0, 1]), 100)]
    if not level:
        return None
    # A near goal's net has cords that pass for posts, until all that is thin is taken out.
    for luma in (cv2.morphologyEx(line_mask.grey.luma, cv2.MORPH_OPEN, _THICK), line_mask.grey.luma):
        upright, bars = _whiteness(cv2.transpose(luma)).T, _whiteness(luma)
        for lines in (level[:_GOAL_LINES], _along_far_edge(line_mask)):
            if found := _find_frame(line_mask, upright, bars, lines):
                return found
    return None


def _along_far_edge(line_mask: LineMask) -> list[np.ndarray]:
    """Lines just inside the straight top edge of the grass."""
    columns = np.flatnonzero(line_mask.grass.any(axis=0) & (line_mask.grass[0] == 0))
    if len(columns) < line_mask.grass.shape[1] / 2:
        return []
    edge = GRASS_CELL_PX * np.c_[columns, line_mask.grass[:, columns].argmax(axis=0)].astype(np.float32)
    along, middle = cv2.fitLine(edge, cv2.DIST_HUBER, 0, 0.01, 0.01).reshape(2, 2)
    line = middle + np.outer((-100, 100), along) - line_mask.centre
    return [line + np.array([0, inside_px]) for inside_px in _INSIDE_EDGE_PX]


def _find_frame(
    line_mask: LineMask, upright: np.ndarray, bars: np.ndarray, lines: list[np.ndarray]
) -> FoundGoal | None:
    """A keeper or a net's stay may pass for a post, so the wider of two frames is preferred."""
    best, best_score, top = None, 0.0, line_mask.centre[1] + line_mask.grey.window[1]
    for line in lines:
        posts = [_climb(upright, foot) for foot in _feet(upright, line + line_mask.centre)]
        for left, right in itertools.combinations(posts, 2):
            for has_bar, (shown, corners) in ((True, _bridge(bars, left, right)), (False, _cut_off(top, left, right))):
                score = shown * math.sqrt(right[0][0] - left[0][0])
                if shown > _LEAST_SHOWN and score > best_score:
                    best, best_score = FoundGoal(corners - line_mask.centre, line, shown, has_bar), score
    return best


def _whiteness(luma: np.ndarray) -> np.ndarray:
    """How clearly each pixel is on a bright bar that runs along the rows, up to `_CLEAR_LEVELS`."""
    smooth = cv2.blur(luma, (7, 1))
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


def _cut_off(top: float, left: tuple[np.ndarray, ...], right: tuple[np.ndarray, ...]) -> tuple[float, np.ndarray]:
    """As `_bridge`, for two posts that run out of the top of the picture. Their tops are where a bar would be."""
    width, rows = right[0][0] - left[0][0], []
    for foot, tops, shown in (left, right):
        last = int(_HEIGHTS_PX.searchsorted(foot[1] - top)) - 1
        if (
            not max(2 * _LEAST_HEIGHT_PX, 0.5 * _HEIGHT_SHARE * width)
            < _HEIGHTS_PX[last]
            < 1.05 * _HEIGHT_SHARE * width
        ):
            return 0.0, np.zeros((4, 2))
        rows.append((shown[last], foot, foot + (tops[last] - foot) * _HEIGHT_SHARE * width / _HEIGHTS_PX[last]))
    (left_shown, *left_ends), (right_shown, *right_ends) = rows
    return float(left_shown * right_shown) ** 0.5, np.array([*left_ends, *right_ends[::-1]])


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
        if (fitted := _at_its_zoom(moved, matches)) is not None:
            yield fitted


def _at_its_zoom(pose: np.ndarray, matches: Matches) -> np.ndarray | None:
    """The best fit with the same focal length, if that is a close one."""
    held = anywhere(pose).and_also(Prior.of_spreads(pose, [9, 9, 9, 0.01, 0.003, 1e3, 1e3, 1e3]))
    fitted = fit(pose, matches, held, 1e3, steps=5)
    return fitted if _misses_px(fitted, matches) < _WORST_MISS_PX else None


def _misses_px(pose: np.ndarray, matches: Matches) -> float:
    return float(np.abs(((project(pose, matches.points) - matches.pixels) * matches.normals).sum(axis=1)).max())
