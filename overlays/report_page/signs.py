"""Signs that the track is wrong, measured in every frame with no truth. Each is zero where there is nothing amiss."""

from dataclasses import dataclass

import numpy as np

from overlays.series import Series
from tracker.metrics import AIRBORNE_M
from tracker.physics import DRAG_PER_M, flight_acceleration
from tracker.records import MODES

FASTEST_BALL_MPS = 45.0
CONFIDENT_SCORE = 0.6
SAME_BALL_WIDTHS = 0.02
"""A detection this near to the estimate, as a share of the picture's width, is the ball that was followed."""
RECURRENCES, RECURRENCE_S = 2, 0.2
DRIFT_WIDTHS_PER_S = 0.25
"""How fast a ball crosses a picture that pans with it."""
GRAVITY_SPAN_S = 0.2
"""Acceleration is measured from this long before a frame to this long after."""


@dataclass(frozen=True, eq=False)
class Signs:
    jump_m: np.ndarray
    """How much further the ball moved since the frame before than the fastest shot could."""
    gap_s: np.ndarray
    """The length of the unseen stretch that the frame lies in."""
    since_seen_s: np.ndarray
    until_seen_s: np.ndarray
    followed_score: np.ndarray
    """The best score among the detections on the estimate."""
    stray_score: np.ndarray
    """The best score among the detections that lie away from the estimate."""
    unused_score: np.ndarray
    """The score of a confident, recurring detection that lies away from the estimate and beats any on it."""
    unused_pixel: np.ndarray
    gravity_misfit_mps2: np.ndarray
    camera_jerk_widths: np.ndarray
    """How far the pitch jumps in the picture, beyond a steady pan and zoom."""
    out_of_play: np.ndarray


def measure_signs(series: Series) -> Signs:
    since, until = _unseen_times(series)
    return Signs(
        _jumps(series),
        np.maximum(since + until - 1 / series.scene.fps, 0),
        since,
        until,
        *_unused_detections(series),
        _gravity_misfit(series),
        _camera_jerk(series),
        series.mode == MODES.index("O"),
    )


def moving_mean(values: np.ndarray, reach: int) -> np.ndarray:
    """Over `reach` rows on each side, or as many as there are."""
    sums, rows = np.r_[0, np.cumsum(values, dtype=float)], np.arange(len(values))
    first, end = np.maximum(rows - reach, 0), np.minimum(rows + reach + 1, len(values))
    return (sums[end] - sums[first]) / (end - first)


def find_stretches(flagged: np.ndarray, join_rows: int = 0) -> list[slice]:
    """Runs of flagged rows. Those no more than `join_rows` apart become one."""
    edges = np.flatnonzero(np.diff(flagged, prepend=False, append=False))
    starts, stops = edges[::2], edges[1::2]
    apart = starts[1:] - stops[:-1] > join_rows
    return list(map(slice, np.r_[starts[:1], starts[1:][apart]], np.r_[stops[:-1][apart], stops[-1:]]))


def _jumps(series: Series) -> np.ndarray:
    excess = np.linalg.norm(np.diff(series.position, axis=0), axis=1) - FASTEST_BALL_MPS * np.diff(series.time)
    # An edit may leave out any amount of play.
    return np.where(series.cut, 0, np.r_[0, np.fmax(excess, 0)])


def _unseen_times(series: Series) -> tuple[np.ndarray, np.ndarray]:
    time, step = series.time, 1 / series.scene.fps
    # With no camera, a ball cannot be said to be missed.
    found = series.visible | ~series.has_camera
    last = np.maximum.accumulate(np.where(found, time, time[0] - step))
    following = np.minimum.accumulate(np.where(found, time, time[-1] + step)[::-1])[::-1]
    return time - last, following - time


