"""Damaged files give what they can, and what is no video is refused in one line."""

import math
import re
import sys

import av
import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from detectors.picture import Frame, Picture
from pipeline.errors import InputError
from pipeline.passes.pieces import pieces_of
from pipeline.video.clock import Clock
from pipeline.video.decoding import Decoder
from pipeline.video.fingerprint import fingerprint
from pipeline.video.info import VideoInfo, output_size
from pipeline.video.reader import VideoReader
from pipeline.video.span import Span
from pipeline.video.writer import VideoWriter
from tests.pipeline.video.cards import card, ffmpeg, film_cards, needs_ffmpeg, number_on, played, rgb_of

pytestmark = needs_ffmpeg
H264 = "-c:v libx264 -preset veryfast -g 25 -sc_threshold 0 -movflags +faststart"


@pytest.fixture(scope="module")
def cards(tmp_path_factory):
    return film_cards(tmp_path_factory.mktemp("cards") / "cards.mp4", H264, frames=100)


def read(source, **options):
    with VideoReader(source, **options) as reader:
        return list(reader), reader.warnings


def packet_places(path):
    with av.open(path) as container:
        return [(packet.pos, packet.size) for packet in container.demux(video=0) if packet.size]


def warned_time(warning):
    return float(re.search(r"at 0:(\d+\.\d)", warning)[1])


@pytest.mark.parametrize("suffix", [".mp4", ".mkv", ".avi", ".ts"])
def test_a_truncated_file_gives_its_frames_and_names_the_time(suffix, tmp_path):
    noisy = "noise=alls=20:allf=t,format=yuv420p"
    source = film_cards(tmp_path / f"in{suffix}", f"{H264} -bf 0 -crf 15", frames=75, filters=noisy)
    place, size = packet_places(source)[50]
    source.write_bytes(source.read_bytes()[: place + size // 2])
    with VideoReader(source) as reader, VideoWriter(out := tmp_path / "out.mp4", reader) as writer:
        for frame in reader:
            writer.write(frame)
    assert [number_on(picture) for picture in played(out)[1][:50]] == list(range(50))
    assert [warned_time(warning) for warning in reader.warnings][:1] == pytest.approx([2.0], abs=0.1)


@pytest.mark.parametrize("suffix", [".mp4", ".mkv", ".ts"])
def test_reading_goes_on_after_damage(suffix, tmp_path):
    source = film_cards(tmp_path / f"in{suffix}", H264, frames=100)
    places, data = packet_places(source), bytearray(source.read_bytes())
    data[places[30][0] : places[40][0]] = bytes(places[40][0] - places[30][0])
    source.write_bytes(data)
    frames, warnings = read(source)
    assert [frame.index for frame in frames] == list(range(len(frames)))
    assert [(number_on(rgb_of(frame)), frame.time) for frame in frames[-25:]] == [(n, n / 25) for n in range(75, 100)]
    assert len(warnings) == 1 and 1.0 <= warned_time(warnings[0]) <= 1.8


@given(seed=st.integers(0, 2**32), hits=st.integers(1, 60))
def test_any_corruption_gives_frames_in_order_or_a_refusal(cards, seed, hits):
    data, random = np.frombuffer(cards.read_bytes(), np.uint8).copy(), np.random.default_rng(seed)
    data[random.integers(len(data), size=hits)] = random.integers(256, size=hits)
    (source := cards.with_name("corrupt.mp4")).write_bytes(data.tobytes())
    try:
        with VideoReader(source, end="30f") as reader, VideoWriter(cards.with_name("out.mp4"), reader) as writer:
            times = [writer.write(frame) or frame.time for frame in reader]
    except InputError as refusal:
        assert "corrupt.mp4" in str(refusal)
    else:
        assert played(cards.with_name("out.mp4"))[0] == pytest.approx(times, abs=1e-4)


def test_an_image_that_cannot_be_decoded_is_named(tmp_path):
    for number in range(3):
        cv2.imwrite(str(tmp_path / f"{number}.png"), card(number))
    (tmp_path / "1.png").write_bytes(b"not a picture")
    frames, warnings = read(tmp_path, fps=1)
    assert [frame.time for frame in frames] == [0, 2]
    assert "1.png" in warnings[0] and warned_time(warnings[0]) == 1


@given(
    first=st.integers(0, 99), count=st.integers(1, 8), form=st.sampled_from(["{n}f", "{s}", "0:{s:05.2f}", "0:0:{s}"])
)
def test_start_and_end_are_exact(cards, first, count, form):
    start, end = (form.format(n=n, s=n / 25) for n in (first, first + count))
    frames, _ = read(cards, start=start, end=end)
    expected = [(n, n / 25, n) for n in range(first, min(100, first + count))]
    assert [(frame.index, frame.time, number_on(rgb_of(frame))) for frame in frames] == expected


def test_a_late_start_does_not_decode_what_lies_before_it(cards, monkeypatch):
    decoded, original = [], Decoder._decode

    def counting(self):
        for stamped in original(self):
            decoded.append(stamped[0])
            yield stamped

    monkeypatch.setattr(Decoder, "_decode", counting)
    read(cards, start="90f")
    assert decoded == pytest.approx([0, *np.arange(89, 100) / 25])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"start": "abc"}, "not a time"),
        ({"start": "-1"}, "not a time"),
        ({"end": "nan"}, "not a time"),
        ({"start": "2", "end": "0:02"}, "not after"),
        ({"end": "0f"}, "not after"),
        ({"start": "2", "end": "10f"}, "no frame"),
        ({"start": "5"}, "0:04.0 long"),
        ({"fps": 30}, "times of its own"),
        ({"fps": math.nan}, "out of range"),
    ],
)
def test_bad_options_are_refused(cards, options, cause):
    with pytest.raises(InputError, match=cause):
        read(cards, **options)


