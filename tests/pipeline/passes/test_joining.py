import pytest

from pipeline.passes.joining import join
from pipeline.passes.pieces import MARGIN_S, cut
from tracker.records import Observation


def observed(piece, freeze_s):
    """As a piece times its own frames: it knows of a freeze from 3 s on only if it has read it."""
    frames = [frame for frame in range(750) if piece.from_s - MARGIN_S <= frame / 25 < piece.until_s]
    for frame in frames:
        paused_s = min(max(frame / 25 - 3, 0), freeze_s) if frames[0] == 0 else 0
        yield Observation(frame, frame / 25, captured=frame / 25 - paused_s if paused_s else None)


@pytest.mark.parametrize("freeze_s", [0, 0.4, 2])
def test_the_capture_clock_does_not_jump_at_the_seams_after_a_freeze(freeze_s):
    (whole,) = cut(0, 30, 30)
    joined = join((piece, observed(piece, freeze_s)) for piece in cut(0, 30, 10))
    assert [seen.captured for seen in joined] == pytest.approx([seen.captured for seen in observed(whole, freeze_s)])
