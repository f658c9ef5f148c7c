"""When the ball is struck. The events and the state of play both read it here, so that they agree on a restart."""

import math
from collections import deque

from tracker.events.samples import Sample

STRIKE_PAUSE_S = 0.3
"""The least time between two strikes."""

_GAIN_MPS, _GAIN_WITHIN_S = 6.0, 0.13


class StrikeDetector:
    """A strike is a kick, or any sudden gain of speed: the track has a kick only beside a player that it knows of."""

    def __init__(self) -> None:
        self._recent: deque[Sample] = deque()
        self._struck_s = -math.inf

    def push(self, sample: Sample, *, kicked: bool) -> bool:
        self._recent.append(sample)
        while len(self._recent) > 2 and sample.time - self._recent[1].time > _GAIN_WITHIN_S:
            self._recent.popleft()
        speeds_up = sample.speed - self._recent[0].speed > _GAIN_MPS
        if is_struck := (kicked or speeds_up) and sample.time - self._struck_s > STRIKE_PAUSE_S:
            self._struck_s = sample.time
        return is_struck

    def forget(self) -> None:
        """At a cut, across which speeds cannot be compared."""
        self._recent.clear()
