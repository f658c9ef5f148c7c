"""What speaks for and against a goal, and how much."""

from typing import NamedTuple


class Signs(NamedTuple):
    """Each is from 0 to 1."""

    prior: float
    crosses_inside: float
    crosses_outside: float
    stopped_by_nobody: float
    held: float
    lands_inside: float
    lands_outside: float
    bounces_inside: float
    leaves_soon: float
    carries_on: float
    vanishes: float
    vanishes_at_a_player: float
    found_elsewhere: float
    cut_short: float

    @property
    def log_odds(self) -> float:
        return sum(weight * sign for weight, sign in zip(WEIGHTS, self, strict=True))


WEIGHTS = Signs(
    prior=-2.5,
    crosses_inside=4.2,
    crosses_outside=-2.0,
    stopped_by_nobody=1.0,
    held=-4.0,
    lands_inside=2.5,
    lands_outside=-1.7,
    bounces_inside=2.7,
    leaves_soon=-4.4,
    carries_on=-2.5,
    vanishes=-0.4,
    vanishes_at_a_player=-1.2,
    found_elsewhere=-0.3,
    cut_short=-1.6,
)
"""Log odds, from `python -m benchmarks.goal_weights`."""
