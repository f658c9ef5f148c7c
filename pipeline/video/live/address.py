"""Which sources are live, and how FFmpeg opens each kind."""

import os
import re
import stat
from pathlib import Path
from typing import Literal, NamedTuple

from pipeline.errors import InputError
from pipeline.video.containers import DECODER_LIMITS

SILENCE_S = 2.0
"""A stream that sends nothing for this long is opened afresh."""

_PROBING = {"analyzeduration": "10000000", "probesize": "50000000", "fpsprobesize": "8", **DECODER_LIMITS}
"""Probing ends as soon as it has seen a keyframe, which may be many seconds away."""
_UDP = {"protocol_whitelist": "udp", "buffer_size": "8388608", "fifo_size": "200000", "overrun_nonfatal": "1"}
_RTSP = {"protocol_whitelist": "rtsp,rtsps,rtp,udp,tcp,tls", "rtsp_flags": "prefer_tcp"}
_SCHEMES = {"udp": _UDP, "rtsp": _RTSP, "rtsps": _RTSP}


class Address(NamedTuple):
    kind: Literal["pipe", "device", "udp", "rtsp"]
    name: str
    """For messages and reports: it has no password in it."""
    url: str
    options: dict[str, str]
    format: str | None = None


def is_live(source: str) -> bool:
    return parse_address(source) is not None


def parse_address(source: str) -> Address | None:
    """None for a file or a folder."""
    if source == "-":
        if os.isatty(0):
            raise InputError("standard input is a terminal; pipe a video into it, or name a file")
        return Address("pipe", "standard input", "pipe:0", {"protocol_whitelist": "pipe", **_PROBING})
    try:
        mode = Path(source).stat().st_mode
    except (OSError, ValueError):
        return _parse_url(source)
    if stat.S_ISFIFO(mode):
        return Address("pipe", source, f"file:{source}", {"protocol_whitelist": "file", **_PROBING})
    if stat.S_ISCHR(mode):
        return Address("device", source, os.path.realpath(source), dict(DECODER_LIMITS), "v4l2")
    return None


def _parse_url(source: str) -> Address | None:
    if not (found := re.fullmatch(r"([a-zA-Z][\w+.-]+)://(.*)", source)):
        return None
    scheme, rest = found[1].lower(), found[2]
    if scheme not in _SCHEMES:
        raise InputError(
            f"only udp:// and rtsp:// streams are read directly, not {scheme}://;"
            " pipe it in with: ffmpeg -i URL -c copy -f mpegts - | monoball run - ..."
        )
    name = f"{scheme}://{rest.rpartition('@')[2].partition('?')[0]}"
    options = {"timeout": str(round(SILENCE_S * 1e6)), **_SCHEMES[scheme], **_PROBING}
    return Address("udp" if scheme == "udp" else "rtsp", name, f"{scheme}://{rest}", options)
