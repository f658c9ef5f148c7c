"""Extra balls for training crops: cut from labelled pictures or drawn, then streaked and pasted anywhere.

Labelled balls are few, and nearly all lie sharp on the grass. A sprite is BGRA in floats, with colour times alpha.
"""

import cv2
import numpy as np

from training.photometry import streak_kernel

SPRITE_PX = 48
BALL_PX = 24
_BALL_COLOURS = np.array([[240, 240, 240]] * 5 + [[50, 225, 235], [60, 235, 205], [40, 130, 250]], np.float32)


def cut_sprite(picture: np.ndarray, box: np.ndarray) -> np.ndarray | None:
    """The ball in `box`, if plain grass surrounds it so that it can be matted."""
    side = int(1.6 * (box[2:] - box[:2]).max()) + 2
    if not 16 <= side <= 90:
        return None
    patch = cv2.getRectSubPix(picture, (side, side), tuple((box[:2] + box[2:]) / 2 - 0.5)).astype(np.float32)
    rim = np.concatenate([patch[0], patch[-1], patch[:, 0], patch[:, -1]])
    grass = np.median(rim, axis=0)
    contrast = np.maximum(patch - grass, 0).sum(axis=2)
    if np.abs(rim - grass).max() > 25 or contrast.max() < 150:
        return None
    hull = cv2.convexHull(cv2.findNonZero((contrast > 0.35 * contrast.max()).astype(np.uint8)))
    centre, (width, height), _ = cv2.minAreaRect(hull)
    if min(width, height) < max(5, 0.6 * max(width, height)):
        return None
    alpha = cv2.fillConvexPoly(np.zeros((side, side), np.float32), hull, 1.0)
    alpha = cv2.GaussianBlur(alpha, (0, 0), 0.7)[..., None]
    scale = BALL_PX / (min(width, height) + 1)
    placing = np.c_[scale * np.eye(2), (SPRITE_PX - 1) / 2 - scale * np.array(centre)]
    return cv2.warpAffine(np.dstack([patch * alpha, alpha]), placing, (SPRITE_PX, SPRITE_PX))


def draw_sprite(rng: np.random.Generator) -> np.ndarray:
    """A lit sphere with random panels."""
    y, x = (np.mgrid[:SPRITE_PX, :SPRITE_PX] - (SPRITE_PX - 1) / 2) / (BALL_PX / 2)
    normal = np.dstack([x, y, np.sqrt(np.maximum(1 - x * x - y * y, 0))])
    panels = rng.normal(size=(int(rng.integers(4, 16)), 3))
    panels /= np.linalg.norm(panels, axis=1, keepdims=True)
    marked = ((normal @ panels.T).max(axis=2) > rng.uniform(0.92, 0.99))[..., None] * rng.uniform(0.2, 0.9)
    colour = rng.choice(_BALL_COLOURS) * (1 - marked) + rng.uniform(0, 170, 3) * marked
    light = np.clip(0.8 + rng.uniform(0.1, 0.4) * (normal @ [rng.normal(0, 0.5), -0.8, 0.4]), 0.3, 1.1)
    alpha = np.clip((1 - np.hypot(x, y)) * BALL_PX / 2 + 0.5, 0, 1)[..., None]
    return np.dstack([colour * light[..., None] * alpha, alpha]).astype(np.float32)


def paste(
    crop: np.ndarray, sprite: np.ndarray, centre: np.ndarray, diameter_px: float, moves: bool, rng: np.random.Generator
) -> np.ndarray | None:
    """Pastes in place and returns the box, or leaves the crop alone where the ball would not show."""
    streak = min(rng.exponential(1.0), 4.0) * diameter_px if moves else 0.0
    angle = rng.normal(0, 0.8)
    half = int(diameter_px + streak / 2) + 3
    corner = np.rint(centre).astype(int) - half
    if (corner < 0).any() or (corner + 2 * half > crop.shape[1::-1]).any():
        return None
    scale = diameter_px / BALL_PX
    sprite = cv2.GaussianBlur(sprite, (0, 0), rng.uniform(0.35, 0.8) / scale)
    placing = np.c_[scale * np.eye(2), centre - corner - 0.5 - scale * (SPRITE_PX - 1) / 2]
    layer = cv2.warpAffine(sprite, placing, (2 * half, 2 * half))
    if streak > 1:
        layer = cv2.filter2D(layer, -1, streak_kernel(streak, angle), borderType=cv2.BORDER_CONSTANT)
    behind = crop[corner[1] : corner[1] + 2 * half, corner[0] : corner[0] + 2 * half]
    blended = np.clip(behind * (1 - layer[..., 3:]) + layer[..., :3] * rng.uniform(0.75, 1.1), 0, 255)
    if np.abs(blended - behind).max(axis=2).sum() < 35 * diameter_px**2:
        return None
    behind[:] = blended
    reach = (1.2 * diameter_px + 0.7 * streak * np.abs([np.cos(angle), np.sin(angle)])) / 2
    return np.r_[centre - reach, centre + reach]
