"""Picture in, observation out. The survey needs nothing from the tracker, so it can run ahead on another thread."""

from dataclasses import dataclass

import numpy as np

from calibration.calibrator import Calibration
from detectors.detector import BALL, Detections, Detector
from detectors.people import People
from detectors.picture import Frame
from detectors.search_plan import Effort, Look, Metronome, SearchPlan
from tracker.records import BallDetection, Expectation, Observation, Scene

_LEAST_BALL_SCORE = 0.12
_MOST_BALLS = 6
_SAME_BALL_PX = 10
"""At a picture height of 1080."""


@dataclass(frozen=True)
class Survey:
    frame: Frame
    calibration: Calibration
    seek_ball: bool = False
    sweep: tuple[Look, Detections] | None = None


class Observer:
    def __init__(self, scene: Scene, detector: Detector, effort: Effort) -> None:
        size = scene.width, scene.height
        self._scene, self._detector = scene, detector
        self._plan, self._people = SearchPlan(effort, scene.pitch, size), People(scene.pitch, size)
        self._sweep_beat, self._look_beat = Metronome(effort.sweep_every_s), Metronome(effort.look_every_s)
        self._last = Calibration(None)

    def skip(self, frame: Frame) -> Survey:
        """In place of `survey`, for a frame that there is no time to look at."""
        return Survey(frame, Calibration(self._last.camera))

    def survey(self, frame: Frame, calibration: Calibration) -> Survey:
        """Every so often searches the whole pitch."""
        had_camera, self._last = self._last.camera is not None, calibration
        camera = calibration.camera
        if camera is None:
            return Survey(frame, self._last)
        seek_ball, sweep = self._look_beat.is_due(frame.time), None
        if self._sweep_beat.is_due(frame.time) or self._last.cut or not had_camera:
            look = self._plan.sweep(camera)
            sweep = look, self._detect(frame, look)
        return Survey(frame, self._last, seek_ball, sweep)

    def observe(self, survey: Survey, expected: Expectation) -> Observation:
        """Adds crops where the ball is expected. Numbers are rounded here, so that a saved file holds them exactly."""
        frame, (camera, quality, cut) = survey.frame, survey.calibration
        self._people.advance(frame.time)
        if cut:
            self._people.clear()
        if camera is None:
            return Observation(frame.index, frame.time, cut=cut, crops=())
        looks = self._plan.crops(camera, expected, frame.time) if survey.seek_ball else []
        searched = [(look, self._detect(frame, look)) for look in looks]
        if survey.sweep:
            self._people.update(survey.sweep[1], camera)
            searched.append(survey.sweep)
        else:
            for look, found in searched:
                self._people.update(found, camera, look.region)
        return Observation(
            frame.index,
            frame.time,
            camera,
            self._balls([found for _, found in searched]),
            self._people.players(camera),
            cut,
            tuple(look.region for look, _ in searched),
            None if quality is None else round(quality, 2),
        )

    def _detect(self, frame: Frame, look: Look) -> Detections:
        found = self._detector.detect(frame.picture.cropped(look.region).bgr(look.size), _LEAST_BALL_SCORE)
        return found.placed(np.divide(look.region[2:], look.size), look.region[:2])

    def _balls(self, searches: list[Detections]) -> tuple[BallDetection, ...]:
        """Where searches overlap, the earlier and sharper one speaks."""
        balls: list[BallDetection] = []
        same_px = _SAME_BALL_PX * self._scene.height / 1080
        for found in searches:
            found = found[found.labels == BALL]
            sizes = (found.boxes[:, 2:] - found.boxes[:, :2]).min(axis=1)
            for (u, v), score, size in zip(found.centres.tolist(), found.scores.tolist(), sizes.tolist(), strict=True):
                if all(max(abs(u - ball.u), abs(v - ball.v)) > same_px for ball in balls):
                    balls.append(BallDetection(round(u, 2), round(v, 2), round(score, 3), round(size, 1)))
        return tuple(sorted(balls, key=lambda ball: -(ball.score or 0))[:_MOST_BALLS])
