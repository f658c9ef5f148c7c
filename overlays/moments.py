"""The flights that events belong to, with the numbers that people ask for. One that is too unsure is None."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np

from overlays.series import Series
from overlays.theme import WORDS
from tracker.records import MODES, Event, EventKind

SHOTS: tuple[EventKind, ...] = ("goal", "shot")

_OUTCOMES = ("goal", "woodwork", "save")
_ENDINGS = (*_OUTCOMES, "bounce", "out")
_LONGEST_S, _SHORTEST_S, _UNKNOWN_START_S, _SAME_STRIKE_S = 3.5, 0.2, 1.0, 0.2
_SPEED_SHARE, _DISTANCE_M, _HEIGHT_M, _SHARE, _CROSSING_M = 0.12, 1.5, 0.3, 0.15, 1.0
"""The largest sigma with which a number is given. A long distance or a great height may have `_SHARE` of itself."""
_NEAR_THE_GOAL_M = 3.0
_LAUNCH_S, _LOST_M = 0.2, 3.0
_LEAST_ACROSS_SHARE = 0.3  # of sigma, which is not all depth


@dataclass(frozen=True)
class Moment:
    strike: EventKind
    outcome: EventKind | None
    first_row: int
    last_row: int
    sigma_m: float
    """The median along the flight."""
    speed_mps: float | None
    distance_m: float | None
    """To the middle of the goal for a shot, and otherwise to the flight's end."""
    highest_m: float | None
    crossing: tuple[float, float] | None
    """At the goal line: metres right of the goal's middle as the shooter sees it, and up."""

    @property
    def kinds(self) -> list[EventKind]:
        """What it is called by. A goal from open play needs no word for its strike."""
        if self.outcome == "goal" and self.strike in ("shot", "kick", "pass"):
            return ["goal"]
        return [self.strike, self.outcome] if self.outcome else [self.strike]

    @property
    def title(self) -> str:
        """As in `Goal` or `Penalty, saved`."""
        return ", ".join(WORDS[kind] for kind in self.kinds).capitalize()


def find_moments(series: Series, events: Sequence[Event], kinds: Collection[EventKind] = SHOTS) -> list[Moment]:
    """In order, and one for each flight, however many of its events are asked for."""
    strikes = [event for event in events if event.kind not in _ENDINGS]
    moments: list[Moment] = []
    for event in (event for event in events if event.kind in kinds):
        before = [one for one in strikes if 0 <= event.time - one.time <= _LONGEST_S and event.kind in _ENDINGS]
        strike = event if event.kind not in _ENDINGS else _last_strike(before)
        first = int(series.time.searchsorted((strike.time if strike else event.time - _UNKNOWN_START_S) - 1e-6))
        moment = _measured(series, first, events, event if event.kind in _ENDINGS else None)
        if moments and series.time[first] - series.time[moments[-1].first_row] < _SAME_STRIKE_S:
            moments[-1] = max(moments[-1], moment, key=lambda one: one.outcome == "goal")
        else:
            moments.append(moment)
    return moments


def _last_strike(before: Sequence[Event]) -> Event | None:
    """A deflection is a kick too, but the shot is what the goal is shown from."""
    return next((one for one in reversed(before) if one.kind == "shot"), before[-1] if before else None)


