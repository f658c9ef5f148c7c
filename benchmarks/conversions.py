"""Rate conversions and faults of recording, made here so that each frame's true time is known."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

import av
import cv2
import numpy as np


class Conversion(NamedTuple):
    fps: Fraction
    shown: np.ndarray
    """For each frame, the number of the source's picture. One between two pictures is their blend."""


def resampled(count: int, source_fps: float, fps: Fraction | int) -> Conversion:
    """As FFmpeg's `fps` filter: each frame shows the last picture that is due before its middle."""
    middles = (np.arange(int(count * fps / source_fps)) + 0.5) * float(source_fps / fps)
    return Conversion(Fraction(fps), np.ceil(middles - 1e-9) - 1)


def blended(count: int, source_fps: float, fps: Fraction | int) -> Conversion:
    return Conversion(Fraction(fps), np.arange(int((count - 1) * fps / source_fps)) * float(source_fps / fps))


def _same_rate(shown: np.ndarray, fps: float) -> Conversion:
    return Conversion(Fraction(fps).limit_denominator(1001), shown.astype(float))


def _stuttering(count: int, fps: float) -> Conversion:
    """A screen recording: one picture in twelve comes too late, and the one before it stays."""
    late = np.random.default_rng(1).random(count) < 1 / 12
    return _same_rate(np.maximum.accumulate(np.arange(count) * ~late), fps)


CONVERSIONS: dict[str, Callable[[int, float], Conversion]] = {
    "unchanged": lambda count, fps: _same_rate(np.arange(count), fps),
    "repeated to 30": lambda count, fps: resampled(count, fps, 30),
    "repeated to 29.97": lambda count, fps: resampled(count, fps, Fraction(30000, 1001)),
    "repeated to 50": lambda count, fps: resampled(count, fps, 50),
    "repeated to 60": lambda count, fps: resampled(count, fps, 60),
    "3:2 pulldown": lambda count, fps: resampled(count, fps, round(fps * 1.25)),
    "a sixth dropped": lambda count, fps: resampled(count, fps, round(fps * 5 / 6)),
    "two in five dropped": lambda count, fps: resampled(count, fps, round(fps * 3 / 5)),
    "stuttering": _stuttering,
    "frozen, then late": lambda count, fps: _same_rate(np.r_[:60, [59] * 20, 80:count], fps),
    "paused": lambda count, fps: _same_rate(np.r_[:60, [59] * 20, 60:count], fps),
    "blended to 30": lambda count, fps: blended(count, fps, 30),
    "blended to 50": lambda count, fps: blended(count, fps, 50),
    "blended to 60": lambda count, fps: blended(count, fps, 60),
}


def write(path: Path, pictures: Sequence[np.ndarray], conversion: Conversion, crf: int = 26) -> None:
    """Grey `pictures` as H.264, under a score clock whose hundredths change in every frame."""
    height, width = pictures[0].shape
    with av.open(path, "w") as container:
        options = {"crf": str(crf), "preset": "veryfast", "g": "48", "threads": "1"}
        stream = container.add_stream("libx264", conversion.fps, options, width=width, height=height)
        assert isinstance(stream, av.VideoStream)
        for index, shown in enumerate(conversion.shown):
            before, share = divmod(round(shown, 6), 1)
            one, other = pictures[int(before)], pictures[int(before) + (share > 0)]
            picture = cv2.addWeighted(one, 1 - share, other, share, 0)
            picture[height // 18 : height // 9, width // 16 : width // 6] = 30
            text, corner = f"{float(index / conversion.fps):05.2f}", (width // 15, height // 10)
            cv2.putText(picture, text, corner, cv2.FONT_HERSHEY_SIMPLEX, height / 700, 235)
            container.mux(stream.encode(av.VideoFrame.from_ndarray(np.asarray(picture, np.uint8), "gray")))
        container.mux(stream.encode())
