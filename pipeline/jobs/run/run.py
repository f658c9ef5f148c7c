"""The whole job: a video in; the annotated video, the track, the observations and the report out."""

import math
from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from pipeline.errors import InputError
from pipeline.files.theme import read_theme
from pipeline.files.track import read_truth
from pipeline.jobs.progress import Progress
from pipeline.jobs.run import folder
from pipeline.jobs.run.economy import choose_economy
from pipeline.jobs.run.emit import Emitter, check_target
from pipeline.jobs.run.finishing import finish
from pipeline.jobs.run.networks import opening_networks
from pipeline.jobs.run.parts import Stretch, gaps, read_parts, saved_observations
from pipeline.jobs.run.pieces import pieces_of, within
from pipeline.jobs.run.pitch_size import with_measured_pitch
from pipeline.jobs.run.request import Request
from pipeline.jobs.run.summary import Summary
from pipeline.settings import PIECE_S, Settings, Style
from pipeline.video.info import output_size
from pipeline.video.live import LiveSource, is_live
from tracker.records import Observation, Scene


def run(
    source: Path | str,
    out: Path | str,
    settings: Settings | None = None,
    *,
    start: str | float | None = None,
    end: str | float | None = None,
    fps: float | None = None,
    video: bool = True,
    size: str | None = None,
    style: Style = "broadcast",
    landing: bool = False,
    theme: Path | str | None = None,
    truth: Path | str | None = None,
    emit: str | None = None,
    patience: float = 15.0,
    piece: float = PIECE_S,
    resume: bool = False,
    progress: bool = False,
    hindsight: bool = True,
    corrections: Path | str | None = None,
) -> Summary:
    """Does what `monoball run` does, and takes its options. `out` names the other outputs too.

    `progress` shows a bar on standard error. Bad input raises `InputError`.
    """
    truth = None if truth is None else Path(truth)
    request = Request(
        str(source), Path(out), settings or Settings(), video, size, style, landing, start, end, fps, truth, piece
    )
    request = replace(request, wants_hindsight=hindsight, is_awaited=bool(emit) or is_live(request.source))
    request = replace(request, corrections=None if corrections is None else Path(corrections))
    request = replace(request, theme=read_theme(None if theme is None else Path(theme)))
    request.check()
    if truth:
        deque(read_truth(truth), maxlen=0)
    if emit:
        check_target(emit)
    if not is_live(request.source):
        return _run_file(request, emit, resume, progress)
    if resume or start is not None or fps is not None:
        raise InputError("a live source goes at its own pace; leave out --resume, --start and --fps")
    if corrections:
        raise InputError("corrections belong to the frames of a file; leave out --corrections for a live source")
    return _run_live(request, emit, patience, progress)


def _run_file(request: Request, emit: str | None, resume: bool, progress: bool) -> Summary:
    if resume and (was_awaited := folder.begun_with(request.unfinished, "--emit")) is not None:
        # A listener may come or go, and the track is still made in one way throughout.
        request = replace(request, is_awaited=bool(was_awaited))
    with ExitStack() as held:
        reader = held.enter_context(request.open())
        request.check_against(reader.info)
        if reader.info.frame_count == 0 and next(reader.since(0.0), None) is None:
            raise reader.no_frames()
        identity = request.identity()
        held.enter_context(folder.claimed(request.unfinished, identity, "resume" if resume else "discard"))
        # Only now, so that a refusal does not wait for Numba and ONNX Runtime to load.
        with opening_networks(request.settings):
            from pipeline.jobs.run.analysing import analyse_stretch
            from pipeline.jobs.run.precompile import compiling_ahead

        held.enter_context(compiling_ahead(request.settings))
        request = with_measured_pitch(request, reader)
        emitter = held.enter_context(Emitter(emit, request.scene(reader.info))) if emit else None
        parts, pieces = read_parts(request.unfinished), pieces_of(reader, request.piece)
        done = sum(part.frames for part in parts)
        with Progress(reader.info.frame_count, reader.path.name, done=done, shown=progress) as bar:
            for gap in gaps(parts, Stretch()):
                ahead = within(gap, pieces)
                earlier = _observed_before(ahead[0].from_s, request, request.scene(reader.info))
                analyse_stretch(request, reader, gap, ahead, emitter, bar.advance, earlier)
            if not any(part.frames for part in read_parts(request.unfinished)):
                folder.clear(request.unfinished)
                raise reader.no_frames()
        summary = finish(request, reader.info, identity)
        folder.clear(request.unfinished)
    return _with_warnings(summary, emitter)


def _observed_before(time_s: float, request: Request, scene: Scene) -> Iterator[Observation] | None:
    """With these the tracker goes on exactly as in an unbroken run. None unless one run has saved them all."""
    parts = [part for part in read_parts(request.unfinished) if part.from_s < time_s]
    if not parts or not all(part.continues for part in parts[1:]):
        return None
    saved = (seen for part in parts for seen in saved_observations(request.unfinished, part, scene))
    return (seen for seen in saved if seen.time < time_s)


def _run_live(request: Request, emit: str | None, patience: float, progress: bool) -> Summary:
    from pipeline.jobs.run.analysing import draw_and_save, emitted, new_analyser
    from pipeline.jobs.run.precompile import loading_ahead

    with ExitStack() as held:
        sound = Path(held.enter_context(TemporaryDirectory())) / "sound.nut" if request.video else None
        with opening_networks(request.settings), loading_ahead():
            live = held.enter_context(
                LiveSource(request.source, end=request.end, sound_file=sound, patience_s=patience)
            )
        held.enter_context(folder.claimed(request.unfinished, {"the input": "live"}, "discard"))
        emitter = held.enter_context(Emitter(emit, request.scene(live.info))) if emit else None
        if (
            request.video
            and not live.is_recording
            and (economy := choose_economy(live.info, request.size)).cheap_encoding
        ):
            request = replace(request, size=economy.size, cheap_encoding=True)
            height = output_size(live.info, economy.size)[1]
            live.warnings.append(f"to keep up with the source, the video is encoded cheaply, at a height of {height}")
        analyser = new_analyser(request, live.info)
        analyser.is_hurried = live.is_behind
        results = emitted(live.feed(analyser.process), analyser.provisional, emitter)
        with Progress(None, live.name, shown=progress) as bar:
            # One part: there is nothing to resume, and closing a part would hold the stream up.
            draw_and_save(results, request, live.info, live.warnings, Stretch(), math.inf, bar.advance)
        summary = finish(replace(request, source=live.name), live.info, None)
        folder.clear(request.unfinished)
        live.raise_if_stalled()
    return _with_warnings(summary, emitter)


def _with_warnings(summary: Summary, emitter: Emitter | None) -> Summary:
    return replace(summary, warnings=(*summary.warnings, *emitter.warnings)) if emitter else summary
