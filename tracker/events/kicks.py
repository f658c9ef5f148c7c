"""Follows each kick to its end, and so says who did each event, and which kicks are passes and crosses."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from calibration.pitch import Pitch
from tracker.areas import is_within, penalty_area
from tracker.events.samples import Sample
from tracker.hands import LIKELY, handling_chances
from tracker.records import Estimate, Event, EventKind, Player, Vector
from tracker.sight import nearest_to_touch

Ending = Literal["kick", "out", "control", "lost"]

LONGEST_KICK_S = 7.0
"""A ball that nobody has touched after this long has no end in the events."""

_RESTARTS: tuple[EventKind, ...] = ("kick_off", "corner", "goal_kick", "throw_in", "free_kick", "penalty")
_STRIKES: tuple[EventKind, ...] = ("kick", "shot", "pass", "cross", *_RESTARTS)
_SAME_STRIKE_S = 0.3
_REMEMBERED = 32
_LOST_SIGMA_M = 8.0
_KEEPER_REACH_M = 2.5
_CROSSED_FROM = 2.2  # depths of the penalty area from the goal line
_CROSSED_WIDTH = 0.8  # of the area's half width: a cross starts outside this, and ends inside
_IN_THE_BOX = 3  # players


def ending_of(previous: Sample | Estimate, now: Sample | Estimate, event: str | None) -> Ending | None:
    """What ends a kick's flight in this frame, if anything does. `event` is that of `now`."""
    if now.position is None:
        return "lost"
    if event == "kick":
        return "kick"
    if event == "out" or (now.mode == "O" and previous.mode in ("J", "W")):
        return "out"
    is_touched = now.player not in (None, previous.player)
    return "control" if is_touched or (now.mode == "P" and previous.mode != "P") else None


def curve_m(positions: Sequence[Vector]) -> float:
    """The greatest distance from the straight line over the grass, positive to the kicker's left."""
    start, end = (complex(*position[:2]) for position in (positions[0], positions[-1]))
    along = (end - start) / max(abs(end - start), 1e-9)
    return max((((complex(*position[:2]) - start) * along.conjugate()).imag for position in positions), key=abs) + 0.0


@dataclass(eq=False)
class _Flight:
    path: list[Sample]
    is_kick: bool
    """Else the ball only sped up, which may yet be a shot or a restart."""
    ending: Ending | None = None
    is_a_pass: bool = True
    """False once it has proved to be a shot or a block, or once its pass has been returned."""

    def describe(self, event: Event) -> Event:
        event = replace(event, player=self.path[0].player, team=self.path[0].team)
        if self.ending == "lost":
            return event
        end, positions = self.path[-1], [sample.position for sample in self.path]
        return replace(
            event,
            end_frame=end.frame,
            end_position=end.position,
            receiver=None if self.ending == "out" else end.player,
            apex=round(max(z for _, _, z in positions), 2),
            curve=round(curve_m(positions), 2) + 0.0,
        )


