"""The pinhole camera: `pixel ~ K (R X + T)`, with OpenCV's axes and distortion.

Pixel coordinates are continuous: a picture spans 0 to its width, so the first pixel's centre is at 0.5.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np


@dataclass(frozen=True, eq=False)
class Camera:
    K: np.ndarray
    R: np.ndarray
    T: np.ndarray
    distortion: tuple[float, ...] = ()
    """OpenCV's order: k1, k2, p1, p2, k3, k4, k5, k6, s1, s2, s3, s4. Missing terms are zero."""

    @cached_property
    def position(self) -> np.ndarray:
        return -self.R.T @ self.T

    @property
    def homography(self) -> np.ndarray:
        """From (x, y, 1) on the grass to undistorted pixels."""
        return self.K @ np.column_stack([self.R[:, 0], self.R[:, 1], self.T])

    def depth(self, points: np.ndarray) -> np.ndarray:
        """Metres in front of the camera, for world points (..., 3)."""
        return points @ self.R[2] + self.T[2]

    def px_per_m(self, points: np.ndarray, nearest_m: float = 0.1) -> np.ndarray:
        """The picture's scale at world points (..., 3). Those nearer than `nearest_m`, or behind, count as that far."""
        return self.K[1, 1] / np.maximum(self.depth(points), nearest_m)

    def project(self, points: np.ndarray) -> np.ndarray:
        """Pixels (..., 2) of world points (..., 3). NaN behind the camera, and where the lens model folds back."""
        points = np.asarray(points)
        # A row for each axis, which NumPy works through several times faster than a row for each point.
        local = self.R @ points.reshape(-1, 3).T + np.reshape(self.T, (3, 1))
        plane = local[:2] / np.where(local[2] > 1e-3, local[2], np.nan)
        if any(self.distortion):
            r2 = plane[0] * plane[0] + plane[1] * plane[1]
            r2[r2 > self._fold_radius**2] = np.nan
            bent = plane * self._radial_gain(r2)
            plane = bent if self._has_one_term else bent + np.transpose(self._decentring(plane.T))
        pixels = self.K[:2, :2] @ plane + self.K[:2, 2:]
        return np.ascontiguousarray(pixels.T).reshape(*points.shape[:-1], 2)

    def pixel_of(self, point: tuple[float, float, float]) -> tuple[float, float] | None:
        """As `project`, for one point, with None in place of NaN."""
        u, v = self.project(np.array(point)).tolist()
        return None if math.isnan(u) else (u, v)

    def to_plane(self, pixels: np.ndarray) -> np.ndarray:
        """Undistorted x / z and y / z in the camera's axes, for pixels (..., 2)."""
        (fx, skew, cx), (_, fy, cy), _ = self.K.tolist()
        plane = (np.asarray(pixels) - (cx, cy)) / (fx, fy)
        if skew:
            plane[..., 0] -= skew / fx * plane[..., 1]
        return self._undistort(plane) if any(self.distortion) else plane

    def rays(self, pixels: np.ndarray) -> np.ndarray:
        """World directions (..., 3) through pixels (..., 2), scaled to a depth of one metre."""
        return self.to_plane(pixels) @ self.R[:2] + self.R[2]

    def to_ground(self, pixels: np.ndarray, height_m: float = 0.0) -> np.ndarray:
        """Where the pixels' rays reach a height, (..., 3). NaN above the horizon."""
        rays = self.rays(pixels)
        depth = (height_m - self.position[2]) / np.where(rays[..., 2:] < -1e-6, rays[..., 2:], np.nan)
        return self.position + np.where(depth > 0, depth, np.nan) * rays

    def scaled(self, across: float, down: float | None = None) -> "Camera":
        """The same camera for a resized picture."""
        return replace(self, K=np.diag([across, across if down is None else down, 1.0]) @ self.K)

    @cached_property
    def _terms(self) -> tuple[float, ...]:
        return (*self.distortion, *[0.0] * 12)[:12]

    @property
    def _has_one_term(self) -> bool:
        """As our own calibration gives, for which there are quicker ways."""
        return not any(self.distortion[1:])

    def _radial_gain(self, r2: np.ndarray) -> np.ndarray:
        if self._has_one_term:
            return 1 + self.distortion[0] * r2
        k1, k2, _, _, k3, k4, k5, k6 = self._terms[:8]
        return (1 + r2 * (k1 + r2 * (k2 + r2 * k3))) / (1 + r2 * (k4 + r2 * (k5 + r2 * k6)))

    @cached_property
    def _radial_curve(self) -> tuple[np.ndarray, np.ndarray]:
        """Radii and their distorted radii, as far out as the one grows with the other."""
        distorted = _RADII * self._radial_gain(_RADII**2)
        turns = np.flatnonzero(distorted[1:] <= distorted[:-1])
        end = max(turns[0] + 1, 2) if len(turns) else len(_RADII)
        return _RADII[:end], distorted[:end]

    @property
    def _fold_radius(self) -> float:
        if self._has_one_term:
            return max(-3 * self.distortion[0], _WIDEST_RADIUS**-2) ** -0.5
        return float(self._radial_curve[0][-1])

    def _decentring(self, plane: np.ndarray) -> np.ndarray | float:
        _, _, p1, p2, *_, s1, s2, s3, s4 = self._terms
        if not any((p1, p2, s1, s2, s3, s4)):
            return 0.0
        x, y = plane[..., 0], plane[..., 1]
        r2 = x * x + y * y
        across = 2 * p1 * x * y + p2 * (r2 + 2 * x * x) + r2 * (s1 + s2 * r2)
        return np.stack([across, p1 * (r2 + 2 * y * y) + 2 * p2 * x * y + r2 * (s3 + s4 * r2)], axis=-1)

    def _undistort(self, distorted: np.ndarray) -> np.ndarray:
        radii, distorted_radii = self._radial_curve
        plane = distorted
        for _ in range(5 if any(self.distortion[2:4] + self.distortion[8:]) else 1):
            radial = distorted - self._decentring(plane)
            radius = np.interp(np.sqrt((radial * radial).sum(axis=-1, keepdims=True)), distorted_radii, radii)
            plane = radial / self._radial_gain(radius**2)
        return plane


_WIDEST_RADIUS = 4.0
_RADII = _WIDEST_RADIUS * np.linspace(0, 1, 600) ** 2


def look_at(position: np.ndarray, target: np.ndarray, focal_px: float, size: tuple[int, int]) -> Camera:
    """A level camera at `position`, with `target` in the middle of a picture of `size` (width, height)."""
    forward = np.subtract(target, position) / np.linalg.norm(np.subtract(target, position))
    right = np.array([forward[1], -forward[0], 0.0]) / np.hypot(forward[0], forward[1])
    rotation = np.array([right, np.cross(forward, right), forward])
    return Camera(intrinsics(focal_px, size), rotation, -rotation @ position)


def intrinsics(focal_px: float, size: tuple[int, int]) -> np.ndarray:
    return np.array([[focal_px, 0, size[0] / 2], [0, focal_px, size[1] / 2], [0, 0, 1.0]])
