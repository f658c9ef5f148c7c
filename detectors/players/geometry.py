"""Between a person's box in the picture and their place on the pitch. Boxes here are left, top, right and bottom.

A person is followed by their centre: the place (x, y) where the ray through the middle of their box is at hip height.
It stays still when the camera moves, and is steadier than the box's lower edge. A low camera sees hips at the horizon,
so there the centre is a point nearer the feet.
"""

from collections.abc import Sequence

import numpy as np

from calibration.camera import Camera
from tracker.records import Box

STANDING_SIZE_M = (0.75, 1.85)
"""The usual width and height of a box."""
_CENTRE_HEIGHT_M, _HIGH_CAMERA_M = 0.9, 8.0
_BELOW_FEET_SHARE = 0.03
"""The detector's boxes reach this share of their height below the feet."""


def middles(boxes: np.ndarray) -> np.ndarray:
    return (boxes[:, :2] + boxes[:, 2:]) / 2


def centres_and_sizes(camera: Camera, boxes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Both (n, 2), in metres. NaN above the horizon."""
    pixels = middles(boxes) + (boxes[:, 2:] - boxes[:, :2]) * (0, _drop(camera))
    centres = camera.to_ground(pixels, _centre_height_m(camera))[:, :2]
    return centres, (boxes[:, 2:] - boxes[:, :2]) / px_per_m(camera, centres)[:, None]


def boxes_at(camera: Camera, centres: np.ndarray, sizes_m: np.ndarray) -> np.ndarray:
    hips = _raised(camera, centres)
    pixels, halves = camera.project(hips), sizes_m * camera.px_per_m(hips)[:, None] / 2
    pixels[:, 1] -= 2 * _drop(camera) * halves[:, 1]
    return np.concatenate([pixels - halves, pixels + halves], axis=1)


def px_per_m(camera: Camera, centres: np.ndarray) -> np.ndarray:
    return camera.px_per_m(_raised(camera, centres))


def feet(camera: Camera, boxes: np.ndarray) -> np.ndarray:
    """Places on the grass, (n, 2)."""
    rows = boxes[:, 3] - _BELOW_FEET_SHARE * (boxes[:, 3] - boxes[:, 1])
    return camera.to_ground(np.column_stack([(boxes[:, 0] + boxes[:, 2]) / 2, rows]))[:, :2]


def depth_stretch(camera: Camera, centres: np.ndarray) -> np.ndarray:
    """By how much an error in the picture grows along x and along y, (n, 2). A low camera sees depth badly."""
    away = centres - camera.position[:2]
    return np.hypot(1, away / max(camera.position[2] - _centre_height_m(camera), 0.1))


def covered_shares(boxes: np.ndarray, others: np.ndarray) -> np.ndarray:
    """The share of each box that lies inside each of the others, (n, m)."""
    sides = np.minimum(boxes[:, None, 2:], others[:, 2:]) - np.maximum(boxes[:, None, :2], others[:, :2])
    sides, own = np.maximum(sides, 0), np.maximum(boxes[:, 2:] - boxes[:, :2], 1e-3)
    return sides[..., 0] * sides[..., 1] / (own[:, :1] * own[:, 1:])


def shares_in_picture(boxes: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    return np.fmax(covered_shares(boxes, np.array([[0, 0, *size]]))[:, 0], 0)


def corners(boxes: Sequence[Box]) -> np.ndarray:
    """From the records' left, top, width and height."""
    table = np.array(boxes, float).reshape(-1, 4)
    return np.hstack([table[:, :2], table[:, :2] + table[:, 2:]])


def to_records(boxes: np.ndarray, within: tuple[int, int] | None = None) -> list[Box]:
    """As left, top, width and height, cut off at the edges of a picture of the size `within`."""
    boxes = np.clip(boxes, 0, within * 2) if within else boxes
    return [tuple(box) for box in np.hstack([boxes[:, :2], boxes[:, 2:] - boxes[:, :2]]).round(1).tolist()]


def _centre_height_m(camera: Camera) -> float:
    return _CENTRE_HEIGHT_M * min(float(camera.position[2]) / _HIGH_CAMERA_M, 1)


def _drop(camera: Camera) -> float:
    """How far the centre lies below the middle of a box, as a share of its height."""
    return (0.5 - _BELOW_FEET_SHARE) * (1 - _centre_height_m(camera) / _CENTRE_HEIGHT_M)


def _raised(camera: Camera, centres: np.ndarray) -> np.ndarray:
    return np.concatenate([centres, np.full((len(centres), 1), _centre_height_m(camera))], axis=1)
