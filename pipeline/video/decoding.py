"""From an open container to numbered, timed, upright frames, through whatever damage there is."""

import math
from collections import deque
from collections.abc import Generator, Iterator
from fractions import Fraction
from itertools import chain, dropwhile, islice

import av
from av.container import InputContainer

from detectors.picture import Frame
from pipeline.errors import InputError
from pipeline.threads import cores
from pipeline.video.clock import Clock
from pipeline.video.containers import DECODER_LIMITS, has_splices, is_bare, packets_of, video_stream
from pipeline.video.conversion import Converter
from pipeline.video.damage import DamageLog
from pipeline.video.deinterlacing import deinterlaced
from pipeline.video.fields import Stamped, Weaver, frame_pixel_aspect
from pipeline.video.info import MAX_FPS, MAX_PIXELS, PIXELS_OF_4K
from pipeline.video.seeking import Keyframe
from pipeline.video.span import Instant, Span, clock_time
from pipeline.video.streams import container_crop

_GAP_S = 0.5
"""A wait for the next picture that is longer than this, and than a few frames, is worth a warning."""
_GAP_FRAMES = 4
_MOST_READ_ERRORS = 100
"""In a row. After so many the rest of the file is given up."""
_PIXELS_FOR_ALL_CORES = 3840 * 2160
"""From this size on, decoding is most of the job's work."""
_MOST_THREADS = 16


class Decoder:
    """Decodes the first frame at once, which tells the size. `frames` can be iterated once.

    `following` opens the containers in which the video goes on, as another stream.
    `to_shrink` allows a shortcut in a very large video, which shows only at its full size.
    """

    def __init__(
        self,
        container: InputContainer,
        name: object,
        *,
        warnings: list[str] | None = None,
        fps: float | None = None,
        keyframe: Keyframe | None = None,
        following: Generator[InputContainer, None, None] | None = None,
        to_shrink: bool = False,
    ) -> None:
        self.warnings = [] if warnings is None else warnings
        self.stream = video_stream(container, name)
        self.fps = fps or frame_rate(self.stream)
        self._container, self._keyframe, self._stamped = container, keyframe, fps is None
        self._following, self._weaver, self._to_shrink = following, Weaver(), to_shrink
        self._damage, self._damaged = DamageLog(self.warnings), False
        self._read_until_s = -math.inf
        crop = None if keyframe else container_crop(container, self.stream)
        self._decoded = self._decode()
        if (first := next(self._decoded, None)) is None:
            raise InputError(
                f"no picture in {name} can be decoded: it is damaged, encrypted or over"
                f" {MAX_PIXELS // 10**6} million pixels; check that it plays"
            )
        self.origin_s, self.first = first[0] or 0.0, first[1]
        self._decoded, self._damaged = chain([first], self._decoded), False
        # Such a stream's rate is nearly always that of its fields.
        if self._stamped and (step_s := self._weaver.field_step_s) is not None and not 0 < step_s * self.fps < 0.75:
            self.fps /= 2
        self._clock = keyframe.clock if keyframe else Clock(self.fps, has_splices(container))
        aspect = self._pixel_aspect(self.first, self.stream.sample_aspect_ratio)
        self.converter = Converter(self.first, aspect, name, crop)
        self.size = self.converter.size

    def frames(self, span: Span | None = None) -> Iterator[Frame]:
        span = span or Span(Instant())
        for (index, time, aspect), frame in deinterlaced(self._timed(span)):
            if span.ended(index, time):
                return
            if span.start.reached(index, time):
                yield Frame(index, time, self.converter.picture(frame, self._pixel_aspect(frame, aspect)))
        self._check_the_end()

    def close(self) -> None:
        """Frees the codec's pictures now, without waiting for the garbage collector."""
        self._decoded = iter(())
        self._container.close()
        if self._following:
            self._following.close()

    def _pixel_aspect(self, frame: av.VideoFrame, stated: Fraction | None) -> Fraction | None:
        return stated if self._weaver.field_step_s is None else frame_pixel_aspect(frame, stated)

    def _timed(self, span: Span) -> Iterator[tuple[tuple[int, float, Fraction | None], av.VideoFrame]]:
        for index, (stamp_s, frame) in enumerate(self._decoded, self._keyframe.frame if self._keyframe else 0):
            previous = self._clock.time or 0.0
            time = self._clock.tick(stamp_s)
            if span.start.reached(index, time) and not span.ended(index, time):
                if self._damaged or frame.is_corrupt:
                    self._damage.note(time)
                elif time - previous > max(_GAP_S, _GAP_FRAMES / self.fps):
                    self._damage.note(previous, f"has no pictures for {time - previous:.1f} s")
            self._damaged = False
            yield (index, time, self.stream.codec_context.sample_aspect_ratio), frame

    def _decode(self) -> Iterator[Stamped]:
        keyframe = self._keyframe
        packets: Iterator[av.Packet] = islice(self._packets(), keyframe.packet if keyframe else 0, None)
        yield from self._weaver.frames(self._pictures(packets, keyframe.shown[0] if keyframe else None), self.stream)
        for container in self._following or ():
            self._container, self.stream = container, video_stream(container, container.name)
            # Starting at a keyframe makes the count of frames the same as `seeking`'s, whatever the codec.
            packets = dropwhile(lambda packet: not packet.is_keyframe, self._packets())
            if (key := next(packets, None)) is not None:
                yield from self._weaver.frames(self._pictures(chain([key], packets), key.pts), self.stream)

    def _pictures(self, packets: Iterator[av.Packet], from_pts: int | None) -> Iterator[Stamped]:
        _configure(self.stream, live=self._container.size is None, to_shrink=self._to_shrink)
        # AVI stores no times of showing, only slots, which the frames fill in the order that they are shown.
        slots = deque[int | None](maxlen=_MOST_THREADS * 2) if self._container.format.name == "avi" else None
        tick_s, codec = float(self.stream.time_base or 0), self.stream.codec_context
        for packet in chain(packets, [None]):
            self._damaged |= packet is not None and packet.is_corrupt
            if codec.name == "h264" and slots is None:
                codec.skip_frame = "NONREF" if packet is not None and _is_unwanted(packet, from_pts) else "DEFAULT"
            try:
                frames = self.stream.decode(packet)
            except av.FFmpegError:
                self._damaged = True
                continue
            if slots is not None and packet is not None:
                slots.append(packet.dts)
            for frame in frames:
                stamp = slots.popleft() if slots else frame.pts
                if from_pts is not None and frame.pts is not None and frame.pts < from_pts:
                    continue  # It lies before the place that was sought.
                from_pts = None
                yield Stamped(stamp * tick_s if stamp is not None and self._stamped else None, frame)

    def _packets(self) -> Iterator[av.Packet]:
        errors = 0
        while errors < _MOST_READ_ERRORS:
            try:
                for packet in packets_of(self._container):
                    errors = 0
                    if (stamp := packet.dts if packet.pts is None else packet.pts) is not None:
                        end_s = (stamp + (packet.duration or 0)) * float(packet.time_base)
                        self._read_until_s = max(self._read_until_s, end_s)
                    if packet.stream is self.stream:
                        yield packet
                return
            except av.FFmpegError:
                if self._container.size is None:
                    raise  # Whoever opened a pipe or a stream knows better whether to wait for it.
                self._damaged, errors = True, errors + 1

    def _check_the_end(self) -> None:
        time = self._clock.time or 0.0
        if self._clock.splices:
            promised_s = 0.0  # These have no header, only a guess.
        elif self._container.format.name == "avi":
            promised_s = self.stream.frames * float(self.stream.time_base or 0)
        else:
            promised_s = (self._container.duration or 0) / av.time_base
        if self._stamped and math.isfinite(self._read_until_s) and promised_s > self._read_until_s + _GAP_S:
            self.warnings.append(
                f"the video ends at {clock_time(time)}, though its header says {clock_time(promised_s)}:"
                " the file may be cut short"
            )
        elif self._damaged:
            self._damage.note(time)


