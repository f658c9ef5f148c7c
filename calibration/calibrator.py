"""A camera for each frame of a video: when to seek one, when to check it, and when to give it up."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from calibration.camera import Camera
from calibration.causes import Cause
from calibration.cuts import CutDetector
from calibration.evidence import Fit, better
from calibration.flow import shrink_for_flow
from calibration.following import POOR_SUPPORT, Follower
from calibration.network import PitchNetwork, Sighting
from calibration.paint import Paint
from calibration.pitch import Pitch
from calibration.pose import POSITION, from_camera, to_camera
from calibration.priors import by_convention, half_turned, is_in_main_stand
from calibration.ridges import Grey
from calibration.search import PoseSearch
from calibration.tripod import Tripod

_RETRY_S = 0.2
_SLOWEST_RETRY_S = 1.2
_CHECK_S = 1.0
_LEARNING_CHECK_S = 0.4
_LEARNING_CHECKS = 6
_MOST_TRIPODS = 8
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


class Calibrator:
    """With a `first` camera, it only follows that from the first frame on, and never seeks another."""

    def __init__(
        self, pitch: Pitch, size: tuple[int, int], first: Calibration | None = None, *, trusted: bool = False
    ) -> None:
        self._pitch, self._size, self._first, self._trusted = pitch, size, first, trusted
        self._search, self._cuts = PoseSearch(pitch), CutDetector()
        self._tripods: list[Tripod] = []
        """The one in use, or last used, comes first."""
        self._follower: Follower | None = None
        self._window = (0.0, 0.0, 0.0, 0.0)
        self._time_s, self._looked_s = -math.inf, -math.inf
        self._checks, self._failures, self._objections = 0, 0, 0
        self._cause: Cause | None = None
        self._play = (0.0, -math.inf)
        """How far along the pitch a camera last looked, and when."""

    def calibrate(self, levels: np.ndarray, colour: Callable[[], np.ndarray], time_s: float) -> Calibration:
        """`levels` is the frame's brightness at `working_size`, and `colour` gives the same in BGR on demand."""
        step_s, self._time_s = min(max(time_s - self._time_s, 1e-3), 1.0), time_s
        cut = self._cuts.is_sudden(levels)
        if self._follower:
            cut = self._follower.step(Grey(levels, self._window), shrink_for_flow(levels), step_s, cut)
            if cut or self._follower.doubt > 1:
                self._follower, self._cause = None, "lost"
        self._failures *= not cut
        if cut or time_s - self._looked_s >= self._look_interval_s() - 1e-3:
            had_camera, tripod = self._follower is not None, self._tripods[:1]
            self._look(Paint(levels, colour()))
            if self._follower and not had_camera:
                cut = cut or (bool(tripod) and tripod[0] is not self._tripods[0])
        if not (follower := self._follower):
            return Calibration(None, None, cut, cause=self._cause)
        camera = to_camera(half_turned(follower.pose) if follower.tripod.turned else follower.pose, self._size)
        excess = follower.sigma_m**2 - _USUAL_SIGMA_M**2
        return Calibration(camera, follower.support, cut, math.sqrt(excess) if excess > 0.01 else None)

    def _look_interval_s(self) -> float:
        if not (follower := self._follower):
            return min(_RETRY_S * 1.6**self._failures, _SLOWEST_RETRY_S)
        if follower.doubt > 0 and follower.support < POOR_SUPPORT:
            return _RETRY_S
        unsettled = self._checks < _LEARNING_CHECKS or follower.doubt > 0 or follower.tripod.travels or self._objections
        return _LEARNING_CHECK_S if unsettled else _CHECK_S

    def _look(self, paint: Paint) -> None:
        self._looked_s, self._window = self._time_s, paint.grey.window
        if self._first and not self._tripods:
            self._start(paint, self._first)
        if not (paint.has_grass and paint.has_lines):
            self._cause = "no lines" if paint.has_grass else "no grass"
        elif self._follower:
            self._check(paint, self._follower)
        elif not self._first:
            self._acquire(paint)
        if follower := self._follower:
            self._play = self._aim_x_m(paint, follower.pose) * (-1 if follower.tripod.turned else 1), self._time_s

    def _start(self, paint: Paint, first: Calibration) -> None:
        assert first.camera
        given = from_camera(first.camera, self._size)
        pose, sigma_m = by_convention(given, self._pitch), math.hypot(first.sigma_m or 0, _USUAL_SIGMA_M / 2)
        tripod = Tripod(pose, self._pitch, known_m=_CLICKED_M if self._trusted else 3 * sigma_m)
        tripod.turned, self._tripods = pose is not given, [tripod]
        small = shrink_for_flow(paint.grey.levels)
        self._follower = Follower(self._search.finder, tripod, pose, small, trusted=self._trusted)
        self._follower.support, self._follower.sigma_m = first.quality or 1.0, sigma_m

    def _acquire(self, paint: Paint) -> None:
        best, sighting = None, self._sight(paint)
        for tripod in self._tripods:
            if sighting and tripod.is_in_main_stand and not (best and best.is_good):
                best = better(best, self._search.search(paint, sighting, tripod.prior(tripod.pose, _HELD_M)))
        if sighting and not (best and best.is_good):
            best = better(best, self._search.search(paint, sighting))
        if not (best and best.is_good):
            best = better(best, self._search.search_anywhere(paint, sighting))
        if best:
            self._adopt(paint, best, sighting)
        else:
            self._failures = min(self._failures + 1, 9)
            unmatched = len(paint.lines) >= _MANY_LINES
            self._cause = "no colour" if paint.is_colourless else "other lines" if unmatched else "few lines"

    def _check(self, paint: Paint, follower: Follower) -> None:
        """The paint alone settles most checks. A search is for when it objects."""
        self._checks += 1
        tripod, polish = follower.tripod, self._search.polish
        held = polish(paint, follower.pose, tripod.prior(follower.pose, _HELD_M), followed=True)
        best = held
        if not held.is_good:
            best = (
                better(held, polish(paint, follower.pose, tripod.prior(follower.pose, _EASED_M), followed=True)) or held
            )
        objects = best.is_contradicted
        if not best.is_sure and (objects or best.support < _CALM_SUPPORT or best.constraints > 4) and not self._first:
            if sighting := self._sight(paint) if tripod.is_in_main_stand else None:
                held = polish(paint, follower.pose, tripod.prior(follower.pose, _HELD_M), sighting)
                best = better(held, None if held.is_good else self._search.search(paint, sighting, starts=3)) or held
                objects = len(sighting.markings) > _MANY_MARKED and best.agreement < _POOR_AGREEMENT
            if not best.is_sure and (objects or not sighting):
                best = better(best, self._search.search_anywhere(paint, sighting)) or best
        self._objections = self._objections + 1 if objects and not best.is_sure and not follower.trusted else 0
        if self._objections > _MOST_OBJECTIONS:
            self._follower, self._cause, self._objections = None, "other lines", 0
        elif best.is_sure:
            self._confirm(paint, follower, best, best is held)

    def _confirm(self, paint: Paint, follower: Follower, found: Fit, was_held: bool) -> None:
        tripod = follower.tripod
        if not (self._first or tripod.could_be_at(found.pose[POSITION])):
            self._adopt(paint, found, None)
            return
        tripod.travels |= not (was_held or tripod.is_in_main_stand)
        tripod.add(found)
        # On a pitch of another size than stated, no one position fits both ends. The lines come first.
        follower.confirm(paint.grey, found, tripod.position if was_held else found.pose[POSITION])

    def _adopt(self, paint: Paint, found: Fit, sighting: Sighting | None) -> None:
        if not is_in_main_stand(found.pose, self._pitch):
            found = self._search.as_cropped(paint, found)
        tripod = next((known for known in self._tripods if known.could_be_at(found.pose[POSITION])), None)
        if tripod is None:
            tripod, self._checks = Tripod(found.pose, self._pitch), 0
        elif not tripod.is_in_main_stand:
            held = self._search.polish(paint, found.pose, tripod.prior(found.pose, _HELD_M), sighting)
            found = better(held, found) or found
        tripod.add(found)
        aim_x_m, (play_x_m, play_s) = self._aim_x_m(paint, found.pose), self._play
        at_an_end = min(abs(aim_x_m), abs(play_x_m)) > _END_OF_PLAY_M and self._time_s - play_s < _SAME_PLAY_S
        if at_an_end and not tripod.could_be_main:
            tripod.turned = aim_x_m * play_x_m < 0
        self._tripods = [tripod, *(other for other in self._tripods if other is not tripod)][:_MOST_TRIPODS]
        self._follower = Follower(self._search.finder, tripod, found.pose, shrink_for_flow(paint.grey.levels))
        self._follower.support, self._follower.sigma_m = found.support, found.sigma_m
        self._failures, self._objections = 0, 0

    def _aim_x_m(self, paint: Paint, pose: np.ndarray) -> float:
        grass = self._search.judge.visible_grass(paint, pose)
        return float(np.median(grass[:, 0])) if len(grass) else 0.0

    def _sight(self, paint: Paint) -> Sighting | None:
        return self._network.look(paint) if self._pitch.is_full_sized else None

    @cached_property
    def _network(self) -> PitchNetwork:
        return PitchNetwork()
