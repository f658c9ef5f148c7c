"""What is known of a video before it is read, and the size of its output."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from pipeline.errors import InputError

MAX_PIXELS = 8192 * 8192
MAX_SIDE = 16_384
"""The most that x264 encodes."""
MIN_SIDE = 16
MAX_FPS = 1000
DEFAULT_OUTPUT_HEIGHT = 1080
PIXELS_OF_4K = 4096 * 2304
"""Beyond this, decoding is most of a job's work."""


class Sound(NamedTuple):
    """Where a video's audio is."""

    path: Path
    origin_s: float
    """The first frame's timestamp in that file."""
    to_the_end: bool = True
    """Keep the audio that goes on after the last frame."""
    starts_s: float = 0.0
    """In a recording of several files, the time of this file's first frame."""
    later: tuple["Sound", ...] = ()
    """Of the files that follow."""


@dataclass(frozen=True)
class VideoInfo:
    width: int
    """As displayed, like `height`: upright, with square pixels."""
    height: int
    fps: float
    """The usual rate. Each frame's own time is in `Frame.time`."""
    frame_count: int | None = None
    """An estimate, of the frames between `--start` and `--end`."""
    duration_s: float | None = None
    """Of the whole video, as its header says."""
    sound: Sound | None = None
    source: Path | None = None
    """None for live input."""
    timecode: str | None = None
    """Of the first frame."""

    @property
    def is_very_large(self) -> bool:
        return self.width * self.height > PIXELS_OF_4K


def check_size(width: int, height: int, name: object) -> None:
    if width * height > MAX_PIXELS or max(width, height) > MAX_SIDE:
        raise InputError(
            f"{name} is {width}x{height}, over the limit of {MAX_PIXELS // 10**6} million pixels"
            f" and {MAX_SIDE} a side; scale it down first"
        )
    if min(width, height) < MIN_SIDE:
        raise InputError(f"{name} is only {width}x{height}; give a video at least {MIN_SIDE} pixels each way")


def output_size(info: VideoInfo, size: str | None = None) -> tuple[int, int]:
    """Width and height for `--size`, which is `source` or a greatest height. Both are even, as yuv420p needs."""
    text = str(DEFAULT_OUTPUT_HEIGHT if size is None else size).strip().lower().removesuffix("p")
    if text == "source":
        height = info.height
    elif text.isdecimal() and len(text) < 6 and int(text) >= MIN_SIDE:
        height = min(int(text), info.height)
    else:
        raise InputError(f"--size {size!r} is not a size; give source, or a height such as 720")
    width = max(2, round(info.width * height / info.height))
    return width - width % 2, height - height % 2
