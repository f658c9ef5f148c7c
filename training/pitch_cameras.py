"""Cameras in every place from which football is filmed."""

import numpy as np

from calibration.camera import Camera, look_at

_LOWEST_M = 0.8


def any_camera(rng: np.random.Generator, size: tuple[int, int], target: np.ndarray | None = None) -> Camera:
    """It looks at `target`, or else most often near a goal, and then as often along the pitch as from any side."""
    if target is None:
        near_goal = rng.random() < 0.75
        target = np.r_[rng.uniform((33, -12), (53, 12)) if near_goal else rng.uniform((-5, -28), (45, 28)), 0]
        target *= (rng.choice([-1, 1]), 1, 1)
    bearing = rng.normal(rng.integers(2) * np.pi, 0.2) if rng.random() < 0.5 else rng.uniform(-np.pi, np.pi)
    distance_m = np.exp(rng.uniform(np.log(13), np.log(85)))
    height_m = max(distance_m * np.exp(rng.uniform(np.log(0.06), np.log(0.75))), _LOWEST_M)
    position = target + np.array([distance_m * np.cos(bearing), distance_m * np.sin(bearing), height_m])
    reach_m = np.hypot(distance_m, height_m)
    across_m = np.exp(rng.uniform(np.log(max(15, 0.3 * reach_m)), np.log(min(90, 1.6 * reach_m))))
    return look_at(position, target, size[0] * reach_m / across_m, size)
