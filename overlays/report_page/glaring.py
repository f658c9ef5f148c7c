"""Moments where a brief error spoils the result, however sure the track is: goals, near goals, and leaps."""

from collections.abc import Iterator, Sequence

import numpy as np

from overlays.report_page.causes import JUMP_M, Cause, Finding, explain_jump
from overlays.report_page.signs import Signs, find_stretches
from overlays.series import Series
from tracker.records import Event

_GOAL_SCORE, _DOUBT_SCORE, _NEAR_GOAL_SCORE, _LEAP_SCORE = 0.25, 0.7, 0.29, 0.5
"""Judged, not fitted. A sure goal ranks high among the moderate suspects, and a doubtful one among the strong."""
_AROUND_S = 0.3
_SAME_ATTACK_S = 3.0
_BESIDE_THE_FRAME_M = 0.7
_SHORT_OF_THE_LINE_M = 3.0
"""Along the line of sight, plus twice the ball's sigma."""
_SHOT_S = 1.5


def find_glaring(series: Series, signs: Signs, events: Sequence[Event]) -> Iterator[Finding]:
    def around(first: int, last: int) -> slice:
        return slice(max(first - series.rows_in(_AROUND_S), 0), min(last + 1 + series.rows_in(_AROUND_S), len(series)))

    near, attack = _in_a_goal_mouth(series), series.rows_in(_SAME_ATTACK_S)
    at_rows = list(zip(series.frame.searchsorted([event.frame for event in events]).tolist(), events, strict=True))
    for row in (row for row, event in at_rows if event.kind == "shot"):
        flight = slice(row, row + series.rows_in(_SHOT_S))
        near[flight] |= ~series.visible[flight] & (series.visible[flight].mean() < 0.5)
    for row, goal in ((row, event) for row, event in at_rows if event.kind == "goal"):
        near[max(row - attack, 0) : row + 3 * attack] = False
        if goal.confidence < 1:  # A goal that the user added needs no second look.
            reason = f"A goal is reported here, {goal.confidence:.0%} sure. Remove it if the ball stayed out."
            cause = Cause("Goal to confirm", "tracker", row, reason, series.pixel[row])
            yield Finding(around(row, row), _GOAL_SCORE + _DOUBT_SCORE * (1 - goal.confidence), cause)
    for rows in find_stretches(near & ~series.replay, attack):
        reason = (
            "The ball reaches the goal mouth or is lost after a shot, and no goal is reported. Add one if it went in."
        )
        cause = Cause("Possible goal", "tracker", int(rows.start), reason, series.pixel[rows.start])
        yield Finding(around(rows.start, min(rows.stop - 1, rows.start + attack // 3)), _NEAR_GOAL_SCORE, cause)
    for row in np.flatnonzero((signs.jump_m > JUMP_M) & series.visible & np.r_[False, series.visible[:-1]]).tolist():
        yield Finding(slice(row - 1, row + 1), _LEAP_SCORE, explain_jump(series, row))


def _in_a_goal_mouth(series: Series) -> np.ndarray:
    """As the camera sees it, since depth is what one camera knows least."""
    pitch, centre = series.scene.pitch, series.camera_position
    sight = series.position - centre
    with np.errstate(all="ignore"):
        share = (np.copysign(pitch.length / 2, series.position[:, 0]) - centre[:, 0]) / sight[:, 0]
        _, across, up = (centre + share[:, None] * sight).T
        apart_m = np.abs(share - 1) * np.linalg.norm(sight, axis=1)
    width_m, height_m = pitch.layout.goal
    framed = (np.abs(across) < width_m / 2 + _BESIDE_THE_FRAME_M) & (up < height_m + _BESIDE_THE_FRAME_M)
    return framed & (up > -_BESIDE_THE_FRAME_M) & (apart_m < _SHORT_OF_THE_LINE_M + 2 * np.fmin(series.sigma, 3))