def _measured(series: Series, first: int, events: Sequence[Event], ending: Event | None) -> Moment:
    start_s = series.time[first]
    together = [one for one in events if abs(one.time - start_s) < _SAME_STRIKE_S and one.kind not in _ENDINGS]
    next_shot_s = min(
        (one.time for one in events if one.kind == "shot" and one.time > start_s + _SAME_STRIKE_S), default=math.inf
    )
    until_s = min(start_s + _LONGEST_S, next_shot_s)
    ending = ending or next((one for one in events if one.kind in _OUTCOMES and start_s < one.time <= until_s), None)
    last = int(series.frame.searchsorted(ending.frame)) if ending else _end_of_flight(series, first)
    is_shot = any(one.kind == "shot" for one in together) or bool(ending and ending.kind in _OUTCOMES)

    places, sigmas = series.position[first : last + 1], np.nan_to_num(series.sigma[first : last + 1], nan=math.inf)
    line_m = math.copysign(series.scene.pitch.length / 2, places[-1, 0])
    distance_m = math.dist(places[0, :2], (line_m, 0) if is_shot else places[-1, :2])
    speeds = [one.speed for one in together if one.speed]
    speed_sigma = _speed_sigma(series, first, last, max(speeds, default=0.0))
    rays = places - series.camera_position[first : last + 1]
    rays /= np.linalg.norm(rays, axis=1, keepdims=True)
    # Nearly all uncertainty lies along the line of sight, of which only the slope changes a height.
    highest_m = float(np.nan_to_num(places[:, 2]).max())
    height_sigma = (
        float(np.nan_to_num(places[:, 2] + sigmas * np.nan_to_num(np.abs(rays[:, 2]), nan=1)).max()) - highest_m
    )
    return Moment(
        # Events of one frame come with the most telling first.
        next((one.kind for one in together if one.kind != "kick"), "kick"),
        ending.kind if ending else None,
        first,
        last,
        float(np.median(sigmas)),
        max(speeds) if speeds and speed_sigma < _SPEED_SHARE * max(speeds) else None,
        distance_m if max(sigmas[0], 0 if is_shot else sigmas[-1]) < max(_DISTANCE_M, _SHARE * distance_m) else None,
        highest_m if height_sigma < max(_HEIGHT_M, _SHARE * highest_m) else None,
        _crossing(series, places, rays[-1], sigmas[-1], ending) if is_shot else None,
    )


def _speed_sigma(series: Series, first: int, last: int, speed_mps: float) -> float:
    """The flight's fit gives it. Without one, a speed is as unsure as the length of its flight."""
    launch = slice(first, min(first + series.rows_in(_LAUNCH_S), last) + 1)
    if np.isfinite(fitted := series.speed_sigma[launch]).any() and series.sigma[launch].max() < _LOST_M:
        return float(np.nanmedian(fitted))
    length_m = math.dist(series.position[first], series.position[last])
    return speed_mps * math.hypot(series.sigma[first], series.sigma[last]) / max(length_m, 1e-3)


def _end_of_flight(series: Series, first: int) -> int:
    """The row at which the ball is next played, goes out, or is lost."""
    last = first
    while last + 1 < len(series) and series.time[last] - series.time[first] < _LONGEST_S:
        if series.cut[last + 1] or not series.has_position[last + 1]:
            break
        last += 1
        played = series.events.get(last) == "kick" or series.mode[last] == MODES.index("P")
        gone = abs(series.position[last, 0]) > series.scene.pitch.length / 2 or series.events.get(last) == "out"
        if (played or gone) and series.time[last] - series.time[first] > _SHORTEST_S:
            break
    return last


def _crossing(
    series: Series, places: np.ndarray, ray: np.ndarray, sigma_m: float, ending: Event | None
) -> tuple[float, float] | None:
    beyond_m = np.abs(places[:, 0]) - series.scene.pitch.length / 2
    if ending and ending.kind in ("goal", "woodwork"):
        place, sigma_m = np.array(ending.position), ending.sigma or sigma_m
    elif len(places) > 1 and beyond_m[-2] <= 0 < beyond_m[-1]:
        place = places[-2] + (places[-1] - places[-2]) * beyond_m[-2] / (beyond_m[-2] - beyond_m[-1])
    else:
        return None
    x, y, z = place.tolist()
    width_m, height_m = series.scene.pitch.layout.goal
    near = abs(y) < width_m / 2 + _NEAR_THE_GOAL_M and z < height_m + _NEAR_THE_GOAL_M / 2
    if np.isfinite(ray).all() and abs((heading := places[-1] - places[0])[0]) > 1:
        # An error of depth moves the ball along the line of sight, and it then flies on to the goal line.
        sigma_m *= max(float(np.linalg.norm(ray - heading * ray[0] / heading[0])), _LEAST_ACROSS_SHARE)
    return (-y if x > 0 else y, z) if near and sigma_m < _CROSSING_M else None
