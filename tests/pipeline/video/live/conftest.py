"""Senders that the tests start themselves, all on loopback."""

import shutil
import socket
import subprocess

import pytest


@pytest.fixture
def start():
    """Starts a program, and ends it after the test."""
    started = []

    def launch(*command, **options):
        if not shutil.which(command[0]):
            pytest.skip(f"needs {command[0]}")
        started.append(subprocess.Popen(list(map(str, command)), **options))
        return started[-1]

    yield launch
    for process in started:
        process.kill()
        process.wait()


@pytest.fixture
def send(start):
    """Plays a test picture as MPEG-TS, at its own pace unless `paced` is False."""

    def play(target, seconds, *, size="160x90", paced=True, audio=False, codec="libx264", **options):
        if shutil.which("ffmpeg") and f" {codec} " not in subprocess.getoutput("ffmpeg -v quiet -encoders"):
            pytest.skip(f"needs a build of ffmpeg with {codec}")
        inputs = [f"testsrc2=size={size}:rate=25:duration={seconds}"] + [f"sine=duration={seconds}"] * audio
        reading = [word for source in inputs for word in ["-re"] * paced + ["-f", "lavfi", "-i", source]]
        quick = ["-preset", "ultrafast", "-tune", "zerolatency"] * (codec == "libx264")
        encoding = ["-c:v", codec, *quick, "-g", 5, "-c:a", "aac", "-f", "mpegts", "-flush_packets", 1]
        return start("ffmpeg", "-v", "error", "-nostdin", "-y", *reading, *encoding, target, **options)

    return play


@pytest.fixture
def udp_url():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return f"udp://127.0.0.1:{probe.getsockname()[1]}"
