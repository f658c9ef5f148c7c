"""Rough poses from the paint alone, wherever the camera stands, ranked by how much paint they cover."""

from collections.abc import Iterator

import cv2
import numpy as np

from calibration.circle import propose_from_circle
from calibration.crossings import Crossings, mapped, pose_of
from calibration.goal_frame import propose_from_goal
from calibration.line_mask import LineMask
from calibration.pitch import Pitch
from calibration.ridges import RidgeFinder
from monoball_kernels import kernel

_MOST_OF_A_KIND = 3
_NEAR_PX = 5
_CELL_PX = 10
_BARE_COST = 0.5
_LEAST_CELLS = 15
_SHARE_OF_BEST = 0.6
_SAME_PLACE_M = 1.0


class Proposals:
    def __init__(self, pitch: Pitch, finder: RidgeFinder) -> None:
        self._pitch, self._finder, self._crossings = pitch, finder, Crossings(pitch)
        self._points = np.concatenate([marking.points[:, :2] for marking in pitch.painted])

    def propose(self, line_mask: LineMask) -> Iterator[np.ndarray]:
        """Each kind is sought only if the caller is still asking after the one before."""
        yield from self._poses(line_mask, *self._crossings.name(line_mask.lines))
        # These differ much in zoom, and a wide one would cover most cells by drawing most lines.
        poses = propose_from_goal(line_mask, self._pitch)
        poses.sort(key=lambda pose: -(self._finder.nearest(pose, line_mask.samples)[1] < _NEAR_PX).sum())
        yield from poses[:_MOST_OF_A_KIND]
        if radius_m := self._pitch.layout.centre_circle:
            yield from self._poses(line_mask, *propose_from_circle(line_mask, radius_m))

    def _poses(self, line_mask: LineMask, homographies: np.ndarray, pixels: np.ndarray) -> Iterator[np.ndarray]:
        return (pose_of(homographies[index], pixels[index]) for index in self._best(line_mask, homographies))

    def _best(self, line_mask: LineMask, homographies: np.ndarray) -> list[int]:
        if not len(homographies):
            return []
        near = cv2.dilate(line_mask.crests, np.ones((2 * _NEAR_PX + 1,) * 2, np.uint8))
        scores = _coverage(np.ascontiguousarray(homographies), self._points, near)
        worthy = np.flatnonzero(scores >= max(_SHARE_OF_BEST * scores.max(), _LEAST_CELLS))
        chosen: dict[int, np.ndarray] = {}
        for index in worthy[np.argsort(-scores[worthy], kind="stable")]:
            places = mapped(np.linalg.inv(homographies[index]), line_mask.lines[:3].reshape(-1, 2))
            if all(np.abs(places - other).max() > _SAME_PLACE_M for other in chosen.values()):
                chosen[index] = places
            if len(chosen) == _MOST_OF_A_KIND:
                break
        return list(chosen)


@kernel
def _coverage(homographies: np.ndarray, points: np.ndarray, near: np.ndarray) -> np.ndarray:
    """For each, the picture's cells in which it draws a line near paint, less those in which it draws a bare one."""
    height, width = near.shape
    scores, visits = np.zeros(len(homographies)), np.zeros((height // _CELL_PX + 1, width // _CELL_PX + 1))
    for index in range(len(homographies)):
        h = homographies[index]
        for point in range(len(points)):
            x, y = points[point, 0], points[point, 1]
            depth = h[2, 0] * x + h[2, 1] * y + h[2, 2]
            u = (h[0, 0] * x + h[0, 1] * y + h[0, 2]) / depth + width / 2
            v = (h[1, 0] * x + h[1, 1] * y + h[1, 2]) / depth + height / 2
            if depth > 0 and 0 <= u < width and 0 <= v < height:
                column, row = int(u), int(v)
                if visits[row // _CELL_PX, column // _CELL_PX] <= index:
                    visits[row // _CELL_PX, column // _CELL_PX] = index + 1
                    scores[index] += 1.0 if near[row, column] else -_BARE_COST
    return scores
