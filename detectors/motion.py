"""Finds small things that have just moved, anywhere in the picture. The ball is one of them, among boots and hands."""

import cv2
import numpy as np

from detectors.steadying import Glimpse, to_array

# Chosen for how highly they rank the labelled ball in the fit moments.
_NEW_WEIGHT, _RECENT_WEIGHT, _DARK_WEIGHT = 0.6, 0.4, 0.3
"""Brighter than in both earlier frames; than in either; darker than in both, as against the sky or a lit board."""
_SURROUND_WEIGHT = 2.0
_NOISE_LEVELS = 3.0
_FAINTEST_LEVELS = 4
_WEAKEST = 0.3
_NEAR_BALLS, _WIDE_BALLS = 1.7, 3.0


def moving_spots(glimpses: list[Glimpse], size: tuple[int, int], ball_px: float, most: int) -> np.ndarray:
    """The pixels of the likeliest, best first. Lone spots lead, as a limb has a moving body beside it."""
    now, *earlier = glimpses
    if earlier[0] is now:
        return np.zeros((0, 2))
    placing, levels = to_array(size, now.coarse), now.coarse
    steadied = [
        cv2.warpPerspective(
            glimpse.coarse,
            placing @ glimpse.from_now @ np.linalg.inv(placing),
            levels.shape[::-1],
            levels.copy(),
            cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP,
            cv2.BORDER_TRANSPARENT,
        )
        for glimpse in earlier
    ]
    highest, lowest = cv2.max(*steadied), cv2.min(*steadied)
    change = cv2.addWeighted(cv2.subtract(levels, highest), _NEW_WEIGHT, cv2.subtract(levels, lowest), _RECENT_WEIGHT, 0)
    change = cv2.addWeighted(change, 1.0, cv2.subtract(lowest, levels), _DARK_WEIGHT, 0.0)
    width = float(np.clip(ball_px * placing[0, 0], 2, 12))
    change, sums = cv2.GaussianBlur(change, (3, 3), 0) if width > 2.5 else change, cv2.integral(change)
    peaks = (change >= cv2.dilate(change, np.ones((5, 5), np.uint8))) & (change > _FAINTEST_LEVELS)
    rows, columns = np.divmod(np.flatnonzero(peaks), levels.shape[1])
    near, wide = (_mean_about(sums, rows, columns, round(reach * width)) for reach in (_NEAR_BALLS, _WIDE_BALLS))
    strengths = (change[rows, columns] - _SURROUND_WEIGHT * near) / (wide + _NOISE_LEVELS)
    best = np.argsort(-strengths, kind="stable")[: min(4 * most, np.count_nonzero(strengths > _WEAKEST))]
    spots = np.c_[columns[best], rows[best]] + 0.5
    return spots[leaders(spots, _NEAR_BALLS * width)[:most]] / placing.diagonal()[:2]


def leaders(points: np.ndarray, apart: float | np.ndarray) -> np.ndarray:
    """The indices of the points that are `apart`, along some axis, from every earlier one that is kept."""
    close, kept = np.abs(points[:, None] - points).max(axis=2) < apart, np.ones(len(points), bool)
    for index in np.flatnonzero(np.triu(close, 1).any(axis=1)):
        if kept[index]:
            kept[index + 1 :] &= ~close[index, index + 1 :]
    return np.flatnonzero(kept)


def _mean_about(sums: np.ndarray, rows: np.ndarray, columns: np.ndarray, reach: int) -> np.ndarray:
    top, bottom = np.maximum(rows - reach, 0), np.minimum(rows + reach + 1, len(sums) - 1)
    left, right = np.maximum(columns - reach, 0), np.minimum(columns + reach + 1, sums.shape[1] - 1)
    return (sums[bottom, right] - sums[top, right] - sums[bottom, left] + sums[top, left]) / (2 * reach + 1) ** 2