def _is_unwanted(packet: av.Packet, from_pts: int | None) -> bool:
    """Before the place that was sought, or before the start of a clip that was cut without encoding."""
    return packet.is_discard or (from_pts is not None and packet.pts is not None and packet.pts < from_pts)


def frame_rate(stream: av.VideoStream) -> float:
    """FFmpeg's guess is exact for a constant rate, and may be far too high for a variable one."""
    # A bare stream's average is a default, and the true rate is in the codec's header.
    rates = stream.guessed_rate, stream.codec_context.framerate if is_bare(stream.container) else stream.average_rate
    guessed, average = (float(rate) if rate and 0 < rate < MAX_FPS else None for rate in rates)
    if guessed and average and guessed > 1.1 * average:
        return average
    return guessed or average or 25.0


def _configure(stream: av.VideoStream, *, live: bool, to_shrink: bool) -> None:
    codec = stream.codec_context
    share = min(1, stream.width * stream.height / _PIXELS_FOR_ALL_CORES)
    codec.thread_type = "AUTO"
    # Each further thread holds a frame back, which a live source cannot afford.
    most = (4 if share > 0.25 else 2) if live else _MOST_THREADS
    least = 1 if live else min(cores(), 2)  # After a seek, nothing else can begin until the decoder has caught up.
    codec.thread_count = min(most, max(least, math.ceil(cores() * share)))
    codec.options = {**codec.options, **DECODER_LIMITS}
    if to_shrink and codec.name == "h264" and stream.width * stream.height > PIXELS_OF_4K:
        # No frame is predicted from these, so nothing builds up.
        codec.options = {**codec.options, "skip_loop_filter": "noref"}
