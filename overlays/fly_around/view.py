"""A broadcast frame with its camera, as a source of texture for other viewpoints."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from calibration.camera import Camera
from calibration.pitch import Pitch
from overlays.canvas import Planes
from overlays.warping import lookup_table
from tracker.records import Player

_CAPTION_SHARE = (0.42, 0.16)
"""Of the width and the height: the top corners, where broadcasters put the score and their logo."""
_BORDER_SHARE = 0.012
_BLACK = 22
_FAR_OUTSIDE_M = 99
_PAN_SHARE, _FEWEST_PLACES = 0.02, 4
_SOUGHT_WIDTH_PX, _EDGE_LEVELS, _EDGE_SHARE = 640, 30, 0.14


@dataclass(frozen=True, eq=False)
class View:
    planes: Planes
    camera: Camera
    """Scaled to the planes."""
    players: Sequence[Player]
    bgr: Callable[[], np.ndarray]

    @property
    def size(self) -> tuple[int, int]:
        return self.planes[0].shape[1], self.planes[0].shape[0]

    def shows(self, point: np.ndarray) -> bool:
        pixel = self.camera.project(point)
        return bool(((pixel > 0) & (pixel < self.size)).all())

    def beyond_lines_m(self, pitch: Pitch) -> np.ndarray:
        """For each pixel, how far outside the pitch its place on the ground is. The sky counts as far outside."""
        half_m = np.array([pitch.length, pitch.width]) / 2

        def beyond_m(pixels: np.ndarray) -> np.ndarray:
            return np.fmin((np.abs(self.camera.to_ground(pixels)[..., :2]) - half_m).max(axis=-1), _FAR_OUTSIDE_M)

        return lookup_table((0, 0, *self.size), beyond_m)

    def blank_out(self, mask: np.ndarray, corners: np.ndarray) -> None:
        """Zeroes a mask of bytes wherever the convex solid with these corners shows."""
        pixels = self.camera.project(corners)
        if (np.abs(pixels) < 10 * max(self.size)).all():
            cv2.fillConvexPoly(mask, cv2.convexHull(pixels.astype(np.int32)), (0,))

    @cached_property
    def yuv(self) -> np.ndarray:
        y, u, v = self.planes
        return cv2.merge([y, cv2.resize(u, self.size), cv2.resize(v, self.size)])

    @cached_property
    def usable(self) -> np.ndarray:
        """A mask of bytes, without the picture's edges and black bars."""
        left, top, across, down = cv2.boundingRect((self.planes[0] > _BLACK).view(np.uint8))
        mask, border = np.zeros(self.size[::-1], np.uint8), round(_BORDER_SHARE * min(self.size))
        mask[top + border : top + down - border, left + border : left + across - border] = 255
        return mask


def seen_by(camera: Camera, other: Camera, pixels: np.ndarray) -> np.ndarray:
    """Where another camera's pixels are in this one's picture, if both stand in the same place."""
    return camera.project(camera.position + other.rays(pixels))


def find_captions(views: Sequence[View]) -> tuple[np.ndarray, np.ndarray]:
    """Where the broadcaster's own graphics are, and where they may be.

    In a pan they are the edges that stay put. With a still camera, they may be in either top corner.
    """
    (width, height), first = views[0].size, views[0].camera
    found, corners = np.zeros((2, height, width), bool)
    rows, columns = round(_CAPTION_SHARE[1] * height), round(_CAPTION_SHARE[0] * width)
    corners[:rows, :columns] = corners[:rows, width - columns // 2 :] = True
    places = np.nan_to_num([view.camera.project(view.camera.position + first.R[2])[0] for view in views])
    _, apart = np.unique(places // (_PAN_SHARE * width), return_index=True)
    if len(apart) >= _FEWEST_PLACES:
        size = _SOUGHT_WIDTH_PX, round(_SOUGHT_WIDTH_PX * height / width)
        small = (cv2.resize(views[index].planes[0], size, interpolation=cv2.INTER_AREA) for index in apart)
        edges = np.array([cv2.Sobel(luma, cv2.CV_16S, 1, 0) for luma in small])
        steady = ((edges.min(axis=0) > _EDGE_LEVELS) | (edges.max(axis=0) < -_EDGE_LEVELS)).astype(np.float32)
        dense = cv2.dilate((cv2.blur(steady, (11, 7)) > _EDGE_SHARE).view(np.uint8), np.ones((9, 17), np.uint8))
        found = cv2.resize(dense, (width, height), interpolation=cv2.INTER_NEAREST) > 0
    return found, found | corners
