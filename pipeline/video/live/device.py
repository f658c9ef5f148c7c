"""The mode that a Video4Linux device is in. Left alone, FFmpeg would set the first format that it knows."""

import ctypes
import os
import struct
import sys
from contextlib import suppress

_CAPTURE = 1
_UNION_BYTES = 200
_GET_FORMAT, _GET_PARAMETERS = 4, 21
_INPUT_FORMATS = {
    b"MJPG": "mjpeg", b"JPEG": "mjpeg", b"H264": "h264", b"HEVC": "hevc", b"YUYV": "yuyv422", b"UYVY": "uyvy422",
    b"NV12": "nv12", b"YU12": "yuv420p", b"YV12": "yuv420p", b"422P": "yuv422p", b"RGB3": "rgb24", b"BGR3": "bgr24",
    b"BGR4": "bgr0", b"RGBP": "rgb565le", b"GREY": "gray",
}  # fmt: skip


def current_mode(path: str) -> dict[str, str]:
    """As FFmpeg's options. Those that the device does not tell are left out."""
    options: dict[str, str] = {}
    with suppress(OSError):
        # The format's union has pointers in it, and is aligned for them.
        width, height, code = struct.unpack_from("II4s", _ask(path, _GET_FORMAT, ctypes.sizeof(ctypes.c_void_p)))
        if code in _INPUT_FORMATS:
            options |= {"input_format": _INPUT_FORMATS[code], "video_size": f"{width}x{height}"}
        # Setting a format, even the same one, puts a USB camera back to its default rate.
        seconds, frames = struct.unpack_from("8xII", _ask(path, _GET_PARAMETERS, 4))
        if seconds and frames:
            options["framerate"] = f"{frames}/{seconds}"
    return options


def _ask(path: str, number: int, union_at: int) -> bytearray:
    """An ioctl of linux/videodev2.h whose structure is a buffer's type and a union. Gives the union."""
    record = bytearray(struct.pack("I", _CAPTURE).ljust(union_at + _UNION_BYTES, b"\0"))
    if sys.platform == "linux":
        import fcntl

        device = os.open(path, os.O_RDONLY | os.O_NONBLOCK | os.O_NOCTTY)
        try:
            fcntl.ioctl(device, 3 << 30 | len(record) << 16 | ord("V") << 8 | number, record)
        finally:
            os.close(device)
    return record[union_at:]
