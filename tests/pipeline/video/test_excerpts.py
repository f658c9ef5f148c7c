import subprocess

import pytest

from pipeline.video import excerpts
from pipeline.video.conversion import Converter
from pipeline.video.reader import VideoReader
from pipeline.video.rereading import Rereader
from tests.pipeline.video.cards import film_cards, needs_ffmpeg, number_on, rgb_of

pytestmark = needs_ffmpeg
H264 = "-c:v libx264 -preset veryfast -g 20 -sc_threshold 0"


def assert_same_as_a_reading(source, stretches):
    with VideoReader(source) as reader:
        whole, video = [(one.index, one.time, number_on(rgb_of(one))) for one in reader], excerpts.Excerpts(reader)
    for first, last in stretches:
        got = [(one.index, one.time, number_on(rgb_of(one))) for one in video.frames(first, last)]
        assert got == whole[first : last + 1]


@pytest.mark.parametrize("suffix", [".mp4", ".mkv", ".ts"])
def test_a_late_excerpt_is_reached_by_seeking(suffix, tmp_path, monkeypatch):
    source = film_cards(tmp_path / f"in{suffix}", H264, frames=90)
    monkeypatch.setattr(excerpts, "VideoReader", None)
    assert_same_as_a_reading(source, [(85, 99), (40, 41), (59, 61), (59, 61)])


def test_one_is_still_right_where_timestamps_start_again(tmp_path):
    halves = [film_cards(tmp_path / f"{first}.ts", H264, frames=45, first=first) for first in (0, 45)]
    (tmp_path / "joined.ts").write_bytes(b"".join(half.read_bytes() for half in halves))
    assert_same_as_a_reading(tmp_path / "joined.ts", [(70, 72), (0, 3), (25, 27)])


@pytest.mark.parametrize("suffix", [".mp4", ".mkv", ".ts"])
def test_reading_again_skips_ahead_without_going_through_the_file_from_its_start(suffix, tmp_path, monkeypatch):
    source, decoded = film_cards(tmp_path / f"in{suffix}", H264, frames=250), []
    with VideoReader(source) as reader:
        whole, video = [(one.index, one.time, number_on(rgb_of(one))) for one in reader], excerpts.Excerpts(reader)
    again, picture = Rereader(lambda: VideoReader(source), lambda: video), Converter.picture
    assert again.at(whole[3][1]).index == 3
    monkeypatch.setattr(VideoReader, "since", None)
    monkeypatch.setattr(Converter, "picture", lambda *given: decoded.append(1) or picture(*given))
    for index in (3, 100, 101, 199, 200):
        frame = again.at(whole[index][1])
        assert (frame.index, frame.time, number_on(rgb_of(frame))) == whole[index]
    again.close()
    assert len(decoded) == 4


def test_a_clip_that_was_cut_between_keyframes_shows_exactly_its_source_s_pictures(tmp_path):
    source = film_cards(tmp_path / "whole.mp4", f"{H264} -bf 3 -b_strategy 0", frames=40)
    subprocess.run(
        ["ffmpeg", "-v", "error", "-ss", "0.6", "-i", source, "-c", "copy", tmp_path / "cut.mp4"], check=True
    )
    with VideoReader(source) as whole, VideoReader(tmp_path / "cut.mp4") as cut:
        all_pictures, shown = ([one.picture.y.tobytes() for one in reader] for reader in (whole, cut))
    assert 20 < len(shown) < 30 and shown == all_pictures[-len(shown) :]
