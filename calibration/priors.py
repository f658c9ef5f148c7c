"""What is believed of a camera before its picture is seen, and which way its axes point."""

import math

import numpy as np

from calibration.pitch import Pitch
from calibration.pose import BEND, BROADCAST, PAN, POSITION, ROLL, Prior

FOCAL_RANGE_PX = (300.0, 15000.0)
HEIGHT_RANGE_M = (0.5, 90.0)
MOST_ROLL = 0.12

_MAST_M = 7.0


def main_stand(x_m: float) -> Prior:
    """For a camera in the main stand, about this far along the pitch."""
    mean = BROADCAST.mean.copy()
    mean[POSITION.start] = x_m
    return Prior(mean, BROADCAST.information)


def anywhere(pose: np.ndarray) -> Prior:
    """A nearly level camera with an ordinary lens. The rest of `pose` is held just enough to keep a fit finite."""
    mean = pose.copy()
    mean[[ROLL, BEND]] = 0
    return Prior.of_spreads(mean, [2, 1, 0.03, 1.5, 0.02, 40, 40, 20])


def is_in_main_stand(pose: np.ndarray, pitch: Pitch) -> bool:
    x, y, z = pose[POSITION]
    return bool(abs(x) < pitch.length / 2 + 5 and y < -pitch.width / 2 and z > 2)


def is_low(pose: np.ndarray) -> bool:
    """On a mast, or nearer still to the grass."""
    return bool(pose[POSITION][2] <= _MAST_M)


def is_plausible(pose: np.ndarray) -> bool:
    _, _, roll, log_focal, bend, _, _, height, _ = pose
    ordinary = math.log(FOCAL_RANGE_PX[0]) < log_focal < math.log(FOCAL_RANGE_PX[1]) and abs(bend) < 0.15
    return bool(ordinary and abs(roll) < MOST_ROLL and HEIGHT_RANGE_M[0] < height < HEIGHT_RANGE_M[1])


def half_turned(pose: np.ndarray) -> np.ndarray:
    """The pose on the pitch's other side that sees the same lines."""
    turned = pose * (1, 1, 1, 1, 1, -1, -1, 1, 1)
    turned[PAN] = math.remainder(pose[PAN] + math.pi, math.tau)
    return turned


def by_convention(pose: np.ndarray, pitch: Pitch) -> np.ndarray:
    """Of a pose and its half turn, the one that looks across the pitch from negative y, or along it to positive x."""
    x, y, _ = pose[POSITION]
    # A camera that stands beside the pitch keeps its side, however far it pans.
    across = abs(y) > pitch.width / 2 if abs(x) < pitch.length / 2 else False
    along = math.sin(pose[PAN])
    return half_turned(pose) if (y > 0 if across or along**2 < 0.5 else along < 0) else pose
