"""Pass 3: one tracker follows the observations of the whole video, and writes the track and the events."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing
from itertools import tee
from pathlib import Path
from typing import NamedTuple

from pipeline.files.atomic import open_text, replacing
from pipeline.files.corrections import Corrections, write_corrections
from pipeline.files.events import EventWriter, events_path
from pipeline.files.observation_store import ObservationStore
from pipeline.files.observations import Header, ObservationWriter, read_observations
from pipeline.files.outputs import beside
from pipeline.files.results import applied_path
from pipeline.files.track import TrackWriter
from pipeline.passes.job import OBSERVATIONS, TRACK, Advance, Job, unwatched
from pipeline.settings import Settings
from pipeline.tracking import Tracking
from tracker.records import Estimate, Observation

Estimator = Callable[[Iterator[Observation]], Iterable[Estimate]]


class Tally(NamedTuple):
    frames: int
    seen: int
    """Frames in which a detection supports the ball's position."""
    events: dict[str, int]
    span: range
    """From the first frame's number to the last's."""


def track(job: Job, advance: Advance) -> None:
    """The observations are saved as they were made. Corrections are applied on top of them."""
    from pipeline.passes.joining import whole_observations  # Only now, as tracking alone needs no detectors.

    request = job.request
    job.save(whole_observations(job), OBSERVATIONS)
    estimator = beam_search(job.header, request.settings, request.hindsight)
    write_track(job.path(TRACK), job.header, job.read(OBSERVATIONS), estimator, _corrections(job), advance=advance)


def beam_search(header: Header, settings: Settings, hindsight: bool) -> Estimator:
    tracking = Tracking(header.scene, settings, hindsight=hindsight, with_events=False)
    return lambda observations: (result.estimate for result in tracking.process(observations))


def retrack(observations: Path, out: Path, corrections: Corrections) -> Tally:
    """Tracks saved observations with the settings that they were saved with, and copies them beside the track."""
    header, frames = read_observations(observations)
    estimator = beam_search(header, header.settings, header.hindsight)
    return write_track(out, header, frames, estimator, corrections, with_observations=True)


def write_track(
    out: Path,
    header: Header,
    observations: Iterable[Observation],
    estimator: Estimator,
    corrections: Corrections | None,
    *,
    with_observations: bool = False,
    advance: Advance = unwatched,
) -> Tally:
    """Beside the track go its events and the corrections that it obeys. The track takes its name last."""
    with ExitStack() as outputs:
        paths = [out, events_path(out), *[beside(out, ".observations.jsonl")] * with_observations]
        unfinished = [outputs.enter_context(replacing(path)) for path in paths]
        with ExitStack() as opened:
            track_file, events_file, *copies = (opened.enter_context(open_text(path)) for path in unfinished)
            for copy in copies:
                observations = _copied(observations, ObservationWriter(copy, header))
            given, again = tee(map(corrections.apply, observations) if corrections else observations)
            rows, events, visible = TrackWriter(track_file), EventWriter(events_file, header.scene), Counter[bool]()
            span = range(0)
            for estimate, seen in zip(estimator(given), again, strict=True):
                span = range(span.start if span else seen.frame, seen.frame + 1)
                rows.write(estimate)
                events.push(seen, estimate)
                visible[estimate.visible] += 1
                advance(1)
            tally = Tally(visible.total(), visible[True], events.finish(), span)
        if corrections:
            write_corrections(applied_path(out), corrections)
        else:
            applied_path(out).unlink(missing_ok=True)
    return tally


def _copied(observations: Iterable[Observation], writer: ObservationWriter) -> Iterator[Observation]:
    for seen in observations:
        writer.write(seen)
        yield seen


def _corrections(job: Job) -> Corrections | None:
    """The user's, with a search of the video for each edit that has had none."""
    if (corrections := job.request.read_corrections(job.info)) is None:
        return None
    # Only now, as tracking alone needs no network.
    from pipeline.passes.corrections.clicks import TrackedBall
    from pipeline.passes.corrections.edits import Seeker, unsought

    if not unsought(corrections):
        return corrections
    with closing(ObservationStore(job.scene)) as store, job.request.open() as video:
        for seen in job.read(OBSERVATIONS):
            store.append(seen)
        # A click is followed only where the track differs from it.
        estimates = beam_search(job.header, job.request.settings, job.request.hindsight)(job.read(OBSERVATIONS))
        tracked = {one.frame: TrackedBall(one.pixel, one.visible) for one in estimates if one.pixel}
        return Seeker(job.scene, video).complete(corrections, unsought(corrections), store.between, tracked.get)
