"""Where football puts a ball that the tracker has lost, and that does not show by moving."""

import numpy as np

from calibration.pitch import BALL_RADIUS_M, GOAL_AREA_M, GOAL_HALF_WIDTH_M, PENALTY_SPOT_M, Pitch

_ARC_M = 0.4
"""From the flag to the middle of the corner arc, along each line."""
_AT_TOUCHLINE_M = 1.5
_OVERHEAD_M, _CHEST_M = 2.0, 1.1
_KEEPER_RANGE_M = 12.0
_NEAREST_PLAYERS = 4
_NET_DEPTHS_M = (0.5, 1.5)
_NET_RANGE_M = 8.0


def restart_places(pitch: Pitch) -> np.ndarray:
    """The corner arcs, the spots, and where goal kicks are taken."""
    x, y = pitch.length / 2, pitch.width / 2
    quarter = [(x - _ARC_M, y - _ARC_M), (x - PENALTY_SPOT_M, 0), (0, 0), (x - GOAL_AREA_M[0], GOAL_AREA_M[1])]
    places = np.unique([(across * u, down * v) for u, v in quarter for across in (1, -1) for down in (1, -1)], axis=0)
    return np.c_[places, np.full(len(places), BALL_RADIUS_M)]


def with_players(players: np.ndarray, pitch: Pitch, near: np.ndarray | None) -> np.ndarray:
    """Over a thrower's head, in a goalkeeper's arms, and at the feet of those nearest to the best guess."""
    feet = np.c_[players, np.full(len(players), BALL_RADIUS_M)]
    throwers = feet[np.abs(feet[:, 1]) > pitch.width / 2 - _AT_TOUCHLINE_M]
    from_goal_m = np.hypot(pitch.length / 2 - np.abs(feet[:, 0]), feet[:, 1])
    keeper = feet[np.argsort(from_goal_m)[: int((from_goal_m < _KEEPER_RANGE_M).any())]]
    nearest = feet[:0] if near is None else feet[np.argsort(np.linalg.norm(feet - near, axis=1))[:_NEAREST_PLAYERS]]
    return np.vstack([nearest, keeper + np.array([0, 0, _CHEST_M]), throwers + np.array([0, 0, _OVERHEAD_M])])


def in_the_net(pitch: Pitch, near: np.ndarray) -> np.ndarray:
    """The floor of the goal, if `near` is by one."""
    if np.hypot(pitch.length / 2 - abs(near[0]), near[1]) > _NET_RANGE_M:
        return np.zeros((0, 3))
    across = np.linspace(-GOAL_HALF_WIDTH_M, GOAL_HALF_WIDTH_M, 8)
    return np.array([(np.copysign(pitch.length / 2 + x, near[0]), y, 0.3) for y in across for x in _NET_DEPTHS_M])