def without_index(path):
    whole = film_cards(path, "-c:v libx264", frames=5).read_bytes()
    path.write_bytes(whole[: whole.index(b"moov") - 4])


@pytest.mark.parametrize(
    ("name", "make", "cause"),
    [
        ("missing.mp4", lambda path: None, "there is no file"),
        ("empty.mp4", lambda path: path.touch(), "is empty"),
        ("text.mp4", lambda path: path.write_text("some words\n" * 500), "not a video"),
        ("notes.txt", lambda path: path.write_text("some words\n" * 500), "no video"),
        ("song.mp3", lambda path: ffmpeg("-f", "lavfi", "-i", "sine=d=0.2", path), "no video"),
        ("photo.png", lambda path: cv2.imwrite(str(path), card(0)), "still image"),
        ("photo.jpg", lambda path: cv2.imwrite(str(path), card(0)), "still image"),
        ("cut.mp4", without_index, "no usable index"),
        ("folder", lambda path: path.mkdir(), "no numbered images"),
        ("images", lambda path: path.mkdir() or cv2.imwrite(str(path / "1.png"), card(0)), "--fps"),
        ("huge.y4m", lambda path: path.write_text("YUV4MPEG2 W12000 H12000 F25:1 C420jpeg\nFRAME\n"), "million pixels"),
        ("wide.mkv", lambda path: ffmpeg("-f", "lavfi", "-i", "color=s=17000x16:d=0.1", "-c:v", "ffv1", path), "limit"),
        ("tiny.mp4", lambda path: ffmpeg("-f", "lavfi", "-i", "color=s=8x8:d=0.1", path), "only 8x8"),
    ],
)
def test_what_is_no_usable_video_is_refused_at_once(name, make, cause, tmp_path):
    make(tmp_path / name)
    with pytest.raises(InputError, match=cause):
        VideoReader(tmp_path / name)


