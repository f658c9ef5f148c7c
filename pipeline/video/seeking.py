"""Finds where to start decoding, and that frame's number and time, by counting packets without decoding them.

A container's own seek lands near a time, but cannot tell how many frames lie before it.
"""

from collections.abc import Iterable, Iterator, Sequence
from copy import copy
from itertools import pairwise
from typing import NamedTuple

import av
from av.container import InputContainer

from pipeline.video.clock import Clock
from pipeline.video.containers import packets_of, video_stream
from pipeline.video.span import Instant

_FIELD_STEP = 0.75
"""Packets of interlaced video closer than this share of a frame hold single fields, and so do not count frames."""


class FirstFrame(NamedTuple):
    pts: int | None
    interlaced: bool


class Keyframe(NamedTuple):
    byte_range: int
    """Which of the file's containers it is in."""
    packet: int
    """How many of the stream's packets come before it."""
    pts: int
    frame: int
    """The number of the first picture to give, which `shown` starts with."""
    clock: Clock
    """As it stands just before that picture."""
    shown: Sequence[int]
    """The timestamps of its group, from that picture on."""
    tick_s: float

    def just_before(self, start: Instant) -> "Keyframe":
        """Moves the first picture given up to just before `start`. Of those skipped, only references are decoded."""
        skipped, clock_then, clock = 0, self.clock, copy(self.clock)
        for count, pts in enumerate(self.shown if len(set(self.shown)) == len(self.shown) else ()):
            before = copy(clock)
            if start.reached(self.frame + count, clock.tick(pts * self.tick_s)):
                break
            skipped, clock_then = count, before
        return self._replace(frame=self.frame + skipped, clock=clock_then, shown=self.shown[skipped:])


def keyframes_before(
    start: Instant, containers: Iterable[InputContainer], first: FirstFrame, clock: Clock
) -> Iterator[Keyframe]:
    """Stops early, at the last sure keyframe, where packets lack timestamps or are not one to a frame."""
    index = 0
    for byte_range, container in enumerate(containers):
        stream = video_stream(container, container.name)
        if container.format.name == "avi" and stream.codec_context.has_b_frames:
            return  # AVI does not say in which order such frames are shown.
        tick_s, begun = float(stream.time_base or 0), False
        may_be_fields = first.interlaced or byte_range > 0
        for group in _groups(container, stream):
            if group is None:
                return
            number, key_pts, stamps = group
            if may_be_fields and any((b - a) * tick_s * clock.fps < _FIELD_STEP for a, b in pairwise(stamps)):
                return
            for pts in stamps:
                # A recording that starts between keyframes has packets that give no picture.
                if not (begun := begun or pts == (key_pts if byte_range else first.pts)):
                    continue
                before = copy(clock) if pts == key_pts else None
                if start.reached(index, clock.tick(pts * tick_s)):
                    return
                if before and index and stamps.count(pts) == 1:
                    yield Keyframe(byte_range, number, pts, index, before, stamps[stamps.index(pts) :], tick_s)
                index += 1


def _groups(container: InputContainer, stream: av.VideoStream) -> Iterator[tuple[int, int | None, list[int]] | None]:
    """Each keyframe's packet number and timestamp, with its group's timestamps in the order shown.

    None where the counting cannot go on.
    """
    key_number, key_pts, stamps = 0, None, list[int]()
    try:
        for number, packet in enumerate(packets_of(container, stream)):
            if packet.is_keyframe:
                yield key_number, key_pts, sorted(stamps)
                key_number, key_pts, stamps = number, packet.pts, []
            if packet.pts is None:
                yield None
            elif not packet.is_discard:
                stamps.append(packet.pts)
        yield key_number, key_pts, sorted(stamps)
    except av.FFmpegError:
        yield None
