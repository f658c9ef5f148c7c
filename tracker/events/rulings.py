"""A user's word on events, which overrules what is read from the track."""

from collections import deque

from tracker.events.samples import sample_of
from tracker.records import EVENT_KINDS, Estimate, Event, EventKind, Observation, Scene

RULED_KINDS = tuple(kind for kind in EVENT_KINDS if kind not in ("kick", "bounce", "out"))
"""The others are a column of the track, and follow from the ball's path."""
SAME_EVENT_S = 0.5
"""Tracking again may move an event by some frames, and the ruling must still hold."""

_REMEMBERED = 64


class Rulings:
    def __init__(self, scene: Scene) -> None:
        self._anywhere_m = scene.pitch.length
        self._ruled: deque[tuple[float, EventKind]] = deque(maxlen=_REMEMBERED)

    def push(self, observation: Observation, estimate: Estimate) -> list[Event]:
        """The events that the user has put in this frame. With no ball, one's sigma is the pitch's length."""
        if not observation.rulings:
            return []
        self._ruled += [(observation.time, kind) for kind, _ in observation.rulings]
        sample, frame, time = sample_of(observation, estimate), observation.frame, observation.time
        return [
            sample.event(kind, 1.0)
            if sample
            else Event(frame, time, kind, (0.0, 0.0, 0.0), None, self._anywhere_m, 1.0)
            for kind, happened in observation.rulings
            if happened
        ]

    def standing(self, read: list[Event]) -> list[Event]:
        """Leaves out those that the user has denied, or has put in themselves."""
        return [
            event
            for event in read
            if not any(kind == event.kind and abs(time - event.time) <= SAME_EVENT_S for time, kind in self._ruled)
        ]
