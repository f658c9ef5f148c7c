"""Undoes the camera's movement between frames, so that what still moves stands out."""

from dataclasses import dataclass, replace
from functools import reduce

import cv2
import numpy as np

from calibration.flow import FLOW_SEARCH, spread_corners
from detectors.picture import Frame, picture_luma

COARSE_PX = 640
"""The longer side of the picture in which motion is sought."""
FRAMES_BACK = (1, 3)
"""Which earlier searched frames a frame is compared with. The nearer shows a fast ball, and the farther a slow one."""

_SHARP_BALL_PX = 9
"""A picture is halved for as long as the ball stays this wide."""
_REFRESH_EVERY = 6
_LEAST_INLIERS = 10
_INLIER_PX = 0.7
_STALE_S = 0.3
_MOST_NOTED = 8


@dataclass(frozen=True, eq=False)
class RegisteredFrame:
    """A frame's brightness, kept after the frame itself has gone."""

    time: float
    sharp: np.ndarray
    coarse: np.ndarray
    from_now: np.ndarray
    """The homography from the newest frame's pixels to this one's, both at the source's size."""


class MotionCompensator:
    def __init__(self, size: tuple[int, int]) -> None:
        self._size = size
        scale = min(COARSE_PX / max(size), 1.0)
        self._coarse_size = max(round(scale * size[0]), 1), max(round(scale * size[1]), 1)
        self._registered: list[RegisteredFrame] = []
        """The latest frames, newest first."""
        self._corners: np.ndarray = np.zeros((0, 2), np.float32)
        self._age = 0
        self._noted: list[np.ndarray | None] = []

    def note(self, back: np.ndarray | None) -> None:
        """Takes every frame's `Calibration.back`. If none is missing since the last `push`, no flow is run here."""
        self._noted = [*self._noted[-_MOST_NOTED:], back]

    def push(self, frame: Frame, ball_px: float, cut: bool) -> list[RegisteredFrame]:
        """This frame, then those of `FRAMES_BACK`. Early in a shot, the oldest frame stands in for missing ones."""
        picture = frame.picture
        width, height = picture.size
        while min(width, height) > 1 and ball_px * height / self._size[1] >= 2 * _SHARP_BALL_PX:
            width, height = width // 2, height // 2
        sharp, coarse = picture_luma(picture, (width, height)), picture_luma(picture, self._coarse_size)
        noted = [step for step in self._noted if step is not None]
        if cut or not self._registered or frame.capture_time - self._registered[0].time > _STALE_S:
            back, self._age = None, _REFRESH_EVERY
        elif noted and len(noted) == len(self._noted) <= _MOST_NOTED:
            back, self._age = reduce(np.matmul, noted), _REFRESH_EVERY
        else:
            back = self._follow(self._registered[0].coarse, coarse)
        self._noted = []
        earlier = [] if back is None else [replace(one, from_now=one.from_now @ back) for one in self._registered]
        now = RegisteredFrame(frame.capture_time, sharp, coarse, np.eye(3))
        self._registered = [now, *earlier[: max(FRAMES_BACK)]]
        return [now, *(self._registered[min(count, len(self._registered) - 1)] for count in FRAMES_BACK)]

    def _follow(self, before: np.ndarray, now: np.ndarray) -> np.ndarray | None:
        """From this frame's pixels to those of the one before, or None where it does not continue that one."""
        self._age += 1
        if self._age >= _REFRESH_EVERY or len(self._corners) < 3 * _LEAST_INLIERS:
            self._corners, self._age = 2 * spread_corners(cv2.pyrDown(before)), 0
        started, self._corners = self._corners, self._corners[:0]
        if len(started) < _LEAST_INLIERS:
            return None
        found, status, _ = cv2.calcOpticalFlowPyrLK(before, now, started, started.copy(), **FLOW_SEARCH)
        started, found = started[status.ravel() > 0], found[status.ravel() > 0]
        if len(found) < _LEAST_INLIERS:
            return None
        back, votes = cv2.findHomography(found, started, cv2.USAC_FAST, _INLIER_PX, maxIters=100)
        if back is None or votes.sum() < _LEAST_INLIERS:
            return None
        self._corners = found[votes.ravel() > 0]
        placing = to_array(self._size, now)
        return np.linalg.inv(placing) @ back @ placing


def to_array(size: tuple[int, int], plane: np.ndarray) -> np.ndarray:
    """From the pixels of a picture of `size` to the column and row of `plane`, which shows it at another size."""
    return np.array([[plane.shape[1] / size[0], 0, -0.5], [0, len(plane) / size[1], -0.5], [0, 0, 1]])
