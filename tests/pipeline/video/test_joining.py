from itertools import accumulate, pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from detectors.picture import Frame, Picture
from pipeline.video.encoding import SegmentEncoder
from pipeline.video.info import VideoInfo
from pipeline.video.joining import Segment, join_segments
from tests.pipeline.video.cards import SIZE, card, number_on, played


@given(steps_ms=st.lists(st.sampled_from([1, 17, 40, 900]), min_size=1, max_size=20), cuts=st.sets(st.integers(1, 19)))
def test_segments_cut_anywhere_join_into_every_frame_at_its_own_time(steps_ms, cuts, tmp_path_factory):
    folder, segments = tmp_path_factory.mktemp("segments"), []
    times = [ms / 1000 for ms in accumulate(steps_ms)]
    for first, end in pairwise(sorted({0, len(times), *(cut for cut in cuts if cut < len(times))})):
        segments.append(Segment(folder / f"{first}.mp4", times[first], times[end - 1]))
        encoder = SegmentEncoder(segments[-1].path, SIZE, 25)
        for index in range(first, end):
            encoder.write(Frame(index, times[index], Picture.from_bgr(card(index))))
        encoder.finish()
    join_segments(segments, folder / "out.mp4", VideoInfo(*SIZE, 25))
    shown_times, pictures = played(folder / "out.mp4")
    assert [number_on(picture) for picture in pictures] == list(range(len(times)))
    assert shown_times == pytest.approx([time - times[0] for time in times])
