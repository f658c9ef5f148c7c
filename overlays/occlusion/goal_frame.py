"""Cuts the posts and the bar out of the graphics that pass behind them."""

import numpy as np

from calibration.camera import Camera
from calibration.pitch import Pitch
from overlays.canvas import WHITE, Canvas, Planes
from overlays.raster import TILE_PX

THICKNESS_M = 0.12

_SEARCH = np.linspace(-1.3, 1.3, 15)
"""The white of a post is sought this many thicknesses to each side of where the camera puts it."""
_SOFT_DEPTH_M = 0.4
_POINTS = 40


class GoalFrames:
    def __init__(self, pitch: Pitch) -> None:
        members = pitch.goals
        self._members = np.array([np.linspace(member.points[0], member.points[-1], _POINTS) for member in members])

    def hide(self, canvas: Canvas, planes: Planes, camera: Camera) -> None:
        pixels = camera.project(self._members)
        shown = np.asarray(((pixels >= 0) & (pixels < canvas.size)).all(axis=-1))
        if not shown.any():
            return
        columns, rows = (pixels[shown] // (TILE_PX, 2)).astype(int).T
        crossed = np.zeros_like(shown)
        crossed[shown] = canvas.drawn_tiles()[rows, columns]
        for member in np.flatnonzero(crossed.any(axis=1) & (shown.sum(axis=1) > 1)):
            depths_m = camera.depth(self._members[member, shown[member]] * (1, 1, 0))
            width_px = THICKNESS_M * camera.K[1, 1] / max(depths_m.mean(), 1.0)
            line = _onto_the_white(planes[0], pixels[member, shown[member]], width_px)
            # Only the part that is crossed, with a point to spare at each end.
            first, last = np.flatnonzero(crossed[member, shown[member]])[[0, -1]]
            line, depths_m = line[max(first - 2, 0) : last + 3], depths_m[max(first - 2, 0) : last + 3]
            left, top = np.maximum(line.min(axis=0) - width_px, 0).astype(int)
            right, bottom = np.minimum(line.max(axis=0) + width_px + 1, canvas.size).astype(int)
            if right > left and bottom > top:
                matte = Canvas((right - left, bottom - top))
                matte.stroke(line[[0, len(line) // 2, -1]] - (left, top), 1.1 * width_px, WHITE, blur=1.5)
                order = line[:, 0].argsort()
                by_column = np.interp(np.arange(left, right), line[order, 0], depths_m[order])
                canvas.hide(matte.layer[..., 3] / np.float32(255), left, top, by_column, _SOFT_DEPTH_M)


def _onto_the_white(luma: np.ndarray, line: np.ndarray, width_px: float) -> np.ndarray:
    """Moves the line sideways to the middle of the brightest band along it, as no camera is exact."""
    along = line[-1] - line[0]
    offsets = _SEARCH[:, None] * width_px * np.array([-along[1], along[0]]) / max(np.hypot(*along), 1e-6)
    columns, rows = np.clip(line[:, None] + offsets, 0, np.subtract(luma.shape[::-1], 1)).astype(int).T
    profile = luma[rows, columns].mean(axis=1)
    weights = np.maximum(profile - profile.mean(), 0) ** 2
    return line + weights @ offsets / (weights.sum() + 100)
