"""Splits the ball's path where it turns sharply in the picture, which needs no depth."""

import math

import numpy as np

from monoball_kernels import kernel
from tracker.hindsight.settings import HindsightSettings
from tracker.hindsight.sightings import Sightings

LONGEST_GAP_S = 3.0
"""No arc goes unseen for longer."""

_SPEED_MPS, _ACCELERATION_MPS2, _FALL_MPS2 = 12.0, 6.0, 4.0  # the first two are spreads, and the last a mean
_TURN_MPS = 3.0  # how fast a new arc leaves the old one, so that a lone sighting is no cheap arc
_HOPELESS = 45.0
_OUTLIER = 14.0  # squared standard deviations


def split(seen: Sightings, settings: HindsightSettings) -> list[tuple[int, int]]:
    """The first and the end of each arc's sightings."""
    firsts = _best_firsts(
        seen.times, seen.flat, seen.noises_px * seen.pixels_m, settings.kink_odds, settings.jerk_noise
    )
    spans, end = [], len(firsts)
    while end:
        spans.append((int(firsts[end - 1]), end))
        end = spans[-1][0]
    return spans[::-1]


@kernel
def _best_firsts(
    times: np.ndarray, flat: np.ndarray, noises_m: np.ndarray, kink_odds: float, jerk: float
) -> np.ndarray:
    """For each sighting, the first of its arc in the best split of the sightings up to it.

    An arc costs `kink_odds`, less the log likelihood of its sightings under a Kalman filter of place, speed and
    acceleration along each axis. Dynamic programming finds the cheapest split.
    """
    count = len(times)
    costs, firsts = np.full(count + 1, np.inf), np.zeros(count, np.int64)
    costs[0] = 0.0
    for first in range(count):
        x, vx, ax, y, vy, ay = flat[first, 0], 0.0, 0.0, flat[first, 1], 0.0, -_FALL_MPS2
        pp, pv, pa, vv, va, aa = noises_m[first] ** 2, 0.0, 0.0, _SPEED_MPS**2, 0.0, _ACCELERATION_MPS2**2
        gap_s = times[first] - times[first - 1] if first else 0.0
        cost = costs[first] + kink_odds + math.log(1 + (_TURN_MPS * gap_s / noises_m[first]) ** 2)
        for last in range(first, count):
            if last > first:
                dt = times[last] - times[last - 1]
                if dt > LONGEST_GAP_S:
                    break
                half, power = dt * dt / 2, jerk * jerk * dt
                x, vx, y, vy = x + vx * dt + ax * half, vx + ax * dt, y + vy * dt + ay * half, vy + ay * dt
                pp += 2 * dt * pv + 2 * half * (pa + vv + dt * va) + half * half * (aa + power / 5)
                pv += dt * (pa + vv) + 3 * half * va + dt * half * (aa + power / 4)
                pa += dt * va + half * (aa + power / 3)
                vv += 2 * dt * va + dt * dt * (aa + power / 3)
                va += dt * (aa + power / 2)
                aa += power
                spread, dx, dy = pp + noises_m[last] ** 2, flat[last, 0] - x, flat[last, 1] - y
                squared = (dx * dx + dy * dy) / spread
                cost += min(squared, _OUTLIER) / 2 + math.log(spread / noises_m[last] ** 2)
                if squared < _OUTLIER:
                    p, v, a = pp / spread, pv / spread, pa / spread
                    x, vx, ax, y, vy, ay = x + p * dx, vx + v * dx, ax + a * dx, y + p * dy, vy + v * dy, ay + a * dy
                    pp, pv, pa, vv, va, aa = (
                        pp - p * pp,
                        pv - p * pv,
                        pa - p * pa,
                        vv - v * pv,
                        va - v * pa,
                        aa - a * pa,
                    )
            if cost < costs[last + 1]:
                costs[last + 1], firsts[last] = cost, first
            elif cost > costs[last + 1] + _HOPELESS:
                break
    return firsts
