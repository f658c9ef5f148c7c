"""Searches a frame again, harder, once more is known of where the ball may have been."""

from dataclasses import replace

import numpy as np

from detectors.ball_search import BallSearch
from detectors.ball_size import typical_ball_px
from detectors.detector import Detector
from detectors.picture import Frame
from detectors.search_plan import EFFORTS, SearchPlan
from detectors.steadying import Steadier
from detectors.verifier import Verifier
from tracker.records import MAX_DETECTIONS, Expectation, Observation, Scene

_PATCHES = 12
_LEAST_NEW_ODDS = -2.0


class SecondLook:
    """Takes frames in order. The first few of a stretch only steady the picture."""

    def __init__(self, scene: Scene, detector: Detector) -> None:
        size = scene.width, scene.height
        self._scene, self._detector, self._verifier = scene, detector, Verifier()
        self._steadier, self._plan = Steadier(size), SearchPlan(EFFORTS["balanced"], scene.pitch, size)

    def look(self, frame: Frame, seen: Observation, expected: Expectation | None) -> Observation:
        """Adds what it finds to what was seen at first."""
        if (camera := seen.camera) is None or not seen.crops:
            return seen
        ball_px = typical_ball_px(camera, self._scene.pitch, frame.picture.size)
        glimpses = self._steadier.push(replace(frame, captured=seen.captured), ball_px, seen.cut)
        if expected is None:
            return seen
        search = BallSearch(self._scene, self._verifier, frame.picture, glimpses, camera)
        search.look_ahead(expected, _PATCHES)
        search.look_around(expected, _PATCHES)
        if look := self._plan.crop(camera, expected):
            search.add(look.region, look.detect(self._detector, frame.picture))
        known = np.array([(ball.u, ball.v) for ball in seen.balls]).reshape(-1, 2)
        new = [
            ball
            for ball in search.balls(seen.players)
            if (ball.odds or 0) > _LEAST_NEW_ODDS and not (np.abs(known - (ball.u, ball.v)).max(axis=1) < ball_px).any()
        ]
        return replace(seen, balls=(*seen.balls, *new)[:MAX_DETECTIONS])
