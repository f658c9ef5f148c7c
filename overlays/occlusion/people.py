"""Finds the people who overlap the graphics, and cuts their outlines out of the graphics.

People are found in the picture itself, as upright regions that are not grass. The players' boxes are not enough: they
leave out referees, and between detections they can lag a body's width behind a sprinter or a diving keeper.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from calibration.camera import Camera
from calibration.pitch import Pitch
from overlays.canvas import Canvas, Planes
from overlays.occlusion.background import Background, Ground, Window
from overlays.raster import TILE_PX
from tracker.records import Player

HEIGHT_M = 1.85

_CELLS_HIGH = 270
"""People are sought in a picture of about this many rows."""
_FOUND, _EDGE = 2.2, (1.3, 2.5)
"""In tolerances from the grass: what counts in finding a person, and the soft edge of their matte."""
_AREA_M2, _TALL_M, _TALLEST_M = (0.06, 0.16), (0.6, 0.9), 5.0
_NEAR_A_PLAYER_M = 3.5
"""Something low is a person only this near to a detected one. Elsewhere it is a worn patch."""
_BEHIND_LINE_M, _IN_THE_NET_M = 0.4, 1.2
"""Behind a goal line it takes one this near, or the net's poles and the bottles there would count."""
_STRIDE_M, _GAP_M, _MARGIN_M = 0.9, 0.3, 0.14
_HALF_WIDTH_M = (0.24, 0.42)
_UNLIKE_SIDES = (9.0, 20.0)
_SOFT_DEPTH_M = 0.6


