"""From an open container to numbered, timed, upright frames, through whatever damage there is."""

import math
from collections import deque
from collections.abc import Iterator
from itertools import chain

import av
from av.container import InputContainer

from detectors.picture import Frame
from pipeline.errors import InputError
from pipeline.video.clock import Clock
from pipeline.video.containers import DECODER_LIMITS, cores, has_splices, is_bare, video_stream
from pipeline.video.conversion import Converter
from pipeline.video.damage import DamageLog
from pipeline.video.deinterlacing import deinterlaced
from pipeline.video.info import MAX_FPS, MAX_PIXELS
from pipeline.video.seeking import Keyframe
from pipeline.video.span import Moment, Span, clock_time

_GAP_S = 0.5
"""A wait for the next picture that is longer than this, and than a few frames, is worth a warning."""
_GAP_FRAMES = 4
_MOST_READ_ERRORS = 100
"""In a row. After so many the rest of the file is given up."""
_PIXELS_FOR_ALL_CORES = 3840 * 2160
"""From this size on, decoding is most of the job's work."""
_MOST_THREADS = 16


class Decoder:
    """Decodes the first frame at once, which tells the size. `frames` can be iterated once."""

    def __init__(
        self,
        container: InputContainer,
        name: object,
        *,
        warnings: list[str] | None = None,
        fps: float | None = None,
        keyframe: Keyframe | None = None,
    ) -> None:
        self.warnings = [] if warnings is None else warnings
        self.stream = video_stream(container, name)
        self.fps = fps or frame_rate(self.stream)
        self._container, self._keyframe, self._stamped = container, keyframe, fps is None
        self._clock = keyframe.clock if keyframe else Clock(self.fps, has_splices(container))
        self._damage, self._damaged = DamageLog(self.warnings), False
        self._read_until_s = -math.inf
        _configure(self.stream, live=container.size is None)
        self._decoded = self._decode()
        if (first := next(self._decoded, None)) is None:
            raise InputError(
                f"no picture in {name} can be decoded: it is damaged, encrypted or over"
                f" {MAX_PIXELS // 10**6} million pixels; check that it plays"
            )
        self.origin_s, self.first = first[0] or 0.0, first[1]
        self._decoded, self._damaged = chain([first], self._decoded), False
        self.converter = Converter(self.stream, self.first, name)
        self.size = self.converter.size

    def frames(self, span: Span | None = None) -> Iterator[Frame]:
        span = span or Span(Moment())
        for (index, time), frame in deinterlaced(self._timed(span)):
            if span.ended(index, time):
                return
            if span.start.reached(index, time):
                yield Frame(index, time, self.converter.picture(frame, self.stream.codec_context.sample_aspect_ratio))
        self._check_the_end()

    def close(self) -> None:
        """Frees the codec's pictures now, without waiting for the garbage collector."""
        self._decoded = iter(())
        self._container.close()

    def _timed(self, span: Span) -> Iterator[tuple[tuple[int, float], av.VideoFrame]]:
        for index, (stamp_s, frame) in enumerate(self._decoded, self._keyframe.frame if self._keyframe else 0):
            previous = self._clock.time or 0.0
            time = self._clock.tick(stamp_s)
            if span.start.reached(index, time) and not span.ended(index, time):
                if self._damaged or frame.is_corrupt:
                    self._damage.note(time)
                elif time - previous > max(_GAP_S, _GAP_FRAMES / self.fps):
                    self._damage.note(previous, f"has no pictures for {time - previous:.1f} s")
            self._damaged = False
            yield (index, time), frame

    def _decode(self) -> Iterator[tuple[float | None, av.VideoFrame]]:
        # AVI stores no times of showing, only slots, which the frames fill in the order that they are shown.
        slots = deque[int | None](maxlen=_MOST_THREADS * 2) if self._container.format.name == "avi" else None
        skipping, tick_s = self._keyframe, float(self.stream.time_base or 0)
        for packet in chain(self._packets(), [None]):
            try:
                frames = self.stream.decode(packet)
            except av.FFmpegError:
                self._damaged = True
                continue
            if slots is not None and packet is not None:
                slots.append(packet.dts)
            for frame in frames:
                stamp = slots.popleft() if slots else frame.pts
                if skipping and frame.pts is not None and frame.pts < skipping.pts:
                    continue  # Shown before the keyframe, and predicted from pictures that were skipped.
                skipping = None
                yield stamp * tick_s if stamp is not None and self._stamped else None, frame

    def _packets(self) -> Iterator[av.Packet]:
        to_skip, errors = self._keyframe.packet if self._keyframe else 0, 0
        while errors < _MOST_READ_ERRORS:
            try:
                for packet in self._container.demux():
                    if not packet.size:
                        continue
                    errors = 0
                    if (stamp := packet.dts if packet.pts is None else packet.pts) is not None:
                        end_s = (stamp + (packet.duration or 0)) * float(packet.time_base)
                        self._read_until_s = max(self._read_until_s, end_s)
                    if packet.stream is self.stream and (to_skip := to_skip - 1) < 0:
                        self._damaged |= packet.is_corrupt
                        yield packet
                return
            except av.FFmpegError:
                if self._container.size is None:
                    raise  # Whoever opened a pipe or a stream knows better whether to wait for it.
                self._damaged, errors = True, errors + 1

    def _check_the_end(self) -> None:
        time, promised_s = self._clock.time or 0.0, (self._container.duration or 0) / av.time_base
        if self._container.format.name == "avi":
            promised_s = self.stream.frames * float(self.stream.time_base or 0)
        elif self._clock.splices:
            promised_s = 0.0  # These have no header, only a guess.
        if self._stamped and math.isfinite(self._read_until_s) and promised_s > self._read_until_s + _GAP_S:
            self.warnings.append(
                f"the video ends at {clock_time(time)}, though its header says {clock_time(promised_s)}:"
                " the file may be cut short"
            )
        elif self._damaged:
            self._damage.note(time)


def frame_rate(stream: av.VideoStream) -> float:
    """FFmpeg's guess is exact for a constant rate, and may be far too high for a variable one."""
    # A bare stream's average is a default, and the true rate is in the codec's header.
    rates = stream.guessed_rate, stream.codec_context.framerate if is_bare(stream.container) else stream.average_rate
    guessed, average = (float(rate) if rate and 0 < rate < MAX_FPS else None for rate in rates)
    if guessed and average and guessed > 1.1 * average:
        return average
    return guessed or average or 25.0


def _configure(stream: av.VideoStream, *, live: bool) -> None:
    codec = stream.codec_context
    share = min(1, stream.width * stream.height / _PIXELS_FOR_ALL_CORES)
    codec.thread_type = "AUTO"
    # Each further thread holds a frame back, which a live source cannot afford.
    most = (4 if share > 0.25 else 2) if live else _MOST_THREADS
    codec.thread_count = min(most, max(1, math.ceil(cores() * share)))
    codec.options = {**codec.options, **DECODER_LIMITS}
