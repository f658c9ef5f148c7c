"""The chance that a frame's estimate is wrong: a logistic model of the signs."""

import json
from pathlib import Path

import numpy as np

from overlays.report_page.signs import Signs, moving_mean
from overlays.series import Series
from tracker.records import MODES

WRONG_M = 2.0
WEIGHTS_FILE = Path(__file__).with_suffix(".json")
"""Fitted to real clips and simulated scenes by `python -m benchmarks.suspects --fit`."""

_NEARBY_S = 0.6
_JUST_NOW_S = 0.16
_SIGMA_RANGE_M = (0.1, 30.0)
_VERY_WIDE_SIGMA_M = 3.0
_LONG_GAP_S = 4.0
"""Past this, a ball that nobody sees is more and more often dead, and where it lies does not matter."""
_LONGEST_S = 20.0


def features(series: Series, signs: Signs) -> dict[str, np.ndarray]:
    reach = series.rows_in(_NEARBY_S)
    # Another tracker's file may give no sigma. A metre for each second unseen is then a fair guess.
    sigma = np.where(np.isfinite(series.sigma), series.sigma, 0.3 + np.minimum(signs.since_seen_s, signs.until_seen_s))
    log_sigma = np.log(np.clip(sigma, *_SIGMA_RANGE_M))
    gap, since, until = (np.minimum(time, _LONGEST_S) for time in (signs.gap_s, signs.since_seen_s, signs.until_seen_s))
    columns = {
        "bias": np.ones(len(series)),
        "log sigma": log_sigma,
        "log sigma nearby": moving_mean(log_sigma, reach),
        "very wide sigma": np.maximum(log_sigma - np.log(_VERY_WIDE_SIGMA_M), 0),
        "unseen": ~series.visible,
        "log gap": np.log1p(gap),
        "long gap": np.log(np.maximum(gap / _LONG_GAP_S, 1)),
        "log since seen": np.log1p(since),
        "log until seen": np.log1p(until),
        "seen nearby": moving_mean(series.visible, reach),
        "log height nearby": np.log1p(moving_mean(np.fmax(series.position[:, 2], 0), reach)),
        "log speed": np.log1p(np.nan_to_num(np.linalg.norm(series.velocity, axis=1))),
        "jump nearby": np.log1p(moving_mean(signs.jump_m, reach) * (2 * reach + 1)),
        "strays nearby": moving_mean(signs.stray_score, reach),
        "score just now": moving_mean(signs.followed_score, series.rows_in(_JUST_NOW_S)),
        "score nearby": moving_mean(signs.followed_score, reach),
        "seen just now": moving_mean(series.visible, series.rows_in(_JUST_NOW_S)),
        "with a player": series.mode == MODES.index("P"),
        "waiting nearby": moving_mean(series.mode == MODES.index("W"), reach),
        "out of play": signs.out_of_play,
    }
    return {name: column.astype(np.float32) for name, column in columns.items()}


def estimate_risk(series: Series, signs: Signs) -> np.ndarray:
    weights = json.loads(WEIGHTS_FILE.read_text())
    log_odds = sum((weights[name] * column for name, column in features(series, signs).items()), np.zeros(len(series)))
    return 0.5 + 0.5 * np.tanh(log_odds / 2)