class Figure(NamedTuple):
    """One person, or a group of people who overlap."""

    shape: np.ndarray
    """Coarse, with a cell for each `step` pixels, from `left` and `top`."""
    left: int
    top: int
    step: int
    feet: np.ndarray
    depth_m: float
    px_per_m: float
    window: Window
    """In which to cut them out."""
    cut_short: bool
    """The body goes on above the shape, against something other than grass."""
    belief: float

    def matte(self, background: Background) -> np.ndarray:
        plainly, surely = _ramp(background.unlike(self.window, 1), _EDGE)
        # White cloth over a line is known by what lies on both sides of it.
        across = np.ones((round(background.paint_px) + 2 | 1,) * 2, np.uint8)
        matte = np.minimum(plainly, cv2.morphologyEx(surely, cv2.MORPH_CLOSE, across)) * self._reach()
        if self.cut_short and not (plain := background.plain(self.window, 1)).all():
            guessed = plainly * self._trunk() * _ramp(background.unlike_sides(self.window), _UNLIKE_SIDES)
            matte = np.where(plain, matte, guessed).astype(np.float32)
        return cv2.GaussianBlur(matte, (3, 3), 0) * np.float32(self.belief)

    def depths_m(self, camera: Camera) -> np.ndarray:
        """For each column of the window, that of the lowest foot within a stride of it."""
        rise = self.shape[::-1].argmax(axis=0).astype(np.float32)[None]
        rise = cv2.erode(rise, np.ones((1, int(_STRIDE_M * self.px_per_m / self.step) | 1), np.uint8))[0]
        # On the grass, one over the depth is linear in the row.
        per_row = camera.R[1, 2] / (camera.K[1, 1] * camera.position[2])
        depths_m = 1 / np.maximum(1 / self.depth_m + per_row * self.step * rise, 1e-3)
        return np.interp(
            np.arange(self.window[0], self.window[2]), self.left + self.step * np.arange(len(rise)), depths_m
        )

    def _reach(self) -> np.ndarray:
        """Over the window: one on and round the shape, and zero where a neighbour or a mark may be."""
        left, top, right, bottom = self.window
        pad = round(_MARGIN_M * self.px_per_m / self.step) + 1
        padded = cv2.copyMakeBorder(self.shape, pad, pad, pad, pad, cv2.BORDER_CONSTANT)
        grown = cv2.dilate(padded, np.ones((2 * pad - 1,) * 2, np.uint8)).astype(np.float32)
        across, down = self.left - pad * self.step - left, self.top - pad * self.step - top
        warp = np.array([[self.step, 0, across], [0, self.step, down]], float)
        return cv2.warpAffine(grown, warp, (right - left, bottom - top))

    def _trunk(self) -> np.ndarray:
        """Over the window: where the body should be, above the highest part that was found."""
        left, top, right, bottom = self.window
        middle = self.left + self.step * np.nonzero(self.shape[: max(len(self.shape) // 2, 1)])[1].mean()
        aside_m = np.abs(np.arange(left, right) - middle) / self.px_per_m
        up_m = (self.top + self.step * len(self.shape) - np.arange(top, bottom)) / self.px_per_m
        return np.outer(1 - _ramp(up_m, (HEIGHT_M - 0.15, HEIGHT_M + 0.1)), 1 - _ramp(aside_m, _HALF_WIDTH_M))


class People:
    def __init__(self, pitch: Pitch, size: tuple[int, int]) -> None:
        self._size, self._ground = size, Ground(pitch, size)
        self._step = max(round(min(size) / _CELLS_HIGH), 1)

    def hide(self, canvas: Canvas, planes: Planes, camera: Camera, players: Sequence[Player]) -> None:
        left, top, width, height = cv2.boundingRect(canvas.drawn_tiles().view(np.uint8))
        if not width or not (background := Background(self._ground, planes, camera)):
            return
        drawn = left * TILE_PX, 2 * top, (left + width) * TILE_PX, 2 * (top + height)
        for figure in self.find(background, camera, drawn, players, canvas):
            canvas.hide(figure.matte(background), *figure.window[:2], figure.depths_m(camera), _SOFT_DEPTH_M)

    def find(
        self,
        background: Background,
        camera: Camera,
        within: Window,
        players: Sequence[Player],
        canvas: Canvas | None = None,
    ) -> list[Figure]:
        """Those who reach into a window. With a canvas, only their rows that have its marks behind them."""
        step, focal_px = self._step, camera.K[1, 1]
        closest_m = camera.depth(camera.to_ground(np.array([self._size[0] / 2, within[3]])))
        scale = focal_px / max(float(np.fmin(closest_m, 150)), 3.0)
        # On a grid that is fixed in the picture, so that the graphics' own movement changes nothing.
        region = self._inside(np.add(within, np.multiply(scale, (-1.2, -2, 1.2, 2.2))) // step * step)
        background.find_paint(region, scale)
        plain = background.plain(region, step)
        found = ((background.unlike(region, step)[1] > _FOUND) & plain).view(np.uint8)
        gap = int(_GAP_M * scale / step) | 1
        joined = cv2.morphologyEx(found, cv2.MORPH_CLOSE, np.ones((gap, min(gap, 3)), np.uint8))
        _, labels, stats, _ = cv2.connectedComponentsWithStats(joined, connectivity=8)

        feet = camera.to_ground((stats[:, :2] + stats[:, 2:4] * (0.5, 1)) * step + region[:2])
        depths_m = camera.depth(feet)
        figures = []
        for label, ((left, top, width, height, cells), depth_m) in enumerate(
            zip(stats.tolist(), depths_m, strict=True)
        ):
            px_per_m = float(focal_px / depth_m)
            tall_m, area_m2 = height * step / px_per_m, cells * (step / px_per_m) ** 2
            if not (label and area_m2 > _AREA_M2[0] and tall_m < _TALLEST_M):
                continue
            cut_short = top > 0 and not plain[max(top - 2, 0), left : left + width].all()
            x, y, margin = region[0] + left * step, region[1] + top * step, _MARGIN_M * px_per_m
            aside, above = (0.4 * px_per_m, max(HEIGHT_M - tall_m, 0) * px_per_m) if cut_short else (0, 0)
            right, bottom = x + (width - 1) * step + margin + aside + 1, y + (height - 1) * step + margin + 1
            window = self._inside((x - margin - aside, y - margin - above, right, bottom))
            if canvas:
                if not (rows := canvas.rows_marked_behind(window, depth_m - _SOFT_DEPTH_M)):
                    continue
                spare = round(background.paint_px) + 2
                window = window[0], max(rows.start - spare, window[1]), window[2], min(rows.stop + spare, window[3])
            nearest_m = min((math.dist((one.x, one.y), feet[label, :2]) for one in players), default=math.inf)
            if abs(feet[label, 0]) > self._ground.half_m[0] + _BEHIND_LINE_M and nearest_m > _IN_THE_NET_M:
                continue
            known = nearest_m < _NEAR_A_PLAYER_M
            if belief := float(_ramp(area_m2, _AREA_M2) * (1 if known else _ramp(tall_m, _TALL_M))):
                shape = (labels[top : top + height, left : left + width] == label).view(np.uint8)
                figures.append(Figure(shape, x, y, step, feet[label], depth_m, px_per_m, window, cut_short, belief))
        return figures

    def _inside(self, window: Sequence[float] | np.ndarray) -> Window:
        left, top, right, bottom = (
            int(min(max(edge, 0), limit)) for edge, limit in zip(window, self._size * 2, strict=True)
        )
        return left, top, right, bottom


def _ramp(values: np.ndarray | float, ends: tuple[float, float]) -> np.ndarray:
    return np.minimum(np.maximum((values - ends[0]) * (1 / (ends[1] - ends[0])), 0), 1)
