"""Joins the parts into the job's outputs, and puts those in place."""

import errno
import secrets
import shutil
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from pipeline.files.atomic import check_writable, open_text, rename_over, replacing
from pipeline.files.events import write_events
from pipeline.files.observations import Header, ObservationWriter, read_observations
from pipeline.files.track import TrackWriter, read_track
from pipeline.jobs.report import write_report
from pipeline.jobs.run.blind_shots import blind_shots
from pipeline.jobs.run.inner_pitch import inner_pitch_warnings
from pipeline.jobs.run.memory import release_free_memory
from pipeline.jobs.run.parts import OBSERVATIONS, OPEN_PREFIX, TRACK, VIDEO, Part, read_parts, saved_observations, sync
from pipeline.jobs.run.pieces import Numbering
from pipeline.jobs.run.request import Identity, Request, identity_digest
from pipeline.jobs.run.slow_motion import slow_motion_warnings
from pipeline.jobs.run.summary import Summary
from pipeline.tracking import Tracking
from pipeline.video.info import VideoInfo
from pipeline.video.joining import Segment, join_segments
from tracker.records import Observation, Scene

_EVENTS = "events.csv"


def finish(request: Request, info: VideoInfo, identity: Identity | None) -> Summary:
    """The parts stay as they are, so this can be done again after any failure. Live input has no `identity`."""
    release_free_memory()
    every_part = read_parts(request.unfinished)
    warnings = list(dict.fromkeys(warning for part in every_part for warning in part.warnings))
    parts = [part for part in every_part if part.frames]
    joined = request.unfinished / f"{OPEN_PREFIX}{secrets.token_hex(6)}"
    joined.mkdir()
    places = {joined / TRACK: request.track, joined / OBSERVATIONS: request.observations}
    places[joined / _EVENTS] = request.events
    try:
        _join_data(request, parts, _header(request, info, identity), joined)
        event_counts = write_events(joined / _EVENTS, joined / TRACK, joined / OBSERVATIONS)
        if request.video:
            segments = [Segment(request.unfinished / part.name / VIDEO, part.first_s, part.last_s) for part in parts]
            warnings += join_segments(segments, joined / VIDEO, info)
            places[joined / VIDEO] = request.out
        for path in places:
            sync(path)
        for place in (*places.values(), request.report):
            check_writable(place)  # One may have been opened since the start, and none must be replaced alone.
        # An earlier report must not outlive the files that it describes.
        request.report.resolve().unlink(missing_ok=True)
        for path, place in places.items():
            _move(path, place)
    finally:
        shutil.rmtree(joined, ignore_errors=True)
    video = request.out if request.video else None
    suspects = write_report(
        request.report,
        video=video,
        track=request.track,
        observations=request.observations,
        source=request.source,
        truth=request.truth,
    )
    seen, events = _tally(request.track)
    scene, frames = request.scene(info), sum(part.frames for part in parts)
    calibrated = sum(part.calibrated for part in parts)
    blind = blind_shots(read_observations(request.observations, players=False)[1]) if calibrated < frames else ()
    if calibrated and not request.settings.camera:
        warnings += inner_pitch_warnings(scene, read_observations(request.observations)[1])
    if any(part.seems_slow for part in parts):
        warnings += slow_motion_warnings(read_observations(request.observations, players=False)[1])
    return Summary(
        frames=frames,
        calibrated=calibrated,
        seen=seen,
        events=events,
        suspects=len(suspects),
        warnings=tuple(warnings),
        video=video,
        track=request.track,
        observations=request.observations,
        report=request.report,
        events_file=request.events,
        event_counts=event_counts,
        pitch=(scene.pitch.length, scene.pitch.width),
        pitch_was_measured=request.measured_pitch is not None,
        blind_shots=tuple(blind),
    )


def _header(request: Request, info: VideoInfo, identity: Identity | None) -> Header:
    source = {"video": identity["the input"][0], "job": identity_digest(identity)} if identity else {}
    return Header(request.scene(info), source | {"settings": request.described_settings()})


def _join_data(request: Request, parts: list[Part], header: Header, joined: Path) -> None:
    with open_text(joined / TRACK, "w") as track_file, open_text(joined / OBSERVATIONS, "w") as observation_file:
        track, observations = TrackWriter(track_file), ObservationWriter(observation_file, header)
        if all(part.continues for part in parts[1:]):
            for part in parts:
                for name, whole in ((TRACK, track_file), (OBSERVATIONS, observation_file)):
                    with open_text(request.unfinished / part.name / name, "r") as file:
                        shutil.copyfileobj(file, whole)
            return
        # Each piece had a tracker of its own. One tracker over all of them gives an unbroken track, and the same
        # one that `track` gives.
        seen = _renumbered(request.unfinished, parts, header.scene)
        for result in Tracking(header.scene, request.settings, hindsight=request.hindsight).process(seen):
            observations.write(result.observation)
            track.write(result.estimate)


def _renumbered(folder: Path, parts: list[Part], scene: Scene) -> Iterator[Observation]:
    numbering = Numbering()
    for part in parts:
        if not part.continues:
            numbering.start_piece()
        yield from map(numbering.apply, saved_observations(folder, part, scene))


def _tally(track: Path) -> tuple[int, dict[str, int]]:
    seen, events = 0, Counter[str]()
    for estimate in read_track(track):
        seen += estimate.visible
        if estimate.event:
            events[estimate.event] += 1
    return seen, dict(events.most_common())


def _move(path: Path, place: Path) -> None:
    try:
        rename_over(path, place.resolve())
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        # The output's name is a link to another disk.
        with replacing(place) as copy:
            shutil.copyfile(path, copy)
