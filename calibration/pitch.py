"""The pitch and its markings, in the world frame: metres, x to the right, y to the far touchline, z up."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

BALL_RADIUS_M = 0.11
CIRCLE_RADIUS_M = 9.15
GOAL_HALF_WIDTH_M = 3.66
GOAL_HEIGHT_M = 2.44
HALF_BAR_M = 0.06
"""Half the thickness of the posts and the bar."""
PENALTY_SPOT_M = 11.0
PENALTY_AREA_M = (16.5, 20.16)
"""Depth and half width."""
GOAL_AREA_M = (5.5, 9.16)
GROUND_MARKINGS = 20
"""A full-sized pitch has this many painted markings, in the order of the pitch network's classes."""

_POINT_SPACING_M = 0.25


@dataclass(frozen=True)
class Marking:
    name: str
    points: np.ndarray
    """Closely and evenly spaced along it, (n, 3)."""
    is_straight: bool = True


@dataclass(frozen=True, kw_only=True)
class Layout:
    """The goal and what is painted inside the boundary, in metres. None is not painted."""

    goal: tuple[float, float] = (2 * GOAL_HALF_WIDTH_M, GOAL_HEIGHT_M)
    """Inner width and height."""
    centre_circle: float | None = CIRCLE_RADIUS_M
    penalty_area: tuple[float, float] | None = (PENALTY_AREA_M[0], 2 * PENALTY_AREA_M[1])
    """Depth and width."""
    goal_area: tuple[float, float] | None = (GOAL_AREA_M[0], 2 * GOAL_AREA_M[1])
    round_area: float | None = None
    """The radius of futsal's area: a quarter circle about each post, and a line between the two."""
    penalty_spot: float | None = PENALTY_SPOT_M
    penalty_arc: float | None = CIRCLE_RADIUS_M
    lines_across: tuple[float, ...] = ()
    """How far from each goal line further lines cross the whole pitch, as build-out lines do."""


FULL_SIZED = Layout()


@dataclass(frozen=True)
class Pitch:
    length: float = 105.0
    width: float = 68.0
    layout: Layout = FULL_SIZED

    def __post_init__(self) -> None:
        if not self.is_full_sized:
            _check_layout(self)
        elif not (60 <= self.length <= 130 and 41 <= self.width <= 100 and self.width < self.length):
            raise ValueError("a pitch is 60 to 130 m long and 41 to 100 m wide, and longer than it is wide")

    @property
    def is_full_sized(self) -> bool:
        return self.layout == FULL_SIZED

    @property
    def goal_frame_m(self) -> tuple[float, float]:
        """The half width and height to the middles of the bars. The laws give the inner size."""
        return self.layout.goal[0] / 2 + HALF_BAR_M, self.layout.goal[1] + HALF_BAR_M

    @cached_property
    def markings(self) -> tuple[Marking, ...]:
        """The painted ones, and then the goals."""
        return (*self.painted, *self.goals)

    @cached_property
    def painted(self) -> tuple[Marking, ...]:
        x, y = self.length / 2, self.width / 2
        painted = [
            _line("far touchline", (-x, y, 0), (x, y, 0)),
            _line("near touchline", (-x, -y, 0), (x, -y, 0)),
            _line("halfway line", (0, -y, 0), (0, y, 0)),
        ]
        if self.layout.centre_circle:
            painted.append(_arc("centre circle", (0, 0), self.layout.centre_circle, 0, np.pi))
        return (*painted, *self._painted_end("left", -1), *self._painted_end("right", 1))

    @cached_property
    def goals(self) -> tuple[Marking, ...]:
        (post, bar), goals = self.goal_frame_m, []
        for side, end in (("left", -self.length / 2), ("right", self.length / 2)):
            goals.append(_line(f"{side} crossbar", (end, -post, bar), (end, post, bar)))
            goals.append(_line(f"{side} far post", (end, post, 0), (end, post, bar)))
            goals.append(_line(f"{side} near post", (end, -post, 0), (end, -post, bar)))
        return tuple(goals)

    def contains(self, points: np.ndarray, margin_m: float = 0.0) -> np.ndarray:
        return (np.abs(points[..., :2]) <= np.array([self.length, self.width]) / 2 + margin_m).all(axis=-1)

    def _painted_end(self, side: str, sign: int) -> list[Marking]:
        layout, end, y, inwards = self.layout, sign * self.length / 2, self.width / 2, np.pi * (sign > 0)
        painted = [_line(f"{side} goal line", (end, -y, 0), (end, y, 0))]
        if layout.penalty_arc and layout.penalty_area and layout.penalty_spot:
            half_angle = math.acos((layout.penalty_area[0] - layout.penalty_spot) / layout.penalty_arc)
            spot = end - sign * layout.penalty_spot, 0
            painted.append(_arc(f"{side} arc", spot, layout.penalty_arc, inwards, half_angle))
        for area, size in (("penalty area", layout.penalty_area), ("goal area", layout.goal_area)):
            if size:
                front, half = end - sign * size[0], size[1] / 2
                painted.append(_line(f"{side} {area} front", (front, -half, 0), (front, half, 0)))
                painted.append(_line(f"{side} {area} far", (end, half, 0), (front, half, 0)))
                painted.append(_line(f"{side} {area} near", (end, -half, 0), (front, -half, 0)))
        if radius := layout.round_area:
            front, half = end - sign * radius, self.goal_frame_m[0]
            painted.append(_line(f"{side} area front", (front, -half, 0), (front, half, 0)))
            for depth, way in (("far", 1), ("near", -1)):
                middle = inwards - sign * way * np.pi / 4
                painted.append(_arc(f"{side} area {depth}", (end, way * half), radius, middle, np.pi / 4))
        for distance in layout.lines_across:
            x = end - sign * distance
            painted.append(_line(f"{side} {distance:g} m line", (x, -y, 0), (x, y, 0)))
        return painted


