"""A camera for each frame of a video.

Optical flow carries the pose from frame to frame, so it never trails a pan. The painted lines correct it a little in
each frame, so it neither drifts nor jitters. The network finds it at first, after a cut, and whenever the lines object.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from calibration.camera import Camera
from calibration.cuts import CutDetector
from calibration.flow import FlowFollower, shrink_for_flow
from calibration.network import PitchNetwork, Sighting, find_window
from calibration.pitch import Pitch
from calibration.pose import BROADCAST, POSITION, Matches, Prior, back_project, fit, project, to_camera
from calibration.ridges import Grey
from calibration.search import Fit, PoseSearch, grid, weighted
from calibration.tripod import Tripod

_RETRY_S = 0.2
_CHECK_S = 1.0
_LEARNING_CHECK_S = 0.4
_LEARNING_CHECKS = 6
_MEMORY_WEIGHT_S = 0.35
"""The weight of the flow's prediction against the lines, times the time step."""
_POSITION_EASING_S = 0.3
_GOOD_SUPPORT = 0.4
_POOR_SUPPORT = 0.22
_FEW_LINE_POINTS = 25
_DOUBT_LIMIT = 1.0
_DOUBT_PER_S = {"no lines": 0.25, "weak lines": 0.5, "wrong lines": 3.0, "no flow": 5.0}
_MOST_TRIPODS = 4
_SAME_TRIPOD_M = 10.0
_ROUGH_PX = 6.0
_CLEAR_GAIN = 0.06
_MANY_MARKED = 100
_POOR_AGREEMENT = 0.4


class Calibration(NamedTuple):
    camera: Camera | None
    quality: float | None = None
    cut: bool = False


