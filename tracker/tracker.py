"""A fixed-lag tracker: it takes observations, and returns an estimate for each a fixed number of frames later."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from typing import Protocol

import numpy as np

from tracker.beam import Beam
from tracker.clock import LONGEST_STEP_S, CaptureClock, as_shown
from tracker.default.settings import DefaultSettings
from tracker.flat import FlatTracker
from tracker.paper.settings import PaperSettings
from tracker.records import MAX_DETECTIONS, Estimate, Expectation, Hypotheses, Observation, Scene
from tracker.view_uncertainty import view_uncertainty_m

BLIND_LIMIT_S = 3.0
"""After this long without a camera no 3D position is reported."""
_REPORTED_HYPOTHESES = 200
_MOST_ROWS_A_PICTURE = 10


class Model(Protocol):
    """A motion model for the beam search: its modes, and the transitions between them. Each preset has one."""

    beam: Beam

    def step(self, observation: Observation, step_s: float) -> None: ...

    def estimate(self, window: Sequence[Observation], settle: bool) -> Estimate:
        """The estimate for the first frame of `window`, which ends with the newest frame.

        `settle` makes it final. Each frame is settled once, in order.
        """

    def vectors(self, states: np.ndarray) -> np.ndarray:
        """Rows of position and velocity."""

    def modes(self, states: np.ndarray) -> np.ndarray:
        """Indices into `MODES`, or -1 for a state with no position."""

    def are_seen(self, states: np.ndarray) -> np.ndarray: ...

    def awaited(self) -> np.ndarray:
        """Places where a ball that is out of sight may be waiting, as in `Expectation.awaited`."""

    def unseen_s(self) -> float: ...


class Tracker:
    """Runs a model's beam search, and settles each frame's estimate once `lag` later frames have been seen.

    The model runs on capture time, so a repeated frame does not step it. In frames with no camera, a 2D tracker gives
    the ball's pixel instead.

    `model` gives a model's full settings, in place of a `preset`. With `lag_in_pictures`, repeated frames do not count
    towards the lag, so a video converted to a higher frame rate gets the same track as its original.
    """

    def __init__(
        self,
        scene: Scene,
        *,
        lag: int = 50,
        beam: int = 1000,
        preset: str = "default",
        model: DefaultSettings | PaperSettings | None = None,
        lag_in_pictures: bool = False,
    ) -> None:
        self._scene, self._lag = scene, lag
        self._most_rows = lag * _MOST_ROWS_A_PICTURE if lag_in_pictures else lag
        self._model = _build_model(
            model or (PaperSettings if preset == "paper" else DefaultSettings).fitted(), scene, beam, lag
        )
        self._clock, self._flat = CaptureClock(), FlatTracker(scene)
        self._rows: deque[tuple[Observation, bool]] = deque()
        """The frames that wait for their estimates, and whether each one stepped the model."""
        self._window: deque[Observation] = deque()
        """The waiting frames that stepped the model, with their capture times as `time`."""
        self._newest: Observation | None = None
        self._captured_s = 0.0
        self._shown: Observation | None = None
        self._settled: Estimate | None = None
        self._settled_camera_time = -np.inf

    def push(self, observation: Observation) -> list[Estimate]:
        restamped = self._clock.restamp(observation)
        if restamped:
            self._step(restamped)
            self._captured_s = observation.capture_time
        self._rows.append((observation, restamped is not None))
        settled = []
        while len(self._rows) > self._most_rows or len(self._window) > self._lag:
            settled.append(self._next_row())
        return settled

    def flush(self) -> list[Estimate]:
        return [self._next_row() for _ in range(len(self._rows))]

    def provisional(self) -> Estimate:
        """The newest frame's estimate as it stands now."""
        if not self._window:
            assert self._settled and self._shown, "no frame has been pushed"
            return as_shown(self._settled, self._rows[-1][0] if self._rows else self._shown)
        newest = self._window[-1]
        camera_time = next((seen.time for seen in reversed(self._window) if seen.camera), self._settled_camera_time)
        estimate = self._in_picture(self._model.estimate([newest], settle=False), newest, camera_time)
        return as_shown(estimate, self._rows[-1][0])

    def hypotheses(self) -> Hypotheses:
        placed, modes, weights = (part[:_REPORTED_HYPOTHESES] for part in self._likeliest())
        return Hypotheses(self._model.vectors(self._model.beam.current)[placed, :3], modes.copy(), weights.copy())

    def expected(self, time: float) -> Expectation:
        """Where to look for the ball in the next frame, whose `capture_time` is `time`."""
        states, (placed, _, weights) = self._model.beam.current, self._likeliest()
        ahead_s = min(time - self._captured_s, LONGEST_STEP_S) if self._newest else 0.0
        vectors = self._model.vectors(states)[placed]
        positions = vectors[:, :3] + ahead_s * vectors[:, 3:]
        flat = self._flat.expected(self._newest.time + ahead_s if self._newest else 0.0)
        seen = self._model.are_seen(states)[placed]
        return Expectation(positions, weights, seen, self._model.unseen_s(), flat, self._model.awaited())

    def _likeliest(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The indices, modes and probabilities of the hypotheses that have a position."""
        states, weights = self._model.beam.current, np.exp(self._model.beam.log_weights)
        modes = self._model.modes(states)
        placed = np.flatnonzero(modes >= 0)
        return placed, modes[placed], weights[placed] / weights.sum()

    def _step(self, observation: Observation) -> None:
        step_s = observation.time - self._newest.time if self._newest else 0.0
        if step_s > LONGEST_STEP_S:
            observation, step_s = replace(observation, cut=True), LONGEST_STEP_S
        self._newest = observation = _strongest_detections(observation)
        self._model.step(observation, max(step_s, 1e-3) if step_s > 0 else 1 / self._scene.fps)
        self._flat.push(observation)
        self._window.append(observation)

    def _next_row(self) -> Estimate:
        self._shown, stepped = self._rows.popleft()
        if stepped:
            self._settle()
        assert self._settled
        return as_shown(self._settled, self._shown)

    def _settle(self) -> None:
        estimate = self._model.estimate(self._window, settle=True)
        observation = self._window.popleft()
        if observation.camera:
            self._settled_camera_time = observation.time
        self._settled = self._in_picture(estimate, observation, self._settled_camera_time)
        self._flat.forget_before(observation.time)

    def _in_picture(self, estimate: Estimate, observation: Observation, camera_time: float) -> Estimate:
        if observation.time - camera_time > BLIND_LIMIT_S:
            estimate = Estimate(estimate.frame, estimate.time)
        if observation.camera is None:
            return replace(estimate, flat_pixel=self._flat.pixel_at(observation.time))
        if estimate.position is None:
            return estimate
        sigma = estimate.sigma and math.hypot(estimate.sigma, view_uncertainty_m(observation, estimate.position))
        return replace(estimate, sigma=sigma, pixel=observation.camera.pixel_of(estimate.position))


def _build_model(settings: DefaultSettings | PaperSettings, scene: Scene, width: int, lag: int) -> Model:
    if isinstance(settings, PaperSettings):
        from tracker.paper.model import PaperModel

        return PaperModel(settings, scene, width, lag)
    from tracker.default.model import DefaultModel

    return DefaultModel(settings, scene, width, lag)


def _strongest_detections(observation: Observation) -> Observation:
    balls = [ball for ball in observation.balls if ball.certain] or observation.balls
    if len(balls) == len(observation.balls) <= MAX_DETECTIONS:
        return observation
    return replace(observation, balls=tuple(sorted(balls, key=lambda ball: -(ball.score or 0))[:MAX_DETECTIONS]))
