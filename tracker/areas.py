"""The places that the Laws name, from a pitch's own layout. Both ends are alike, so x may have either sign."""

import math

from calibration.pitch import Pitch

CORNER_ARC_M = 0.6
"""From the flag to where a corner is usually taken, along each line: takers put the ball on the arc itself."""

IN_BEFORE_OUT_S, CLEARLY_OUT_M, OUT_WITHIN_S, OUT_SIGMA_M = 2.0, 0.6, 1.0, 4.0
"""An `out` needs a ball that was inside for this long, gets this far outside this soon, and has no larger sigma."""
_UNMARKED_AREA_GOALS = 1.5  # the depth of the goalkeeper's area where none is painted, in widths of the goal


def penalty_area(pitch: Pitch) -> tuple[float, float]:
    """The depth and half width of where a goalkeeper may handle the ball. Of a round area, the box around it."""
    layout = pitch.layout
    if area := layout.penalty_area or (None if layout.round_area else layout.goal_area):
        return area[0], area[1] / 2
    depth_m = layout.round_area or _UNMARKED_AREA_GOALS * layout.goal[0]
    return depth_m, layout.goal[0] / 2 + depth_m


def goal_kick_area(pitch: Pitch) -> tuple[float, float]:
    """The same of where a goal kick is taken: the goal area, or else anywhere in the penalty area."""
    area = pitch.layout.goal_area
    return (area[0], area[1] / 2) if area else penalty_area(pitch)


def is_within(pitch: Pitch, area: tuple[float, float], x: float, y: float, margin_m: float = 0.0) -> bool:
    return abs(x) > pitch.length / 2 - area[0] - margin_m and abs(y) < area[1] + margin_m


def beyond_lines_m(pitch: Pitch, x: float, y: float) -> float:
    """Negative on the pitch."""
    return max(abs(x) - pitch.length / 2, abs(y) - pitch.width / 2)


def nearest_corner(pitch: Pitch, x: float, y: float) -> tuple[float, float]:
    """Where its ball is placed."""
    return math.copysign(pitch.length / 2 - CORNER_ARC_M, x), math.copysign(pitch.width / 2 - CORNER_ARC_M, y)


def corners(pitch: Pitch) -> list[tuple[float, float]]:
    return [nearest_corner(pitch, x, y) for x in (-1, 1) for y in (-1, 1)]


def is_at_a_corner(pitch: Pitch, x: float, y: float, within_m: float = 2.0) -> bool:
    return math.dist((x, y), nearest_corner(pitch, x, y)) < within_m
