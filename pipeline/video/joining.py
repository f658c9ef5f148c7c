"""Makes one fast-start MP4 of encoded segments and the source's audio, without encoding the pictures again."""

import heapq
import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import av
from av.container import OutputContainer

from pipeline.files.atomic import DISK_FULL
from pipeline.video.audio import AudioTracks
from pipeline.video.containers import open_for_copying, open_input, open_mp4
from pipeline.video.encoding import TICK, TICKS_PER_SECOND, ticks
from pipeline.video.fingerprint import fingerprint, video_tag
from pipeline.video.info import VideoInfo
from pipeline.video.timecode import timecode_tags


class Segment(NamedTuple):
    path: Path
    first_s: float
    """The time of its first frame in the source."""
    last_s: float


def join_segments(segments: Sequence[Segment], out: Path, info: VideoInfo) -> list[str]:
    """The output starts at the first segment's first frame. Returns warnings.

    Audio that cannot be copied is converted, and failing that left out: it never costs the video.
    """
    for may_copy in (True, False) if info.sound else ():
        try:
            return _join(segments, out, info, may_copy)
        except Exception as error:  # FFmpeg and PyAV fail on odd audio in too many ways to list.
            if getattr(error, "errno", None) in DISK_FULL:
                raise
            cause = getattr(error, "strerror", None) or error
    _join(segments, out, replace(info, sound=None), may_copy=False)
    return [f"the audio is left out: {cause}"] if info.sound else []


@contextmanager
def joining(segments: Sequence[Segment], out: Path) -> Iterator[tuple[OutputContainer, list[Iterator[av.Packet]]]]:
    """Gives the output, which has the video's stream, and a list to add other streams' packets to.

    When the block ends, all the packets are written in order of time.
    """
    with open_mp4(out, movflags="+faststart", movie_timescale=str(TICKS_PER_SECOND)) as output:
        with open_input(segments[0].path) as first:
            stream = output.add_stream_from_template(first.streams.video[0], opaque=True)
        tracks = [_video_packets(segments, stream)]
        yield output, tracks
        for packet in heapq.merge(*tracks, key=lambda packet: (packet.dts or 0) * float(packet.time_base)):
            output.mux(packet)


def _join(segments: Sequence[Segment], out: Path, info: VideoInfo, may_copy: bool) -> list[str]:
    start_s, warnings = segments[0].first_s, []
    with joining(segments, out) as (output, tracks):
        if info.source:
            output.metadata["comment"] = video_tag(fingerprint(info.source), start_s)
        output.streams.video[0].metadata.update(timecode_tags(info, start_s))
        if info.sound:
            length_s = math.inf if info.sound.to_the_end else segments[-1].last_s + 1 / info.fps - start_s
            audio = AudioTracks(info.sound, output, start_s, length_s, may_copy)
            tracks.append(audio.packets())
            warnings = audio.warnings
    return warnings


def _video_packets(segments: Sequence[Segment], stream: av.VideoStream) -> Iterator[av.Packet]:
    for segment in segments:
        offset = ticks(segment.first_s) - ticks(segments[0].first_s)
        with open_for_copying(segment.path) as container:
            for packet in container.demux():
                if packet.pts is None or packet.dts is None:
                    continue
                assert packet.time_base == TICK
                packet.stream, packet.pts, packet.dts = stream, packet.pts + offset, packet.dts + offset
                yield packet
