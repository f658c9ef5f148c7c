"""Patches from a frame of real video: the ball, what is mistaken for it, and places to plant one."""

import numpy as np

from detectors.ball.restarts import restart_places
from detectors.ball.verifier import BALL_PX, cut_patches
from training.footage_labels import LabelledFrame
from training.verifier.patches import SIDE_PX, Patches, bright_spots

_FAR_PX = 1e3
_MARK_EVERY = 5


def patches_of_frame(one: LabelledFrame, rng: np.random.Generator) -> Patches:
    if one.is_a_mark:
        centres, chests = np.tile(one.ball, (int(one.frame.index % _MARK_EVERY == 0), 1)), np.zeros((0, 2))
    else:
        centres, chests = (_apart(one, pixels) for pixels in (_lookalikes(one, rng), _chests(one, rng)))
        centres = np.vstack([chests, centres, *[one.ball] * (not one.doubt_px)])
    balls_px = one.ball_sizes_px(centres)
    places = (one.ball - centres) * (BALL_PX / balls_px)[:, None]
    return Patches(
        cut_patches(one.frame.picture, one.registered, centres, balls_px, SIDE_PX),
        np.full_like(places, _FAR_PX) if one.doubt_px or one.is_a_mark else places,
        np.arange(len(centres)) < len(chests),
    )


def _apart(one: LabelledFrame, pixels: np.ndarray) -> np.ndarray:
    """Those in the picture that cannot be the ball."""
    least_px = one.doubt_px + (5 if one.doubt_px else 2) * one.usual_ball_px
    in_picture = ((pixels > 0) & (pixels < one.frame.picture.size)).all(axis=1)
    return pixels[in_picture & (np.linalg.norm(pixels - one.ball, axis=1) > least_px)]


def _lookalikes(one: LabelledFrame, rng: np.random.Generator) -> np.ndarray:
    parts = [np.reshape([(found.u, found.v) for found in one.seen.balls], (-1, 2))]
    if len(one.moving):
        parts.append(one.moving[np.unique((len(one.moving) * rng.random(9) ** 2).astype(int))])
    if one.frame.index % 2:
        parts.append(rng.permutation(bright_spots(one.frame.picture.y, one.usual_ball_px, 20))[:2])
    if camera := one.seen.camera:
        # Real netting, posts, flags and spots.
        in_goal = rng.uniform((-1, -4.5, 0), (2.5, 4.5, 2.6), (2, 3)) + np.array([one.scene.pitch.length / 2, 0, 0])
        restarts = rng.permutation(restart_places(one.scene.pitch))[:4]
        parts.append(camera.project(np.vstack([in_goal, in_goal * (-1, 1, 1), restarts])))
    return np.vstack(parts)


def _chests(one: LabelledFrame, rng: np.random.Generator) -> np.ndarray:
    """Of the goalkeepers, and of one player more."""
    boxed = [player for player in one.seen.players if player.bbox]
    chosen = [player for player in boxed if player.role] + [boxed[i] for i in rng.permutation(len(boxed))[:1]]
    boxes = np.reshape([player.bbox for player in chosen], (-1, 4))
    return boxes[:, :2] + boxes[:, 2:] * (0.5, 0.38)
