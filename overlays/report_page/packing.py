"""Packs a run's arrays small enough that a whole match fits in one page. assets/data.js unpacks them."""

import base64
import zlib
from typing import Any

import numpy as np

from overlays.series import Series

MAX_DETECTIONS = 600_000
"""Beyond this the weakest in each frame are left off the page."""

_MISSING = -(2**31)


def pack_series(series: Series, truth: np.ndarray | None) -> dict[str, Any]:
    """Each column with the step that it is rounded to."""
    detections = _best_detections(series.detections)
    player_rows = series.players[:, 0].astype(int) // series.player_stride
    columns: dict[str, tuple[np.ndarray, float]] = {
        "frame": (series.frame, 1),
        "time": (series.time, 1e-4),
        "speed": (np.linalg.norm(series.velocity, axis=1), 0.1),
        "sigma": (series.sigma, 0.01),
        "mode": (series.mode, 1),
        "visible": (series.visible, 1),
        "cut": (series.cut, 1),
        "noBall": (series.no_ball, 1),
        "possession": (np.where(series.dead | series.replay | ~series.has_position, np.nan, series.team), 1),
        "playerTeam": (series.players[:, 3], 1),
        "quality": (series.quality, 0.01),
        "detectionCount": (np.bincount(detections[:, 0].astype(int), minlength=len(series)), 1),
        "detectionScore": (detections[:, 3], 0.01),
        "playerCount": (np.bincount(player_rows, minlength=len(series) // series.player_stride + 1), 1),
    }
    for names, table, step in (
        ("x y z", series.position, 0.01),
        ("u v", series.pixel, 0.1),
        ("detectionU detectionV", detections[:, 1:3], 0.1),
        ("playerX playerY", series.players[:, 1:3], 0.1),
        ("cameraX cameraY cameraZ", series.camera_position, 0.01),
        ("rightX rightY rightZ", series.rotation[:, 0], 5e-5),
        ("forwardX forwardY forwardZ", series.rotation[:, 2], 5e-5),
        ("fx fy cx cy", series.lens[:, :4], 0.5),
        ("k1 k2", series.lens[:, 4:], 1e-3),
        *([] if truth is None else [("trueX trueY trueZ", truth, 0.01)]),
    ):
        columns |= {name: (column, step) for name, column in zip(names.split(), table.T, strict=True)}
    return {name: _pack(*column) for name, column in columns.items()}


def _pack(values: np.ndarray, step: float) -> dict[str, Any]:
    """Differences of whole steps, with each of their four bytes in a plane of its own, which deflates best."""
    values = values.astype(float)
    known = np.isfinite(values)
    origin = values[0] if len(values) and abs(values[0]) > 2**30 * step else 0.0
    steps = np.where(known, np.clip(np.round((values - origin) / step), _MISSING + 1, 2**31 - 1), _MISSING).astype(
        "<i4"
    )
    changes = np.diff(steps, prepend=np.int32(0))
    # Zigzag coding: a small change of either sign has zeros in its upper bytes.
    planes = ((changes << 1) ^ (changes >> 31)).view(np.uint8).reshape(-1, 4).T
    return {
        "origin": float(origin),
        "step": step,
        "bytes": base64.b64encode(zlib.compress(planes.tobytes(), 4)).decode(),
    }


def _best_detections(detections: np.ndarray) -> np.ndarray:
    rank = np.arange(len(detections)) - np.searchsorted(detections[:, 0], detections[:, 0])
    ranks_kept = int(np.count_nonzero(np.cumsum(np.bincount(rank)) <= MAX_DETECTIONS))
    return detections[rank < max(ranks_kept, 1)]
