import numpy as np

from overlays.report_page import series
from tracker.records import BallDetection, Estimate, Observation, Player, Scene


def test_a_long_run_keeps_fewer_players_evenly_and_only_its_best_detections(monkeypatch):
    monkeypatch.setattr(series, "MAX_PLAYER_POSITIONS", 30)
    balls = tuple(BallDetection(0, 0, score / 50) for score in range(50))
    frames = [(Observation(n, n / 25, None, balls, (Player(n, 0),)), Estimate(n, n / 25)) for n in range(100)]
    run = series.collect(Scene(25, 64, 48), frames)
    assert run.player_stride == 4
    assert run.players[:, 1].tolist() == list(range(0, 100, 4))
    assert np.allclose(run.detections[run.detections[:, 0] == 7, 3] * 50, range(49, 37, -1))
