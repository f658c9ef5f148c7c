"""Batches of real and planted balls and of what is mistaken for them, compressed together as broadcast video is."""

from fractions import Fraction
from typing import Any, NamedTuple

import av
import cv2
import numpy as np

from detectors.ball.verifier import BALL_PX, PATCH_PX
from training.loop import shared
from training.verifier.patches import SIDE_PX, Patches
from training.verifier.planting import Planter

MOSAIC = (16, 12)
BATCH = MOSAIC[0] * MOSAIC[1]
_REAL_BALLS, _PLANTED = 30, 72
_HELD, _AT_A_FLAG = 9, 5
"""Of the planted. A third of these get the hands or the flag, and no ball."""
_FAR_PX = 1e3
_EASIEST_SHARE = 0.04
"""A patch that the network has mastered is still drawn this often, against one that it fails."""


class Batch(NamedTuple):
    """Arrays when made, and tensors when trained on."""

    pixels: Any
    balls: Any
    """From each patch's top left corner."""
    visible: Any
    planted: Any
    sources: Any


class BatchSampler:
    def __init__(self, patches: Patches, planter: Planter) -> None:
        self._patches, self._planter = patches, planter
        distances = np.abs(patches.balls).max(axis=1)
        self._with_ball, self._without = np.flatnonzero(distances < 1), np.flatnonzero(distances >= 1)
        self._clear = np.flatnonzero(distances > SIDE_PX)
        self._chests = self._clear[patches.on_chest[self._clear]]
        self._hardness = shared(np.full(len(distances), 0.3, np.float32))

    def note_losses(self, sources: np.ndarray, losses: np.ndarray) -> None:
        # Capped, as the very hardest are mostly wrong labels.
        self._hardness.numpy()[sources[_PLANTED:]] = np.minimum(losses[_PLANTED:], 0.7)

    def sample(self, seed: int) -> Batch:
        rng, planter = np.random.default_rng(seed), self._planter
        sources = np.r_[
            rng.choice(self._chests, _HELD),
            rng.choice(self._clear, _PLANTED - _HELD),
            self._hard(self._with_ball, _REAL_BALLS, 0.5, rng),
            self._hard(self._without, BATCH - _PLANTED - _REAL_BALLS, _EASIEST_SHARE, rng),
        ]
        pixels, balls = np.empty((BATCH, PATCH_PX, PATCH_PX, 5), np.uint8), np.empty((BATCH, 2), np.float32)
        visible, planted = np.ones(BATCH, bool), np.arange(BATCH) < _PLANTED
        for index, source in enumerate(sources):
            patch, middle, balls[index] = self._view(source, rng)
            ball_px = BALL_PX * np.exp(rng.normal(0.03, 0.2))
            place = (rng.normal(middle, 4.5) if index < _HELD else rng.normal(PATCH_PX / 2, 10, 2)).clip(
                5, PATCH_PX - 5
            )
            if index < _HELD + _AT_A_FLAG:
                plant = planter.plant_hands if index < _HELD else planter.plant_corner
                ball_px *= index % 3 > 0
                visible[index], balls[index] = plant(patch, place - 0.5, ball_px, rng), place if ball_px else _FAR_PX
            elif planted[index]:
                visible[index], balls[index] = planter.plant(patch, place - 0.5, ball_px, rng), place
            elif rng.random() < 0.04:
                planter.paint_mark(patch, place, rng)
            elif rng.random() < 0.04 and index >= _PLANTED + _REAL_BALLS:
                planter.show_logo(patch, rng)
            if rng.random() < 0.07:
                planter.hang_net(patch, rng)
            pixels[index] = _relit(patch, rng)
        return Batch(_compressed(pixels, rng) if rng.random() < 0.6 else pixels, balls, visible, planted, sources)

    def _hard(self, among: np.ndarray, count: int, floor: float, rng: np.random.Generator) -> np.ndarray:
        ends = np.cumsum(self._hardness.numpy()[among] + floor)
        return among[np.searchsorted(ends, rng.random(count) * ends[-1])]

    def _view(self, source: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """A smaller patch, and where the source's middle and its ball lie in that."""
        scale, turn = np.exp(rng.uniform(-0.25, 0.3)), rng.normal(0, 0.06)
        shape = (
            scale * np.array([[np.cos(turn), -np.sin(turn)], [np.sin(turn), np.cos(turn)]]) * (rng.choice([-1, 1]), 1)
        )
        shift = np.clip(rng.normal(0, 7, 2), -17, 17)
        placing = np.c_[shape, (PATCH_PX - 1) / 2 + shift - shape.sum(axis=1) * (SIDE_PX - 1) / 2]
        whole, size = self._patches.pixels[source], (PATCH_PX, PATCH_PX)
        patch = cv2.warpAffine(whole, placing, size, borderMode=cv2.BORDER_REPLICATE).astype(np.float32)
        return patch, shift + PATCH_PX / 2, shape @ self._patches.balls[source] + shift + PATCH_PX / 2


def _relit(patch: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Other light and lenses, and frames that are missing or repeated."""
    gain, hue = rng.uniform(0.65, 1.2), rng.normal(0, 0.2)
    mixing = np.zeros((5, 6), np.float32)
    history = rng.choice(3, p=[0.9, 0.05, 0.05])
    mixing[range(3), ((0, 1, 2), (0, 1, 1), (0, 0, 0))[history]] = gain
    mixing[:3, 5] = 110 * (1 - gain) + rng.normal(0, 14)
    mixing[3:, 3:5] = rng.uniform(0.5, 1.35) * np.array([[np.cos(hue), -np.sin(hue)], [np.sin(hue), np.cos(hue)]])
    mixing[3:, 5] = 128 * (1 - mixing[3:, 3:5].sum(axis=1)) + rng.normal(0, 3, 2)
    patch = (patch.reshape(-1, 5) @ mixing[:, :5].T + mixing[:, 5]).reshape(patch.shape)
    if rng.random() < 0.25:
        patch = cv2.GaussianBlur(patch, (5, 5), rng.uniform(0.5, 1.3), sigmaY=rng.uniform(0.4, 1.0))
    return np.clip(patch + 0.5, 0, 255)


def _compressed(pixels: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Through H.264 and back, as three frames of a mosaic."""
    across, down = MOSAIC
    planes = pixels.reshape(down, across, PATCH_PX, PATCH_PX, 5).transpose(4, 0, 2, 1, 3)
    planes = planes.reshape(5, down * PATCH_PX, across * PATCH_PX)
    height, width = planes.shape[1:]
    colour = np.vstack([cv2.resize(plane, None, fx=0.5, fy=0.5).reshape(-1, width) for plane in planes[3:]])
    encoder, decoder = av.CodecContext.create("libx264", "w"), av.CodecContext.create("h264", "r")
    encoder.width, encoder.height, encoder.pix_fmt, encoder.time_base = width, height, "yuv420p", Fraction(1, 25)
    encoder.options = {"preset": "superfast", "tune": "zerolatency", "qp": str(rng.integers(18, 31)), "threads": "1"}
    for channel in (2, 1, 0):
        frame = av.VideoFrame.from_ndarray(np.vstack([planes[channel], colour]), "yuv420p")
        (packet,) = encoder.encode(frame)
        decoded = decoder.decode(packet)[0].to_ndarray()
        planes[channel] = decoded[:height]
    planes[3:] = [cv2.resize(plane, (width, height)) for plane in decoded[height:].reshape(2, height // 2, width // 2)]
    return planes.reshape(5, down, PATCH_PX, across, PATCH_PX).transpose(1, 3, 2, 4, 0).reshape(pixels.shape)