def _check_layout(pitch: Pitch) -> None:
    layout, half_length = pitch.layout, pitch.length / 2
    if not (15 <= pitch.length <= 130 and 10 <= pitch.width <= 100 and pitch.width < pitch.length):
        raise ValueError("a pitch is 15 to 130 m long and 10 to 100 m wide, and longer than it is wide")
    if not (1 <= layout.goal[0] <= 8 and 0.5 <= layout.goal[1] <= 3 and layout.goal[1] < layout.goal[0]):
        raise ValueError("a goal is 1 to 8 m wide and 0.5 to 3 m high, and wider than it is high")
    lengths: list[tuple[str, float | None, float]] = []
    lengths += [("lines across", distance, half_length) for distance in layout.lines_across]
    lengths += [("centre circle", layout.centre_circle, pitch.width / 2)]
    lengths += [("round area", layout.round_area, pitch.width / 2 - layout.goal[0] / 2)]
    lengths += [("penalty spot", layout.penalty_spot, half_length), ("penalty arc", layout.penalty_arc, half_length)]
    for name, size in (("penalty area", layout.penalty_area), ("goal area", layout.goal_area)):
        lengths += (
            [(f"{name}'s depth", size[0], half_length), (f"{name}'s width", size[1], pitch.width)] if size else []
        )
    for name, length, most in lengths:
        if length is not None and not 0.5 <= length < most:
            raise ValueError(f"the {name} must be from 0.5 m to under {most:g} m on this pitch, not {length:g}")
    if layout.penalty_arc:
        inside_m = layout.penalty_area[0] - layout.penalty_spot if layout.penalty_area and layout.penalty_spot else -1
        if not 0 <= inside_m < layout.penalty_arc - 0.1:
            raise ValueError(
                "a penalty arc needs a penalty spot inside a penalty area, and must reach out of that area"
            )


def _line(name: str, start: tuple[float, float, float], end: tuple[float, float, float]) -> Marking:
    return Marking(name, np.linspace(start, end, int(math.dist(start, end) / _POINT_SPACING_M) + 2))


def _arc(name: str, centre: tuple[float, float], radius: float, middle: float, half_angle: float) -> Marking:
    angles = middle + np.linspace(-half_angle, half_angle, max(int(2 * half_angle * radius / _POINT_SPACING_M), 2))
    return Marking(name, radius * np.c_[np.cos(angles), np.sin(angles), 0 * angles] + (*centre, 0), False)
