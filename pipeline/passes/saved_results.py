"""Finds each frame's saved results, and makes sure that they are this video's."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain, tee
from pathlib import Path

from detectors.picture import Frame
from overlays.overlay import Overlay
from pipeline.errors import InputError
from pipeline.files.corrections import read_corrections
from pipeline.files.observations import read_observations
from pipeline.files.results import read_results
from pipeline.files.track import read_track
from pipeline.tracking import Result, Tracking
from pipeline.video.drawing import draw
from pipeline.video.reframing import Reframing

RUN_UP_S = 60.0
"""Results this far before the first frame shown are taken in: far more than the trail and the beam remember."""

Shown = tuple[Frame, Result | None]
"""A frame and its result: None where the track has no row for it."""


class SavedResults:
    def __init__(self, track: Path, observations: Path, corrections: Path | None = None) -> None:
        """By default, the corrections are those that were saved with the track."""
        self._track, self._observations = track, observations
        self.header, _ = read_observations(observations)
        self._corrections = read_corrections(corrections, self.header) if corrections else None
        rows = read_track(track)
        if (first := next(rows, None)) is None:
            raise InputError(f"{track} has no rows; give a track that `run` or `track` wrote")
        self.first, self.last = first, deque(chain([first], rows), maxlen=1)[0]

    def beside(
        self, frames: Iterable[Frame], overlay: Overlay, *, track_again: bool, reframing: Reframing | None = None
    ) -> Iterator[Shown]:
        """The frames that the track spans, with their results. The overlay remembers those before them."""
        results = waiting = None
        for frame in frames:
            if frame.index > self.last.frame:
                return
            if frame.index < self.first.frame:
                continue
            if results is None:
                results = self._from(max(frame.index - round(RUN_UP_S * self.header.scene.fps), 0))
                results = self._with_hypotheses(results) if track_again else results
                results = map(reframing.result, results) if reframing else results
                waiting = next(results, None)
            found = None
            while waiting and waiting.observation.frame <= frame.index:
                if waiting.observation.frame < frame.index:
                    draw(overlay, waiting, None)
                else:
                    found = waiting
                waiting = next(results, None)
            yield frame, found

    def _from(self, first_frame: int) -> Iterator[Result]:
        _, pairs = read_results(self._track, self._observations, first_frame=first_frame, corrections=self._corrections)
        return (Result(*pair) for pair in pairs)

    def _with_hypotheses(self, results: Iterator[Result]) -> Iterator[Result]:
        """No file holds the beam, so the tracker is run again."""
        saved, again = tee(results)
        tracking = Tracking(self.header.scene, self.header.settings, keep_hypotheses=True, with_events=False)
        for result, fresh in zip(saved, tracking.process(one.observation for one in again), strict=True):
            yield replace(result, hypotheses=fresh.hypotheses)