class Calibrator:
    def __init__(self, pitch: Pitch, size: tuple[int, int]) -> None:
        self._size = size
        self._network, self._search = PitchNetwork(), PoseSearch(pitch)
        self._flow, self._cuts = FlowFollower(), CutDetector()
        self._tripods: list[Tripod] = []
        """The one in use, or last used, comes first."""
        self._pose: np.ndarray | None = None
        self._stand = np.zeros(3)
        """The position that the pose is easing towards."""
        self._window = (0.0, 0.0, 0.0, 0.0)
        self._time_s, self._looked_s = -math.inf, -math.inf
        self._doubt, self._support, self._checks = 0.0, 0.0, 0

    def calibrate(self, levels: np.ndarray, colour: Callable[[], np.ndarray], time_s: float) -> Calibration:
        """`levels` is the frame's brightness at `working_size`, and `colour` gives the same in BGR on demand."""
        step_s, self._time_s = min(max(time_s - self._time_s, 1e-3), 1.0), time_s
        small, cut = shrink_for_flow(levels), self._cuts.is_sudden(levels)
        if self._pose is not None:
            moved = self._flow.follow(small, self._pose)
            self._correct(Grey(levels, self._window), moved, step_s)
            # A flash or a graphic changes the picture suddenly too, but the lines stay.
            failed = moved is None and self._support < _GOOD_SUPPORT
            cut = (cut and (moved is None or self._support < _POOR_SUPPORT)) or (failed and self._support < 0.1)
            if cut or self._doubt > _DOUBT_LIMIT:
                self._pose = None
        if cut or time_s - self._looked_s >= self._look_interval_s() - 1e-3:
            self._looked_s, self._window = time_s, find_window(levels)
            had_camera, tripod = self._pose is not None, self._tripods[:1]
            self._look(Grey(levels, self._window), colour())
            if self._pose is not None and not had_camera:
                self._flow.start(small)
                cut = cut or (bool(tripod) and tripod[0] is not self._tripods[0])
        if self._pose is None:
            return Calibration(None, None, cut)
        return Calibration(to_camera(self._pose, self._size), self._support, cut)

    def _look_interval_s(self) -> float:
        if self._pose is None or (self._doubt > 0 and self._support < _POOR_SUPPORT):
            return _RETRY_S
        return _LEARNING_CHECK_S if self._checks < _LEARNING_CHECKS or self._doubt > 0 else _CHECK_S

    def _correct(self, grey: Grey, moved: np.ndarray | None, step_s: float) -> None:
        assert self._pose is not None
        pose = self._pose if moved is None else moved
        pixels = grid(grey)
        memory = Matches.of_points(back_project(pose, pixels, 200.0), pixels, _MEMORY_WEIGHT_S / step_s)
        held = pose.copy()
        held[POSITION] += (self._stand - pose[POSITION]) * min(step_s / _POSITION_EASING_S, 1)
        prior = BROADCAST.and_also(Prior.of_spreads(held, [1, 1, 3e-4, 1, 1e-3, 1e-3, 1e-3, 1e-3]))
        if np.abs(held - pose).max() > 1e-3:
            pose = fit(pose, memory, prior, 1e3, steps=2)
            memory = memory._replace(pixels=np.tile(project(pose, memory.points[: len(pixels)]), (2, 1)))
        if moved is None:
            memory.weights[:] *= 1e-3
        for reach_px in (3.5,) if moved is not None else (12.0, 6.0, 3.5):
            ridges = self._search.finder.find(grey, pose, reach_px)
            matches = Matches(*map(np.concatenate, zip(weighted(ridges), memory, strict=True)))
            pose = fit(pose, matches, prior, reach_px / 3, steps=2)
        self._pose, self._support = pose, ridges.support(pose)
        enough_lines = len(ridges.markings) >= _FEW_LINE_POINTS
        if enough_lines and self._support >= _GOOD_SUPPORT:
            self._doubt = max(self._doubt - 2 * step_s, 0.0)
        else:
            lines = "no lines" if not enough_lines else "weak lines" if self._support > _POOR_SUPPORT else "wrong lines"
            self._doubt += step_s * _DOUBT_PER_S["no flow" if moved is None else lines]

    def _look(self, grey: Grey, bgr: np.ndarray) -> None:
        sighting = self._network.look(bgr, grey)
        if sighting is None:
            return
        self._checks += 1
        if self._pose is None:
            self._acquire(grey, sighting)
            return
        tripod = self._tripods[0]
        held = self._search.polish(grey, sighting, self._pose, tripod.prior(slack_m=0.3))
        best = held
        if not held.is_good:
            eased = self._search.polish(grey, sighting, self._pose, tripod.prior(slack_m=_SAME_TRIPOD_M / 2))
            best = _better(_better(held, eased), self._search.search(grey, sighting, starts=1 if eased.is_sure else 3))
        if not best.is_sure:
            if len(sighting.markings) > _MANY_MARKED and best.agreement < _POOR_AGREEMENT:
                self._doubt += _DOUBT_LIMIT / 2
        elif math.dist(best.pose[POSITION], tripod.position) > _SAME_TRIPOD_M:
            self._adopt(best, None)
        else:
            tripod.add(best)
            # On a pitch of another size than stated, no one position fits both ends. The lines come first.
            self._stand, self._doubt = tripod.position if best is held else best.pose[POSITION], 0.0
            if _apart_px(grey, self._pose, best.pose) > _ROUGH_PX or self._support < _GOOD_SUPPORT:
                self._pose, self._support = best.pose, best.support

    def _acquire(self, grey: Grey, sighting: Sighting) -> None:
        best = None
        for tripod in self._tripods:
            found = self._search.search(grey, sighting, tripod.prior(slack_m=0.3))
            best = _better(best, found) if best else found
        if not (best and best.is_good):
            found = self._search.search(grey, sighting)
            best = _better(best, found) if best else found
        if best:
            near = (
                tripod for tripod in self._tripods if math.dist(tripod.position, best.pose[POSITION]) < _SAME_TRIPOD_M
            )
            self._adopt(best, next(near, None))

    def _adopt(self, found: Fit, tripod: Tripod | None) -> None:
        if tripod:
            tripod.add(found)
        else:
            tripod, self._checks = Tripod(found), 0
        self._tripods = [tripod, *(other for other in self._tripods if other is not tripod)][:_MOST_TRIPODS]
        self._pose, self._stand, self._support, self._doubt = found.pose, found.pose[POSITION], found.support, 0.0


def _better(standing: Fit, rival: Fit | None) -> Fit:
    wins = rival is not None and rival.is_sure and (not standing.is_sure or rival.merit > standing.merit + _CLEAR_GAIN)
    return rival if rival and wins else standing


def _apart_px(grey: Grey, one: np.ndarray, other: np.ndarray) -> float:
    pixels = grid(grey)
    return float(np.median(np.linalg.norm(project(other, back_project(one, pixels, 200.0)) - pixels, axis=1)))
