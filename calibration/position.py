"""Where a camera stands, learned from many of its views. Most cameras only pan, tilt and zoom."""

import math

import numpy as np

from calibration.evidence import Fit, weighted
from calibration.pitch import Pitch
from calibration.pose import CROP, LOG_FOCAL, PAN, POSITION, TILT, Matches, Prior, normal_equations
from calibration.priors import anywhere, is_in_main_stand, is_low, main_stand

_MOST_VIEWS = 32
_VIEW_STEPS = np.array([0.07, 0.04, 0.2])
"""Views that differ less in pan, tilt and log focal length repeat each other's errors, so only one is kept."""
_OWN = slice(0, POSITION.start)
_SAME_IN_STAND_M, _SAME_ELSEWHERE_M, _TRAVEL_M = 10.0, 5.0, 15.0
_NEAR_HALFWAY_M = 15.0
_STRIDE_M = 0.7
"""How far a camera that travels may go unnoticed between two views."""


class PositionEstimator:
    """Its poses are as `by_convention` gives them. `known_m` says how well the first one's position is known."""

    def __init__(self, pose: np.ndarray, pitch: Pitch, known_m: float | None = None) -> None:
        self.pose, self.position = pose, pose[POSITION].copy()
        x, y, _ = self.position
        self.is_in_main_stand = (
            pitch.is_full_sized and is_in_main_stand(pose, pitch) and y < -pitch.width / 2 - 7 and not is_low(pose)
        )
        self.could_be_main = is_in_main_stand(pose, pitch) and abs(x) < _NEAR_HALFWAY_M
        self.travels = bool(pitch.contains(self.position, margin_m=-1))
        """It hangs from a cable, flies or is carried."""
        self.turned = False
        """Earlier play shows that the camera is on the pitch's other side, so its poses need a half turn."""
        self._prior = main_stand(0.0 if self.could_be_main else x) if self.is_in_main_stand else anywhere(pose)
        self._prior.mean[CROP] = pose[CROP]
        if known_m:
            self._prior = self._prior.and_also(Prior.of_spreads(pose, [1e3] * 5 + [known_m] * 3))
        self._information = self._prior.information[POSITION, POSITION]
        self._views: dict[tuple[int, ...], tuple[np.ndarray, Matches]] = {}

    def could_be_at(self, position: np.ndarray) -> bool:
        reach_m = _TRAVEL_M if self.travels else _SAME_IN_STAND_M if self.is_in_main_stand else _SAME_ELSEWHERE_M
        return math.dist(position, self.position) < reach_m

    def optics(self, pose: np.ndarray) -> Prior:
        """The prior on the angles and the lens of a view near `pose`."""
        return self._prior if self.is_in_main_stand else anywhere(pose)

    def prior(self, pose: np.ndarray, slack_m: float) -> Prior:
        """For a view near `pose`, with the position as sure as the views so far make it, less `slack_m`."""
        mean, information = (part.copy() for part in self.optics(pose))
        mean[POSITION] = pose[POSITION] if self.travels else self.position
        # Real pitches are crowned and their lines bent, which the least squares do not know.
        covariance = 4 * np.linalg.inv(self._information) + (slack_m + _STRIDE_M * self.travels) ** 2 * np.eye(3)
        information[POSITION, POSITION] = np.linalg.inv(covariance)
        return Prior(mean, information)

    def add(self, view: Fit) -> None:
        self.pose = view.pose
        if self.travels:
            self._views, self._prior = {}, self.prior(view.pose, 0.0)
        key = tuple(np.rint(view.pose[[PAN, TILT, LOG_FOCAL]] / _VIEW_STEPS).astype(int))
        self._views.pop(key, None)
        self._views[key] = view.pose.copy(), weighted(view.ridges)
        if len(self._views) > _MOST_VIEWS:
            del self._views[next(iter(self._views))]
        for _ in range(2):
            self._adjust()

    def _adjust(self) -> None:
        """A step of bundle adjustment, with each view's own parameters eliminated by the Schur complement."""
        prior = self._prior
        total = prior.information[POSITION, POSITION].copy()
        pull = total @ (prior.mean[POSITION] - self.position)
        eliminated = []
        for pose, matches in self._views.values():
            information, gradient = normal_equations(pose, *matches, 0.8)
            own = information[_OWN, _OWN] + prior.information[_OWN, _OWN]
            own_gradient = gradient[_OWN] + prior.information[_OWN, _OWN] @ (prior.mean - pose)[_OWN]
            solved = np.linalg.solve(own, np.c_[own_gradient, information[_OWN, POSITION]])
            reduced = information[POSITION, POSITION] - information[POSITION, _OWN] @ solved[:, 1:]
            total += reduced
            pull += gradient[POSITION] - information[POSITION, _OWN] @ solved[:, 0]
            pull += reduced @ (pose[POSITION] - self.position)
            eliminated.append(solved)
        self.position, self._information = self.position + np.linalg.solve(total, pull), total
        for (pose, _), solved in zip(self._views.values(), eliminated, strict=True):
            pose[_OWN] += solved[:, 0] - solved[:, 1:] @ (self.position - pose[POSITION])
            pose[POSITION] = self.position
