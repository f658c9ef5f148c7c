"""The whole job: a video in; the annotated video, the track, the observations and the report out."""

import os
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from overlays.drawing import Layer
from pipeline.errors import InputError
from pipeline.files.theme import read_theme
from pipeline.files.track import read_truth
from pipeline.jobs.run.emit import Emitter, parse_targets
from pipeline.passes.job import OBSERVED, Advance, Job
from pipeline.passes.local import process_file
from pipeline.passes.pieces import Piece
from pipeline.passes.request import Request
from pipeline.passes.summary import Summary
from pipeline.settings import EncoderPreset, Encoding, Settings, Style
from pipeline.tracking import Tracking
from pipeline.video.drawing import check_layers
from pipeline.video.live import is_live
from tracker.records import Observation


def run(
    source: Path | str | Sequence[Path | str],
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
    emit: str | Sequence[str] | None = None,
    patience: float = 15.0,
    piece: float | None = None,
    resume: bool = True,
    progress: bool = False,
    hindsight: bool = True,
    corrections: Path | str | None = None,
    workers: int | None = None,
    crf: float | None = None,
    encoder_preset: EncoderPreset | None = None,
    layers: Sequence[Layer] = (),
) -> Summary:
    """Does what `monoball run` does, and takes its options. `out` names the other outputs too.

    Several sources are the files of one recording, in order.
    `progress` shows a bar on standard error. Bad input raises `InputError`.
    """
    sources = [source] if isinstance(source, str | os.PathLike) else list(source)
    if not sources or (len(sources) > 1 and any(is_live(str(one)) for one in sources)):
        raise InputError("give one live source, or the files of one recording")
    check_layers(layers)
    truth, corrections, theme = (None if one is None else Path(one) for one in (truth, corrections, theme))
    request = Request(
        str(sources[0]),
        Path(out),
        settings or Settings(),
        video=video,
        size=size,
        style=style,
        landing=landing,
        start=start,
        end=end,
        fps=fps,
        truth=truth,
        piece=piece,
        wants_hindsight=hindsight,
        corrections=corrections,
        theme=read_theme(theme),
        encoding=Encoding(crf, encoder_preset),
        has_layers=bool(layers),
        later_files=tuple(map(Path, sources[1:])),
        is_awaited=bool(emit) or is_live(str(sources[0])),
    )
    # These two are read again later. A fault in them is not to wait for that.
    if truth:
        deque(read_truth(truth), maxlen=0)
    if emit:
        parse_targets(emit)
    if workers is not None and workers < 1:
        raise InputError(f"--workers {workers} is out of range; give 1 or more")
    if is_live(request.source):
        if start is not None or fps is not None:
            raise InputError("a live source goes at its own pace; leave out --start and --fps")
        if corrections:
            raise InputError("corrections belong to the frames of a file; leave out --corrections for a live source")
        request.check()
        request.check_detector()
        from pipeline.jobs.run.live import record  # Only now, so that a refusal does not wait for Numba to load.

        return record(request, emit, patience, layers, resume=resume, progress=progress)
    lost: list[str] = []
    listener = partial(_emit_while_observing, emit, lost) if emit else None
    summary = process_file(request, resume=resume, workers=workers, progress=progress, listener=listener, layers=layers)
    return replace(summary, warnings=(*summary.warnings, *lost))


def _emit_while_observing(target: str | Sequence[str], warnings: list[str], job: Job, advance: Advance) -> None:
    """An online tracker follows the pieces as they are observed. Those that were saved earlier are not sent again."""
    from pipeline.passes.joining import join
    from pipeline.passes.observe import observations

    def observed(piece: Piece) -> Iterator[Observation]:
        saved = piece not in left
        return job.read(OBSERVED, piece) if saved else job.saving(observations(job, piece, advance), OBSERVED, piece)

    left = [piece for piece in job.pieces if not job.path(OBSERVED, piece).exists()]
    tracking = Tracking(job.scene, job.request.settings)
    with Emitter(target, job.scene) as emitter:
        for result in tracking.process(join((piece, observed(piece)) for piece in job.pieces)) if left else ():
            if result.observation.time >= left[0].from_s:
                emitter.send([result], tracking.provisional())
    warnings += emitter.warnings
