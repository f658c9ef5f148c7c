"""Where a ball that went unseen may have been, once it is known what came next."""

import numpy as np

from calibration.pitch import BALL_RADIUS_M
from tracker.physics import GRAVITY_MPS2
from tracker.records import Estimate, Expectation

_LONGEST_FLIGHT_S = 4.0
_BEFORE_KICK_S = (0.0, 0.04, 0.08, 0.12)
"""A kicked ball is first seen a little way from where it lay."""


def expected_in_gap(
    time_s: float, own: Estimate, before: tuple[float, Estimate] | None, after: tuple[float, Estimate] | None
) -> Expectation:
    """`before` and `after` are the sightings on either side, with their times. `own` is the tracker's guess."""
    places = []
    if after:
        end, pace, left_s = np.array(after[1].position), np.array(after[1].velocity), after[0] - time_s
        places.append(end - pace * left_s - (0, 0, GRAVITY_MPS2 * left_s**2 / 2))
        if before:
            start, gone_s = np.array(before[1].position), time_s - before[0]
            rolled = start + (end - start) * gone_s / (gone_s + left_s)
            flown = rolled + np.array([0, 0, GRAVITY_MPS2 * gone_s * left_s / 2])
            places += [rolled, flown] if gone_s + left_s < _LONGEST_FLIGHT_S else [rolled]
        places += [(end - pace * earlier_s) * (1, 1, 0) for earlier_s in _BEFORE_KICK_S]
    places += [np.array(one.position) for one in (own, before and before[1]) if one and one.position]
    positions = np.maximum(np.reshape(places, (-1, 3)), (-np.inf, -np.inf, BALL_RADIUS_M))
    weights = 0.8 ** np.arange(len(positions))
    unseen_s = min([abs(time_s - sighting[0]) for sighting in (before, after) if sighting], default=np.inf)
    return Expectation(positions, weights / max(weights.sum(), 1), np.ones(len(positions), bool), unseen_s)
