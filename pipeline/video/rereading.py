"""Frames of a file that has been read before, asked for by their times."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import cached_property

from detectors.picture import Frame
from pipeline.errors import InputError
from pipeline.video.reader import VideoReader

_SAME_TIME_S = 1e-4
_SEEK_BEYOND_S = 3.0
"""A nearer frame is reached sooner by decoding on than from its keyframe."""


class Rereader:
    """Times must not fall. It opens a reader of its own when the first frame is asked for."""

    def __init__(self, open_reader: Callable[[], VideoReader]) -> None:
        self._open_reader, self._opened = open_reader, ExitStack()
        self._frames: Iterator[Frame] = iter(())
        self._frame: Frame | None = None

    def close(self) -> None:
        self._opened.close()

    @cached_property
    def _reader(self) -> VideoReader:
        return self._opened.enter_context(self._open_reader())

    @cached_property
    def _can_skip(self) -> bool:
        return self._reader.can_skip()

    def at(self, time_s: float) -> Frame:
        if self._frame is None or (time_s > self._frame.time + _SEEK_BEYOND_S and self._can_skip):
            self._frames = self._reader.since(time_s - _SAME_TIME_S)
            self._frame = next(self._frames, self._frame)
        if self._frame is None:
            raise InputError(f"{self._reader.path} gave fewer frames on a second reading; is it being changed?")
        while self._frame.time < time_s - _SAME_TIME_S and (following := next(self._frames, None)):
            self._frame = following
        return self._frame
