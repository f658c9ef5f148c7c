"""`--aspect`: a window of another shape, which follows the play as a camera operator would."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import cv2
import numpy as np

from detectors.picture import Picture
from overlays.moments import Moment
from overlays.series import Series
from pipeline.errors import InputError
from pipeline.tracking import Result
from pipeline.video.info import VideoInfo, output_size

_LEAD_S, _EASE_S = 0.35, 0.3
_BEFORE_SHOT_S, _AFTER_SHOT_S = 0.8, 1.0
_MOST_LEAD, _MOST_TO_THE_GOAL, _KEPT_WITHIN = 0.15, 0.24, 0.32
"""Shares of the window that its middle may be from the ball: ahead of it, towards a shot's goal, and at all."""
_UNSEEN_WEIGHT, _LOST_WEIGHT, _ROUNDS = 0.3, 0.002, 10
_NARROWEST = 0.25


def shaped_size(info: VideoInfo, size: str | None, aspect: str | None) -> tuple[int, int]:
    """The output's width and height. Unless `size` limits its height, 9:16 of a 1080p video is 1080x1920."""
    if aspect is None:
        return output_size(info, size)
    sides = re.fullmatch(r"([1-9]\d{0,3}) *[:x/] *([1-9]\d{0,3})", str(aspect).strip().lower())
    if not sides or not _NARROWEST <= (shape := int(sides[1]) / int(sides[2])) <= 1 / _NARROWEST:
        raise InputError(f"--aspect {aspect!r} is not a shape; give 9:16, 4:5 or 1:1")
    height = round(min(info.width, info.height, 1080 if size is None else info.height) / min(shape, 1))
    height = height if size is None else output_size(replace(info, width=height, height=height), size)[1]
    return 2 * round(height * shape / 2), 2 * round(height / 2)


class Reframing:
    """Turns frames and results into those of a camera that was framed for `size`."""

    def __init__(self, series: Series, shots: Sequence[Moment], size: tuple[int, int]) -> None:
        source = np.array([series.scene.width, series.scene.height])
        self.scene = replace(series.scene, width=size[0], height=size[1])
        self._source, self._frames, self._zoom = source, series.frame, float(np.max(size / source))
        spare = source - np.divide(size, self._zoom)
        self._corners = np.tile(spare / 2, (len(series), 1))
        if spare.max() > 0.01 * source.max():
            axis = int(spare.argmax())
            self._corners[:, axis] = _follow(series, shots, axis, size[axis] / self._zoom)

    def matrix(self, frame: int) -> np.ndarray:
        """From the source's pixels to the window's."""
        corner = self._corners[min(int(self._frames.searchsorted(frame)), len(self._frames) - 1)]
        return np.vstack([self._zoom * np.column_stack([np.eye(2), -corner]), (0, 0, 1)])

    def picture(self, frame: int, picture: Picture) -> Picture:
        """A copy, which may be drawn on."""
        size = self.scene.width, self.scene.height
        if not self._corners.any():
            return picture.resized(size)
        if self._zoom < 0.7:  # Shrunk first, or fine detail would sparkle.
            picture = picture.resized(tuple((self._source * self._zoom / 2).round().astype(int) * 2))
        return transformed(picture, self.matrix(frame) @ np.diag([*(self._source / picture.size), 1]), size)

    def result(self, result: Result) -> Result:
        seen, estimate, zoom = result.observation, result.estimate, self._zoom
        matrix = self.matrix(seen.frame)

        def moved(place: Any) -> Any:
            """A pixel or a box."""
            return place and (
                *(zoom * np.array(place[:2]) + matrix[:2, 2]).tolist(),
                *(zoom * side for side in place[2:]),
            )

        balls = [(ball, moved((ball.u, ball.v))) for ball in seen.balls]
        shift: Any = seen.shift and tuple(map(tuple, matrix @ seen.shift @ np.linalg.inv(self.matrix(seen.frame - 1))))
        seen = replace(
            seen,
            camera=seen.camera and replace(seen.camera, K=matrix @ seen.camera.K),
            balls=tuple(replace(ball, u=u, v=v, size=ball.size and zoom * ball.size) for ball, (u, v) in balls),
            players=tuple(replace(player, bbox=moved(player.bbox)) for player in seen.players),
            crops=seen.crops and tuple(map(moved, seen.crops)),
            shift=shift,
        )
        estimate = replace(estimate, pixel=moved(estimate.pixel), flat_pixel=moved(estimate.flat_pixel))
        return replace(result, observation=seen, estimate=estimate)


