"""Extra people for training crops, to make crowds and lying goalkeepers, of which the labelled pictures have few.

A sprite is BGRA in bytes, with colour times alpha, and is as large as the person's box.
"""

import cv2
import numpy as np

from training.props import lay_over

_LEAST_HEIGHT_PX = 44
_GRASS_LEVELS = (14, 34)
"""A pixel this far from the grass's colour is wholly grass, and wholly the person."""
_FILLED_SHARE = (0.3, 0.7)


def cut_person(picture: np.ndarray, box: np.ndarray) -> np.ndarray | None:
    """The person in `box`, if plain grass surrounds them so that they can be matted."""
    left, top, right, bottom = np.rint(box).astype(int)
    if bottom - top < _LEAST_HEIGHT_PX or min(left, top) < 3 or right - left < 8:
        return None
    patch = picture[top - 3 : bottom + 3, left - 3 : right + 3].astype(np.float32)
    rim = np.concatenate([patch[0], patch[-1], patch[:, 0], patch[:, -1]])
    grass = np.median(rim, axis=0)
    if np.percentile(np.abs(rim - grass).max(axis=1), 96) > _GRASS_LEVELS[0] + 4:
        return None
    patch = patch[3:-3, 3:-3]
    # Grass in the person's own shadow is still grass.
    light = np.clip(patch @ grass / (grass @ grass), 0.7, 1.08)[..., None]
    alpha = np.interp(np.linalg.norm(patch - light * grass, axis=2), _GRASS_LEVELS, (0, 1)).astype(np.float32)
    alpha = cv2.morphologyEx(alpha, cv2.MORPH_CLOSE, np.ones((3, 3)))
    alpha = np.minimum(alpha, cv2.blur(alpha, (3, 3)) ** 2)[..., None]  # The rim's pixels are partly grass.
    if not _FILLED_SHARE[0] < alpha.mean() < _FILLED_SHARE[1]:
        return None
    return np.dstack([patch * alpha, 255 * alpha]).astype(np.uint8)


def paste_person(
    crop: np.ndarray, sprite: np.ndarray, feet: np.ndarray, height_px: float, lean: float, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray] | None:
    """Pastes in place, turned by `lean` radians. Returns the box, and how much of each pixel is now hidden."""
    size = np.maximum(np.array(sprite.shape[1::-1]) * height_px / len(sprite), 2).astype(int)
    sprite = cv2.resize(sprite[:, :: rng.choice([-1, 1])], size.tolist(), interpolation=cv2.INTER_AREA)
    turn = np.array([[np.cos(lean), -np.sin(lean)], [np.sin(lean), np.cos(lean)]])
    reach = np.abs(turn) @ (size * (0.5 - 0.15 * abs(np.sin(2 * lean)), 0.5))
    middle = feet - (0, reach[1])
    box = np.r_[middle - reach, middle + reach]
    if np.prod(np.diff(np.clip(box, 0, len(crop)).reshape(2, 2), axis=0)) < 2 * np.prod(reach):
        return None
    layer = cv2.warpAffine(sprite, np.c_[turn, middle - 0.5 - turn @ (size - 1) / 2], crop.shape[1::-1])
    layer = cv2.multiply(layer, (*[rng.uniform(0.8, 1.1)] * 3, 1 / 255), dtype=cv2.CV_32F)
    lay_over(crop, layer)
    return box, layer[..., 3]
