"""How wide the ball would look at a place in the picture, which sets the scale of every search."""

import numpy as np

from calibration.camera import Camera
from calibration.pitch import BALL_RADIUS_M, Pitch

_RUN_OFF_M = 2.0
_NEAREST_M = 3.0


def ball_sizes_px(camera: Camera, pitch: Pitch, pixels: np.ndarray) -> np.ndarray:
    """On the grass, or where the line of sight leaves the pitch if that is nearer."""
    rays, position = camera.rays(pixels), camera.position
    limits = np.c_[np.copysign((pitch.length / 2 + _RUN_OFF_M, pitch.width / 2 + _RUN_OFF_M), rays[:, :2]), 0 * rays[:, 2]]
    with np.errstate(divide="ignore", invalid="ignore"):
        depths = (limits - position) / rays
    depths = np.where(depths > _NEAREST_M, depths, pitch.length).min(axis=1)
    return 2 * BALL_RADIUS_M * camera.K[1, 1] / depths


def typical_ball_px(camera: Camera, pitch: Pitch, size: tuple[int, int]) -> float:
    return float(ball_sizes_px(camera, pitch, np.array([[0.5, 0.45]]) * size)[0])
