"""What rate this machine can hold, and what a live run gives up when that is too low. The ball is given up last."""

import time
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import av
import cv2
import numpy as np

from pipeline.threads import cores
from pipeline.video.encoding import X264
from pipeline.video.info import VideoInfo, output_size

# A 1080p frame's stages, in multiples of the two probes' times, from a profile of `run` on a broadcast clip.
_NETWORKS_PER_PROBE = 0.85
_ANALYSING, _DECODING, _DRAWING, _ENCODING, _CHEAP_ENCODING = 9.5, 5.7, 6.0, 7.8, 6.6
_FULL_HD_PIXELS = 1920 * 1080
_SEARCHES_PER_S = 30.0
_USABLE_SHARE, _USEFUL_CORES = 0.7, 4
"""The probes are best times, and the stages wait for each other."""
_HEADROOM = 1.3
"""For hard play, and a machine that is slower later than when it was probed. The size cannot change midway."""
_HEIGHTS = ("1080", "720", "540", "360")


class LivePreset(NamedTuple):
    size: str | None
    cheap_encoding: bool = False


def sustainable_fps(info: VideoInfo, preset: LivePreset | None) -> float:
    """An estimate, for ordinary play. With no `preset`, no video is written."""
    network_s, codec_s = _probes_s()
    analysing_s = (_NETWORKS_PER_PROBE * network_s + _ANALYSING * codec_s) * min(_SEARCHES_PER_S / info.fps, 1)
    frame_s = analysing_s + _DECODING * codec_s * info.width * info.height / _FULL_HD_PIXELS
    if preset:
        writing = _DRAWING + (_CHEAP_ENCODING if preset.cheap_encoding else _ENCODING)
        frame_s += writing * codec_s * float(np.prod(output_size(info, preset.size))) / _FULL_HD_PIXELS
    return _USABLE_SHARE * min(cores(), _USEFUL_CORES) / frame_s


def choose_preset(info: VideoInfo, size: str | None) -> LivePreset:
    """The best output that leaves time for the analysis. A size that the user gave is kept."""
    options = [LivePreset(size), *(LivePreset(height, True) for height in ([size] if size else _HEIGHTS))]
    return next((one for one in options if sustainable_fps(info, one) >= _HEADROOM * info.fps), options[-1])


@cache
def _probes_s() -> tuple[float, float]:
    """The times of a detector's crop, which depends on int8 arithmetic, and of encoding a small frame."""
    from detectors.detector import Detector

    noise = np.random.default_rng(0).integers(100, 150, (600, 720), np.uint8)
    texture = cv2.GaussianBlur(noise, (5, 5), 0).astype(np.uint8)
    detector, crop = Detector(), np.dstack([texture[:160, :160]] * 3)
    encoder = av.CodecContext.create("libx264", "w")
    encoder.width, encoder.height, encoder.pix_fmt, encoder.thread_count = 640, 360, "yuv420p", 1
    encoder.options = X264 | {"tune": "zerolatency"}
    frames = (av.VideoFrame.from_ndarray(texture[:540, 3 * step :][:, :640].copy(), "yuv420p") for step in range(9))
    return _least_s(lambda: detector.detect(crop), 3), _least_s(lambda: encoder.encode(next(frames)), 5)


def _least_s(work: Callable[[], object], repeats: int) -> float:
    times_s = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times_s.append(time.perf_counter() - started)
    return min(times_s)
