"""Joins a job's pieces of video, puts all of its outputs in place, and writes the report."""

import json
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from pathlib import Path

from pipeline.files.atomic import check_writable, move_into_place, replacing
from pipeline.files.events import events_path, read_events
from pipeline.files.outputs import beside
from pipeline.files.results import applied_path
from pipeline.files.track import read_track
from pipeline.passes.folder import discard_work
from pipeline.passes.job import TRACK, VIDEO, WARNINGS, Job
from pipeline.passes.recordings import set_aside
from pipeline.passes.report import write_report
from pipeline.passes.request import Request
from pipeline.passes.summary import Summary, summarise
from pipeline.process_settings import release_free_memory
from pipeline.video.info import VideoInfo
from pipeline.video.joining import Segment, join_segments


def publish(job: Job) -> Summary:
    """The pieces stay as they are, so this can be done again after any failure."""
    release_free_memory()
    if not (times := [row.time for row in read_track(job.path(TRACK))]):
        discard_work(job.request.unfinished)
        with job.request.open() as reader:
            raise reader.no_frames()
    warnings = [warning for piece in job.pieces for warning in json.loads(job.path(WARNINGS, piece).read_bytes())]
    return put_in_place(job.request, job.info, job.path(TRACK), list(_segments(job, times)), warnings)


def put_in_place(
    request: Request, info: VideoInfo, track: Path, segments: Sequence[Segment], warnings: list[str]
) -> Summary:
    """Moves a finished track and the files beside it to the request's names, with the segments as one video."""
    places = {track: request.track, beside(track, ".observations.jsonl"): request.observations}
    places |= {events_path(track): request.events, applied_path(track): applied_path(request.track)}
    if request.video:
        with replacing(joined := request.unfinished / f"whole.{VIDEO}") as unfinished:
            warnings = warnings + join_segments(segments, unfinished, info)
        places[joined] = request.out
    for place in (*places.values(), request.report):
        check_writable(place)  # One may have been opened since the start, and none must be replaced alone.
    warnings = warnings + set_aside(request)
    # An earlier report must not outlive the files that it describes.
    request.report.resolve().unlink(missing_ok=True)
    applied_path(request.track).unlink(missing_ok=True)
    move_into_place({path: place.resolve() for path, place in places.items() if path.exists()})
    suspects = write_report(
        request.report,
        video=request.out if request.video else None,
        track=request.track,
        observations=request.observations,
        source=request.source,
        truth=request.truth,
        events=list(read_events(request.events)),
    )
    return summarise(request, len(suspects), warnings)


def _segments(job: Job, times: list[float]) -> Iterator[Segment]:
    for piece in job.pieces:
        if job.path(VIDEO, piece).exists():
            first, end = bisect_left(times, piece.from_s), bisect_left(times, piece.until_s)
            yield Segment(job.path(VIDEO, piece), times[first], times[end - 1])
