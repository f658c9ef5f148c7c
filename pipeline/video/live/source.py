"""The frames of a live source, through stalls and restarts, until it ends or the user ends it."""

import errno
import logging
import math
import os
import signal
import stat
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Self, TypeVar, cast

import av
from av.container import InputContainer

from detectors.picture import Frame
from pipeline.errors import InputError
from pipeline.video.decoding import Decoder
from pipeline.video.info import VideoInfo
from pipeline.video.live.address import parse_address
from pipeline.video.live.connection import Connection, Patience
from pipeline.video.live.lateness import Lateness
from pipeline.video.live.sound import SoundRecorder
from pipeline.video.span import Span, clock_time

Item = TypeVar("Item")

PATIENCE_S = 15.0

_RETRY_PAUSE_S = 0.2
_MOST_WARNINGS = 40
_RECENT_FRAMES = 25
_REMEDIES = {
    "pipe": "send a format that can be streamed, such as MPEG-TS or Matroska, or name the file itself",
    "device": "give a Video4Linux capture device that is not in use, such as /dev/video0",
    "udp": "give an address of this machine, or a multicast group, with a port that is free",
    "rtsp": "check the address, the password and the server",
}


class LiveSource:
    """Waits for the first picture. The audio is kept in `sound_file`.

    Frames are numbered as they are given, so that the track's rows are the output's frames. Times keep their gaps.
    """

    def __init__(
        self,
        source: str,
        *,
        end: str | float | None = None,
        sound_file: Path | None = None,
        patience_s: float = PATIENCE_S,
    ) -> None:
        if not (address := parse_address(source)):
            raise InputError(f"{source} is not live; give -, a named pipe, a capture device, udp:// or rtsp://")
        if not patience_s > 0:
            raise InputError(f"--patience {patience_s:g} is out of range; give some seconds")
        self.name = address.name
        self.warnings: list[str] = []
        self._address, self._span = address, Span.parse(None, end)
        self._patience, self._lateness = Patience(patience_s), Lateness(self.name)
        self._due: dict[int, float] = {}
        self._resources = ExitStack()
        self._connection = Connection(address, self._patience, self._lateness)
        self._resources.callback(lambda: self._connection.close())
        try:
            self._decoder = self._await_first_picture()
            self._recorder = self._record_sound(sound_file) if sound_file else None
        except BaseException:
            self.close()
            raise
        sound = self._recorder.sound if self._recorder else None
        self.info = VideoInfo(*self._decoder.size, self._decoder.fps, sound=sound)

    def __enter__(self) -> Self:
        """Ctrl-C is how a live run normally ends, so inside the block it ends the frames and not the program."""
        if threading.current_thread() is threading.main_thread():
            # A closed terminal sends SIGHUP, unless the user has had it ignored with nohup.
            hang_up = getattr(signal, "SIGHUP", signal.SIGTERM)
            for number in {signal.SIGINT, signal.SIGTERM, *[hang_up] * (signal.getsignal(hang_up) != signal.SIG_IGN)}:
                self._resources.callback(signal.signal, number, signal.signal(number, self._on_signal))
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._resources.close()

    def stop(self) -> None:
        """Ends the frames. It may be called from any thread, or from a signal handler."""
        self._patience.stopped = True

    def _on_signal(self, number: int, _frame: object) -> None:
        self.stop()
        if number == getattr(signal, "SIGHUP", None):
            # Writing to a terminal that has gone would fail, and stop the run short of finishing its files.
            for descriptor in (1, 2):
                if stat.S_ISCHR(os.fstat(descriptor).st_mode):
                    os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)

    def feed(self, process: Callable[..., Iterator[Item]]) -> Iterator[Item]:
        """What `process(frames, skip=...)` yields. `skip` says which frames are too late to be looked at."""
        results = process(self._frames(), skip=lambda frame: self._lateness.skips(self._due.pop(frame.index)))
        try:
            # `yield from` would close the results first, which waits for a thread that waits for the source.
            for result in results:  # noqa: UP028
                yield result
        finally:
            self.stop()
            cast(Generator, results).close()
            if self._recorder:
                self._recorder.close()
        self.warnings += self._lateness.warnings()

    @property
    def is_recording(self) -> bool:
        """A pipe has turned out to hold a file."""
        return math.isinf(self._connection.due)

    def is_hurried(self) -> bool:
        """Whether the frame that `skip` was last asked about leaves no time for the costliest searches."""
        return self._lateness.is_hurried

    def is_strained(self) -> bool:
        """Whether frames have lately been skipped, so that the graphics should leave more time for the analysis."""
        return self._lateness.is_strained()

    def raise_if_stalled(self) -> None:
        if self._patience.stalled:
            for warning in self.warnings:  # No summary will show them.
                logging.getLogger("monoball").warning("Warning: %s", warning)
            raise InputError(
                f"{self.name} stalled for {self._patience.limit_s:g} s, so the run has ended, with its results"
                " complete up to there; check the sender, or raise --patience"
            )

    def _frames(self) -> Iterator[Frame]:
        decoder: Decoder | None = self._decoder
        index, start_s, size = 0, 0.0, (self.info.width, self.info.height)
        while decoder:
            connection, time_s = self._connection, start_s
            # When time zero was, by each of the latest frames. The very last ones come out only at the timeout.
            zeros = deque[float](maxlen=_RECENT_FRAMES)
            if self._recorder:
                self._recorder.follow(connection.audio_streams, start_s - decoder.origin_s)
            for frame in decoder.frames():
                time_s = round(start_s + frame.time, 6)
                zeros.append(connection.due - time_s)
                if self._span.ended(index, time_s):
                    return
                if self._recorder:
                    self._recorder.take(connection.audio)
                if not self._lateness.drops(connection.due):
                    self._due[index] = connection.due
                    picture = frame.picture if frame.picture.size == size else frame.picture.resized(size)
                    yield Frame(index, time_s, picture)
                    index += 1
            if self._recorder:
                self._recorder.take(connection.audio)
            if decoder := self._resume(time_s):
                start_s = max(self._connection.due - min(zeros), time_s + 1 / self.info.fps)

    def _resume(self, time_s: float) -> Decoder | None:
        """A pipe has ended for good, and so has a stream that knew its length. Anything else is opened again."""
        if self._address.kind == "pipe" or self._connection.has_played_out:
            if self._connection.error:
                self.warnings.append(f"{self.name} could not be read after {clock_time(time_s)}")
            return None
        if not self._patience.is_over():
            logging.getLogger("monoball").warning("%s has stalled: retrying.", self.name)
        while not self._patience.is_over():
            self._reconnect()
            if decoder := self._decode():
                if len(self.warnings) < _MOST_WARNINGS:
                    self.warnings.append(f"{self.name} stalled at {clock_time(time_s)}, and came back")
                return decoder
            if not self._is_unheard():
                time.sleep(_RETRY_PAUSE_S)
        return None

    def _await_first_picture(self) -> Decoder:
        refusal = ""
        while True:
            if decoder := self._decode():
                return decoder
            error = self._connection.error
            if isinstance(error, InputError):
                raise error
            reason = getattr(error, "strerror", None) or "no picture can be decoded"
            if self._is_not_up():
                if not refusal:
                    logging.getLogger("monoball").warning("Cannot reach %s (%s): retrying.", self.name, reason)
                refusal = f" ({reason})"
                time.sleep(_RETRY_PAUSE_S)
            elif not self._is_unheard() and not self._patience.stalled:
                raise InputError(f"cannot read {self.name}: {reason}; {_REMEDIES[self._address.kind]}")
            if self._patience.is_over():
                raise InputError(
                    f"no video came from {self.name} in {self._patience.limit_s:g} s{refusal};"
                    " check the sender, or raise --patience"
                )
            self._reconnect()

    def _is_not_up(self) -> bool:
        """An RTSP server that is still starting is waited for. One that says no is not."""
        error = self._connection.error
        return self._address.kind == "rtsp" and isinstance(error, ConnectionError | TimeoutError)

    def _is_unheard(self) -> bool:
        """UDP cannot tell a wrong address from a sender that has yet to start, so it goes on listening."""
        code = getattr(self._connection.error, "errno", None)
        return self._address.kind == "udp" and code in (errno.EIO, errno.ETIMEDOUT) and self._connection.has_waited

    def _reconnect(self) -> None:
        self._connection.close()
        self._connection = Connection(self._address, self._patience, self._lateness)

    def _decode(self) -> Decoder | None:
        if self._connection.wait_until_open():
            with suppress(InputError):  # Its remedies are those for a file.
                return Decoder(cast(InputContainer, self._connection), self.name, warnings=self.warnings)
        return None

    def _record_sound(self, path: Path) -> SoundRecorder | None:
        if not (streams := self._connection.audio_streams):
            return None
        try:
            recorder = SoundRecorder(path, streams, self.warnings)
        except (av.FFmpegError, ValueError):
            self.warnings.append(f"the audio of {self.name} cannot be kept, and is left out")
            return None
        self._resources.callback(recorder.close)
        return recorder
