import subprocess

import pytest

from pipeline.video.decoding import Decoder
from pipeline.video.reader import VideoReader
from tests.pipeline.video.cards import film_cards, needs_ffmpeg, number_on, rgb_of

pytestmark = needs_ffmpeg
H264 = "-c:v libx264 -preset veryfast -g 20 -sc_threshold 0"


def assert_same_as_a_reading(source, stretches, before_seeking=lambda: None):
    with VideoReader(source) as video:
        whole = [(one.index, one.time, number_on(rgb_of(one))) for one in video]
    before_seeking()
    for first, last in stretches:
        got = [(one.index, one.time, number_on(rgb_of(one))) for one in video.frames(first, last)]
        assert got == whole[first : last + 1]
        assert next(video.since(whole[first][1])).index == first


@pytest.mark.parametrize("suffix", [".mp4", ".mkv", ".ts"])
def test_late_frames_are_reached_without_going_through_the_packets_before_them(suffix, tmp_path, monkeypatch):
    source, read, packets = film_cards(tmp_path / f"in{suffix}", H264, frames=250), [], Decoder._packets

    def counted(decoder):
        read.append(0)
        for packet in packets(decoder):
            read[-1] += 1
            yield packet

    stretches = [(245, 260), (140, 141), (199, 201), (199, 201)]
    assert_same_as_a_reading(source, stretches, lambda: monkeypatch.setattr(Decoder, "_packets", counted))
    assert read and max(read) < 80


@pytest.mark.parametrize("scan", ["", "-flags +ildct+ilme"], ids=["progressive", "interlaced"])
def test_every_frame_is_the_same_after_a_seek_that_leaves_unneeded_ones_undecoded(scan, tmp_path):
    with VideoReader(film_cards(tmp_path / "in.mp4", f"{H264} -bf 3 -b_strategy 0 {scan}", frames=60)) as video:
        whole = [(one.index, one.time, one.picture.y.tobytes()) for one in video]
        sought = [
            (one.index, one.time, one.picture.y.tobytes()) for at in range(21, 60) for one in video.frames(at, at)
        ]
    assert [one[:2] for one in sought] == [one[:2] for one in whole[21:]]
    # The deinterlacer has no picture before a keyframe that was sought.
    assert {one[0] for one, other in zip(sought, whole[21:], strict=True) if one != other} <= ({40} if scan else set())


def test_one_is_still_right_where_timestamps_start_again(tmp_path):
    halves = [film_cards(tmp_path / f"{first}.ts", H264, frames=45, first=first) for first in (0, 45)]
    (tmp_path / "joined.ts").write_bytes(b"".join(half.read_bytes() for half in halves))
    assert_same_as_a_reading(tmp_path / "joined.ts", [(70, 72), (0, 3), (25, 27)])


def test_a_clip_that_was_cut_between_keyframes_shows_exactly_its_source_s_pictures(tmp_path):
    source = film_cards(tmp_path / "whole.mp4", f"{H264} -bf 3 -b_strategy 0", frames=40)
    subprocess.run(
        ["ffmpeg", "-v", "error", "-ss", "0.6", "-i", source, "-c", "copy", tmp_path / "cut.mp4"], check=True
    )
    with VideoReader(source) as whole, VideoReader(tmp_path / "cut.mp4") as cut:
        all_pictures, shown = ([one.picture.y.tobytes() for one in reader] for reader in (whole, cut))
    assert 20 < len(shown) < 30 and shown == all_pictures[-len(shown) :]
