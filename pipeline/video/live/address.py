"""Which sources are live, and how FFmpeg opens each kind."""

import os
import re
import stat
from pathlib import Path
from typing import Literal, NamedTuple

import av
from av.container import InputContainer

from pipeline.errors import InputError
from pipeline.video.containers import DECODER_LIMITS
from pipeline.video.live.device import current_mode

SILENCE_S = 2.0
"""A stream that sends nothing for this long is opened afresh."""

_LONGEST_TIMEOUT_S = 1800
_PROBING = {"analyzeduration": "10000000", "probesize": "50000000", "fpsprobesize": "8", **DECODER_LIMITS}
"""Probing ends as soon as it has seen a keyframe, which may be many seconds away."""
_TRANSPORT = {"merge_pmt_versions": "1"}
"""When MPEG-TS moves a stream to another PID, it stays the same stream."""
_HOST = re.compile(r"(?:[^/?#]*@)?(\[[\w:.%]+\]|[\w.-]*)(:\d+)?([/?#][^@]*)?")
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

    def opened(self, patience_s: float) -> InputContainer:
        options, timeout = dict(self.options), None
        if self.kind == "device":
            options |= current_mode(self.url)
        elif self.kind == "rtsp":
            # A server may take long to answer, or to start its camera. Only silence after that is a stall.
            options["timeout"], timeout = str(round(min(patience_s, _LONGEST_TIMEOUT_S) * 1e6)), (None, SILENCE_S)
        return av.open(self.url, "r", self.format, options, metadata_errors="replace", timeout=timeout)


def is_live(source: str) -> bool:
    return parse_address(source) is not None


def parse_address(source: str) -> Address | None:
    """None for a file or a folder."""
    if source == "-":
        if os.isatty(0):
            raise InputError("standard input is a terminal; pipe a video into it, or name a file")
        return Address("pipe", "standard input", "pipe:0", {"protocol_whitelist": "pipe", **_TRANSPORT, **_PROBING})
    try:
        mode = Path(source).stat().st_mode
    except (OSError, ValueError):
        return _parse_url(source)
    if stat.S_ISFIFO(mode):
        return Address("pipe", source, f"file:{source}", {"protocol_whitelist": "file", **_TRANSPORT, **_PROBING})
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
    # Cameras take passwords and keys in the path and the query too. A stray @ or / leaves even the host in doubt.
    host = _HOST.fullmatch(rest)
    name = f"{scheme}://{host[1]}{host[2] or ''}" if host else f"the {scheme.upper()} stream"
    options = {"timeout": str(round(SILENCE_S * 1e6)), **_SCHEMES[scheme], **_TRANSPORT, **_PROBING}
    return Address("udp" if scheme == "udp" else "rtsp", name, f"{scheme}://{rest}", options)
