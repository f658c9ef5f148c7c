"""Follows the camera's turn and zoom from one frame to the next, by optical flow."""

from typing import Any

import cv2
import numpy as np

from calibration.cuts import relit
from calibration.pose import POSE_SIZE, Matches, Prior, back_project, fit, project

FLOW_SEARCH: dict[str, Any] = {
    "winSize": (16, 13),
    "maxLevel": 3,
    "criteria": (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 10, 0.02),
}
"""OpenCV takes rows eight pixels at a time. A feature that has not settled in ten steps is on a player."""

_SCALE = 2.0
"""Flow runs on a picture this much smaller than a pose's."""
_CELLS = (12, 7)
_REFRESH_EVERY = 8
_LEAST_INLIERS = 8
_LEAST_INLIER_SHARE = 0.25
_INLIER_PX = 0.8
_TURN_SPREADS = np.array([0.05, 0.05, 1e-4, 0.05, 1e-6, 1e-4, 1e-4, 1e-4])
_TRAVEL_SPREADS = np.array([0.05, 0.05, 1e-3, 0.05, 1e-6, 0.2, 0.2, 0.1])
_STILL_PX = 0.15


class FlowFollower:
    """Players, graphics and animated boards move unlike the rest, so their features are outvoted and then dropped."""

    def __init__(self, first: np.ndarray) -> None:
        self._before = first
        self._features = np.zeros((0, 2), np.float32)
        self._age = _REFRESH_EVERY
        self._last_turn = np.zeros(POSE_SIZE)
        self.back: np.ndarray | None = None
        """The homography from the newest picture to the one before, in a pose's pixels, if it was followed."""

    def follow(self, small: np.ndarray, pose: np.ndarray, *, travels: bool = False) -> np.ndarray | None:
        """The pose in the new picture, or None if it does not continue the last one."""
        before, self._before, self.back = relit(self._before, small), small, None
        self._age += 1
        if self._age >= _REFRESH_EVERY or len(self._features) < 25:
            self._features, self._age = spread_corners(before), 0
        centre = (np.array(small.shape[::-1]) - 1) / 2
        points = back_project(pose, (self._features - centre) * _SCALE, 300.0)
        guess = (project(pose + self._last_turn, points) / _SCALE + centre).astype(np.float32)
        if len(points) < _LEAST_INLIERS or not np.isfinite(guess).all():
            return None
        found, status, _ = cv2.calcOpticalFlowPyrLK(
            before, small, self._features, guess, flags=cv2.OPTFLOW_USE_INITIAL_FLOW, **FLOW_SEARCH
        )
        tracked = status.ravel() > 0
        started, self._features = self._features[tracked], np.zeros((0, 2), np.float32)
        if len(started) < _LEAST_INLIERS:
            return None
        found, points = found[tracked], points[tracked]
        pixels = (found - centre) * _SCALE
        _, votes = cv2.estimateAffine2D(started, found, ransacReprojThreshold=0.7, maxIters=100, refineIters=0)
        agreed = np.zeros(len(found), bool) if votes is None else votes.ravel() > 0
        prior = Prior.of_spreads(pose, _TURN_SPREADS)
        moved = fit(pose, Matches.of_points(points[agreed], pixels[agreed], 10.0), prior, 1e3, steps=2)
        moved = fit(moved, Matches.of_points(points, pixels, 10.0), prior, 0.2)
        misses_px = np.linalg.norm(project(moved, points) - pixels, axis=1)
        if travels and np.median(misses_px) > _STILL_PX:
            prior = Prior.of_spreads(pose, _TRAVEL_SPREADS)
            travelled = fit(moved, Matches.of_points(points, pixels, 10.0), prior, 0.3, steps=4)
            left_px = np.linalg.norm(project(travelled, points) - pixels, axis=1)
            # Noise would let it wander along its own axis, so it travels only where that explains much more.
            if np.median(left_px) < 0.7 * np.median(misses_px):
                moved, misses_px = travelled, left_px
        inliers = misses_px < _INLIER_PX
        if inliers.sum() < max(_LEAST_INLIERS, _LEAST_INLIER_SHARE * len(tracked)):
            self._last_turn = np.zeros(POSE_SIZE)
            return None
        self._features, self._last_turn = found[inliers], moved - pose
        self.back = cv2.findHomography(pixels[inliers], (started[inliers] - centre) * _SCALE)[0]
        return moved


def shrink_for_flow(luma: np.ndarray) -> np.ndarray:
    return cv2.resize(luma, None, fx=1 / _SCALE, fy=1 / _SCALE, interpolation=cv2.INTER_AREA)


def spread_corners(small: np.ndarray) -> np.ndarray:
    """The best corner of each cell, so that a crisp graphic has no more votes than faint grass."""
    strength = cv2.cornerMinEigenVal(small, 7)
    margin, (across, down) = 8, _CELLS
    height, width = (small.shape[0] - 2 * margin) // down, (small.shape[1] - 2 * margin) // across
    if min(height, width) < 1:
        return np.zeros((0, 2), np.float32)
    cells = strength[margin : margin + height * down, margin : margin + width * across]
    cells = cells.reshape(down, height, across, width).transpose(0, 2, 1, 3).reshape(down * across, -1)
    best, cell = cells.argmax(axis=1), np.arange(down * across)
    corners = np.c_[cell % across * width + best % width, cell // across * height + best // width] + margin
    return corners[cells.max(axis=1) > 2e-6].astype(np.float32)
