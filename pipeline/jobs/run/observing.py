"""The observations of a file, which are the same on one machine as on many, and whether or not a run was resumed.

The ball is sought where the tracker expects it, so two runs that start at different frames search different places,
and once the ball is hidden their guesses part for good. Hence every piece is observed from its start, with a guiding
tracker of its own, whether or not the piece before it was at hand. One further tracker follows them all.
"""

import gc
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing

from detectors.picture import Frame
from pipeline.analyser import Analyser
from pipeline.jobs.run.late_cameras import carried_back
from pipeline.jobs.run.memory import release_free_memory
from pipeline.jobs.run.parts import Stretch
from pipeline.jobs.run.pieces import WARM_UP_S, Numbering
from pipeline.jobs.run.request import Request
from pipeline.jobs.run.revisiting import revisited
from pipeline.jobs.run.slow_motion import retimed
from pipeline.video.excerpts import Excerpts
from pipeline.video.reader import VideoReader
from pipeline.video.rereading import Rereader
from pipeline.video.spool import Spool
from tracker.records import Observation

Seen = tuple[Observation, Frame | None]
"""With its frame, unless that has long gone by."""


def observe_pieces(
    request: Request,
    reader: VideoReader,
    video: Callable[[], Excerpts],
    pieces: list[Stretch],
    earlier: Iterable[Observation] | None,
    spool: Spool | None = None,
) -> Iterator[Seen]:
    """First come the saved observations from before the pieces, or else the first piece's warm-up.

    The last piece goes on until the caller stops.
    """
    numbering = Numbering()
    yield from ((numbering.note(seen), None) for seen in earlier or ())
    for piece in pieces:
        if piece is not pieces[0]:
            gc.collect()  # The last piece's analyser and decoders may be held in cycles.
        release_free_memory()
        numbering.start_piece()
        with closing(_observed(request, reader, video, piece.from_s - WARM_UP_S, spool)) as observed:
            for seen, frame in observed:
                if seen.time >= piece.until_s and piece is not pieces[-1]:
                    break
                if seen.time >= piece.from_s:
                    yield numbering.apply(seen), frame
                elif piece is pieces[0] and earlier is None:
                    yield seen, frame
            else:
                return  # The video has ended, whatever its header promised.


def _observed(
    request: Request, reader: VideoReader, video: Callable[[], Excerpts], from_s: float, spool: Spool | None
) -> Generator[Seen, None, None]:
    scene = request.scene(reader.info)
    analyser = Analyser(scene, request.settings, look_ahead=True, lag_in_pictures=request.hindsight)
    frames = spool.keeping(reader.since(from_s)) if spool else reader.since(from_s)
    if request.hindsight:
        yield from _with_hindsight(analyser, frames, request, reader, video, spool)
    else:
        with closing(analyser.steps(frames)) as steps:
            yield from ((step.observation, step.frame) for step in steps)


def _with_hindsight(
    analyser: Analyser,
    frames: Iterable[Frame],
    request: Request,
    reader: VideoReader,
    video: Callable[[], Excerpts],
    spool: Spool | None,
) -> Generator[Seen, None, None]:
    unscaled = spool if spool and spool.size == (reader.info.width, reader.info.height) else None

    def frame_of(seen: Observation) -> Frame:
        return Frame(seen.frame, seen.time, (unscaled and unscaled.peek(seen.time)) or again.at(seen.time).picture)

    with closing(Rereader(request.open, video)) as again, closing(analyser.process(frames)) as results:
        observed = revisited(results, frame_of, analyser.second_look())
        if not request.settings.camera:
            observed = carried_back(observed, video, request.scene(reader.info), request.settings)
        yield from ((seen, None) for seen in retimed(observed, analyser.seems_at_normal_speed))
