"""Van Zandycke 2022, online: the ball's size in the picture gives its distance, with no physics.

Their network is trained to measure the diameter. A detector's box is loose and noisy, so here its bias is learnt from
the clip, on which the ball is mostly on the grass, and the ball leaves the grass only where its size clearly says so.
"""

import numpy as np

from tracker.baselines.linking import link
from tracker.baselines.sightings import Clip, Path, hold

# Chosen on the `fit_*` scenes.
_AVERAGED_S = 0.5
_CLEAR_SPREADS = 2.5
_LEARNT_FROM, _FIRST_SPREAD, _FEWEST = 500, 0.1, 25
_NEAREST_SHARE = 0.2
_GRASS_SIGMA_M = 0.6


def locate(clip: Clip) -> Path:
    seen = link(clip, online=True)
    to_grass = np.linalg.norm(seen.points - seen.origins, axis=1)
    # As a share of the way to the grass, the distance changes slowly even when the ball is quick.
    sized = np.isfinite(seen.size_ranges)
    log_shares = np.log(np.clip(np.where(sized, seen.size_ranges / to_grass, 1), _NEAREST_SHARE, 1 / _NEAREST_SHARE))
    first = np.searchsorted(seen.times, seen.times - _AVERAGED_S)
    sums, counts = (np.cumsum(values) - np.append(0, np.cumsum(values))[first] for values in (log_shares, sized))
    means = sums / np.maximum(counts, 1)
    biases, spreads = _usual(means)
    aloft = (means - biases < -_CLEAR_SPREADS * spreads) & (counts > 0)
    ranges = to_grass * np.exp((means - biases) * aloft)
    points = seen.origins + seen.rays * ranges[:, None]
    sigmas = np.where(aloft, spreads * ranges, _GRASS_SIGMA_M)
    return Path(hold(clip, seen.rows, points), seen.rows, hold(clip, seen.rows, sigmas))


def _usual(values: np.ndarray) -> np.ndarray:
    """For each, the median of those before it and their spread, by the upper side, which flights leave alone."""
    usual = np.tile([0.0, _FIRST_SPREAD], (len(values), 1))
    for now in range(_FEWEST, len(values), _FEWEST):
        middle, upper = np.quantile(values[max(now - _LEARNT_FROM, 0) : now], (0.5, 0.84))
        usual[now : now + _FEWEST] = middle, max(upper - middle, 0.01)
    return usual.T
