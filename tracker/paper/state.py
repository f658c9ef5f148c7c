"""Section 5, "Ball State Modes": a hypothesis as one row of numbers."""

import numpy as np

X, Y, Z, VX, VY, VZ, KIND, VARIANCE, WAITED_S, VISIBLE = range(10)
"""VARIANCE is J's Sigma. In W the position is the kicker's, g, and WAITED_S counts from the kick, b; in J, from W."""
LAYOUT = np.dtype((float, 10))

UNKNOWN, JUMPING, POSSESSION, WAITING, OUT = range(5)
"""UNKNOWN is the start, before any player or detection. The rest follow the order of `MODES`."""
