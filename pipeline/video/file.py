"""One video file: what it holds, and its frames from any place on."""

import math
from bisect import bisect_left
from collections.abc import Generator
from contextlib import ExitStack, closing, suppress
from copy import copy
from itertools import chain, pairwise
from pathlib import Path

import av
from av.container import InputContainer

from detectors.picture import Frame
from pipeline.errors import InputError
from pipeline.video.clock import Clock
from pipeline.video.containers import byte_ranges_with_video, has_splices, is_bare, open_input, video_stream
from pipeline.video.decoding import Decoder
from pipeline.video.hardware import hardware_decoder
from pipeline.video.info import Sound
from pipeline.video.seeking import FirstFrame, Keyframe, keyframes_before
from pipeline.video.span import Instant, Span
from pipeline.video.streams import first_timecode

_UNINDEXED_MARGIN_S = 1.0
"""A broadcast stream has no index, so a seek in it lands only near its mark."""
_INDEXES: dict[object, list[Keyframe]] = {}
_MOST_INDEXES = 256


class VideoFile:
    """Each reading has a decoder of its own, and seeks to the keyframe before its first frame.

    Keyframes are sought only up to `end`. The other options are those of `VideoReader`.
    """

    def __init__(
        self, path: Path, fps: float | None, warnings: list[str], *, device: str, to_shrink: bool, end: Instant | None
    ) -> None:
        self._path, self._given_fps, self._warnings = path, fps, warnings
        self._to_shrink, self._end = to_shrink, end
        self._byte_ranges = byte_ranges_with_video(path)
        self._hardware = hardware_decoder(device, path, self._byte_ranges[0], warnings)
        with ExitStack() as held:
            container = held.enter_context(open_input(path, self._byte_ranges[0], self._hardware))
            self._splices = has_splices(container)
            bare = is_bare(container) or _holds_stills(container)
            if fps and not bare:
                raise InputError(f"{path} has times of its own; leave out --fps, which is for folders of images")
            decoder = self._decoder_of(container, None)
            self._first = FirstFrame(decoder.first.pts, decoder.first.interlaced_frame)
            self._converter, self.size, self.fps = decoder.converter, decoder.size, decoder.fps
            self._unread = [decoder]
            """The decoder that opened the file, until a reading from the beginning takes it over."""
            if _holds_stills(container) and _has_one_packet(path):
                raise InputError(f"{path} is a still image; give a video, or a folder of images with --fps")
            self.duration_s = None if bare else sum(map(_duration_s, chain([container], self._containers(1)))) or None
            may_have_audio = container.streams.audio or container.format.name == "mpegts"  # where it can start later
            self.sound = Sound(path, decoder.origin_s, to_the_end=end is None) if may_have_audio else None
            self.timecode = first_timecode(container, decoder.stream)
            self._held = held.pop_all()

    def close(self) -> None:
        while self._unread:
            self._unread.pop().close()
        self._held.close()

    def frames(self, span: Span) -> Generator[Frame, None, None]:
        with closing(self._decoder_before(span.start)) as decoder:
            decoder.converter = self._converter  # The first frame's size holds for the whole video.
            yield from decoder.frames(span)

    def keyframes(self) -> list[Keyframe]:
        """Those after the first frame. Finding them reads the file through, so a process does it only once."""
        if self._given_fps:
            return []
        until = self._end or Instant(seconds=math.inf)
        if (keyframes := _INDEXES.get(key := (file_version(self._path), until))) is None:
            with closing(self._containers(0)) as containers:
                keyframes = list(keyframes_before(until, containers, self._first, Clock(self.fps, self._splices)))
            if len(_INDEXES) >= _MOST_INDEXES:
                _INDEXES.clear()
            _INDEXES[key] = keyframes
        return keyframes

    def _decoder_before(self, start: Instant) -> Decoder:
        keyframes = self.keyframes() if start != Instant() else []
        if count := bisect_left(keyframes, True, key=lambda one: start.reached(one.frame - 1, one.clock.time or 0)):
            # Where timestamps start again, a timestamp names several places, so packets must be counted.
            can_seek = len(self._byte_ranges) == 1 and all(a.pts < b.pts for a, b in pairwise(keyframes))
            key = keyframes[count - 1]
            for keyframe, seek in [(key.just_before(start), True), (key, True)] * can_seek + [(key, False)]:
                if decoder := self._decoder_at(keyframe, seek):
                    return decoder
        if self._unread:
            return self._unread.pop()
        return self._decoder_of(open_input(self._path, self._byte_ranges[0], self._hardware), None)

    def _decoder_at(self, keyframe: Keyframe, seek: bool) -> Decoder | None:
        """None if the seek misses the keyframe, or if that alone gives no picture, as with intra refresh."""
        container = open_input(self._path, self._byte_ranges[keyframe.byte_range], self._hardware)
        with suppress(InputError, av.FFmpegError):
            if seek:
                stream = video_stream(container, self._path)
                margin = round(_UNINDEXED_MARGIN_S / (stream.time_base or 1)) * self._splices
                container.seek(keyframe.pts - margin, stream=stream)
            start = keyframe._replace(packet=0 if seek else keyframe.packet, clock=copy(keyframe.clock))
            if (decoder := self._decoder_of(container, start)).first.pts == keyframe.shown[0]:
                return decoder
        container.close()
        return None

    def _decoder_of(self, container: InputContainer, keyframe: Keyframe | None) -> Decoder:
        return Decoder(
            container,
            self._path,
            warnings=self._warnings,
            fps=self._given_fps,
            keyframe=keyframe,
            following=self._containers(keyframe.byte_range + 1 if keyframe else 1),
            to_shrink=self._to_shrink,
        )

    def _containers(self, first: int) -> Generator[InputContainer, None, None]:
        """Each is open until the next is asked for."""
        for byte_range in self._byte_ranges[first:]:
            with open_input(self._path, byte_range, self._hardware) as container:
                yield container


def file_version(path: Path) -> object:
    """Changes whenever the file does."""
    with suppress(OSError):
        status = path.stat()
        return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns
    return None


def _duration_s(container: InputContainer) -> float:
    stream = video_stream(container, container.name)
    return float((stream.duration or 0) * (stream.time_base or 0)) or (container.duration or 0) / av.time_base


def _holds_stills(container: InputContainer) -> bool:
    return container.format.name == "image2" or container.format.name.endswith("_pipe")


def _has_one_packet(path: Path) -> bool:
    with open_input(path) as container:
        return not any(packet.size and number for number, packet in enumerate(container.demux()))
