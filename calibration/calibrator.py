"""A camera for each frame of a video: when to seek one, when to check it, and when to give it up."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from calibration.camera import Camera, intrinsics
from calibration.causes import Cause
from calibration.cuts import CutDetector
from calibration.evidence import Fit, better
from calibration.flow import shrink_for_flow
from calibration.following import POOR_SUPPORT, Follower
from calibration.line_mask import LineMask
from calibration.network import PitchNetwork, Sighting
from calibration.pitch import Pitch
from calibration.pose import POSITION, WIDTH, from_camera, to_camera
from calibration.position import PositionEstimator
from calibration.priors import by_convention, half_turned, is_in_main_stand
from calibration.ridges import Grey
from calibration.search import PoseSearch

_RETRY_S = 0.2
_SLOWEST_RETRY_S = 1.2
_CHECK_S = 1.0
_LEARNING_CHECK_S = 0.4
_LEARNING_CHECKS = 6
_MOST_POSITIONS = 8
_HELD_M, _EASED_M = 0.3, 5.0
_CLICKED_M = 15.0
"""A few points fix a view well, and where it is from hardly at all."""
_MANY_MARKED = 100
_POOR_AGREEMENT = 0.4
_CALM_SUPPORT = 0.6
_MOST_OBJECTIONS = 2
_MANY_LINES = 5
_END_OF_PLAY_M = 20.0
"""From the halfway line. Play that is farther off says which end a new camera is looking at."""
_SAME_PLAY_S = 30.0
_LARGEST_REFIT_RAD, _PAN_RAD_PER_S = math.radians(15), math.radians(60)
"""The most that a camera turns by a better fit, and by a fast pan."""
_USUAL_SIGMA_M = 0.3
"""The tracker allows for this much already."""


class Calibration(NamedTuple):
    camera: Camera | None
    quality: float | None = None
    cut: bool = False
    sigma_m: float | None = None
    """How far the camera may misplace a point on the grass, beyond what is usual."""
    cause: Cause | None = None
    """Why there is no camera."""
    back: np.ndarray | None = None
    """The homography from this frame's pixels to the last one's, where optical flow has measured it."""


class Calibrator:
    """With a `first` camera, it only follows that from the first frame on, and never seeks another."""

    def __init__(
        self, pitch: Pitch, size: tuple[int, int], first: Calibration | None = None, *, trusted: bool = False
    ) -> None:
        self._pitch, self._size, self._first, self._trusted = pitch, size, first, trusted
        self._from_pose = intrinsics(max(size) / WIDTH, size)
        self._search, self._cuts = PoseSearch(pitch), CutDetector()
        self._estimators: list[PositionEstimator] = []
        """The one in use, or last used, comes first."""
        self._follower: Follower | None = None
        self._window = (0.0, 0.0, 0.0, 0.0)
        self._time_s, self._looked_s = -math.inf, -math.inf
        self._checks, self._failures, self._objections = 0, 0, 0
        self._cause: Cause | None = None
        self._play = (0.0, -math.inf)
        """How far along the pitch a camera last looked, and when."""
        self._aim = (np.zeros(3), -math.inf)
        """The last camera's optical axis, and its time."""

    def calibrate(self, luma: np.ndarray, colour: Callable[[], np.ndarray], time_s: float) -> Calibration:
        """`luma` is the frame's brightness at `working_size`, and `colour` gives the same in BGR on demand."""
        step_s, self._time_s = min(max(time_s - self._time_s, 1e-3), 1.0), time_s
        cut, back = self._cuts.is_sudden(luma), None
        if self._follower:
            cut = self._follower.step(Grey(luma, self._window), shrink_for_flow(luma), step_s, cut)
            if (flowed := self._follower.flow.back) is not None:
                back = self._from_pose @ flowed @ np.linalg.inv(self._from_pose)
            if cut or self._follower.uncertainty > 1:
                self._follower, self._cause = None, "lost"
        self._failures *= not cut
        if cut or time_s - self._looked_s >= self._look_interval_s() - 1e-3:
            had_camera, estimator = self._follower is not None, self._estimators[:1]
            self._look(LineMask(luma, colour()))
            if self._follower and not had_camera:
                cut = cut or (bool(estimator) and estimator[0] is not self._estimators[0])
        if not (follower := self._follower):
            return Calibration(None, None, cut, cause=self._cause)
        camera = to_camera(half_turned(follower.pose) if follower.estimator.turned else follower.pose, self._size)
        (axis, aimed_s), self._aim = self._aim, (camera.R[2], time_s)
        # No camera turns so fast, so a cut or a dissolve was missed.
        cut |= bool(np.linalg.norm(camera.R[2] - axis) > _LARGEST_REFIT_RAD + _PAN_RAD_PER_S * (time_s - aimed_s))
        excess = follower.sigma_m**2 - _USUAL_SIGMA_M**2
        return Calibration(camera, follower.support, cut, math.sqrt(excess) if excess > 0.01 else None, back=back)

    def _look_interval_s(self) -> float:
        if not (follower := self._follower):
            return min(_RETRY_S * 1.6**self._failures, _SLOWEST_RETRY_S)
        if follower.uncertainty > 0 and follower.support < POOR_SUPPORT:
            return _RETRY_S
        unsettled = (
            self._checks < _LEARNING_CHECKS
            or follower.uncertainty > 0
            or follower.estimator.travels
            or self._objections
        )
        return _LEARNING_CHECK_S if unsettled else _CHECK_S

    def _look(self, line_mask: LineMask) -> None:
        self._looked_s, self._window = self._time_s, line_mask.grey.window
        if self._first and not self._estimators:
            self._start(line_mask, self._first)
        if not (line_mask.has_grass and line_mask.has_lines):
            self._cause = "no lines" if line_mask.has_grass else "no grass"
        elif self._follower:
            self._check(line_mask, self._follower)
        elif not self._first:
            self._acquire(line_mask)
        if follower := self._follower:
            self._play = (
                self._aim_x_m(line_mask, follower.pose) * (-1 if follower.estimator.turned else 1),
                self._time_s,
            )

    def _start(self, line_mask: LineMask, first: Calibration) -> None:
        assert first.camera
        given = from_camera(first.camera, self._size)
        pose, sigma_m = by_convention(given, self._pitch), math.hypot(first.sigma_m or 0, _USUAL_SIGMA_M / 2)
        estimator = PositionEstimator(pose, self._pitch, known_m=_CLICKED_M if self._trusted else 3 * sigma_m)
        estimator.turned, self._estimators = pose is not given, [estimator]
        small = shrink_for_flow(line_mask.grey.luma)
        self._follower = Follower(self._search.finder, estimator, pose, small, trusted=self._trusted)
        self._follower.support, self._follower.sigma_m = first.quality or 1.0, sigma_m

    def _acquire(self, line_mask: LineMask) -> None:
        best, sighting = None, self._sight(line_mask)
        for estimator in self._estimators:
            if sighting and estimator.is_in_main_stand and not (best and best.is_good):
                best = better(best, self._search.search(line_mask, sighting, estimator.prior(estimator.pose, _HELD_M)))
        if sighting and not (best and best.is_good):
            best = better(best, self._search.search(line_mask, sighting))
        if not (best and best.is_good):
            best = better(best, self._search.search_anywhere(line_mask, sighting))
        if best:
            self._adopt(line_mask, best, sighting)
        else:
            self._failures = min(self._failures + 1, 9)
            unmatched = len(line_mask.lines) >= _MANY_LINES
            self._cause = "no colour" if line_mask.is_colourless else "other lines" if unmatched else "few lines"

    def _check(self, line_mask: LineMask, follower: Follower) -> None:
        """Refits the followed pose to the lines. The slower searches run only if that fit is poor or contradicted."""
        self._checks += 1
        estimator, polish = follower.estimator, self._search.polish
        held = polish(line_mask, follower.pose, estimator.prior(follower.pose, _HELD_M), followed=True)
        best = held
        if not held.is_good:
            best = (
                better(held, polish(line_mask, follower.pose, estimator.prior(follower.pose, _EASED_M), followed=True))
                or held
            )
        objects = best.is_contradicted
        if not best.is_sure and (objects or best.support < _CALM_SUPPORT or best.constraints > 4) and not self._first:
            if sighting := self._sight(line_mask) if estimator.is_in_main_stand else None:
                held = polish(line_mask, follower.pose, estimator.prior(follower.pose, _HELD_M), sighting)
                best = (
                    better(held, None if held.is_good else self._search.search(line_mask, sighting, starts=3)) or held
                )
                objects = len(sighting.markings) > _MANY_MARKED and best.agreement < _POOR_AGREEMENT
            if not best.is_sure and (objects or not sighting):
                best = better(best, self._search.search_anywhere(line_mask, sighting)) or best
        self._objections = self._objections + 1 if objects and not best.is_sure and not follower.trusted else 0
        if self._objections > _MOST_OBJECTIONS:
            self._follower, self._cause, self._objections = None, "other lines", 0
        elif best.is_sure:
            self._confirm(line_mask, follower, best, best is held)

    def _confirm(self, line_mask: LineMask, follower: Follower, found: Fit, was_held: bool) -> None:
        estimator = follower.estimator
        if not (self._first or estimator.could_be_at(found.pose[POSITION])):
            self._adopt(line_mask, found, None)
            return
        estimator.travels |= not (was_held or estimator.is_in_main_stand)
        estimator.add(found)
        # On a pitch of another size than stated, no one position fits both ends. The lines come first.
        follower.confirm(line_mask.grey, found, estimator.position if was_held else found.pose[POSITION])

    def _adopt(self, line_mask: LineMask, found: Fit, sighting: Sighting | None) -> None:
        if not is_in_main_stand(found.pose, self._pitch):
            found = self._search.as_cropped(line_mask, found)
        estimator = next((known for known in self._estimators if known.could_be_at(found.pose[POSITION])), None)
        if estimator is None:
            estimator, self._checks = PositionEstimator(found.pose, self._pitch), 0
        elif not estimator.is_in_main_stand:
            held = self._search.polish(line_mask, found.pose, estimator.prior(found.pose, _HELD_M), sighting)
            found = better(held, found) or found
        estimator.add(found)
        aim_x_m, (play_x_m, play_s) = self._aim_x_m(line_mask, found.pose), self._play
        at_an_end = min(abs(aim_x_m), abs(play_x_m)) > _END_OF_PLAY_M and self._time_s - play_s < _SAME_PLAY_S
        if at_an_end and not estimator.could_be_main:
            estimator.turned = aim_x_m * play_x_m < 0
        self._estimators = [estimator, *(other for other in self._estimators if other is not estimator)][
            :_MOST_POSITIONS
        ]
        self._follower = Follower(self._search.finder, estimator, found.pose, shrink_for_flow(line_mask.grey.luma))
        self._follower.support, self._follower.sigma_m = found.support, found.sigma_m
        self._failures, self._objections = 0, 0

    def _aim_x_m(self, line_mask: LineMask, pose: np.ndarray) -> float:
        grass = self._search.scorer.visible_grass(line_mask, pose)
        return float(np.median(grass[:, 0])) if len(grass) else 0.0

    def _sight(self, line_mask: LineMask) -> Sighting | None:
        return self._network.look(line_mask) if self._pitch.is_full_sized else None

    @cached_property
    def _network(self) -> PitchNetwork:
        return PitchNetwork()
