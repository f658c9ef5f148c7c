"""Patches from labelled stills, with made-up motion. They bring thirty matches' kits and stadiums; video brings few."""

import cv2
import numpy as np

from detectors.ball.motion_compensation import FRAMES_BACK, RegisteredFrame
from detectors.ball.verifier import BALL_PX, cut_patches
from detectors.detector import BALL
from detectors.picture import Picture
from training.labelled_pictures import LabelledPicture
from training.verifier.patches import SIDE_PX, Patches, bright_spots

_BALLS_IN_A_BOX = 8.5
"""A person's box is this many balls high."""
_DOWN_THE_BODY = np.array([0.95, 0.95, 0.9, 0.85, 0.5, 0.4, 0.3, 0.1, 0.1])
_GRID = np.dstack(np.meshgrid(np.arange(SIDE_PX), np.arange(SIDE_PX))).astype(np.float32)


def patches_of_still(still: LabelledPicture, rng: np.random.Generator) -> Patches | None:
    """None unless it has just one ball, as a picture without may have one that was not labelled."""
    balls, people = still.boxes[still.classes == BALL], still.boxes[still.classes != BALL]
    if len(balls) != 1 or not len(people):
        return None
    ball, picture = (balls[0, :2] + balls[0, 2:]) / 2, Picture.from_bgr(still.pixels)
    heights = people[:, 3] - people[:, 1]
    chosen = people[rng.integers(len(people), size=len(_DOWN_THE_BODY))]
    on_body = np.c_[rng.random(len(chosen)), _DOWN_THE_BODY]
    bright = bright_spots(picture.y, float(np.median(heights)) / _BALLS_IN_A_BOX, 14)
    centres = np.vstack(
        [ball, ball, chosen[:, :2] + on_body * (chosen[:, 2:] - chosen[:, :2]), rng.permutation(bright)[:6]]
    )
    centres = np.vstack([centres, rng.random((2, 2)) ** [1, 2] * picture.size])
    level_with = np.argsort(np.abs(centres[:, 1:] - people[:, 3]), axis=1)[:, :3]
    balls_px = np.median(heights[level_with], axis=1) / _BALLS_IN_A_BOX
    registered = [RegisteredFrame(0.0, picture.y, picture.y, np.eye(3))] * (1 + len(FRAMES_BACK))
    pixels = cut_patches(picture, registered, centres, balls_px, SIDE_PX)
    scales = (BALL_PX / balls_px)[:, None]
    on_chest = np.zeros(len(centres), bool)
    on_chest[2 : 2 + len(chosen)] = _DOWN_THE_BODY <= 0.5
    patches = Patches(pixels, (ball - centres) * scales, on_chest)
    for patch, place, centre, scale in zip(pixels, patches.balls, centres, scales, strict=True):
        _animate(patch, place + (SIDE_PX - 1) / 2, (people - np.tile(centre, 2)) * scale + SIDE_PX / 2, rng)
    return patches


def _animate(patch: np.ndarray, ball: np.ndarray, people: np.ndarray, rng: np.random.Generator) -> None:
    """Makes the earlier frames in place: people are bent and shifted, and the ball is moved."""
    now, bodies = np.ascontiguousarray(patch[..., 0]), np.zeros((SIDE_PX, SIDE_PX), np.float32)
    for left, top, right, bottom in np.clip(people + np.array([-8, -4, 8, 5]), 0, SIDE_PX).astype(int):
        bodies[top:bottom, left:right] = 1
    limbs = cv2.resize(rng.normal(0, rng.uniform(0.3, 2.5), (5, 5, 2)), now.shape, interpolation=cv2.INTER_CUBIC)
    flow = ((limbs + rng.normal(0, (2.5, 0.6))) * cv2.blur(bodies, (9, 9))[..., None]).astype(np.float32)
    cover = np.clip(0.85 * BALL_PX - np.linalg.norm(_GRID - ball, axis=2), 0, 1).astype(np.float32)
    behind = (
        cv2.inpaint(now, cv2.dilate((cover > 0).astype(np.uint8), np.ones((3, 3))), 2, cv2.INPAINT_NS)
        if cover.any()
        else now
    )
    pace = (rng.normal(0, (1, 0.5)) * rng.choice([0, 1.5, 4, 10])).astype(np.float32)
    for channel, back in enumerate(FRAMES_BACK, 1):
        shake = rng.normal(0, 0.15, 2).astype(np.float32)
        earlier = cv2.remap(
            behind, _GRID + flow * back**0.8 + shake, None, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE
        )
        shown, sprite = (
            cv2.remap(layer, _GRID + pace * back, None, cv2.INTER_LINEAR) for layer in (cover, cover * now)
        )
        patch[..., channel] = np.clip(earlier * (1 - shown) + sprite + rng.normal(0, 0.8, now.shape) + 0.5, 0, 255)
