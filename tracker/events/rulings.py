"""Events that a user has added or removed, which override those read from the track."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import replace

from tracker.corrections import TRACK_EVENTS
from tracker.events.goal import goals_of
from tracker.events.samples import Sample, sample_of
from tracker.records import Estimate, Event, EventKind, Observation, Scene, Vector

SAME_EVENT_S = 0.5
"""Tracking again may move an event by some frames, and the ruling must still hold."""
GOAL_AHEAD_S = 3.0
"""An added goal may be marked this long before the ball is over the line."""

_GOAL_BEFORE_S, _NEAR_GOAL_M = 1.5, 6.0
_REMEMBERED = 64


class Rulings:
    def __init__(self, scene: Scene) -> None:
        self._anywhere_m, self._goals = scene.pitch.length, goals_of(scene.pitch)
        self._ruled: deque[tuple[float, EventKind, bool]] = deque(maxlen=_REMEMBERED)
        self._last_position: Vector = (0.0, 0.0, 0.0)
        self._asked_until_s = -math.inf
        self.added_goals: deque[Event] = deque()
        """Those that wait to be placed."""

    def push(self, observation: Observation, estimate: Estimate) -> list[Event]:
        """The user's events in this frame, except goals, which wait. With no ball, sigma is the pitch's length."""
        self._last_position = estimate.position or self._last_position
        if not observation.rulings:
            return []
        self._ruled += [(observation.time, kind, happened) for kind, happened in observation.rulings]
        sample, frame, time = sample_of(observation, estimate), observation.frame, observation.time
        added = [
            sample.event(kind, 1.0)
            if sample
            else Event(frame, time, kind, self._last_position, None, self._anywhere_m, 1.0)
            for kind, happened in observation.rulings
            if happened
        ]
        self.added_goals += [event for event in added if event.kind == "goal"]
        return [event for event in added if event.kind != "goal"]

    def place_goals(self, time_s: float, recent: Sequence[Sample]) -> list[Event]:
        """The added goals that are now decided, each in the goal's mouth. The user may have marked its shot."""
        placed = []
        while self.added_goals:
            added = self.added_goals[0]
            path = [one for one in recent if -_GOAL_BEFORE_S <= one.video_time - added.time <= GOAL_AHEAD_S]
            goal = self._goals[(path[-1].position if path else added.position)[0] > 0]
            if crossing := goal.crossing(path):
                event, place = crossing[0].event("goal", 1.0), crossing[1]
            elif time_s - added.time <= GOAL_AHEAD_S:
                break
            else:
                near = [one for one in path if goal.distance_m(goal.local(one.position)) < _NEAR_GOAL_M]
                events = [one.event("goal", 1.0) for one in near] or [added]
                event = min(events, key=lambda one: goal.distance_m(goal.local(one.position)))
                place = goal.local(event.position)
            if abs(event.time - added.time) <= SAME_EVENT_S:
                event = replace(event, frame=added.frame, time=added.time)
            placed.append(goal.placed(event, goal.nearest_in_mouth(place)))
            self.added_goals.popleft()
        return placed

    def on_goal(self, first_s: float, last_s: float) -> bool | None:
        """Whether the user says that there was a goal between these times. None if they do not say.

        Spans are asked about in order, and an added goal belongs to the first that can have it.
        """
        since_s, self._asked_until_s = self._asked_until_s, last_s + SAME_EVENT_S
        goals = [(time, happened) for time, kind, happened in self._ruled if kind == "goal"]
        if any(
            happened and max(first_s - GOAL_AHEAD_S, since_s) <= time <= last_s + SAME_EVENT_S
            for time, happened in goals
        ):
            return True
        denied = any(
            not happened and first_s - SAME_EVENT_S <= time <= last_s + SAME_EVENT_S for time, happened in goals
        )
        return False if denied else None

    def standing(self, read: list[Event]) -> list[Event]:
        """Leaves out those that the user has denied, or has put in themselves."""
        return [
            event
            for event in read
            if not any(kind == event.kind and abs(time - event.time) <= _reach_s(kind) for time, kind, _ in self._ruled)
        ]


def _reach_s(kind: EventKind) -> float:
    """A ruling on one of the track's own events is repeated in each frame that it covers."""
    return 0.0 if kind in TRACK_EVENTS else SAME_EVENT_S
