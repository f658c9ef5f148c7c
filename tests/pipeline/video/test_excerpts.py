import pytest

from pipeline.video import excerpts
from pipeline.video.reader import VideoReader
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
