"""`run`'s chain of stages: frames to results, results drawn on their frames, and all of it saved in parts."""

from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import cache
from itertools import takewhile

from detectors.picture import Frame
from overlays.overlay import Overlay
from pipeline.analyser import Analyser
from pipeline.jobs.review.seeking import corrected
from pipeline.jobs.run.emit import Emitter
from pipeline.jobs.run.memory import release_free_memory
from pipeline.jobs.run.observing import Seen, observe_pieces
from pipeline.jobs.run.parts import Part, PartWriter, Stretch
from pipeline.jobs.run.request import Request
from pipeline.threads import ahead
from pipeline.tracking import HeldFrames, Result, Tracking
from pipeline.video.drawing import draw
from pipeline.video.excerpts import Excerpts
from pipeline.video.info import VideoInfo
from pipeline.video.reader import VideoReader
from pipeline.video.rereading import Rereader
from pipeline.video.spool import Spool, is_worth_spooling
from tracker.records import Observation

PART_S = 10.0
"""Seconds of video in a part: the most drawing and encoding that an interruption loses."""
_OBSERVED_AHEAD, _DRAWN_AHEAD = 16, 2
_LONG_RUN_S, _RELEASE_EVERY = 35.0, 40
"""A shorter one ends before its heap has grown gaps that are worth giving back, every so many frames."""


def analyse_stretch(
    request: Request,
    reader: VideoReader,
    stretch: Stretch,
    pieces: list[Stretch],
    emitter: Emitter | None = None,
    advance: Callable[[], None] = lambda: None,
    earlier: Iterable[Observation] | None = None,
) -> None:
    """Saves the frames of `stretch`, which `pieces` cover. `earlier` are all the observations before the pieces."""
    corrections, size = request.read_corrections(reader.info), request.picture_size(reader.info)
    waits_long = request.hindsight or bool(corrections)
    with ExitStack() as held:
        if pieces == [Stretch()] and not waits_long:
            analyser = new_analyser(request, reader.info, look_ahead=True)
            results, provisional = analyser.process(reader.since(0.0)), analyser.provisional
        else:
            scene, debug, spool = request.scene(reader.info), request.draws_hypotheses, None
            video = cache(lambda: Excerpts(reader))  # Indexing a long file takes a while.
            if waits_long and size and is_worth_spooling(reader.info, size):
                spool = held.enter_context(closing(Spool(request.unfinished, size, stretch.from_s)))
            tracking = Tracking(scene, request.settings, keep_hypotheses=debug, hindsight=request.hindsight)
            observed, provisional = observe_pieces(request, reader, video, pieces, earlier, spool), tracking.provisional
            if corrections:
                fresh_s = 0.0 if earlier is None else pieces[0].from_s
                mended = corrected((seen for seen, _ in observed), corrections, scene, video(), fresh_s)
                observed = ((seen, None) for seen in mended)
            if waits_long:
                results = _read_again(observed, tracking, Rereader(request.open, video), size, stretch, spool)
            else:
                results = _held(observed, tracking, size, stretch)
        # A piece that is observed again from its start gives what it gave before, and so leaves no break.
        continues = earlier is not None or pieces[0].from_s < stretch.from_s
        sent = emitted(results, provisional, emitter, stretch.from_s)
        draw_and_save(sent, request, reader.info, reader.warnings, stretch, PART_S, advance, continues=continues)


def _held(
    observed: Iterator[Seen], tracking: Tracking, size: tuple[int, int] | None, stretch: Stretch
) -> Generator[Result, None, None]:
    """Results with their pictures, which are kept for the lag."""
    held = HeldFrames(size)

    def observations() -> Iterator[Observation]:
        for seen, frame in observed:
            if frame and seen.time >= stretch.from_s:
                held.hold(frame)
            yield seen

    for result in tracking.process(observations()):
        yield held.attach(result) if result.observation.time >= stretch.from_s else result


def _read_again(
    observed: Iterator[Seen],
    tracking: Tracking,
    frames: Rereader,
    size: tuple[int, int] | None,
    stretch: Stretch,
    spool: Spool | None,
) -> Generator[Result, None, None]:
    """Results with their pictures, spooled or decoded again, as hindsight takes too long to hold them in memory."""
    with (
        closing(frames),
        closing(ahead(observed, _OBSERVED_AHEAD)) as searched,
        # Results come in bursts, so there is room for a whole one while the analysis goes on.
        closing(ahead(tracking.process(seen for seen, _ in searched), tracking.delay_frames + 1)) as settled,
    ):
        for result in settled:
            if size and (seen := result.observation).time >= stretch.from_s:
                picture = (spool and spool.take(seen.time)) or frames.at(seen.time).picture.resized(size)
                result = replace(result, frame=Frame(seen.frame, seen.time, picture))
            yield result


def new_analyser(request: Request, info: VideoInfo, *, look_ahead: bool = False) -> Analyser:
    size, debug = request.picture_size(info), request.draws_hypotheses
    scene = request.scene(info)
    return Analyser(scene, request.settings, picture_size=size, keep_hypotheses=debug, look_ahead=look_ahead)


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
    """Encodes on this thread, while `results` are worked out and drawn on others."""
    size = request.picture_size(info)
    scene, theme = request.scene(info), request.theme
    overlay = size and Overlay(scene, size, style=request.style, landing=request.landing, theme=theme)
    writer = PartWriter(
        request.unfinished, Part(stretch.from_s, continues), size, info.fps, cheaply=request.cheap_encoding
    )
    try:
        with closing(ahead(_drawn(results, overlay, stretch), _DRAWN_AHEAD)) as drawn:
            for result in drawn:
                time = result.observation.time
                if writer.part.frames and time >= writer.part.first_s + part_s:
                    writer.close(time, list(warnings))
                    writer = PartWriter(request.unfinished, Part(time, continues=True), size, info.fps)
                writer.write(result)
                if time > _LONG_RUN_S and writer.part.frames % _RELEASE_EVERY == 0:
                    release_free_memory()
                advance()
        writer.close(stretch.until_s, list(warnings))
    finally:
        writer.abandon()


def _drawn(results: Iterable[Result], overlay: Overlay | None, stretch: Stretch) -> Iterator[Result]:
    """Those of the stretch. Earlier ones only add to the trail."""
    with closing(ahead(results)) as settled:
        for result in takewhile(lambda result: result.observation.time < stretch.until_s, settled):
            is_shown = result.observation.time >= stretch.from_s
            if overlay:
                draw(overlay, result, result.frame.picture if is_shown and result.frame else None)
            if is_shown:
                yield result
