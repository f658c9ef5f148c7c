"""A catch: the ball is taken in the hands in a penalty area, and stays there."""

import math
from dataclasses import replace

from calibration.pitch import Pitch
from tracker.areas import is_within, penalty_area
from tracker.events.samples import Sample
from tracker.hands import LIKELY, handling_chances
from tracker.records import Event

_HELD_S = 0.8  # a ball that is controlled with the chest is down sooner
_PUT_DOWN_S = 2.0  # a keeper who bounces the ball, or falls with it, has not caught it again
_HOLDER_M = 1.5


class CatchReader:
    def __init__(self, pitch: Pitch) -> None:
        self._pitch = pitch
        self._first: Sample | None = None
        self._came_from_play = False
        self._held_s = -math.inf

    def push(self, sample: Sample, *, kicked: bool) -> list[Event]:
        x, y, _ = sample.position
        if not (sample.in_hands and is_within(self._pitch, penalty_area(self._pitch), x, y, 1.0)):
            self._first = None
            if kicked or sample.time - self._held_s > _PUT_DOWN_S:
                self._came_from_play = sample.in_play is not False and (sample.seen or self._came_from_play)
            return []
        first = self._first = self._first or sample
        # One who is only presumed to keep goal may have run past a defender by now.
        if sample.time - first.time < _HELD_S or not any(map(self._is_with_a_keeper, (first, sample))):
            return []
        caught, self._came_from_play, self._held_s = self._came_from_play, False, sample.time
        event = first._replace(velocity=sample.velocity).event("catch", 0.85 if first.seen else 0.7)
        return [replace(event, player=sample.player, team=sample.team)] * caught

    def _is_with_a_keeper(self, sample: Sample) -> bool:
        chances = handling_chances(self._pitch, sample.players)
        return any(
            chance > LIKELY and math.dist((one.x, one.y), sample.position[:2]) < _HOLDER_M
            for one, chance in zip(sample.players, chances, strict=True)
        )
