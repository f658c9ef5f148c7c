"""The plain faults that a track can show, the stage to blame for each, and the sentence that says why."""

from typing import Literal, NamedTuple

import numpy as np

from overlays.report_page.signs import FASTEST_BALL_MPS, Signs, find_stretches, moving_mean
from overlays.series import Series
from tracker.metrics import AIRBORNE_M

Stage = Literal["calibration", "detector", "tracker"]

JUMP_M = 1.0
LONG_UNSEEN_S = 2.0
BLINK_S = 0.3
"""A ball unseen for less than this has not been lost."""
NO_CAMERA_S = 0.5
UNUSED_SHARE = 0.4
"""Of the frames within `UNUSED_REACH_S`: one stray detection is a false alarm, but a run of them may be the ball."""
UNUSED_REACH_S = 0.2
RIVALS_SIGMA_M = 1.5
GRAVITY_MISFIT_MPS2 = 6.0
CAMERA_JERK_WIDTHS = 0.025
POOR_FIT_SHARE = 0.4
"""Of the video's own median calibration quality."""


class Cause(NamedTuple):
    kind: str
    stage: Stage
    row: int
    reason: str
    focus: np.ndarray | None


class Finding(NamedTuple):
    rows: slice
    score: float
    cause: Cause


def find_faults(series: Series, signs: Signs) -> dict[str, np.ndarray]:
    # Only the start of a stretch with no camera is flagged. One that begins with a cut is most likely a close-up.
    close_up, camera_lost = np.zeros((2, len(series)), bool)
    for rows in find_stretches(~series.has_camera):
        blind = close_up if series.cut[rows.start] or rows.start == 0 else camera_lost
        blind[rows][: series.rows_in(NO_CAMERA_S)] = rows.stop - rows.start >= series.rows_in(NO_CAMERA_S)
    rated = series.quality[series.has_camera & np.isfinite(series.quality)]
    poor = series.has_camera & (series.quality < POOR_FIT_SHARE * (np.median(rated) if len(rated) else 0))
    unused = signs.unused_score > 0
    # The ball is found again with a jump, and that is the fault of the unseen stretch before it.
    seen_lately = np.r_[0, signs.since_seen_s[:-1]] < BLINK_S
    lost = (signs.gap_s >= LONG_UNSEEN_S) & (np.abs(signs.since_seen_s - LONG_UNSEEN_S / 2) < BLINK_S / 2)
    return {
        "slip": signs.camera_jerk_widths > CAMERA_JERK_WIDTHS,
        "poor fit": poor & (moving_mean(poor, series.rows_in(0.2)) > 0.5),
        "camera lost": camera_lost,
        "close-up": close_up,
        "jump": (signs.jump_m > JUMP_M) & seen_lately,
        "unused": unused & (moving_mean(unused, series.rows_in(UNUSED_REACH_S)) >= UNUSED_SHARE),
        "gravity": signs.gravity_misfit_mps2 > GRAVITY_MISFIT_MPS2,
        "rivals": series.visible & (series.sigma > RIVALS_SIGMA_M),
        "lost": lost & series.has_camera & ~signs.out_of_play,
    }


