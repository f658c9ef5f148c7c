"""The people of one frame as billboards: flat cut-outs that stand on the grass and face the camera."""

from typing import NamedTuple

import cv2
import numpy as np

from calibration.camera import Camera
from overlays.canvas import INK, Canvas
from overlays.fly_around.matting import Matte


class Cutout(NamedTuple):
    sprite: np.ndarray
    feet: np.ndarray
    anchor: np.ndarray
    """The pixel of the sprite that stands on `feet`."""
    px_per_m: float

    def scale(self, camera: Camera) -> float:
        """Pixels of the camera's picture for each of the sprite's."""
        return float(camera.px_per_m(self.feet) / self.px_per_m)

    def draw(self, canvas: Canvas, camera: Camera, opacity: float) -> None:
        scale, foot = self.scale(camera), camera.project(self.feet)
        if opacity <= 0 or not (np.abs(foot) < 2 * max(canvas.size)).all():
            return
        px_per_m = scale * self.px_per_m
        shadow = foot + px_per_m * np.array([(-0.3, -0.05), (0.3, -0.05)])
        canvas.stroke(shadow, 0.14 * px_per_m, INK, 0.28 * opacity, blur=0.22 * px_per_m)
        corner = foot - scale * self.anchor
        shift = corner % 1 + (scale - 1) / 2
        size = (np.array(self.sprite.shape[1::-1]) * scale + 2).astype(int).tolist()
        sprite = cv2.warpAffine(self.sprite, np.column_stack([scale * np.eye(2), shift]), size, flags=cv2.INTER_CUBIC)
        canvas.paste(np.minimum(sprite, sprite[..., 3:]), corner[0] // 1, corner[1] // 1, opacity)


def stand_up(matte: Matte, camera: Camera, bgr: np.ndarray) -> Cutout:
    left, top, right, bottom = matte.window
    colours = np.dstack([bgr[top:bottom, left:right], np.ones_like(matte.alpha)]).astype(np.float32)
    alpha = cv2.GaussianBlur(matte.alpha, (3, 3), 0.6)[..., None]
    sprite = colours * (1, 1, 1, 255) * alpha
    feet = camera.to_ground(matte.foot_pixel)
    px_per_m = float(camera.px_per_m(feet))
    return Cutout(sprite.round().astype(np.uint8), feet, matte.foot_pixel - (left, top), px_per_m)
