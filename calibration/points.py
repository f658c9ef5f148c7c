"""A camera, which may have a wide lens, from a few named points."""

import math
from dataclasses import replace
from itertools import product

import numpy as np

from calibration.camera import Camera, intrinsics, look_at
from calibration.pitch import Pitch
from calibration.soccernet import angles_from_rotation, rotation_from_angles

LEAST_POINTS = 5

_WORST_MISS_SHARE = 0.012
"""Of the picture's width."""
_LEAST_SPREAD_M = 2.0
_OFF_PICTURE_PX = 1e4


def landmarks(pitch: Pitch) -> dict[str, tuple[float, float, float]]:
    """Left and right, far and near are as seen from the main stand."""
    x, y, layout = pitch.length / 2, pitch.width / 2, pitch.layout
    points: dict[str, tuple[float, float, float]] = {"centre spot": (0, 0, 0)}
    for (side, sign), (depth, near) in product((("left", -1), ("right", 1)), (("far", 1), ("near", -1))):
        points[f"halfway line {depth}"] = (0, near * y, 0)
        points[f"{side} corner {depth}"] = (sign * x, near * y, 0)
        points[f"{side} post {depth} foot"] = (sign * x, near * layout.goal[0] / 2, 0)
        points[f"{side} post {depth} top"] = (sign * x, near * layout.goal[0] / 2, layout.goal[1])
        if radius := layout.centre_circle:
            points[f"centre circle {depth}"] = (0, near * radius, 0)
            points[f"centre circle {side}"] = (sign * radius, 0, 0)
        if layout.penalty_spot:
            points[f"{side} penalty spot"] = (sign * (x - layout.penalty_spot), 0, 0)
        if layout.penalty_arc and layout.penalty_area and layout.penalty_spot:
            half_m = math.sqrt(layout.penalty_arc**2 - (layout.penalty_area[0] - layout.penalty_spot) ** 2)
            points[f"{side} arc {depth}"] = (sign * (x - layout.penalty_area[0]), near * half_m, 0)
        if layout.round_area:
            points[f"{side} area {depth} back"] = (sign * x, near * (pitch.goal_frame_m[0] + layout.round_area), 0)
        for area, size in (("penalty area", layout.penalty_area), ("goal area", layout.goal_area)):
            if size:
                points[f"{side} {area} {depth} front"] = (sign * (x - size[0]), near * size[1] / 2, 0)
                points[f"{side} {area} {depth} back"] = (sign * x, near * size[1] / 2, 0)
    return points


def fit_points(pixels: dict[str, np.ndarray], pitch: Pitch, size: tuple[int, int]) -> tuple[Camera, dict[str, float]]:
    """The camera, and each point's miss in pixels. Raises a ValueError where the points do not give a sure one."""
    from scipy.optimize import least_squares

    if len(pixels) < LEAST_POINTS:
        raise ValueError(f"{len(pixels)} points are too few; give {LEAST_POINTS} or more, spread over the picture")
    points, targets = np.array([landmarks(pitch)[name] for name in pixels], float), np.array(list(pixels.values()))
    if np.linalg.svd(points[:, :2] - points[:, :2].mean(axis=0))[1][1] < _LEAST_SPREAD_M:
        raise ValueError("the points lie along one line; add some that are away from it")

    def residuals(numbers: np.ndarray) -> np.ndarray:
        misses = np.nan_to_num(_camera(numbers, size).project(points) - targets, nan=_OFF_PICTURE_PX)
        # Few points leave the lens and the roll loose, so both lean to zero.
        return np.r_[misses.ravel() * 1000 / size[0], numbers[2] / 0.3, numbers[4]]

    fits = []
    for bearing in np.radians(np.arange(0, 360, 45)):
        position = points.mean(axis=0) + np.array([70 * np.sin(bearing), -70 * np.cos(bearing), 20])
        angles = angles_from_rotation(look_at(position, points.mean(axis=0), 1, size).R)
        start = np.r_[angles, np.log(size[0]), 0.1, position]
        bounds = ([-np.inf] * 3 + [3, -0.2, -400, -400, 0.5], [np.inf] * 3 + [12, 3, 400, 400, 300])
        fits.append(least_squares(residuals, start, bounds=bounds, x_scale=[1] * 5 + [50] * 3, max_nfev=80))
    camera = _camera(min(fits, key=lambda found: found.cost).x, size)
    distances = np.nan_to_num(np.linalg.norm(camera.project(points) - targets, axis=1), nan=_OFF_PICTURE_PX)
    misses = dict(zip(pixels, distances.tolist(), strict=True))
    worst = max(misses, key=misses.__getitem__)
    if misses[worst] > _WORST_MISS_SHARE * size[0]:
        raise ValueError(
            f"no camera fits these points: {worst!r} is {misses[worst]:.0f} px off; check the names, pixels and --pitch"
        )
    return camera, misses


def _camera(numbers: np.ndarray, size: tuple[int, int]) -> Camera:
    """Pan, tilt, roll, log focal length, lens and position.

    The lens is r' = atan(w r) / w, from a pinhole at w = 0 to a fisheye at w = 1. Its number is w^2, and its Pade
    approximant gives OpenCV's k1 and k4, which do not fold back at a wide picture's corners as k1 alone does.
    """
    rotation, lens = rotation_from_angles(*numbers[:3]), float(numbers[4])
    pinhole = Camera(intrinsics(np.exp(numbers[3]), size), rotation, -rotation @ numbers[5:])
    return replace(pinhole, distortion=(4 * lens / 15, 0.0, 0.0, 0.0, 0.0, 9 * lens / 15, 0.0, 0.0))