class KickFollower:
    def __init__(self, pitch: Pitch) -> None:
        self._pitch = pitch
        self._flights: deque[_Flight] = deque(maxlen=_REMEMBERED)
        self._waiting: list[tuple[Event, _Flight]] = []

    def push(self, sample: Sample, event: str | None, *, strike: bool) -> None:
        flight = self._flights[-1] if self._flights and not self._flights[-1].ending else None
        if flight:
            flight.ending = ending_of(flight.path[-1], sample, event)
            flight.path.append(sample)
            if sample.uncertainty_m > _LOST_SIGMA_M or sample.time - flight.path[0].time > LONGEST_KICK_S:
                flight.ending = "lost"
        if event == "kick" or (strike and (flight is None or flight.ending)):
            self._flights.append(_Flight([sample], event == "kick"))

    def lose(self) -> None:
        if self._flights and not self._flights[-1].ending:
            self._flights[-1].ending = "lost"

    def rule_out_pass(self, strike: Event) -> None:
        for flight in self._flights:
            if _starts_at(flight, strike):
                flight.is_a_pass = False

    def complete(self, decided: list[Event], recent: Sequence[Sample], shots_open_s: float) -> list[Event]:
        """Returns events with their players and ends filled in. One whose kick has not ended is held until it has.

        Passes are added only for kicks before `shots_open_s`, as a later kick may still prove to be a shot.
        """
        events = []
        for event in decided:
            flight = next((one for one in reversed(self._flights) if _starts_at(one, event)), None)
            if flight and event.kind in ("shot", "save"):
                flight.is_a_pass = False
            if flight and event.kind == "shot" and flight.ending == "kick":  # its block, or the keeper's parry
                self._flights[self._flights.index(flight) + 1].is_a_pass = False
            if flight and event.kind in _STRIKES:
                self._waiting.append((event, flight))
            else:
                events.append(self._attributed(event, recent))
        events += [flight.describe(event) for event, flight in self._waiting if flight.ending]
        self._waiting = [(event, flight) for event, flight in self._waiting if not flight.ending]
        for flight in self._flights:
            if flight.is_a_pass and flight.ending and flight.path[0].time + _SAME_STRIKE_S < shots_open_s:
                events += self._passes(flight)
                flight.is_a_pass = False
        return events

    def _passes(self, flight: _Flight) -> list[Event]:
        """A kick is no pass if the ball is dead, or if it is the kicker who touches it next."""
        start, end = flight.path[0], flight.path[-1]
        own = start.player is not None and end.player == start.player and flight.ending in ("control", "kick")
        if not flight.is_kick or own or all(sample.in_play is False for sample in flight.path):
            return []
        kinds: list[EventKind] = ["cross", "pass"] if self._is_a_cross(flight) else ["pass"]
        return [flight.describe(start.event(kind, 0.8 if start.seen else 0.7)) for kind in kinds]

    def _is_a_cross(self, flight: _Flight) -> bool:
        """From a flank into the middle of a penalty area with players in it, and not back to the keeper."""
        start, end, pitch = flight.path[0], flight.path[-1], self._pitch
        (depth_m, half_width_m), (x, y, _) = penalty_area(pitch), start.position
        from_a_flank = abs(x) > pitch.length / 2 - _CROSSED_FROM * depth_m and abs(y) > _CROSSED_WIDTH * half_width_m
        is_a_back_pass = start.team and start.team == end.team and not end.in_hands and self._is_by_the_keeper(end)
        leads_away = abs(end.position[0]) < min(abs(x), pitch.length / 2 - depth_m) - depth_m / 2
        if not from_a_flank or is_a_back_pass or leads_away:
            return False
        middle = depth_m, _CROSSED_WIDTH * half_width_m
        arrives = [
            one for one in flight.path if one.position[0] * x > 0 and is_within(pitch, middle, *one.position[:2])
        ]
        if not arrives or abs(end.position[1] - y) < half_width_m / 2:
            return False
        in_the_box = [one for one in arrives[-1].players if is_within(pitch, (depth_m, half_width_m), one.x, one.y)]
        return len(in_the_box) >= _IN_THE_BOX

    def _attributed(self, event: Event, recent: Sequence[Sample]) -> Event:
        """A save is the goalkeeper's. A goal or a hit on the frame is the striker's, even if it was deflected."""
        sample = next((one for one in reversed(recent) if one.frame == event.frame), None)
        is_open = event.kind != "bounce" and event.player is None
        if event.kind in ("goal", "woodwork"):
            starts = [one.path[0] for one in self._flights if 0 <= event.time - one.path[0].video_time < LONGEST_KICK_S]
            sample = next((one for one in reversed(starts) if not self._is_by_a_defender(one)), None)
        elif event.kind == "save" and sample:
            keeper = nearest_to_touch(
                sample.camera, sample.position, sample.uncertainty_m, self._keepers(sample), _KEEPER_REACH_M
            )
            return replace(event, player=keeper.label, team=keeper.team) if keeper else event
        return replace(event, player=sample.player, team=sample.team) if sample and is_open else event

    def _keepers(self, sample: Sample) -> list[Player]:
        area, chances = penalty_area(self._pitch), handling_chances(self._pitch, sample.players)
        likely = [one for one, chance in zip(sample.players, chances, strict=True) if chance > LIKELY]
        return [one for one in likely if is_within(self._pitch, area, one.x, one.y, 1.0)]

    def _is_by_a_defender(self, sample: Sample) -> bool:
        return sample.team in sample.defending_teams or self._is_by_the_keeper(sample)

    def _is_by_the_keeper(self, sample: Sample) -> bool:
        return sample.player is not None and any(one.label == sample.player for one in self._keepers(sample))


def _starts_at(flight: _Flight, event: Event) -> bool:
    return math.isclose(flight.path[0].video_time, event.time, abs_tol=_SAME_STRIKE_S)
