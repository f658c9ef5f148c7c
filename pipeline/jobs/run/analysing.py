"""`run`'s chain of stages: frames to results, results drawn on their frames, and all of it saved in parts."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import closing

from overlays.overlay import Overlay
from pipeline.analyser import Analyser
from pipeline.jobs.run.emit import Emitter
from pipeline.jobs.run.observing import observe_pieces
from pipeline.jobs.run.parts import Part, PartWriter, Stretch
from pipeline.jobs.run.pieces import WARM_UP_S
from pipeline.jobs.run.request import Request
from pipeline.threads import ahead
from pipeline.tracking import HeldFrames, Result, Tracking
from pipeline.video.drawing import draw
from pipeline.video.info import VideoInfo
from pipeline.video.reader import VideoReader
from tracker.records import Observation

PART_S = 10.0
"""Seconds of video in a part: the most that an interruption loses, besides the lag."""


def analyse_stretch(
    request: Request,
    reader: VideoReader,
    stretch: Stretch,
    pieces: list[Stretch] | None,
    emitter: Emitter | None = None,
    advance: Callable[[], None] = lambda: None,
) -> None:
    """Saves the frames of `stretch`. `pieces` cover it, and are None for a video that is all one piece."""
    if pieces is None:
        analyser = new_analyser(request, reader.info)
        frames = reader.since(stretch.from_s - WARM_UP_S)
        results = emitted(analyser.process(frames), analyser.provisional, emitter, stretch.from_s)
    else:
        tracking = Tracking(request.scene(reader.info), request.settings, keep_hypotheses=request.draws_hypotheses)
        results = emitted(_across(pieces, request, reader, tracking), tracking.provisional, emitter, stretch.from_s)
    # A piece that is observed again from its start gives what it gave before, and so leaves no break.
    continues = bool(pieces and pieces[0].from_s < stretch.from_s)
    draw_and_save(results, request, reader.info, reader.warnings, stretch, PART_S, advance, continues=continues)


def _across(pieces: list[Stretch], request: Request, reader: VideoReader, tracking: Tracking) -> Iterator[Result]:
    held = HeldFrames(request.picture_size(reader.info))

    def observations() -> Iterator[Observation]:
        for frame, observation in observe_pieces(reader, pieces, request.scene(reader.info), request.settings):
            held.hold(frame)
            yield observation

    for result in tracking.process(observations()):
        yield held.attach(result)


def new_analyser(request: Request, info: VideoInfo) -> Analyser:
    size, debug = request.picture_size(info), request.draws_hypotheses
    return Analyser(request.scene(info), request.settings, picture_size=size, keep_hypotheses=debug)


def emitted(
    results: Iterable[Result], provisional: Callable[[], Result | None], emitter: Emitter | None, from_s: float = 0.0
) -> Iterator[Result]:
    """Runs on the analyser's thread, so that messages do not wait for drawing and encoding."""
    for result in results:
        if emitter and result.observation.time >= from_s:
            emitter.send([result], provisional())
        yield result


def draw_and_save(
    results: Iterable[Result],
    request: Request,
    info: VideoInfo,
    warnings: list[str],
    stretch: Stretch,
    part_s: float,
    advance: Callable[[], None],
    *,
    continues: bool = False,
) -> None:
    """Draws and encodes on this thread, while `results` are worked out on others."""
    size = request.picture_size(info)
    overlay = size and Overlay(request.scene(info), size, style=request.style, landing=request.landing)
    writer = PartWriter(request.unfinished, Part(stretch.from_s, continues), size, info.fps)
    try:
        with closing(ahead(results)) as settled:
            for result in settled:
                time = result.observation.time
                if time < stretch.from_s:
                    if overlay:
                        draw(overlay, result, None)
                    continue
                if time >= stretch.until_s:
                    break
                if writer.part.frames and time >= writer.part.first_s + part_s:
                    writer.close(time, list(warnings))
                    writer = PartWriter(request.unfinished, Part(time, continues=True), size, info.fps)
                if overlay and result.frame:
                    draw(overlay, result, result.frame.picture)
                writer.write(result)
                advance()
        writer.close(stretch.until_s, list(warnings))
    finally:
        writer.abandon()