def explain(series: Series, signs: Signs, faults: dict[str, np.ndarray], rows: slice, risk: np.ndarray) -> Cause:
    """Blames the earliest stage that shows a fault, as each later one only works on what it is given."""

    def worst(values: np.ndarray, among: np.ndarray | bool = True) -> int:
        return int(rows.start + np.argmax(np.where(among, np.nan_to_num(values[rows]), -np.inf)))

    if faults["slip"].any():
        row = worst(signs.camera_jerk_widths)
        pixels = signs.camera_jerk_widths[row] * series.scene.width
        reason = f"The fitted pitch lurches {pixels:.0f} px in one frame with no cut, and the ball moves with it."
        return Cause("Camera slips", "calibration", row, reason, None)
    if faults["camera lost"].any() or (faults["close-up"].any() and not series.has_camera[rows].any()):
        row = worst(risk, ~series.has_camera[rows])
        seconds = _length_around(~series.has_camera, row) / series.scene.fps
        why = "the camera is lost in mid-shot" if faults["camera lost"].any() else "a close-up, or too few lines"
        reason = f"For {seconds:.1f} s the view is not matched to the pitch: {why}."
        return Cause("No camera", "calibration", row, reason, None)
    if faults["poor fit"].any():
        row = worst(-series.quality, faults["poor fit"])
        reason = f"The fitted lines miss the painted ones: quality falls to {series.quality[row]:.2f}."
        return Cause("Camera slips", "calibration", row, reason, None)
    if faults["unused"].any():
        row = worst(signs.unused_score, faults["unused"])
        count = np.count_nonzero(signs.unused_score[rows])
        reason = (
            f"A detection scoring {signs.unused_score[row]:.2f} lies away from the track and is passed over, "
            f"as happens in {count} of these frames."
        )
        return Cause("Detection unused", "tracker", row, reason, signs.unused_pixel[row])
    row = worst(risk, series.has_camera[rows])
    if faults["jump"].any() and signs.gap_s[row] < LONG_UNSEEN_S:
        return explain_jump(series, worst(signs.jump_m, faults["jump"]))
    if faults["gravity"].any():
        row = worst(signs.gravity_misfit_mps2)
        misfit, height = signs.gravity_misfit_mps2[row], series.position[row, 2]
        reason = f"At {height:.1f} m up and untouched, the ball's acceleration is {misfit:.0f} m/s\u00b2 off free fall."
        return Cause("Flight defies gravity", "tracker", row, reason, series.pixel[row])
    if faults["rivals"].any() and signs.gap_s[row] < BLINK_S:
        row = worst(series.sigma, faults["rivals"])
        reason = f"The ball is seen, but hypotheses disagree on where it is: its position {_doubt(series, row)}."
        return Cause("Rivals far apart", "tracker", row, reason, series.pixel[row])
    return _explain_thin_evidence(series, signs, row)


def explain_jump(series: Series, row: int) -> Cause:
    metres = np.linalg.norm(series.position[row] - series.position[row - 1])
    speed = metres / (series.time[row] - series.time[row - 1])
    reason = (
        f"The ball moves {metres:.1f} m in one frame: {speed:.0f} m/s, where no shot passes {FASTEST_BALL_MPS:.0f}."
    )
    return Cause("Impossible jump", "tracker", row, reason, series.pixel[row])


def _explain_thin_evidence(series: Series, signs: Signs, row: int) -> Cause:
    pixel, height, doubt = series.pixel[row], series.position[row, 2], _doubt(series, row)
    if signs.gap_s[row] >= BLINK_S:
        outside = (pixel < 0).any() or (pixel > (series.scene.width, series.scene.height)).any()
        where = ", and it seems to be out of shot" if outside else ""
        reason = f"No detection supports the ball for {signs.gap_s[row]:.1f} s{where}. Its position {doubt}."
        return Cause("Ball unseen", "detector", row, reason, None if outside else pixel)
    if height > AIRBORNE_M:
        reason = (
            f"The ball is {height:.1f} m up, where only the shape of its flight gives its depth. Its position {doubt}."
        )
        return Cause("Depth in doubt", "tracker", row, reason, pixel)
    reach = series.rows_in(0.5)
    nearby = series.visible[max(row - reach, 0) : row + reach + 1]
    reason = f"The ball is seen in {nearby.sum()} of the {len(nearby)} frames around here. Its position {doubt}."
    return Cause("Thin evidence", "detector" if nearby.mean() < 0.75 else "tracker", row, reason, pixel)


def _doubt(series: Series, row: int) -> str:
    if not series.has_position[row]:
        return "is unknown"
    return f"may be {2 * series.sigma[row]:.1f} m off" if np.isfinite(series.sigma[row]) else "is a guess"


def _length_around(flagged: np.ndarray, row: int) -> int:
    return sum(len(side) if side.all() else int(side.argmin()) for side in (flagged[row:], flagged[:row][::-1]))
