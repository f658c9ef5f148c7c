"""A small network that finds the ball in a patch of three frames, at a twentieth of the cost of a detector's crop."""

from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from detectors.detector import open_session
from detectors.picture import Picture
from detectors.steadying import Glimpse, to_array

MODEL = Path(__file__).parents[1] / "models" / "verifier.onnx"
PATCH_PX = 48
BALL_PX = 8
"""Patches are scaled to make the ball about this wide."""
CELL_PX = 4
REACH_BALLS = 2.2
"""How far from its middle a patch is searched, in widths of the ball."""


class Verdicts(NamedTuple):
    pixels: np.ndarray
    logits: np.ndarray


class Verifier:
    def __init__(self, model: Path = MODEL) -> None:
        self._session = open_session(model, "cpu", threads=1)

    def search(self, picture: Picture, glimpses: list[Glimpse], centres: np.ndarray, balls_px: np.ndarray) -> Verdicts:
        """The likeliest place for the ball in each patch, and after those the likeliest right at each centre."""
        if not len(centres):
            return Verdicts(np.zeros((0, 2)), np.zeros(0))
        (maps,) = self._session.run(None, {"pixels": cut_patches(picture, glimpses, centres, balls_px)})
        pixels, logits = [], []
        for margin in (1, 5):  # in cells; a ball at the rim is half cut off
            inner = maps[:, :, margin:-margin, margin:-margin]
            rows, columns = np.divmod(inner[:, 0].reshape(len(maps), -1).argmax(axis=1), inner.shape[3])
            best = inner[np.arange(len(maps)), :, rows, columns].astype(float)
            offsets = (np.c_[columns, rows] + margin + 0.5 + best[:, 1:]) * CELL_PX - PATCH_PX / 2
            pixels.append(centres + offsets * (balls_px / BALL_PX)[:, None])
            logits.append(best[:, 0])
        return Verdicts(np.vstack(pixels), np.concatenate(logits))


def cut_patches(
    picture: Picture, glimpses: list[Glimpse], centres: np.ndarray, balls_px: np.ndarray, side: int = PATCH_PX
) -> np.ndarray:
    """(patch, row, column, channel): the brightness in each glimpse, steadied, and then the present U and V."""
    steps, size = np.arange(side, dtype=np.float32) - (side - 1) / 2, picture.size
    spans = balls_px / BALL_PX
    channels = []
    for plane, from_now in [*((one.sharp, one.from_now) for one in glimpses), (picture.u, None), (picture.v, None)]:
        placing = to_array(size, plane) if from_now is None else to_array(size, plane) @ from_now
        # Over a patch, a pan and a zoom are as good as a shift and a change of scale.
        middles = cv2.perspectiveTransform(centres[None], placing)[0].astype(np.float32)
        strides = (cv2.perspectiveTransform(centres[None] + spans[:, None], placing)[0] - middles).astype(np.float32)
        places = np.empty((len(centres), side, side, 2), np.float32)
        places[..., 0] = (middles[:, :1] + strides[:, :1] * steps)[:, None, :]
        places[..., 1] = (middles[:, 1:] + strides[:, 1:] * steps)[:, :, None]
        channels.append(
            cv2.remap(plane, places.reshape(-1, side, 2), None, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE)
        )
    return cv2.merge(channels).reshape(len(centres), side, side, len(channels))