def transformed(picture: Picture, matrix: np.ndarray, size: tuple[int, int]) -> Picture:
    """Scaled and shifted, by any fraction of a pixel, so that a slow pan does not judder."""

    def plane(levels: np.ndarray, step: int, quality: int) -> np.ndarray:
        scale = matrix[:2, :2]
        affine = np.column_stack([scale, matrix[:2, 2] / step + (np.diag(scale) - 1) / 2])
        return cv2.warpAffine(levels, affine, (size[0] // step, size[1] // step), None, quality, cv2.BORDER_REPLICATE)

    return Picture(
        plane(picture.y, 1, cv2.INTER_CUBIC), *(plane(one, 2, cv2.INTER_LINEAR) for one in (picture.u, picture.v))
    )


def _follow(series: Series, shots: Sequence[Moment], axis: int, window_px: float) -> np.ndarray:
    """The window's left or top edge in each row. It jumps only at a cut."""
    side_px = (series.scene.width, series.scene.height)[axis]
    ball, goal = series.pixel[:, axis].astype(float), np.full(len(series), np.nan)
    for shot in shots:
        span = np.s_[
            max(shot.first_row - series.rows_in(_BEFORE_SHOT_S), 0) : shot.last_row + series.rows_in(_AFTER_SHOT_S)
        ]
        mouth = np.array([np.sign(series.position[shot.last_row, 0]) * series.scene.pitch.length / 2, 0, 1])
        local = series.rotation[span] @ mouth + series.translation[span]
        goal[span] = series.lens[span, axis] * local[:, axis] / local[:, 2].clip(1) + series.lens[span, 2 + axis]
    middles, limits = np.empty(len(series)), (window_px / 2, side_px - window_px / 2)
    for first, end in pairwise(sorted({0, *np.flatnonzero(series.cut).tolist(), len(series)})):
        take, rows = np.s_[first:end], np.arange(end - first)
        known = (ball[take] > -window_px) & (ball[take] < side_px + window_px)
        place = np.interp(rows, rows[known], ball[take][known]) if known.any() else np.full(len(rows), side_px / 2)
        ahead = np.interp(rows + series.rows_in(_LEAD_S), rows, place) - place
        aside = np.where(
            np.isnan(goal[take]),
            ahead.clip(-_MOST_LEAD * window_px, _MOST_LEAD * window_px),
            (0.6 * (goal[take] - place)).clip(-_MOST_TO_THE_GOAL * window_px, _MOST_TO_THE_GOAL * window_px),
        )
        weights = np.where(known, np.where(series.visible[take], 1, _UNSEEN_WEIGHT), _LOST_WEIGHT)
        must_show = known & (series.visible[take] | ~np.isnan(goal[take]))
        low, high = (
            np.where(must_show, place + way * _KEPT_WITHIN * window_px, way * np.inf).clip(*limits) for way in (-1, 1)
        )
        middles[take] = _smooth_within((place + aside).clip(*limits), weights, low, high, series.rows_in(_EASE_S))
    return middles.clip(*limits) - window_px / 2


def _smooth_within(
    wanted: np.ndarray, weights: np.ndarray, low: np.ndarray, high: np.ndarray, ease: float
) -> np.ndarray:
    """Least squares with a penalty on acceleration. Rows that leave their bounds get more weight, until none does."""
    from scipy.linalg import solveh_banded

    if len(wanted) < 3:
        return wanted
    rows = np.ones(len(wanted) - 2)
    bands = ease**4 * np.array([np.convolve(rows, terms) for terms in ((0, 0, 1), (0, -2, -2), (1, 4, 1))])
    for _ in range(_ROUNDS):
        path = solveh_banded(bands + np.outer((0, 0, 1), weights), weights * wanted)
        if not (outside := (path < low - 2) | (path > high + 2)).any():
            break
        wanted, weights = np.where(outside, path.clip(low, high), wanted), np.where(outside, 3 * weights + 1, weights)
    return path
