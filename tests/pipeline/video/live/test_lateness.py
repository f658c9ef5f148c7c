"""The rules of keeping up, on a clock that the tests turn."""

from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline.video.live import lateness
from pipeline.video.live.lateness import DROP_AFTER_S, SKIP_AFTER_S, Lateness
from pipeline.video.live.pace import Pace

PERIOD_S = 0.04


def keep_up(analysis_s, encoding_s, loading_s=0.0, frames=2000):
    """The delay of each frame that comes out, and the warnings."""
    now, delays = loading_s, []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(lateness, "time", SimpleNamespace(monotonic=lambda: now))
        rules = Lateness("the test")
        for due in (frame * PERIOD_S for frame in range(frames)):
            now = max(now, due)
            if not rules.drops(due):
                now += encoding_s + (0 if rules.skips(due) else analysis_s)
                delays.append(now - due)
    return delays, " ".join(rules.warnings())


@given(st.floats(0.001, DROP_AFTER_S - SKIP_AFTER_S), st.floats(0.001, 0.02), st.floats(0, 5))
def test_slow_analysis_costs_no_frame_and_no_growing_delay(analysis_s, encoding_s, loading_s):
    delays, _ = keep_up(analysis_s, encoding_s, loading_s)
    assert len(delays) == 2000
    assert max(delays[500:]) <= SKIP_AFTER_S + analysis_s + encoding_s + 1e-9


@given(st.floats(0.05, 0.5))
def test_frames_are_dropped_when_skipping_is_not_enough(encoding_s):
    delays, warnings = keep_up(0.03, encoding_s)
    assert max(delays[len(delays) // 4 :]) <= DROP_AFTER_S + encoding_s + 1e-9
    assert f"{2000 - len(delays)} frames were dropped" in warnings


def test_the_graphics_give_way_for_a_while_after_a_skip_but_not_for_the_wait_at_the_start(monkeypatch):
    now, strained = 0.0, []
    monkeypatch.setattr(lateness, "time", SimpleNamespace(monotonic=lambda: now))
    rules = Lateness("the test")
    for now in range(40):
        rules.skips(now - 0.5 * (now in (2, 20)))
        strained += [now] * rules.is_strained()
    assert strained == list(range(20, 30))


def test_nothing_is_left_out_or_said_when_the_work_keeps_up():
    delays, warnings = keep_up(0.02, 0.015)
    assert (len(delays), warnings) == (2000, "")


@pytest.mark.parametrize(
    ("pipe", "arrival", "recording"),
    [
        (True, lambda frame: frame * 1e-4, True),
        (True, lambda frame: frame * PERIOD_S, False),
        (True, lambda frame: frame // 150 * 150 * PERIOD_S, False),
        (False, lambda frame: frame * 1e-4, False),
    ],
    ids=["a file in a pipe", "a paced pipe", "a pipe of six-second segments", "a flood on the network"],
)
def test_only_a_pipe_that_outruns_its_pace_is_a_recording(pipe, arrival, recording):
    pace = Pace(pipe=pipe)
    for frame in range(1500):
        pace.due(arrival(frame), PERIOD_S)
    pace.cannot_read_on()
    assert pace.is_recording == recording