def _unused_detections(series: Series) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    rows, pixels, scores = series.detections[:, 0].astype(int), series.detections[:, 1:3], series.detections[:, 3]
    near = np.linalg.norm(pixels - series.pixel[rows], axis=1) <= SAME_BALL_WIDTHS * series.scene.width
    followed, stray = np.zeros((2, len(series)))
    np.maximum.at(stray, rows[~near], scores[~near])
    np.maximum.at(followed, rows[near], scores[near])
    # With no camera, the tracker had no way to use a detection.
    unused = ~near & (scores >= CONFIDENT_SCORE) & (scores > followed[rows]) & series.has_camera[rows]
    unused_rows, best = np.unique(rows[unused], return_index=True)
    score, pixel = np.zeros(len(series)), np.full((len(series), 2), np.nan, np.float32)
    score[unused_rows], pixel[unused_rows] = scores[unused][best], pixels[unused][best]
    return followed, stray, score * _recurs(series, pixel), pixel


def _recurs(series: Series, pixel: np.ndarray) -> np.ndarray:
    """Whether several frames close by have a point close by: a lone detection is nearly always a false alarm."""
    partners = np.zeros(len(series), int)
    for apart in range(1, series.rows_in(RECURRENCE_S) + 1):
        reach_px = series.scene.width * (0.005 + DRIFT_WIDTHS_PER_S * apart / series.scene.fps)
        close = np.linalg.norm(pixel[apart:] - pixel[:-apart], axis=1) <= reach_px
        partners[apart:] += close
        partners[:-apart] += close
    return partners >= RECURRENCES


def _gravity_misfit(series: Series) -> np.ndarray:
    span, misfit = series.rows_in(GRAVITY_SPAN_S), np.zeros(len(series))
    if len(series) <= 2 * span:
        return misfit
    height = series.position[:, 2]
    free = (height > AIRBORNE_M) & (series.mode == MODES.index("J")) & ~series.cut
    free[list(series.events)] = False
    climb = (height[span:] - height[:-span]) / (series.time[span:] - series.time[:-span])
    acceleration = 2 * (climb[span:] - climb[:-span]) / (series.time[2 * span :] - series.time[: -2 * span])
    rows = span + np.flatnonzero(moving_mean(~free, span)[span:-span] == 0)
    velocities = np.nan_to_num(series.velocity[rows]).tolist()
    expected = [flight_acceleration(velocity, DRAG_PER_M, (0, 0, 0))[2] for velocity in velocities]
    misfit[rows] = np.abs(acceleration[rows - span] - expected)
    return misfit


def _camera_jerk(series: Series) -> np.ndarray:
    jerk = np.zeros(len(series))
    if len(series) < 3:
        return jerk
    before, now, after = slice(None, -2), slice(1, -1), slice(2, None)
    share = ((series.time[now] - series.time[before]) / (series.time[after] - series.time[before]))[:, None]
    lens, centre = series.lens, series.camera_position
    with np.errstate(all="ignore"):
        for across in (-0.3, 0.3):
            # A spot of grass low in the picture, where there is nearly always pitch.
            offset = np.array([across * series.scene.width, 0.2 * series.scene.height], np.float32) / lens[now, :2]
            ray = np.einsum("ni,nij->nj", offset, series.rotation[now, :2]) + series.rotation[now, 2]
            spot = centre[now] - ray * centre[now, 2:] / np.where(ray[:, 2:] < 0, ray[:, 2:], np.nan)
            first, middle, last = (_project(series, rows, spot) for rows in (before, now, after))
            jerk[now] = np.fmax(jerk[now], 2 * np.linalg.norm(first + share * (last - first) - middle, axis=1))
    jerk[now][series.cut[now] | series.cut[after]] = 0
    return jerk / series.scene.width


def _project(series: Series, rows: slice, points: np.ndarray) -> np.ndarray:
    local = np.einsum("nij,nj->ni", series.rotation[rows], points) + series.translation[rows]
    return local[:, :2] / local[:, 2:] * series.lens[rows, :2] + series.lens[rows, 2:4]
