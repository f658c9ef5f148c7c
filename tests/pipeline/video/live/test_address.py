"""Nothing here opens a connection."""

import os
import struct
import sys

import av
import pytest

from pipeline.errors import InputError
from pipeline.video.live.address import parse_address
from pipeline.video.reader import VideoReader


@pytest.mark.parametrize(
    ("rest", "name"),
    [
        ("coach:s3cret@127.0.0.1:554/match", "rtsp://127.0.0.1:554"),
        ("coach:s3@cret@[::1]/match", "rtsp://[::1]"),
        ("localhost/user=coach&password=s3cret&channel=1.sdp", "rtsp://localhost"),
        ("localhost:7441/s3cret", "rtsp://localhost:7441"),
        ("localhost?key=s3cret", "rtsp://localhost"),
        ("localhost/live?password=s3@cret", "the RTSP stream"),
        ("coach:123/s3cret@localhost/live", "the RTSP stream"),
        ("localhost;password=s3cret", "the RTSP stream"),
    ],
)
def test_a_stream_is_named_by_its_host_alone(rest, name):
    assert parse_address(f"rtsp://{rest}").name == name


def test_an_address_in_place_of_a_file_is_not_quoted():
    with pytest.raises(InputError, match=r"^only `run` reads a stream's address; give a video file$"):
        VideoReader("rtsp://coach:s3cret@localhost/match")


@pytest.mark.skipif(sys.platform != "linux", reason="Video4Linux")
def test_a_capture_device_keeps_its_mode(monkeypatch):
    def webcam(_, request, record):
        """The requests' numbers and the offsets are those of linux/videodev2.h, on a 64-bit machine."""
        if request == 0xC0D05604:
            struct.pack_into("II4s", record, 8, 1920, 1080, b"MJPG")
        elif request == 0xC0CC5615:
            struct.pack_into("II", record, 12, 1001, 60_000)

    monkeypatch.setattr("fcntl.ioctl", webcam)
    monkeypatch.setattr(av, "open", lambda url, mode, kind, options, **_: options)
    mode = {"input_format": "mjpeg", "video_size": "1920x1080", "framerate": "60000/1001"}
    assert parse_address(os.devnull).opened(15).items() >= mode.items()
