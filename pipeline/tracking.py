"""Holds each frame until its estimate has settled."""

from collections import deque
from dataclasses import dataclass, replace

from detectors.picture import Frame
from pipeline.settings import Settings
from tracker.records import Estimate, Hypotheses, Observation, Scene
from tracker.tracker import Tracker


@dataclass(frozen=True, eq=False)
class Result:
    """Everything about one frame, once its estimate has settled."""

    observation: Observation
    estimate: Estimate
    frame: Frame | None = None
    """The frame, if pictures are kept: a copy that may be drawn on."""
    hypotheses: Hypotheses | None = None


def new_tracker(scene: Scene, settings: Settings) -> Tracker:
    return Tracker(scene, lag=settings.lag, beam=settings.beam, preset=settings.preset)


class Settler:
    def __init__(self, tracker: Tracker, picture_size: tuple[int, int] | None, keep_hypotheses: bool) -> None:
        self.tracker = tracker
        self._picture_size, self._keep_hypotheses = picture_size, keep_hypotheses
        self._waiting: deque[tuple[Observation, Frame | None, Hypotheses | None]] = deque()
        self._newest: Observation | None = None

    def push(self, frame: Frame, observation: Observation) -> list[Result]:
        self._newest, estimates = observation, self.tracker.push(observation)
        kept = replace(frame, picture=frame.picture.resized(self._picture_size)) if self._picture_size else None
        self._waiting.append((observation, kept, self.tracker.hypotheses() if self._keep_hypotheses else None))
        return self._release(estimates)

    def flush(self) -> list[Result]:
        return self._release(self.tracker.flush())

    def provisional(self) -> Result | None:
        return Result(self._newest, self.tracker.provisional()) if self._newest else None

    def _release(self, estimates: list[Estimate]) -> list[Result]:
        held = [self._waiting.popleft() for _ in estimates]
        return [Result(seen, one, frame, beam) for one, (seen, frame, beam) in zip(estimates, held, strict=True)]
