"""Frames to H.264, in a file with no audio that starts at time zero. `joining` makes the finished file of these."""

import os
from contextlib import suppress
from fractions import Fraction
from pathlib import Path
from typing import Self

import av
from av.video.frame import PictureType
from av.video.reformatter import ColorPrimaries, ColorRange, ColorTrc

from detectors.picture import Frame
from pipeline.files.outputs import TICKS_PER_SECOND
from pipeline.settings import QUICK_ENCODING, Encoding
from pipeline.video.containers import open_mp4

TICK = Fraction(1, TICKS_PER_SECOND)
_CHEAPEST_X264 = {"preset": "ultrafast", "qp": "23", "x264-params": "stitchable=1:sync-lookahead=0"}
"""A constant quantiser spares the search that CRF makes of every frame, which is a quarter of the work."""
X264 = _CHEAPEST_X264 | {"x264-params": "stitchable=1:sync-lookahead=0:deblock=0,0"}
"""The one tool that pays on grass. Sub-pixel motion would save a sixth of the bits, for a third more time."""
_FRAGMENTS = {"movflags": "empty_moov+default_base_moof", "frag_duration": "1000000", "flush_packets": "1"}
_KEYFRAME_INTERVAL_S = 5
"""Short enough for a browser to jump to any frame promptly."""
_THREADS = 4
"""The most, as more only add memory: the analysis is slower than four threads of x264."""
_BT709_MATRIX = 1
_DEFAULT_CRF = 18
_LEVELS = (
    # H.264's level, and its most macroblocks a second, macroblocks a frame and kbit/s
    ("3.1", 108_000, 3600, 14_000),
    ("4.1", 245_760, 8192, 50_000),
    ("4.2", 522_240, 8704, 50_000),
    ("5.1", 983_040, 36_864, 240_000),
    ("5.2", 2_073_600, 36_864, 240_000),
    ("6.1", 8_355_840, 139_264, 480_000),
    ("6.2", 16_711_680, 139_264, 800_000),
)
_QUICK_BITS_PER_PIXEL = 0.8
"""A constant quantiser has no ceiling, so its level leaves room for twice what a broadcast takes."""


class SegmentEncoder:
    """As a context manager, it finishes the file if the block ends well.

    A `fragmented` file is written a second at a time, and plays up to its last whole second however it is cut off.
    """

    def __init__(
        self,
        path: Path,
        size: tuple[int, int],
        fps: float,
        *,
        cheaply: bool = False,
        encoding: Encoding = QUICK_ENCODING,
        quantiser: int | None = None,
        fragmented: bool = False,
    ) -> None:
        self._size, self._period = size, ticks(1 / fps)
        self._origin: int | None = None
        self._container = open_mp4(path, movie_timescale=str(TICKS_PER_SECOND), **(_FRAGMENTS if fragmented else {}))
        rate = Fraction(fps).limit_denominator(1001)
        options = _x264_options(encoding, size, rate, cheaply) | ({"qp": str(quantiser)} if quantiser else {})
        self._stream = self._container.add_stream("libx264", rate, options, time_base=TICK)
        codec = self._stream.codec_context
        codec.width, codec.height = size
        codec.gop_size = max(1, round(_KEYFRAME_INTERVAL_S * fps))
        # By the machine and not by this process's share of it, as the number of threads changes the pictures.
        codec.thread_type, codec.thread_count = "FRAME", min(max((os.cpu_count() or 1) - 1, 1), _THREADS)
        codec.colorspace, codec.color_range = _BT709_MATRIX, ColorRange.MPEG
        codec.color_primaries, codec.color_trc = ColorPrimaries.BT709, ColorTrc.BT709

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        try:
            if not failure and self._origin is not None:
                self.finish()
        finally:
            self.abandon()

    def write(self, frame: Frame, *, key: bool = False) -> None:
        picture = frame.picture if frame.picture.size == self._size else frame.picture.resized(self._size)
        # x264 takes its own copy, so the planes are only lent. DLPack cannot lend read-only ones.
        planes = tuple(plane if plane.flags.writeable else plane.copy() for plane in picture.planes)
        lent = av.VideoFrame.from_dlpack(planes, "yuv420p")
        if self._origin is None:
            self._origin = ticks(frame.time)
        lent.pts, lent.time_base = ticks(frame.time) - self._origin, TICK
        lent.pict_type = PictureType.I if key else PictureType.NONE
        self._mux(lent)

    def finish(self) -> None:
        self._mux(None)
        self._container.close()

    def abandon(self) -> None:
        """Lets go of the file, which may be on a full disk."""
        with suppress(av.FFmpegError):
            self._container.close()

    def _mux(self, frame: av.VideoFrame | None) -> None:
        for packet in self._stream.encode(frame):
            packet.duration = self._period
            self._container.mux(packet)


def _x264_options(encoding: Encoding, size: tuple[int, int], rate: Fraction, cheaply: bool) -> dict[str, str]:
    blocks, is_quick = -(-size[0] // 16) * -(-size[1] // 16), encoding == QUICK_ENCODING
    kbps = is_quick * _QUICK_BITS_PER_PIXEL * size[0] * size[1] * rate / 1000
    fitting = (row for row in _LEVELS if blocks * rate <= row[1] and blocks <= row[2] and kbps <= row[3])
    level, _, _, most_kbps = next(fitting, _LEVELS[-1])
    options = dict(_CHEAPEST_X264 if cheaply else X264)
    if not is_quick:
        options = {"preset": encoding.preset or "ultrafast", "crf": str(encoding.crf or _DEFAULT_CRF)}
        options["x264-params"] = f"{X264['x264-params']}:vbv-maxrate={most_kbps}:vbv-bufsize={most_kbps}"
    # Otherwise the header would give the rate of our clock's ticks. Frames keep their own times all the same.
    return options | {"level": level, "x264-params": options["x264-params"] + ":force-cfr=1"}


def ticks(seconds: float) -> int:
    return round(seconds * TICKS_PER_SECOND)
