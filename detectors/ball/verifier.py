"""A small network that finds the ball in a patch of three frames, at a twentieth of the cost of a detector's crop."""

from typing import NamedTuple

import numpy as np

from calibration.sessions import MODELS, cpu_session
from detectors.ball.motion_compensation import RegisteredFrame, to_array
from detectors.picture import Picture
from monoball_kernels import kernel

MODEL = MODELS / "verifier.onnx"
PATCH_PX = 48
BALL_PX = 8
"""Patches are scaled to make the ball about this wide."""
CELL_PX = 4
REACH_BALLS = 2.2
"""How far from its middle a patch is searched, in widths of the ball."""

_SAME = np.eye(3)


class Verdicts(NamedTuple):
    pixels: np.ndarray
    logits: np.ndarray


class Verifier:
    def __init__(self) -> None:
        self._session = cpu_session(MODEL)

    def search(
        self, picture: Picture, registered: list[RegisteredFrame], centres: np.ndarray, balls_px: np.ndarray
    ) -> Verdicts:
        """The likeliest place for the ball in each patch, and after those the likeliest right at each centre."""
        if not len(centres):
            return Verdicts(np.zeros((0, 2)), np.zeros(0))
        (maps,) = self._session.run(None, {"pixels": cut_patches(picture, registered, centres, balls_px)})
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
    picture: Picture, registered: list[RegisteredFrame], centres: np.ndarray, balls_px: np.ndarray, side: int = PATCH_PX
) -> np.ndarray:
    """(patch, row, column, channel): the brightness in each registered frame, and then the present U and V."""
    planes = [*((one.sharp, one.from_now) for one in registered), (picture.u, _SAME), (picture.v, _SAME)]
    patches, spans = np.empty((len(centres), side, side, len(planes)), np.uint8), balls_px / BALL_PX
    for channel, (plane, from_now) in enumerate(planes):
        placing = to_array(picture.size, plane) @ from_now
        _sample(_read_only(plane), placing, np.ascontiguousarray(centres, float), spans.astype(float), patches, channel)
    return patches


def _read_only(plane: np.ndarray) -> np.ndarray:
    """Read-only, as Numba would compile the kernel again for a plane that is not."""
    view = plane.view()
    view.flags.writeable = False
    return view


@kernel
def _sample(
    plane: np.ndarray, placing: np.ndarray, centres: np.ndarray, spans: np.ndarray, patches: np.ndarray, channel: int
) -> None:
    """Bilinear, with the plane's edge repeated beyond it."""
    side = patches.shape[1]
    # Unsigned, or each use as an index would be checked for counting from the end.
    cells, shares = np.empty((2, 2, side), np.uint32), np.empty((2, side), np.int64)
    for index in range(len(centres)):
        u, v, span = centres[index, 0], centres[index, 1], spans[index]
        for axis in range(2):
            # Over a patch, a pan and a zoom are as good as a shift and a change of scale.
            middle, last = _placed(placing, axis, u, v), plane.shape[1 - axis] - 1
            stride = _placed(placing, axis, u + span, v + span) - middle
            for step in range(side):
                place = middle + stride * (step - (side - 1) / 2)
                fine = int(256 * min(place, last) + 0.5) if place > 0 else 0
                cells[axis, 0, step], cells[axis, 1, step] = fine >> 8, min((fine >> 8) + 1, last)
                shares[axis, step] = fine & 255
        for row in range(side):
            top, bottom, down = cells[1, 0, row], cells[1, 1, row], shares[1, row]
            for column in range(side):
                left, right, across = cells[0, 0, column], cells[0, 1, column], shares[0, column]
                upper = plane[top, left] * (256 - across) + plane[top, right] * across
                lower = plane[bottom, left] * (256 - across) + plane[bottom, right] * across
                patches[index, row, column, channel] = (upper * (256 - down) + lower * down + 32768) >> 16


@kernel
def _placed(placing: np.ndarray, axis: int, u: float, v: float) -> float:
    return (placing[axis, 0] * u + placing[axis, 1] * v + placing[axis, 2]) / (
        placing[2, 0] * u + placing[2, 1] * v + placing[2, 2]
    )
