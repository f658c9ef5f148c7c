"""Where a ball lies before a restart. It does not show by moving, and at a far flag it is too small for the sweep."""

from collections.abc import Sequence

import numpy as np

from calibration.pitch import BALL_RADIUS_M, GOAL_AREA_M, PENALTY_SPOT_M, Pitch
from tracker.records import Player

_ARC_M = 0.4
"""From the flag to the middle of the corner arc, along each line."""
_SPOT_M = 0.7
_BY_THE_SPOT_M, _AT_A_RESTART, _A_CROWD = 14.0, 2, 8
"""A taker and a keeper or team-mate stand this near. Where fewer than a crowd are seen, they may have been missed."""


def restart_places(pitch: Pitch) -> np.ndarray:
    """The corner arcs, the spots, and where goal kicks are taken."""
    x, y = pitch.length / 2, pitch.width / 2
    quarter = [(x - _ARC_M, y - _ARC_M), (x - PENALTY_SPOT_M, 0), (0, 0), (x - GOAL_AREA_M[0], GOAL_AREA_M[1])]
    places = np.unique([(across * u, down * v) for u, v in quarter for across in (1, -1) for down in (1, -1)], axis=0)
    return np.c_[places, np.full(len(places), BALL_RADIUS_M)]


def on_deserted_spots(places: np.ndarray, pitch: Pitch, players: Sequence[Player]) -> np.ndarray:
    """Which places are a painted spot that the play is far from. From above, paint is as round as a ball."""
    deserted = np.zeros(len(places), bool)
    if len(players) >= _A_CROWD:
        people = np.array([(player.x, player.y) for player in players])
        for x_m in (pitch.length / 2 - PENALTY_SPOT_M) * np.array([-1, 0, 1]):
            if np.count_nonzero(np.linalg.norm(people - (x_m, 0), axis=1) < _BY_THE_SPOT_M) < _AT_A_RESTART:
                deserted |= np.linalg.norm(places[:, :2] - (x_m, 0), axis=1) < _SPOT_M
    return deserted
