from dataclasses import replace

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from overlays import series
from overlays.series import collect, excerpt, spliced
from tracker.records import BallDetection, Estimate, Observation, Player, Scene


def test_a_long_run_keeps_fewer_players_evenly_and_only_its_best_detections(monkeypatch):
    monkeypatch.setattr(series, "MAX_PLAYER_POSITIONS", 30)
    balls = tuple(BallDetection(0, 0, score / 50) for score in range(50))
    frames = [(Observation(n, n / 25, None, balls, (Player(n, 0),)), Estimate(n, n / 25)) for n in range(100)]
    run = series.collect(Scene(25, 64, 48), frames)
    assert run.player_stride == 4
    assert run.players[:, 1].tolist() == list(range(0, 100, 4))
    assert np.allclose(run.detections[run.detections[:, 0] == 7, 3] * 50, range(49, 37, -1))


@given(st.integers(0, 29), st.integers(1, 30), st.sampled_from([1, 4]))
def test_a_splice_gives_the_series_of_the_spliced_results(first, count, stride):
    def results(mark):
        for n in range(30):
            balls, players = (BallDetection(n, mark),) * ((n + mark) % 3), (Player(n, mark),) * ((n + mark) % 2)
            yield Observation(n, n, None, balls, players), Estimate(n, n, (n, mark, 0), event="kick" * (n % 5 == mark))

    def thinned(series):
        return replace(series, players=series.players[series.players[:, 0] % stride == 0], player_stride=stride)

    scene, old, new, rows = (
        Scene(25, 640, 360),
        list(results(0)),
        list(results(1)),
        slice(first, min(first + count, 30)),
    )
    before = thinned(collect(scene, old))
    after = spliced(before, first, collect(scene, new[rows]))
    old[rows] = new[rows]
    for got, wanted in ((after, thinned(collect(scene, old))), (spliced(after, first, excerpt(before, rows)), before)):
        for name in ("position", "events", "detections", "players"):
            np.testing.assert_equal(getattr(got, name), getattr(wanted, name))
