"""Carries a pose through a shot.

Optical flow takes it from frame to frame, so it never trails a pan. The painted lines correct it a little at a time,
so it neither drifts nor jitters.
"""

import numpy as np

from calibration.evidence import Fit, crooked_px, grid, weighted
from calibration.flow import FlowFollower
from calibration.pose import POSITION, Matches, Prior, back_project, fit, project
from calibration.position import PositionEstimator
from calibration.ridges import Grey, RidgeFinder

GOOD_SUPPORT = 0.4
POOR_SUPPORT = 0.22

_NEAR_SUPPORT = 0.55
"""What a line counts for that is only near its paint, as in a picture that no camera fits exactly."""
_MEMORY_WEIGHT_S = 0.35
"""The weight of the flow's prediction against the lines, times the time step."""
_POSITION_EASING_S = 0.3
_WANDER_MPS = 1.0
"""How fast the lines may move a camera that travels."""
_CALM_SUPPORT, _CORRECT_EVERY_S = 0.6, 0.06
"""While the lines fit, the flow alone carries a camera for this long."""
_FEW_LINE_POINTS = 25
_UNCERTAINTY_PER_S = {"no lines": 0.25, "weak lines": 0.5, "wrong lines": 3.0, "no flow": 5.0}
_DRIFT_MPS = 0.1
_ROUGH_PX = 6.0


class Follower:
    """A `trusted` pose is a user's: lines that do not suit it are ignored, and do not count against it."""

    def __init__(
        self,
        finder: RidgeFinder,
        estimator: PositionEstimator,
        pose: np.ndarray,
        small: np.ndarray,
        *,
        trusted: bool = False,
    ) -> None:
        self._finder, self.flow, self.trusted = finder, FlowFollower(small), trusted
        self.estimator, self.pose = estimator, pose
        self._stand = pose[POSITION].copy()
        """The position that the pose is easing towards."""
        self.support, self.sigma_m, self._uncorrected_s = 0.0, 0.0, 0.0
        self.uncertainty = 0.0
        """At 1, the pose is given up."""

    def step(self, grey: Grey, small: np.ndarray, step_s: float, sudden: bool) -> bool:
        """Moves on to the next picture, and says whether that is of another shot."""
        moved = self.flow.follow(small, self.pose, travels=self.estimator.travels)
        if moved is not None and self.estimator.travels:
            self._stand += moved[POSITION] - self.pose[POSITION]
        self._uncorrected_s += step_s
        is_calm = self.support > _CALM_SUPPORT and not (sudden or self.uncertainty or self.estimator.travels)
        if moved is not None and is_calm and self._uncorrected_s < _CORRECT_EVERY_S:
            self.pose = moved
        else:
            self._correct(grey, moved, self._uncorrected_s)
            self._uncorrected_s = 0.0
        self.sigma_m += _DRIFT_MPS * step_s
        # A flash or a graphic changes the picture suddenly too, but the lines stay.
        if moved is None:
            return sudden or self.support < 0.1
        return sudden and self.support < POOR_SUPPORT and not self.trusted

    def confirm(self, grey: Grey, found: Fit, stand: np.ndarray) -> None:
        """Takes in a sure fit to this picture. A small difference is left to the lines, which ease it away."""
        self._stand, self.uncertainty = stand.copy(), 0.0
        pixels = grid(grey)
        apart_px = np.linalg.norm(project(found.pose, back_project(self.pose, pixels, 200.0)) - pixels, axis=1)
        if np.median(apart_px) > _ROUGH_PX or self.support < GOOD_SUPPORT:
            self.pose, self.support, self.sigma_m = found.pose, found.support, found.sigma_m
        self.sigma_m = min(self.sigma_m, found.sigma_m)

    def _correct(self, grey: Grey, moved: np.ndarray | None, step_s: float) -> None:
        pose, pixels = self.pose if moved is None else moved, grid(grey)
        memory = Matches.of_points(back_project(pose, pixels, 200.0), pixels, _MEMORY_WEIGHT_S / step_s)
        held = pose.copy()
        held[POSITION] += (self._stand - pose[POSITION]) * min(step_s / _POSITION_EASING_S, 1)
        optics = self.estimator.optics(pose)
        prior = optics.and_also(Prior.of_spreads(held, [1, 1, 3e-4, 1, 1e-3, 1e-3, 1e-3, 1e-3]))
        if np.abs(held - pose).max() > 1e-3:
            pose = fit(pose, memory, prior, 1e3, steps=2)
            memory = memory._replace(pixels=np.tile(project(pose, memory.points[: len(pixels)]), (2, 1)))
        if self.estimator.travels:
            prior = optics.and_also(Prior.of_spreads(held, [1, 1, 1e-3, 1, 1e-3, *[_WANDER_MPS * step_s] * 3]))
        if moved is None:
            memory.weights[:] *= 1e-3
        carried = pose
        for reach_px in (3.5,) if moved is not None else (12.0, 6.0, 3.5):
            ridges = self._finder.find(grey, pose, reach_px)
            outlier_px = max(reach_px / 3, crooked_px(pose, ridges))
            pose = fit(pose, weighted(ridges).and_also(memory), prior, outlier_px, steps=2)
        enough_lines = len(ridges.markings) >= _FEW_LINE_POINTS
        self.support = max(ridges.support(pose), _NEAR_SUPPORT * float(ridges.near().mean()) if enough_lines else 0)
        self.pose = carried if self.trusted and self.support < GOOD_SUPPORT else pose
        if self.estimator.travels:
            self._stand += self.pose[POSITION] - carried[POSITION]
        if (enough_lines and self.support >= GOOD_SUPPORT) or (self.trusted and moved is not None):
            self.uncertainty = max(self.uncertainty - 2 * step_s, 0.0)
        else:
            lines = "no lines" if not enough_lines else "weak lines" if self.support > POOR_SUPPORT else "wrong lines"
            self.uncertainty += step_s * _UNCERTAINTY_PER_S["no flow" if moved is None else lines]
