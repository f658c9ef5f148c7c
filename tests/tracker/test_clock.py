from dataclasses import replace
from functools import cache

import pytest

from tracker.records import BallDetection
from tracker.simulation import observe, simulate_match
from tracker.tracker import Tracker


@cache
def played():
    return observe(simulate_match(3, 6), "clear", seed=5)


def track(observations, **options):
    tracker = Tracker(played()[0], **{"beam": 200, "lag": 10} | options)
    return [estimate for observation in observations for estimate in tracker.push(observation)] + tracker.flush()


def doubled(observations):
    """Each picture twice, at half speed."""
    for seen in observations:
        first = replace(seen, frame=2 * seen.frame, time=2 * seen.time, captured=seen.time, playback=0.5)
        yield first
        yield replace(first, frame=first.frame + 1, time=first.time + 0.04, repeat=True, balls=(), crops=())


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_repeats_get_their_rows_and_change_nothing(preset):
    original, shown = track(played()[1], preset=preset), list(doubled(played()[1]))
    rows = track(shown, lag=20, preset=preset)
    assert [(row.frame, row.time) for row in rows] == [(seen.frame, seen.time) for seen in shown]
    assert [replace(row, frame=0, time=0) for row in rows[::2]] == [replace(row, frame=0, time=0) for row in original]
    assert [(row.position, row.event) for row in rows[1::2]] == [(row.position, None) for row in original]


@pytest.mark.parametrize("lag", [0, 1, 7])
def test_the_lag_counts_frames_whether_or_not_they_repeat(lag):
    tracker = Tracker(played()[0], lag=lag, beam=50)
    for seen in doubled(played()[1][:12]):
        assert [row.frame for row in tracker.push(seen)] == [seen.frame - lag] * (seen.frame >= lag)
        assert tracker.provisional().frame == seen.frame


@pytest.mark.parametrize("jump_s", [-3.0, 3.0])
def test_pieces_that_disagree_on_the_capture_clock_are_joined(jump_s):
    observations = played()[1]
    joined = [replace(seen, captured=seen.time + jump_s * (seen.frame > 40)) for seen in observations]
    for row, original in zip(track(joined), track(observations), strict=True):
        assert row.position == pytest.approx(original.position, abs=1e-3)


def test_a_click_on_a_repeat_is_obeyed():
    shown = list(doubled(played()[1]))
    shown[61] = replace(shown[61], balls=(BallDetection(500, 800, certain=True),), crops=None)
    assert track(shown)[61].pixel == pytest.approx((500, 800), abs=10)


def test_slow_motion_of_unknown_speed_is_never_sure():
    rows = track([replace(seen, replay=True) for seen in played()[1]])
    assert min(row.sigma for row in track(played()[1]) if row.sigma) < 1 < min(row.sigma for row in rows if row.sigma)
