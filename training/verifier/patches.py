"""Training patches, larger than the network's so that they can be shifted and scaled."""

from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

SIDE_PX = 72


class Patches(NamedTuple):
    pixels: np.ndarray
    """As `detectors.ball.verifier.cut_patches` gives them."""
    balls: np.ndarray
    """Where the ball is from each patch's middle, in its pixels. It may be far outside."""
    on_chest: np.ndarray
    """Whether each is of someone's upper body, where a ball may be held."""

    @classmethod
    def joined(cls, parts: "list[Patches]") -> "Patches":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    @classmethod
    def load(cls, path: Path) -> "Patches":
        with np.load(path) as saved:
            return cls(*(saved[name] for name in cls._fields))

    def save(self, path: Path) -> None:
        with path.with_suffix(".partial").open("wb") as file:
            np.savez(file, **self._asdict())
        path.with_suffix(".partial").replace(path)


def bright_spots(levels: np.ndarray, ball_px: float, most: int) -> np.ndarray:
    """The pixels of small bright things, which are what a ball at rest is mistaken for."""
    scale = min(3 / ball_px, 1.0)
    small = cv2.resize(levels, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)
    # Brighter than all of a ring about it, which a line is not.
    ring = cv2.circle(np.zeros((9, 9), np.uint8), (4, 4), 4, 1)
    strength = cv2.subtract(cv2.blur(small, (2, 2)), cv2.dilate(small, ring))
    rows, columns = np.nonzero((strength >= cv2.dilate(strength, np.ones((7, 7), np.uint8))) & (strength > 4))
    best = np.argsort(-strength[rows, columns].astype(int))[:most]
    return (np.c_[columns, rows][best] + 0.5) / scale
