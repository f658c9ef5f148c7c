"""Finds each frame's saved results, and makes sure that they are this video's."""

from collections import deque
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path

from detectors.picture import Frame
from overlays.overlay import Overlay
from pipeline.errors import InputError
from pipeline.files.corrections import Corrections, read_corrections
from pipeline.files.observations import read_observations
from pipeline.files.results import read_results
from pipeline.files.track import read_track
from pipeline.settings import Settings
from tracker.records import Estimate, Hypotheses, Observation

RUN_UP_S = 60.0
"""Results this far before the first frame shown are taken in: far more than the trail and the beam remember."""

Shown = tuple[Frame, tuple[Observation, Estimate, Hypotheses | None] | None]
"""A frame and its results: None where the track has no row for it."""


class SavedResults:
    def __init__(self, track: Path, observations: Path, corrections: Path | None = None) -> None:
        self._track, self._observations = track, observations
        self.header, _ = read_observations(observations)
        self._corrections = read_corrections(corrections, self.header) if corrections else Corrections()
        rows = read_track(track)
        if (first := next(rows, None)) is None:
            raise InputError(f"{track} has no rows; give a track that `run` or `track` wrote")
        self.first, self.last = first, deque(chain([first], rows), maxlen=1)[0]

    def beside(self, frames: Iterable[Frame], overlay: Overlay, *, track_again: bool) -> Iterator[Shown]:
        """The frames that the track spans, with their results. The overlay remembers those before them."""
        scene, tracker, results = self.header.scene, None, None
        if track_again:
            from tracker.tracker import Tracker

            settings = self._settings()
            tracker = Tracker(scene, lag=settings.lag, beam=settings.beam, preset=settings.preset)
        waiting: tuple[Observation, Estimate] | None = None
        for frame in frames:
            if frame.index > self.last.frame:
                return
            if frame.index < self.first.frame:
                continue
            if results is None:
                results = self._from(max(frame.index - round(RUN_UP_S * scene.fps), 0))
                waiting = next(results, None)
            found: Shown = frame, None
            while waiting and waiting[0].frame <= frame.index:
                observation, estimate = waiting
                if tracker:
                    tracker.push(observation)
                if observation.frame < frame.index:
                    overlay.remember(observation, estimate)
                else:
                    found = frame, (observation, estimate, tracker.hypotheses() if tracker else None)
                waiting = next(results, None)
            yield found

    def _from(self, first_frame: int) -> Iterator[tuple[Observation, Estimate]]:
        for observation, estimate in read_results(self._track, self._observations, first_frame=first_frame)[1]:
            yield self._corrections.apply(observation), estimate

    def _settings(self) -> Settings:
        """The tracker's settings in the header, or the defaults."""
        saved = self.header.extras.get("settings") or {}
        try:
            return Settings(
                lag=int(saved.get("lag", Settings.lag)),
                beam=int(saved.get("beam", Settings.beam)),
                preset=saved.get("preset", Settings.preset),
            )
        except (AttributeError, TypeError, ValueError, OverflowError, InputError):
            raise InputError(f"the settings in {self._observations} are not valid; mend or remove them") from None