@given(st.lists(st.none() | st.floats(-1e5, 1e5) | st.integers(0, 20).map(lambda n: n / 25)), st.booleans())
def test_times_start_at_zero_and_always_rise(stamps, splices):
    clock = Clock(25, splices)
    times = [clock.tick(stamp) for stamp in [0.0, *stamps]]
    assert times[0] == 0 and all(np.diff(times) > 0)


@pytest.mark.parametrize(
    ("stamps", "times"),
    [
        ([7, 8, None, 10], [0, 1, 2, 3]),
        ([None, None, 7, 8], [0, 1, 2, 3]),
        ([0, 1, 1, 2, 3], [0, 1, 2, 2.5, 3]),
        ([100, 101, 0, 1], [0, 1, 2, 3]),
        ([0, 1, 100, 101], [0, 1, 100, 101]),
        ([0, 1, 9000, 9001], [0, 1, 2, 3]),
    ],
)
def test_the_clock_mends_timestamps_and_keeps_real_gaps(stamps, times):
    clock = Clock(25, splices=True)
    assert [25 * clock.tick(None if stamp is None else stamp / 25) for stamp in stamps] == pytest.approx(times)


def test_times_may_be_given_as_people_write_them():
    assert {Span.parse(text, None).start for text in ("90", " 1:30 ", "90,0s", "0:01:30.0", 90, 90.0)} == {
        Span.parse("90", None).start
    }


@pytest.mark.parametrize(
    ("source", "option", "size"),
    [
        ((6144, 3240), None, (2048, 1080)),
        ((6144, 3240), "source", (6144, 3240)),
        ((1920, 1080), "720p", (1280, 720)),
        ((721, 405), None, (720, 404)),
        ((1080, 1920), None, (608, 1080)),
    ],
)
def test_output_size(source, option, size):
    assert output_size(VideoInfo(*source, 25), option) == size


def test_a_failed_write_leaves_the_earlier_output_and_nothing_else(tmp_path):
    (out := tmp_path / "out.mp4").write_text("earlier")
    frame = Frame(0, 0.0, Picture.from_bgr(card(0)))
    with pytest.raises(ValueError, match="not later"), VideoWriter(out, VideoInfo(256, 144, 25)) as writer:
        writer.write(frame)
        writer.write(frame)
    assert list(tmp_path.iterdir()) == [out] and out.read_text() == "earlier"


def test_a_fingerprint_follows_the_content_and_not_the_name(cards, tmp_path):
    data = bytearray(cards.read_bytes())
    (copy := tmp_path / "copy.bin").write_bytes(data)
    assert fingerprint(copy) == fingerprint(cards)
    data[len(data) // 2] ^= 1
    copy.write_bytes(data)
    assert fingerprint(copy) != fingerprint(cards)


@pytest.mark.parametrize(
    ("name", "can_skip"), [("in.mp4", True), ("in.ts", True), ("in.avi", False), ("in.h264", False)]
)
def test_only_a_video_that_can_be_skipped_through_is_cut_into_pieces(name, can_skip, tmp_path):
    with VideoReader(film_cards(tmp_path / name, H264, frames=75, audio=None)) as reader:
        assert len(pieces_of(reader, 1)) == (3 if can_skip else 1)
        for second in (2, 0, 1):
            frame = next(reader.since(second))
            assert frame.index == number_on(rgb_of(frame)) == 25 * second


@pytest.mark.parametrize("device", ["cuda", "coreml", "DmlExecutionProvider"])
def test_a_device_gives_the_same_pictures_whether_or_not_its_decoder_starts(cards, device):
    frames, warnings = read(cards, start="60f", device=device)
    plain, _ = read(cards, start="60f")
    assert all(np.array_equal(one.picture.y, other.picture.y) for one, other in zip(frames, plain, strict=True))
    assert all("so the processor decodes it" in warning for warning in warnings)
    assert warnings or device == "cuda" or sys.platform != "linux"
