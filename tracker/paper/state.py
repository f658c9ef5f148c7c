"""Section 5, "Ball State Modes": one hypothesis."""

from typing import Annotated

import numpy as np

from tracker.layouts import Floats, Record

UNKNOWN, JUMPING, POSSESSION, WAITING, OUT = np.arange(5)
"""UNKNOWN is the start, before any player or detection. The rest follow the order of `MODES`."""


class State(Record):
    x: float
    """With `y` and `z`, the paper's X. In W it is the kicker's place, g."""
    y: float
    z: float
    vx: float
    vy: float
    vz: float
    vector: Annotated[np.ndarray, Floats((6,), over="x")]
    variance: float
    """J's Sigma."""
    age_s: float
    """In W, since the kick, b. In J, since W."""
    unseen_s: float
    kind: np.int64
    sightings: int
    """Of this flight."""
    visible: bool
