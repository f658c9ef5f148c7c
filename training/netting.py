"""A goal's net, drawn in front of whatever is there. The labelled pictures have almost no ball behind one."""

import cv2
import numpy as np

_OVERSAMPLING = 4


def draw_net(size: tuple[int, int], ball_px: float, rng: np.random.Generator) -> np.ndarray:
    """How much of each pixel the cords cover. A mesh is about half a ball wide, and often seen at a slant."""
    width, height = (_OVERSAMPLING * side for side in size)
    y, x = np.mgrid[:height, :width].astype(np.float32) / np.float32(_OVERSAMPLING * ball_px)
    cover = np.zeros((height, width), np.float32)
    angle = rng.uniform(0, np.pi)
    for _ in range(int(rng.integers(2, 5))):
        angle += rng.uniform(0.7, 1.7)
        mesh, sag = rng.uniform(0.25, 0.75), np.float32(rng.normal(0, 0.01))
        across = x * np.float32(np.cos(angle)) + y * np.float32(np.sin(angle)) + sag * x * y
        cover = np.maximum(cover, across % np.float32(mesh) < rng.uniform(0.04, 0.11))
    return cv2.GaussianBlur(cv2.resize(cover, size, interpolation=cv2.INTER_AREA), (0, 0), rng.uniform(0.3, 0.8))


def hang_net(picture: np.ndarray, centre: np.ndarray, ball_px: float, rng: np.random.Generator) -> None:
    """In place, over a few metres about `centre`."""
    low = np.maximum(centre - ball_px * rng.uniform(1, 5, 2), 0).astype(int)
    high = (centre + ball_px * rng.uniform(1, 5, 2)).astype(int)
    behind = picture[low[1] : high[1], low[0] : high[0]]
    if behind.size:
        cover = draw_net((behind.shape[1], behind.shape[0]), ball_px, rng)[..., None] * rng.uniform(0.5, 1)
        behind[:] = behind * (1 - cover) + cover * rng.uniform(170, 250)
