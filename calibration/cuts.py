"""Tells a cut from motion and from a change of light, such as a flash or flicker."""

import cv2
import numpy as np

_THUMBNAIL = (32, 18)
_LEAST_CHANGE_LEVELS = 8.0
"""Two wide views of grass under a crowd may differ by little more."""
_LEAST_SUDDENNESS = 2.5
_MEMORY = 0.3
_SAME_VIEW_CORRELATION = 0.55
"""Real cuts measure about 0.1, and frames of one wide view 0.7 or more."""
_COMPARED_SIZE, _MOST_SHIFT = (64, 36), (10, 3)
_ROW_SAMPLES = 32
_LEAST_RELIGHTING_LEVELS, _LEAST_RELIT_SHARE = 2, 0.3


class CutDetector:
    def __init__(self) -> None:
        self._before: tuple[np.ndarray, np.ndarray] | None = None
        self._usual_change = _LEAST_CHANGE_LEVELS

    def is_sudden(self, luma: np.ndarray) -> bool:
        small = luma[::4, ::4].copy()
        thumbnail = cv2.resize(small, _THUMBNAIL, interpolation=cv2.INTER_AREA)
        before, self._before = self._before, (thumbnail, small)
        if before is None:
            return False
        change = float(cv2.absdiff(thumbnail, before[0]).mean())
        sudden = change > max(_LEAST_CHANGE_LEVELS, _LEAST_SUDDENNESS * self._usual_change)
        if sudden and is_same_view(before[1], small):
            return False
        if change > 0.3:  # a repeated frame says nothing of the usual motion
            self._usual_change += _MEMORY * (change - self._usual_change)
        return sudden


def is_same_view(one: np.ndarray, other: np.ndarray) -> bool:
    """Whatever the light, and after a short pan.

    Only horizontal gradients are compared: all wide views have stands above grass, and a flash may light some rows.
    """
    small = (cv2.resize(luma, _COMPARED_SIZE, interpolation=cv2.INTER_AREA) for luma in (one, other))
    gradients = (cv2.Sobel(luma, cv2.CV_32F, 1, 0) for luma in small)
    # The square root keeps a crisp score box, which outlasts a cut, from outweighing the rest.
    one, other = (np.sign(gradient) * np.sqrt(np.abs(gradient)) for gradient in gradients)
    across, down = _MOST_SHIFT
    middle = other[down:-down, across:-across]
    return bool(middle.any() and cv2.matchTemplate(one, middle, cv2.TM_CCOEFF_NORMED).max() > _SAME_VIEW_CORRELATION)


def relit(earlier: np.ndarray, now: np.ndarray) -> np.ndarray:
    """`earlier` in the light of `now`, since optical flow assumes constant brightness. Usually it is unchanged.

    Each row has its own offset, because a rolling shutter turns a flash or flicker into bands.
    """
    if earlier.shape != now.shape:
        return earlier
    step = max(now.shape[1] // _ROW_SAMPLES, 1)
    changes = np.sort(now[:, ::step].astype(np.int16) - earlier[:, ::step], axis=1)
    offsets = changes[:, changes.shape[1] // 2, None]
    if np.mean(np.abs(offsets) >= _LEAST_RELIGHTING_LEVELS) < _LEAST_RELIT_SHARE:
        return earlier
    offsets = cv2.medianBlur(offsets.astype(np.int16), 5)
    return (earlier + offsets).clip(0, 255).astype(np.uint8)
