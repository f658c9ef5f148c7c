"""Proposes poses from straight painted lines alone, wherever the camera stands.

Two lines along the pitch and two across it frame a rectangle. Each way to name the four gives a homography, and few of
those could come from a level camera with square pixels.
"""

import itertools
import math

import numpy as np

from calibration.pitch import Pitch
from calibration.pose import Matches, fit
from calibration.priors import FOCAL_RANGE_PX, HEIGHT_RANGE_M, MOST_ROLL, anywhere
from calibration.soccernet import angles_from_rotation

_OVERRUN_M = 1.5
_MOST_SKEW = 0.15


class Crossings:
    def __init__(self, pitch: Pitch) -> None:
        across, along = _straight_lines(pitch, 0), _straight_lines(pitch, 1)
        # The other half of the namings are these, half a turn away.
        pairs = [pair for pair in itertools.permutations(across, 2) if (pair[0][0] + pair[1][0], pair[0][0]) > (0, 0)]
        self._namings = np.array([(*one, *other) for one in pairs for other in itertools.permutations(along, 2)])

    def name(self, lines: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The homographies that a camera could give, and the ends of the four lines behind each."""
        if len(lines) < 4:
            return np.zeros((0, 3, 3)), np.zeros((0, 4, 2, 2))
        with np.errstate(all="ignore"):
            homographies, ends = self._within_markings(*_rectangles(lines))
            skews, _, _, positions = _cameras(homographies)
        possible = (skews < _MOST_SKEW) & (positions[:, 2] > HEIGHT_RANGE_M[0]) & (positions[:, 2] < HEIGHT_RANGE_M[1])
        return homographies[possible], ends[possible]

    def _within_markings(self, ends: np.ndarray, squares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The namings under which no line runs on beyond its marking."""
        inner = 0.85 * ends + 0.15 * ends[:, :, ::-1]
        in_square = mapped(np.linalg.inv(squares), inner.reshape(-1, 8, 2)).reshape(-1, 4, 2, 2)
        at, least, most = self._namings.transpose(2, 0, 1)
        origin, sides = at[:, ::2], at[:, 1::2] - at[:, ::2]
        fits = np.ones((len(ends), len(at)), bool)
        for line, end in itertools.product(range(4), range(2)):
            axis = int(line < 2)
            size = np.abs(origin[:, axis] + in_square[:, line, end, axis, None] * sides[:, axis])
            fits &= (size > least[:, line] - _OVERRUN_M) & (size < most[:, line] + _OVERRUN_M)
        rectangle, naming = np.nonzero(fits)
        steps = squares[rectangle, :, :2] / sides[naming, None]
        return np.dstack([steps, squares[rectangle, :, 2:] - steps @ origin[naming, :, None]]), ends[rectangle]


def pose_of(homography: np.ndarray, ends: np.ndarray) -> np.ndarray:
    _, (focal,), (rotation,), (position,) = _cameras(homography[None])
    left, _, right = np.linalg.svd(rotation)
    pose = np.r_[angles_from_rotation(left @ right), math.log(focal), 0, position, 0]
    pixels = ends.reshape(-1, 2)
    points = np.c_[mapped(np.linalg.inv(homography), pixels), np.zeros(len(pixels))]
    return fit(pose, Matches.of_points(points, pixels, 0.3), anywhere(pose), 30.0, steps=4)


def _straight_lines(pitch: Pitch, axis: int) -> list[tuple[float, float, float]]:
    """Each line on which `axis` is constant: that value, and the least and the most size of the other coordinate."""
    lines = set()
    for marking in pitch.painted:
        start, end = marking.points[[0, -1]].round(3).tolist()
        if marking.is_straight and start[axis] == end[axis]:
            one, other = start[1 - axis], end[1 - axis]
            lines.add((start[axis], min(abs(one), abs(other)) if one * other > 0 else 0, max(abs(one), abs(other))))
    return sorted(lines)


def _rectangles(lines: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Fours of lines that lie under a level horizon, and the homography from the unit square to each.

    The first two of a four are x = 0 and x = 1, and the others y = 0 and y = 1.
    """
    pairs = list(itertools.combinations(range(len(lines)), 2))
    fours = np.array([one + other for one, other in itertools.permutations(pairs, 2) if len({*one, *other}) == 4])
    ends = np.dstack([lines, np.ones((len(lines), 2))])
    equations = np.cross(ends[:, 0], ends[:, 1])
    x0, x1, y0, y1 = (equations / np.hypot(equations[:, :1], equations[:, 1:2]))[fours].transpose(1, 0, 2)
    horizon = np.cross(np.cross(x0, x1), np.cross(y0, y1))
    horizon /= horizon[:, 1:2]
    below = (np.einsum("nlei,ni->nle", ends[fours], horizon) > 0).all(axis=(1, 2))

    def coordinate(zero: np.ndarray, one: np.ndarray) -> np.ndarray:
        return (
            zero
            * (np.cross(horizon, one) * np.cross(zero, one)).sum(1, keepdims=True)
            / (np.cross(zero, one) ** 2).sum(1, keepdims=True)
        )

    inverses = np.stack([coordinate(x0, x1), coordinate(y0, y1), horizon], axis=1)
    kept = below & (np.abs(horizon[:, 0]) < 1.5 * MOST_ROLL) & (np.abs(np.linalg.det(inverses)) > 1e-9)
    return lines[fours[kept]], np.linalg.inv(inverses[kept])


def _cameras(homographies: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """How far each homography is from a camera's, and that camera's focal length, rough rotation and position.

    Seen through the right focal length, the pitch's two axes are perpendicular and equally long.
    """
    axes = homographies[:, :, 0] + 1j * homographies[:, :, 1]
    sideways, forwards = (axes[:, :2] ** 2).sum(axis=1), axes[:, 2] ** 2
    focals = np.clip(-(forwards / sideways).real, FOCAL_RANGE_PX[1] ** -2, FOCAL_RANGE_PX[0] ** -2) ** -0.5
    metric = homographies / np.c_[focals, focals, np.ones(len(focals))][:, :, None]
    squared = (metric[:, :, :2] ** 2).sum(axis=(1, 2))
    skews = np.abs(sideways / focals**2 + forwards) / squared
    x, y, shift = (metric / np.sqrt(squared / 2)[:, None, None]).transpose(2, 0, 1)
    rotations = np.dstack([x, y, np.cross(x, y)])
    positions = -np.einsum("nij,ni->nj", rotations, shift)
    return skews, focals, rotations, positions


def mapped(homographies: np.ndarray, places: np.ndarray) -> np.ndarray:
    mapped = places @ homographies[..., :2].swapaxes(-1, -2) + homographies[..., None, :, 2]
    return mapped[..., :2] / mapped[..., 2:]
