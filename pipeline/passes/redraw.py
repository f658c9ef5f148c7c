"""The `render` command, which `review` uses too: saved results as a video, a key or a still."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from itertools import chain
from pathlib import Path

import cv2
import numpy as np

from detectors.picture import Picture
from overlays.drawing import Layer
from overlays.moments import find_moments
from overlays.overlay import Overlay, Style
from overlays.series import collect_with_events
from pipeline.errors import InputError
from pipeline.files.atomic import replacing
from pipeline.files.outputs import check_output
from pipeline.files.results import find_observations, read_results
from pipeline.files.theme import read_theme
from pipeline.passes.marking import place_marks
from pipeline.passes.render import drawn_frames
from pipeline.passes.saved_results import SavedResults, Shown
from pipeline.progress import Progress
from pipeline.settings import QUICK_ENCODING, EncoderPreset, Encoding
from pipeline.threads import ahead
from pipeline.video.drawing import check_layers, draw_key
from pipeline.video.info import VideoInfo
from pipeline.video.key import key_writer
from pipeline.video.ownership import check_video
from pipeline.video.reader import VideoReader
from pipeline.video.reframing import Reframing, shaped_size
from pipeline.video.span import Span
from pipeline.video.writer import VideoWriter


def render(
    video: Path | str,
    out: Path | str,
    *,
    track: Path | str,
    observations: Path | str | None = None,
    corrections: Path | str | None = None,
    start: str | float | None = None,
    end: str | float | None = None,
    fps: float | None = None,
    size: str | None = None,
    aspect: str | None = None,
    style: Style = "broadcast",
    landing: bool = False,
    theme: Path | str | None = None,
    marks: Path | str | None = None,
    layers: Sequence[Layer] = (),
    key: bool = False,
    crf: float | None = None,
    encoder_preset: EncoderPreset | None = None,
    progress: bool = False,
) -> list[str]:
    """Does what `monoball render` does, and returns its warnings. Bad input raises `InputError`.

    It draws the frames that lie both in the track and between `start` and `end`.
    """
    out, track, encoding = Path(out), Path(track), Encoding(crf, encoder_preset)
    corrections, theme, marks = (Path(one) if one else None for one in (corrections, theme, marks))
    observations, is_still = Path(observations or find_observations(track)), out.suffix.lower() == ".png"
    _check_choices(out, key, is_still, encoding, end)
    check_layers(layers)
    look = read_theme(theme)
    saved = SavedResults(track, observations, corrections)
    placed = place_marks(marks, track, observations, look, fades=not is_still) if marks else []
    inputs = [video, track, observations, corrections, theme, marks, look.logo, *(mark.file for mark in placed)]
    check_output(out, "picture" if is_still else "video", inputs=inputs)
    first, last = saved.first.frame, saved.last.frame
    outside = InputError(f"{track} has only frames {first} to {last}; choose a --start and --end among them")
    if Span.parse(start, end).ended(first, saved.first.time):
        raise outside

    with ExitStack() as steps:
        reader = steps.enter_context(VideoReader(video, start=start or f"{first}f", end=end, fps=fps))
        check_video(saved.header, observations, reader)
        info, scene = _cut_short(reader.info, saved.last.time), saved.header.scene
        picture_size, reframing = shaped_size(info, size, aspect), None
        if aspect:
            series, events = collect_with_events(scene, read_results(track, observations)[1])
            reframing = Reframing(series, find_moments(series, events), picture_size)
            scene = reframing.scene

        def fitted(frame: int, picture: Picture) -> Picture:
            return reframing.picture(frame, picture) if reframing else picture.resized(picture_size)

        overlay = Overlay(scene, picture_size, style=style, landing=landing, theme=look, layers=[*placed, *layers])
        frames = steps.enter_context(closing(ahead(reader)))  # type: ignore[type-var]
        shown = saved.beside(frames, overlay, track_again=style == "debug", reframing=reframing)
        if (opening := next(shown, None)) is None:
            raise outside
        if is_still:
            image = (
                _key(opening, overlay, fitted) if key else next(drawn_frames([opening], overlay, fitted)).picture.bgr()
            )
            with replacing(out) as unfinished:
                unfinished.write_bytes(cv2.imencode(".png", image)[1].tobytes())
            return reader.warnings
        total = min(info.frame_count or last + 1, last + 1 - opening[0].index)
        shown = _counted(chain([opening], shown), steps.enter_context(Progress(total, "Drawing", shown=progress)))
        if key:
            with key_writer(out, picture_size, info) as write:
                for each in shown:
                    write(_key(each, overlay, fitted), each[0].time)
            return reader.warnings
        with VideoWriter(out, info, picture_size, encoding) as writer:
            for frame in drawn_frames(shown, overlay, fitted):
                writer.write(frame)
        return reader.warnings + writer.warnings


def _check_choices(out: Path, key: bool, is_still: bool, encoding: Encoding, end: object) -> None:
    if out.suffix.lower() in (".jpg", ".jpeg", ".tif", ".tiff", ".webp"):
        raise InputError(f"a still is written as PNG; name it {out.with_suffix('.png')}")
    if key and not is_still and out.suffix.lower() != ".mov":
        raise InputError(f"--key writes ProRes, which {out.name} cannot hold; give --out a name that ends in .mov")
    if (key or is_still) and encoding != QUICK_ENCODING:
        raise InputError("--crf and --encoder-preset are for H.264; leave them out for a key or a still")
    if is_still and end is not None:
        raise InputError("a PNG gets only the frame at --start; leave out --end, or write an MP4")


def _key(shown: Shown, overlay: Overlay, fitted: Callable[[int, Picture], Picture]) -> np.ndarray:
    frame, result = shown
    picture = fitted(frame.index, frame.picture)
    return draw_key(overlay, result, picture) if result else np.zeros((*picture.y.shape, 4), np.uint8)


def _counted(shown: Iterable[Shown], progress: Progress) -> Iterator[Shown]:
    for each in shown:
        yield each
        progress.advance()


def _cut_short(info: VideoInfo, last_time: float) -> VideoInfo:
    """Where the track ends well before the video, so must the audio."""
    if info.sound and info.duration_s and last_time < info.duration_s - 3 / info.fps:
        return replace(info, sound=info.sound._replace(to_the_end=False))
    return info
