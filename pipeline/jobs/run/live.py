"""`run` on a live source: the online loop, recorded so that no ending loses more than the last second or two."""

import os
import shutil
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from threading import Event, Thread

from overlays.drawing import Layer
from overlays.overlay import Overlay
from pipeline.analyser import Analyser
from pipeline.errors import InputError
from pipeline.files.atomic import DISK_FULL, open_text
from pipeline.files.events import EventWriter
from pipeline.files.observations import Header, ObservationWriter
from pipeline.files.track import TrackWriter
from pipeline.jobs.run.emit import Emitter
from pipeline.passes.folder import claimed
from pipeline.passes.precompile import loading_ahead
from pipeline.passes.publish import put_in_place
from pipeline.passes.recordings import RECORDED, new_recording_folder
from pipeline.passes.request import Request
from pipeline.passes.summary import Summary
from pipeline.progress import Progress
from pipeline.settings import QUICK_ENCODING
from pipeline.threads import ahead
from pipeline.tracking import Result
from pipeline.video.drawing import draw
from pipeline.video.encoding import SegmentEncoder
from pipeline.video.info import VideoInfo, output_size
from pipeline.video.joining import Segment
from pipeline.video.live import LiveSource
from pipeline.video.live.capacity import choose_preset

MAX_HELD_PICTURES_GB = 8
_SOUND = "sound.nut"
_SYNC_EVERY_S = 2.0
_LONGEST_ROW_BYTES = 100_000


def record(
    request: Request,
    emit: str | Sequence[str] | None,
    patience_s: float,
    layers: Sequence[Layer],
    *,
    resume: bool,
    progress: bool,
) -> Summary:
    """The recording grows in a folder of its own, and takes the request's names only if it ends well."""
    began = datetime.now().replace(microsecond=0)
    with ExitStack() as held:
        held.enter_context(claimed(request.unfinished, {"the input": "live"}, resume=resume))
        folder = new_recording_folder(request, began)
        recording = replace(request, out=folder / request.out.name)
        held.callback(_tidy, recording)
        with loading_ahead():
            sound = folder / _SOUND if request.video else None
            live = held.enter_context(
                LiveSource(request.source, end=request.end, sound_file=sound, patience_s=patience_s)
            )
        scene, cheaply = request.scene(live.info), False
        if (
            request.video
            and request.encoding == QUICK_ENCODING
            and not live.is_recording
            and (preset := choose_preset(live.info, request.size)).cheap_encoding
        ):
            recording, cheaply = replace(recording, size=preset.size), True
            height = output_size(live.info, preset.size)[1]
            live.warnings.append(f"to keep up with the source, the video is encoded cheaply, at a height of {height}")
        emitter = held.enter_context(Emitter(emit, scene)) if emit else None
        header = Header(scene, {RECORDED: began.isoformat(), "settings": request.described_settings()})
        try:
            with (
                Progress(None, live.name, shown=progress) as bar,
                closing(_drawn(recording, live, emitter, layers)) as results,
            ):
                segment = _save(results, recording, header, live.info, cheaply, bar)
            warnings = live.warnings + (emitter.warnings if emitter else [])
            summary = put_in_place(replace(request, source=live.name), live.info, recording.track, [segment], warnings)
        except Exception as error:
            if not _has_frames(recording):
                raise
            kept = f"What was recorded is in {folder}"
            if isinstance(error, InputError):
                raise InputError(f"{error}. {kept}") from None
            if isinstance(error, OSError) and error.errno in DISK_FULL:
                raise InputError(f"cannot write: {error.strerror}; free some space. {kept}") from None
            error.add_note(kept)  # It may be from a user's layer, whose author needs it as it is.
            raise
        recording.out.unlink(missing_ok=True)
        live.raise_if_stalled()
    return summary


def _drawn(
    request: Request, live: LiveSource, emitter: Emitter | None, layers: Sequence[Layer]
) -> Generator[Result, None, None]:
    """The analysis and the drawing have a thread each, so that messages wait for neither drawing nor encoding."""
    scene, size, settings = request.scene(live.info), request.picture_size(live.info), request.settings
    if size and (held_gb := settings.lag * size[0] * size[1] * 1.5 / 1e9) > MAX_HELD_PICTURES_GB:
        raise InputError(
            f"this lag would hold {held_gb:.0f} GB of pictures, over the limit of {MAX_HELD_PICTURES_GB};"
            " lower --lag or --size, or use --no-video"
        )
    analyser = Analyser(
        scene, settings, picture_size=size, keep_hypotheses=request.draws_hypotheses, with_events=bool(emitter)
    )
    analyser.is_hurried = live.is_hurried
    overlay = size and Overlay(
        scene, size, style=request.style, landing=request.landing, theme=request.theme, layers=layers
    )

    def emitted() -> Iterator[Result]:
        for result in live.feed(analyser.process):
            if emitter:
                emitter.send([result], analyser.provisional())
            yield result

    def drawn() -> Iterator[Result]:
        with closing(ahead(emitted())) as settled:
            for result in settled:
                if overlay and result.frame:
                    overlay.occludes = not live.is_strained()
                    draw(overlay, result, result.frame.picture)
                yield result

    return ahead(drawn(), 2)


def _save(
    results: Iterable[Result], request: Request, header: Header, info: VideoInfo, cheaply: bool, bar: Progress
) -> Segment:
    """Each frame's rows reach the system before its picture, so whatever plays has its track."""
    with ExitStack() as held:
        files = [held.enter_context(open_text(path)) for path in (request.observations, request.track, request.events)]
        observations, track = ObservationWriter(files[0], header), TrackWriter(files[1])
        events, size, times = EventWriter(files[2], header.scene), request.picture_size(info), list[float]()
        encoder = size and held.enter_context(
            SegmentEncoder(request.out, size, info.fps, cheaply=cheaply, encoding=request.encoding, fragmented=True)
        )
        held.callback((ended := Event()).set)
        Thread(target=_keep_syncing, args=(request.out.parent, ended), daemon=True).start()
        for result in results:
            observations.write(result.observation)
            track.write(result.estimate)
            events.push(result.observation, result.estimate)
            for file in files:
                file.flush()
            if encoder and result.frame:
                encoder.write(result.frame)
            times[1:] = [result.observation.time]  # The first and the latest.
            bar.advance()
        events.finish()
    if not times:
        raise InputError("the run ended before its first frame, so nothing was recorded")
    return Segment(request.out, times[0], times[-1])


def _keep_syncing(folder: Path, ended: Event) -> None:
    """Against a power cut. It has its own thread, as a slow disk must not hold the stream up."""
    while not ended.wait(_SYNC_EVERY_S):
        with suppress(OSError):
            for path in folder.iterdir():
                with path.open("rb+") as file:
                    os.fsync(file.fileno())


def _has_frames(recording: Request) -> bool:
    if not recording.track.exists():  # It is the first file to be put in place.
        return recording.observations.exists() or recording.out.exists()
    with recording.track.open("rb") as file:
        return file.read(_LONGEST_ROW_BYTES).count(b"\n") > 1


def _tidy(recording: Request) -> None:
    """Removes a folder with no frames left in it. In any other, drops the half rows that a full disk leaves."""
    if not _has_frames(recording):
        shutil.rmtree(recording.out.parent, ignore_errors=True)
        return
    for path in filter(Path.exists, (recording.observations, recording.track, recording.events)):
        with path.open("rb+") as file:
            start = file.seek(max(path.stat().st_size - _LONGEST_ROW_BYTES, 0))
            file.truncate(start + file.read().rfind(b"\n") + 1)
