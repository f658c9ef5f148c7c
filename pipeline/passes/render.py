"""Pass 4: saved results are drawn on the video, for a piece of a job."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import takewhile

from detectors.picture import Frame, Picture
from overlays.drawing import Layer
from overlays.overlay import Overlay
from pipeline.files.atomic import open_text, replacing, replacing_text
from pipeline.files.results import applied_path
from pipeline.files.track import read_track
from pipeline.passes.job import OBSERVATIONS, PROXY, TRACK, VIDEO, Advance, Job
from pipeline.passes.pieces import Piece
from pipeline.passes.saved_results import SavedResults, Shown
from pipeline.process_settings import release_free_memory
from pipeline.threads import ahead
from pipeline.video.drawing import draw
from pipeline.video.encoding import SegmentEncoder
from pipeline.video.info import output_size
from pipeline.video.reader import VideoReader
from tracker.records import Estimate

_RUN_UP_S = 8.0
"""Results before a piece that its graphics depend on, beyond the length of the trail."""


def share_out_results(job: Job) -> None:
    """Copies each piece's rows, with a run-up, so that no piece has to read a whole match to find them."""
    run_up_s = job.request.theme.trail_seconds + _RUN_UP_S
    with open_text(job.path(TRACK), "r") as track, open_text(job.path(OBSERVATIONS), "r") as observations:
        lines = zip(track, observations, strict=True)
        headers, held = next(lines), deque[tuple[float, tuple[str, str]]]()
        rows = ((float(pair[0].split(",")[1]), pair) for pair in lines)
        for piece in job.pieces:
            while held and held[0][0] < piece.from_s - run_up_s:
                held.popleft()
            while (not held or held[-1][0] < piece.until_s) and (row := next(rows, None)):
                held.append(row)
            for column, kind in enumerate((TRACK, OBSERVATIONS)):
                with replacing_text(job.path(kind, piece)) as file:
                    file.writelines(pair[column] for pair in (headers, *(pair for _, pair in held)))


def render_piece(job: Job, piece: Piece, advance: Advance, layers: Sequence[Layer] = ()) -> None:
    """The piece's video has no audio, and starts at time zero. A piece with no frames gets none."""
    release_free_memory()
    request, size, track = job.request, output_size(job.info, job.request.size), job.path(TRACK, piece)
    if not (rows := [row for row in read_track(track) if piece.from_s <= row.time < piece.until_s]):
        return
    corrections = applied_path(job.path(TRACK))
    saved = SavedResults(track, job.path(OBSERVATIONS, piece), corrections if corrections.exists() else None)
    overlay = Overlay(job.scene, size, style=request.style, landing=request.landing, theme=request.theme, layers=layers)
    with (
        closing(ahead(_frames_of(rows, job, piece))) as frames,
        closing(
            ahead(
                drawn_frames(
                    saved.beside(frames, overlay, track_again=request.draws_hypotheses),
                    overlay,
                    lambda _, picture: picture.resized(size),
                )
            )
        ) as drawn,
        replacing(job.path(VIDEO, piece)) as unfinished,
        SegmentEncoder(unfinished, size, job.info.fps, encoding=request.encoding) as encoder,
    ):
        for frame in drawn:
            encoder.write(frame)
            advance(1)
    job.path(PROXY, piece).unlink(missing_ok=True)


def _frames_of(rows: list[Estimate], job: Job, piece: Piece) -> Iterator[Frame]:
    """With the rows' numbers, which differ from the reader's after damage."""
    if job.path(PROXY, piece).exists():
        with VideoReader(job.path(PROXY, piece)) as proxy:
            yield from (Frame(row.frame, row.time, frame.picture) for row, frame in zip(rows, proxy, strict=True))
        return
    numbers = {row.time: row.frame for row in rows}
    with job.request.open() as reader, closing(reader.since(piece.from_s)) as frames:
        for frame in takewhile(lambda frame: frame.time < piece.until_s, frames):
            if (number := numbers.get(round(frame.time, 6))) is not None:
                yield replace(frame, index=number)


def drawn_frames(
    shown: Iterable[Shown], overlay: Overlay, fitted: Callable[[int, Picture], Picture]
) -> Iterator[Frame]:
    """`fitted` gives a frame's picture at the overlay's size."""
    for frame, result in shown:
        picture = fitted(frame.index, frame.picture)
        if result:
            draw(overlay, result, picture)
        yield Frame(frame.index, frame.time, picture)
