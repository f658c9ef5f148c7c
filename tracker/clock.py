"""Between the file's clock, on which rows are written, and the capture clock, on which the ball moves."""

import math
from dataclasses import replace

from tracker.records import Estimate, Observation

LONGEST_STEP_S = 1.0
"""A longer gap between timestamps is a cut."""
_LEAST_STEP_S = 1e-3
_MOST_GAIN_S = 0.25
"""Frames that were dropped put the capture clock ahead of the file's by no more than this in one step."""
_UNKNOWN_SPEED_SIGMA_M = 3.0
"""Added in slow motion of unknown speed, where even a ball that seems to roll may be in the air."""


class CaptureClock:
    """Restamps observations, in order, for a model that knows of one clock only."""

    def __init__(self) -> None:
        self._picture: Observation | None = None
        self._time_s, self._shift_s = -math.inf, 0.0

    def restamp(self, observation: Observation) -> Observation | None:
        """The observation with `time` on a capture clock that only goes forward. A repeat gives None."""
        last = self._picture
        if last and observation.repeat:
            if not any(ball.certain for ball in observation.balls):
                return None
            self._time_s += _LEAST_STEP_S
            return replace(observation, time=self._time_s)
        time_s, self._picture = observation.capture_time + self._shift_s, observation
        if last and (last.captured is not None or observation.captured is not None):
            shown_s = (observation.time - last.time) * (observation.playback or 1.0)
            if not 0 < observation.capture_time - last.capture_time < shown_s + _MOST_GAIN_S:
                # Pieces that were read apart need not agree on how long the video had paused before them.
                self._shift_s += self._time_s + shown_s - time_s
                time_s = self._time_s + shown_s
            time_s = max(time_s, self._time_s + _LEAST_STEP_S)
        self._time_s = time_s
        return observation if time_s == observation.time else replace(observation, time=time_s)


def repeated(observation: Observation) -> Observation:
    """What is known of the same picture when it comes again: the camera and the people, and no new sight of a ball."""
    return replace(observation, balls=(), crops=(), cut=False, captured=observation.capture_time, repeat=True)


def as_shown(estimate: Estimate, observation: Observation) -> Estimate:
    """An estimate that was made on the capture clock, as the row of this observation's frame."""
    if (estimate.frame, estimate.time) != (observation.frame, observation.time):
        event = estimate.event if estimate.frame == observation.frame else None
        estimate = replace(estimate, frame=observation.frame, time=observation.time, event=event)
    if observation.replay and observation.playback is None and estimate.sigma is not None:
        estimate = replace(estimate, sigma=math.hypot(estimate.sigma, _UNKNOWN_SPEED_SIGMA_M))
    return estimate
