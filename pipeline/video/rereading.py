"""Frames of a file that has been read before, asked for by their times."""

from collections.abc import Callable, Generator

from detectors.picture import Frame
from pipeline.errors import InputError
from pipeline.video.excerpts import Excerpts
from pipeline.video.reader import VideoReader

_SAME_TIME_S = 1e-4
_SEEK_BEYOND_S = 3.0
"""A nearer frame is reached sooner by decoding on than from its keyframe."""


class Rereader:
    """Times must not fall. It opens a reader for the first frame, and asks for `excerpts` only to skip ahead."""

    def __init__(self, open_reader: Callable[[], VideoReader], excerpts: Callable[[], Excerpts]) -> None:
        self._open_reader, self._excerpts = open_reader, excerpts
        self._frames: Generator[Frame, None, None] | None = None
        self._frame: Frame

    def close(self) -> None:
        if self._frames:
            self._frames.close()

    def at(self, time_s: float) -> Frame:
        if self._frames is None:
            self._frames = self._read_from(time_s - _SAME_TIME_S)
            self._frame = next(self._frames)
        elif time_s > self._frame.time + _SEEK_BEYOND_S and (
            later := self._excerpts().skip_to(time_s - _SAME_TIME_S, self._frame.index)
        ):
            self._frames.close()
            self._frames = later
        while self._frame.time < time_s - _SAME_TIME_S and (following := next(self._frames, None)):
            self._frame = following
        return self._frame

    def _read_from(self, time_s: float) -> Generator[Frame, None, None]:
        with self._open_reader() as reader:
            frames = reader.since(time_s)
            if (first := next(frames, None)) is None:
                raise InputError(f"{reader.path} gave fewer frames on a second reading; is it being changed?")
            yield first
            del first
            yield from frames
