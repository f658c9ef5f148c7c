"""Finds small things that have just moved, anywhere in the picture. The ball is one of them, among boots and hands."""

import cv2
import numpy as np

from detectors.ball.motion_compensation import RegisteredFrame, to_array
from monoball_kernels import kernel

# Chosen for how highly they rank the labelled ball in the fit moments.
_NEW_WEIGHT, _RECENT_WEIGHT, _DARK_WEIGHT = 0.6, 0.4, 0.3
"""Brighter than in both earlier frames; than in either; darker than in both, as against the sky or a lit board."""
_SURROUND_WEIGHT = 2.0
_NOISE_LEVELS = 3.0
_FAINTEST_LEVELS = 4
_WEAKEST = 0.3
_NEAR_BALLS, _WIDE_BALLS = 1.7, 3.0


def moving_spots(registered: list[RegisteredFrame], size: tuple[int, int], ball_px: float, most: int) -> np.ndarray:
    """The pixels of the likeliest, best first. Isolated spots rank higher, as a limb has a moving body beside it."""
    now, *earlier = registered
    if earlier[0] is now:
        return np.zeros((0, 2))
    placing, luma = to_array(size, now.coarse), now.coarse
    compensated = [
        cv2.warpPerspective(
            one_frame.coarse,
            placing @ one_frame.from_now @ np.linalg.inv(placing),
            luma.shape[::-1],
            luma.copy(),
            cv2.INTER_LINEAR | cv2.WARP_INVERSE_MAP,
            cv2.BORDER_TRANSPARENT,
        )
        for one_frame in earlier
    ]
    highest, lowest = cv2.max(*compensated), cv2.min(*compensated)
    change = cv2.addWeighted(cv2.subtract(luma, highest), _NEW_WEIGHT, cv2.subtract(luma, lowest), _RECENT_WEIGHT, 0)
    change = cv2.addWeighted(change, 1.0, cv2.subtract(lowest, luma), _DARK_WEIGHT, 0.0)
    width = float(np.clip(ball_px * placing[0, 0], 2, 12))
    change, sums = cv2.GaussianBlur(change, (3, 3), 0) if width > 2.5 else change, cv2.integral(change)
    peaks = (change >= cv2.dilate(change, np.ones((5, 5), np.uint8))) & (change > _FAINTEST_LEVELS)
    rows, columns = np.divmod(np.flatnonzero(peaks), luma.shape[1])
    near, wide = (_mean_about(sums, rows, columns, round(reach * width)) for reach in (_NEAR_BALLS, _WIDE_BALLS))
    strengths = (change[rows, columns] - _SURROUND_WEIGHT * near) / (wide + _NOISE_LEVELS)
    best = np.flatnonzero(strengths > _WEAKEST)
    best = best[np.argsort(-strengths[best], kind="stable")]
    spots = np.c_[columns[best], rows[best]] + 0.5
    return (
        spots[non_maximum_suppression(spots, np.full(len(spots), _NEAR_BALLS * width), 0, most)]
        / placing.diagonal()[:2]
    )


@kernel
def non_maximum_suppression(points: np.ndarray, apart: np.ndarray, first: int, most: int) -> np.ndarray:
    """The indices of up to `most` points, from `first` on, that are each `apart` from all those kept before them."""
    kept, count = np.arange(len(points)), first
    for index in range(first, len(points)):
        alone = count < first + most
        for other in kept[: count * alone]:
            if max(abs(points[index, 0] - points[other, 0]), abs(points[index, 1] - points[other, 1])) < apart[index]:
                alone = False
        if alone:
            kept[count], count = index, count + 1
    return kept[first:count]


def _mean_about(sums: np.ndarray, rows: np.ndarray, columns: np.ndarray, reach: int) -> np.ndarray:
    top, bottom = np.maximum(rows - reach, 0), np.minimum(rows + reach + 1, len(sums) - 1)
    left, right = np.maximum(columns - reach, 0), np.minimum(columns + reach + 1, sums.shape[1] - 1)
    return (sums[bottom, right] - sums[top, right] - sums[bottom, left] + sums[top, left]) / (2 * reach + 1) ** 2
