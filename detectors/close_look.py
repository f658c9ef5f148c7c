"""Searches the frames beside one in which the ball is known, going away from it, forwards or backwards."""

from dataclasses import replace

import numpy as np

from detectors.ball_search import BallSearch
from detectors.ball_size import typical_ball_px
from detectors.detector import Detector
from detectors.picture import Frame
from detectors.search_plan import EFFORTS, SearchPlan
from detectors.steadying import Glimpse, Steadier
from detectors.verifier import Verifier
from tracker.records import Expectation, Observation, Scene

_FIRST_PATCHES, _PATCHES = 4, 16


class CloseLook:
    """Takes frames with a camera, on a clock that runs the way of the search: motion looks the same either way."""

    def __init__(self, scene: Scene, detector: Detector, verifier: Verifier) -> None:
        size = scene.width, scene.height
        self._scene, self._detector, self._verifier = scene, detector, verifier
        self._steadier, self._plan = Steadier(size), SearchPlan(EFFORTS["balanced"], scene.pitch, size)

    def steady(self, frame: Frame, seen: Observation) -> list[Glimpse]:
        assert seen.camera
        ball_px = typical_ball_px(seen.camera, self._scene.pitch, frame.picture.size)
        return self._steadier.push(replace(frame, captured=seen.capture_time), ball_px, cut=False)

    def look(self, frame: Frame, seen: Observation, expected: Expectation) -> Observation:
        """What is there now, and whatever else was seen at first."""
        assert seen.camera
        search = BallSearch(self._scene, self._verifier, frame.picture, self.steady(frame, seen), seen.camera)
        if not search.look_ahead(expected, _FIRST_PATCHES):
            search.look_around(expected, _PATCHES)
            search.look_at_motion(expected, _PATCHES)
            if look := self._plan.crop(seen.camera, expected):
                search.add(look.region, look.detect(self._detector, frame.picture))
        found, ball_px = search.balls(seen.players), typical_ball_px(seen.camera, self._scene.pitch, frame.picture.size)
        pixels = np.array([(ball.u, ball.v) for ball in found]).reshape(-1, 2)
        others = [ball for ball in seen.balls if not (np.abs(pixels - (ball.u, ball.v)).max(axis=1) < ball_px).any()]
        return replace(seen, balls=(*found, *others), crops=tuple(search.areas))
