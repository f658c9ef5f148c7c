"""Frames of a file that has been read before, asked for by their times."""

from collections.abc import Iterator

from detectors.picture import Frame
from pipeline.errors import InputError
from pipeline.video.reader import VideoReader

_SAME_TIME_S = 1e-4
_SEEK_BEYOND_S = 3.0
"""A nearer frame is reached sooner by decoding on than from its keyframe."""


class Rereader:
    """Times must not fall. The reader is this one's alone."""

    def __init__(self, reader: VideoReader) -> None:
        self._reader, self._can_skip = reader, reader.can_skip()
        self._frames: Iterator[Frame] = iter(())
        self._frame: Frame | None = None

    def at(self, time_s: float) -> Frame:
        if self._frame is None or (self._can_skip and time_s > self._frame.time + _SEEK_BEYOND_S):
            self._frames = self._reader.since(time_s - _SAME_TIME_S)
            self._frame = next(self._frames, self._frame)
        if self._frame is None:
            raise InputError(f"{self._reader.path} gave fewer frames on a second reading; is it being changed?")
        while self._frame.time < time_s - _SAME_TIME_S and (following := next(self._frames, None)):
            self._frame = following
        return self._frame
