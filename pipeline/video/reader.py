"""Reads a recording as a player shows it: a video file, a folder of numbered images, or several of those."""

import math
import os
import sys
from collections import deque
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import closing
from functools import lru_cache
from itertools import islice, pairwise
from pathlib import Path
from typing import NamedTuple, Self

from detectors.picture import Frame
from pipeline.errors import InputError
from pipeline.video.file import VideoFile, file_version
from pipeline.video.images import ImageSequence
from pipeline.video.info import MAX_FPS, Sound, VideoInfo
from pipeline.video.span import Instant, Span, clock_time

_ENOUGH_KEYFRAMES = 8
_MOST_PIXELS_READ_THROUGH = 1000 * 1920 * 1080
"""For samples between the keyframes. At 6K that would be a third of a whole run."""
_READ_ON_FRAMES = 100


class _Part(NamedTuple):
    """A later file of the recording, with the number and the time that its first frame has there."""

    path: Path
    first_frame: int
    first_s: float
    keyframes: tuple[int, ...]


class _Extent(NamedTuple):
    info: VideoInfo
    frames: int
    length_s: float
    keyframes: tuple[int, ...]


class VideoReader:
    """Frames keep the source's numbers and times, whatever `start` is. `end` is left out.

    Both take seconds, `mm:ss.s`, or a frame such as `1200f`. `fps` is for a source without times of its own.
    `device`, as in `Settings`, decodes too if it can. `to_shrink` says that no picture is shown above 1080p.
    Readings are independent of each other, and may be made after `close` too.
    """

    def __init__(
        self,
        source: Path | str,
        *,
        start: str | float | None = None,
        end: str | float | None = None,
        fps: float | None = None,
        device: str = "cpu",
        to_shrink: bool = False,
    ) -> None:
        if fps is not None and not 0.1 <= fps <= MAX_FPS:
            raise InputError(f"--fps {fps:g} is out of range; use 0.1 to {MAX_FPS}")
        self.path = Path(source)
        self.span = Span.parse(start, end)
        self.warnings: list[str] = []
        self._fps, self._device, self._to_shrink = fps, device, to_shrink
        self._parts: list[_Part] = []
        self._first = self._open(self.path, self.warnings, self.span.end)
        self.info = self._describe(self._first.duration_s, self._first.sound)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._first.close()

    def continue_in(self, paths: Sequence[Path]) -> None:
        """Makes one recording of this file and those, in which frame numbers, times and the sound carry on."""
        if not paths or self._parts:
            return
        first = _extent(self.path, self._fps, file_version(self.path))
        frames, length_s, sounds = first.frames, first.length_s, [first.info.sound]
        for path in paths:
            info, count, part_s, keyframes = _extent(path, self._fps, file_version(path))
            if (info.width, info.height) != (self.info.width, self.info.height):
                raise InputError(
                    f"{path} is {info.width}x{info.height} and {self.path} is {self.info.width}x{self.info.height},"
                    " so they are not one recording; use batch for separate videos"
                )
            self._parts.append(_Part(path, frames, length_s, tuple(frames + number for number in keyframes)))
            sounds.append(info.sound and info.sound._replace(starts_s=length_s))
            frames, length_s = frames + count, length_s + part_s
        sound = None
        if heard := [one for one in sounds if one]:
            sound = heard[0]._replace(to_the_end=self.span.end is None, later=tuple(heard[1:]))
        self.info = self._describe(length_s, sound)

    @property
    def later_files(self) -> list[Path]:
        return [part.path for part in self._parts]

    @property
    def file_starts_s(self) -> list[tuple[Path, float]]:
        """Each file of the recording, with the time of its first frame."""
        return [(self.path, 0.0), *((part.path, part.first_s) for part in self._parts)]

    def __iter__(self) -> Iterator[Frame]:
        empty = True
        for frame in self.since(0.0):
            empty = False
            yield frame
        if empty:
            raise self.no_frames()

    def since(self, from_s: float) -> Generator[Frame, None, None]:
        """The frames between `start` and `end`, from that time on."""
        return self._read(self.span.since(from_s))

    def frames(self, first: int, last: int) -> Generator[Frame, None, None]:
        """The frames from number `first` to number `last`, inclusive."""
        return self._read(Span(Instant(frame=first), Instant(frame=last + 1)))

    def picked(self, numbers: Iterable[int]) -> Iterator[Frame]:
        """Those of these frames that exist, in order. Near ones share a reading, which costs less than a seek each."""
        wanted = sorted(set(numbers))
        gaps = (place for place in range(1, len(wanted)) if wanted[place] - wanted[place - 1] > _READ_ON_FRAMES)
        for first, end in pairwise([0, *gaps, len(wanted)]) if wanted else ():
            group = wanted[first:end]
            yield from (frame for frame in self.frames(group[0], group[-1]) if frame.index in group)

    def samples(self, count: int) -> Generator[Frame, None, None]:
        """About `count` frames from all over the video. Keyframes cost least, so they come first, or alone."""
        first = round(self.span.start.time(self.info.fps) * self.info.fps)
        last = first + (self.info.frame_count or 1) - 1
        yield from self.frames(first, first)
        keyframes = [frame for frame in self.keyframes() if first < frame <= last]
        step, is_images = max((last - first) // count, 1), isinstance(self._first, ImageSequence)
        for frame in range(first + step, last, step) if is_images else keyframes[:: len(keyframes) // count + 1]:
            yield from self.frames(frame, frame)
        is_cheap = (last - first) * self.info.width * self.info.height < _MOST_PIXELS_READ_THROUGH
        if not is_images and is_cheap and len(keyframes) < min(count, _ENOUGH_KEYFRAMES):
            with closing(self.frames(first, last)) as frames:
                yield from (one for one in islice(frames, step, None, step) if one.index not in keyframes)

    def keyframes(self) -> list[int]:
        """The numbers of the frames that can be decoded without earlier ones, apart from each file's first."""
        own = [] if isinstance(self._first, ImageSequence) else [one.frame for one in self._first.keyframes()]
        return own + [number for part in self._parts for number in part.keyframes]

    def can_skip(self) -> bool:
        """Whether a late frame can be reached without decoding all those before it."""
        return isinstance(self._first, ImageSequence) or bool(self._first.keyframes())

    def no_frames(self) -> InputError:
        length = f", which is {clock_time(self.info.duration_s)} long" if self.info.duration_s else ""
        return InputError(f"no frame lies between --start and --end in {self.path}{length}; choose other times")

    def _open(self, path: Path, warnings: list[str], end: Instant | None = None) -> VideoFile | ImageSequence:
        if os.path.isdir(path):  # noqa: PTH112 (`Path.is_dir` raises for a path that may not be read)
            return ImageSequence(path, self._fps, warnings)
        return VideoFile(path, self._fps, warnings, device=self._device, to_shrink=self._to_shrink, end=end)

    def _describe(self, duration_s: float | None, sound: Sound | None) -> VideoInfo:
        fps = self._first.fps
        end_s = min(duration_s or math.inf, self.span.end.time(fps) if self.span.end else math.inf)
        count = max(0, round((end_s - self.span.start.time(fps)) * fps)) if math.isfinite(end_s) else None
        return VideoInfo(*self._first.size, fps, count, duration_s, sound, self.path, self._first.timecode)

    def _read(self, span: Span) -> Generator[Frame, None, None]:
        for part, following in zip([None, *self._parts], [*self._parts, None], strict=True):
            if part and span.ended(part.first_frame, part.first_s):
                return
            if not following or span.start.reached(following.first_frame - 1, following.first_s):
                yield from self._read_part(part, span) if part else self._first.frames(span)

    def _read_part(self, part: _Part, span: Span) -> Generator[Frame, None, None]:
        start = Instant(max(span.start.frame - part.first_frame, 0), max(span.start.seconds - part.first_s - 1e-6, 0))
        warnings: list[str] = []
        with closing(self._open(part.path, warnings)) as file:
            try:
                for frame in file.frames(Span(start)):
                    index, time = frame.index + part.first_frame, round(frame.time + part.first_s, 6)
                    if span.ended(index, time):
                        return
                    if span.start.reached(index, time):
                        yield Frame(index, time, frame.picture)
            finally:
                self.warnings += [f"in {part.path.name}, {warning}" for warning in warnings]


@lru_cache(maxsize=256)
def _extent(path: Path, fps: float | None, _version: object) -> _Extent:
    """A header's count may be wrong, so the frames from the last keyframe on are decoded."""
    with VideoReader(path, fps=fps) as reader:
        keyframes = tuple(reader.keyframes())
        (last,) = deque(reader.frames(max(keyframes, default=0), sys.maxsize), maxlen=1) or deque(reader, maxlen=1)
        return _Extent(reader.info, last.index + 1, last.time + 1 / reader.info.fps, keyframes)
