"""Pictures that wait on disk for their results, where decoding them again would cost more."""

import math
import os
from collections import deque
from collections.abc import Iterable, Iterator
from pathlib import Path
from tempfile import TemporaryFile
from threading import Lock, Thread

import numpy as np

from detectors.picture import Frame, Picture
from pipeline.video.info import VideoInfo

MOST_BYTES = 2 * 10**9
_SAME_TIME_S = 1e-4
_SHORT_CLIP_PIXELS = 3000 * 1920 * 1080
_DEAR_SHRINKING = 2


def is_worth_spooling(source: VideoInfo, size: tuple[int, int]) -> bool:
    """A whole match would write hundreds of gigabytes, which pays only where it is far larger than its output."""
    pixels = size[0] * size[1]
    is_short = (source.frame_count or math.inf) * pixels < _SHORT_CLIP_PIXELS
    return is_short or source.width * source.height > _DEAR_SHRINKING * pixels


class Spool:
    """A cache: what finds no room, in it or on the disk, is left out. One thread may keep while another takes."""

    def __init__(self, folder: Path, size: tuple[int, int], from_s: float = 0.0) -> None:
        self._file = TemporaryFile(dir=folder, buffering=0)  # noqa: SIM115
        self.size, self._newest_s = size, from_s - 2 * _SAME_TIME_S
        width, height = size
        self._shapes = [(height, width), *[((height + 1) // 2, (width + 1) // 2)] * 2]
        slot_bytes = sum(rows * columns for rows, columns in self._shapes)
        # The last one freed is used first, so the file grows no larger than the longest wait needs.
        self._free = list(reversed(range(0, MOST_BYTES - slot_bytes + 1, slot_bytes)))
        self._kept: deque[tuple[float, int]] = deque()
        self._turn = Lock()

    def close(self) -> None:
        with self._turn:
            self._free.clear()
            self._kept.clear()
        if os.name == "posix":  # Freeing its pages takes a while, and here an open file does not hold its folder.
            Thread(target=self._file.close).start()
        else:
            self._file.close()

    def keeping(self, frames: Iterable[Frame]) -> Iterator[Frame]:
        """Passes the frames on. Those that have been by before are not kept twice."""
        for frame in frames:
            if frame.time > self._newest_s + _SAME_TIME_S and self._free:
                self._newest_s = frame.time
                self._keep(
                    frame.time, frame.picture if frame.picture.size == self.size else frame.picture.resized(self.size)
                )
            yield frame

    def take(self, time_s: float) -> Picture | None:
        """Times must not fall."""
        with self._turn:
            while self._kept and self._kept[0][0] < time_s + _SAME_TIME_S:
                kept_s, offset = self._kept.popleft()
                self._free.append(offset)
                if kept_s > time_s - _SAME_TIME_S:
                    return self._read(offset)
        return None

    def peek(self, time_s: float) -> Picture | None:
        """As `take`, but it stays."""
        with self._turn:
            offset = next((offset for kept_s, offset in self._kept if abs(kept_s - time_s) < _SAME_TIME_S), None)
            return None if offset is None else self._read(offset)

    def _read(self, offset: int) -> Picture | None:
        planes = [np.empty(shape, np.uint8) for shape in self._shapes]
        self._file.seek(offset)
        return Picture(*planes) if all(self._file.readinto(plane.data) == plane.size for plane in planes) else None

    def _keep(self, time_s: float, picture: Picture) -> None:
        with self._turn:
            if not self._free:
                return
            self._file.seek(offset := self._free.pop())
            try:
                whole = all(
                    self._file.write(np.ascontiguousarray(plane).data) == plane.size
                    for plane in (picture.y, picture.u, picture.v)
                )
            except OSError:
                whole = False
            if whole:
                self._kept.append((time_s, offset))
            else:  # The job's own files need the room more.
                self._free.clear()
                self._kept.clear()
                self._file.truncate(0)
