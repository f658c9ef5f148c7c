"""Test cards: each frame shows its own number and some known colours, and the audio beeps at a known frame."""

import re
import shutil
import subprocess
import wave

import av
import numpy as np
import pytest

SIZE = (256, 144)
COLOURS = np.array([(60, 140, 50), (190, 50, 50), (50, 70, 190), (200, 190, 60), (30, 30, 30), (200, 200, 200)])
"""RGB. Saturated enough that the wrong matrix or range shows, and low enough that HDR leaves them alone."""
BITS = 8
BEEP_FRAME = 12
needs_ffmpeg = pytest.mark.skipif(not shutil.which("ffmpeg"), reason="needs the ffmpeg program to make its videos")


def card(number):
    """The number's bits along the top, and the colours along the bottom."""
    width, height = SIZE
    bits = 30 + 170 * (number >> np.arange(BITS) & 1)
    rgb = np.empty((height, width, 3), np.uint8)
    rgb[: height // 2] = bits[np.arange(width) * BITS // width, None]
    rgb[height // 2 :] = COLOURS[np.arange(width) * len(COLOURS) // width]
    return rgb


def as_hlg(rgb):
    """By ITU-R BT.2100, for a display of 1000 nits."""
    shown = _nits_in_bt2020(rgb) / 1000
    scene = shown * (shown @ (0.2627, 0.678, 0.0593))[..., None] ** (-0.2 / 1.2)
    bright = 0.17883277 * np.log(np.maximum(12 * scene, 1) - 0.28466892) + 0.55991073
    return np.rint(255 * np.where(scene > 1 / 12, bright, np.sqrt(3 * scene))).astype(np.uint8)


def as_pq(rgb):
    power = (_nits_in_bt2020(rgb) / 10_000) ** 0.1593017578125
    return np.rint(255 * ((0.8359375 + 18.8515625 * power) / (1 + 18.6875 * power)) ** 78.84375).astype(np.uint8)


def _nits_in_bt2020(rgb):
    """White is 203 nits, by ITU-R BT.2408."""
    primaries = np.array([[0.6274, 0.3293, 0.0433], [0.0691, 0.9195, 0.0114], [0.0164, 0.0880, 0.8956]])
    return 203 * (rgb / 255) ** 2.4 @ primaries.T


def _row(rgb, down, cells):
    height, width = rgb.shape[:2]
    return rgb[int(height * down), ((np.arange(cells) + 0.5) * width / cells).astype(int)].astype(int)


def number_on(rgb):
    return int((_row(rgb, 0.25, BITS)[:, 1] > 115) @ (1 << np.arange(BITS)))


def colour_error(rgb):
    return np.abs(_row(rgb, 0.75, len(COLOURS)) - COLOURS).max()


def rgb_of(frame):
    return frame.picture.bgr()[..., ::-1]


def ffmpeg(*arguments, stdin=None):
    command = ["ffmpeg", "-v", "error", "-y", *map(str, arguments)]
    done = subprocess.run(command, input=stdin or b"", capture_output=True)
    if lacking := re.search("(Unknown encoder|No such filter).*", done.stderr.decode(errors="replace")):
        pytest.skip(f"needs a fuller build of ffmpeg: {lacking[0]}")
    assert not done.returncode, done.stderr.decode()


def film_cards(path, options="", *, frames=30, fps=25, first=0, audio="-c:a aac", filters=None, inputs=(), grade=None):
    """`filters` take RGB to the stored pixels. With `audio` None there is none."""
    sound = path.with_name("beep.wav")
    time = np.arange(round(frames / fps * 48_000)) / 48_000 - float(BEEP_FRAME / fps)
    with wave.open(str(sound), "wb") as file:
        file.setparams((1, 2, 48_000, 0, "NONE", ""))
        file.writeframes((20_000 * np.sin(time * 6000) * ((time >= 0) & (time < 0.1))).astype("<i2").tobytes())
    ffmpeg(
        *("-f", "rawvideo", "-pix_fmt", "rgb24", "-s", "{}x{}".format(*SIZE), "-r", fps, "-i", "-"),
        *(("-i", f"file:{sound}") if audio else ()),
        *inputs,
        *("-filter:v:0", filters or "format=yuv420p", "-threads", 1),
        *f"{options} {audio or ''}".split(),
        f"file:{path}",
        stdin=b"".join((grade or np.asarray)(card(number)).tobytes() for number in range(first, first + frames)),
    )
    sound.unlink()
    return path


def played(path):
    """The times and RGB pictures of an output, as a plain decoder gives them."""
    with av.open(f"file:{path}") as container:
        frames = list(container.decode(video=0))
    return [frame.time for frame in frames], [frame.to_ndarray(format="rgb24") for frame in frames]


def beeps(path, track=0):
    """When each beep starts. As in a player, a track starts at its first timestamp and then just plays on."""
    with av.open(f"file:{path}") as container:
        frames = list(container.decode(audio=track))
    loud = np.flatnonzero(np.concatenate([np.abs(frame.to_ndarray()).max(axis=0) for frame in frames]) > 0.15)
    starts = loud[np.diff(loud, prepend=-(10**6)) > frames[0].sample_rate // 10]
    return list(frames[0].time + starts / frames[0].sample_rate)
