"""Whether the ball is in play: not from an out, a goal or a stoppage until the restart."""

import math
from typing import NamedTuple

from calibration.pitch import Pitch
from tracker.areas import beyond_lines_m, is_at_a_corner
from tracker.events.restarts import Restart, RestartReader
from tracker.events.samples import Sample
from tracker.events.strikes import StrikeDetector

_LARGEST_SIGMA_M = 3.0
_CLEARLY_OUT_M, _OUT_S = 0.5, 0.5  # a ball seen this far out beyond its sigma, for this long, is dead with no `out`
_STILL_M = 0.6
_STOPPAGE_S, _AT_A_CORNER_S = 3.0, 1.0  # a ball that nobody has lies still for no longer in open play
_AT_FEET_S = 6.0  # nor does one that somebody has
_WAITED_S, _PLACED_S = 0.5, 1.5
_OPEN_PLAY_MPS, _OPEN_PLAY_M = 2.0, 1.0  # a ball is moving about the pitch at this speed, this far inside the lines
_OPEN_PLAY_S = 0.4  # a ball that has done so for this long is in play
_FETCHED_S = 3.0  # but a dead one needs this long, as it may only be being fetched
_AFTER_A_CUT_S = 1.2  # or this long after a cut, which may have hidden the restart
_UNKNOWN_AFTER_S = 4.0  # with no sure ball
_DEAD_UNKNOWN_AFTER_S = 30.0  # a dead ball is often out of sight, and its restart is not


class Revision(NamedTuple):
    """The time since which the ball has been in play, or has not."""

    since_s: float
    in_play: bool
    restart: Sample | None = None
    """The strike that put it in play."""


class StateOfPlay:
    """Reads settled frames in order. It also returns revisions of earlier frames, for hindsight to apply."""

    def __init__(self, pitch: Pitch) -> None:
        self._pitch, self._strikes, self._restarts = pitch, StrikeDetector(), RestartReader(pitch)
        self.in_play: bool | None = None
        self._rest: Sample | None = None
        """The first sample at the place where the ball still is."""
        self._sure_s = self._had_s = self._out_s = self._struck_s = -math.inf
        self._outside_s = self._moving_s = self._holding_s = math.inf
        self._moved_s, self._needed_s = 0.0, _OPEN_PLAY_S
        """How long it has moved about the pitch, and how long it must to be in play with no restart."""

    def lose_sight(self, time_s: float, *, blind: bool) -> None:
        """For a frame with no sure ball. With no camera, a restart may be missed."""
        patience_s = _DEAD_UNKNOWN_AFTER_S if self.in_play is False and not blind else _UNKNOWN_AFTER_S
        if time_s - self._sure_s > patience_s:
            self.in_play, self._rest, self._needed_s = None, None, _OPEN_PLAY_S
            self._moved_s, self._moving_s = 0.0, math.inf

    def push(self, sample: Sample, event: str | None) -> list[Revision]:
        strike = self._strikes.push(sample, kicked=event == "kick")
        self._struck_s = sample.time if strike else self._struck_s
        revisions = self._restarted(self._restarts.push(sample, strike=strike, out=event == "out"))
        if event == "out":
            self._out_s = sample.time
            self._die()
        if sample.uncertainty_m > _LARGEST_SIGMA_M:
            self.lose_sight(sample.time, blind=sample.camera is None)
            return revisions
        if event == "kick" and not self.in_play and self._has_waited(sample, _WAITED_S):
            self.in_play, self._rest, self._outside_s = True, None, math.inf
        self._watch(sample)
        self._needed_s = _OPEN_PLAY_S if self._has_waited(sample, _PLACED_S) else self._needed_s
        if self.in_play is not False and (since_s := self._dead_since(sample)) is not None:
            self._die()
            revisions.append(Revision(since_s, False))
        elif not self.in_play and self._moved_s > self._needed_s:
            self.in_play = True
            revisions.append(Revision(self._moving_s, True))
        return revisions

    def flush(self) -> list[Revision]:
        """At a cut, or at the end."""
        self._strikes.forget()
        self._needed_s = min(self._needed_s, _AFTER_A_CUT_S)
        return self._restarted(self._restarts.flush())

    def _restarted(self, restarts: list[Restart]) -> list[Revision]:
        revisions = []
        for restart in restarts:
            self.in_play = self._out_s < restart.strike.time  # a penalty is in the net before it is named
            revisions += [Revision(restart.waited_since_s, False), Revision(restart.strike.time, True, restart.strike)]
            revisions += [Revision(self._out_s, False)] * (not self.in_play)
        return revisions

    def _die(self) -> None:
        self.in_play, self._moved_s, self._moving_s, self._needed_s = False, 0.0, math.inf, _FETCHED_S

    def _watch(self, sample: Sample) -> None:
        time_s, step_s = sample.time, min(sample.time - self._sure_s, 0.1)
        beyond_m, self._sure_s = beyond_lines_m(self._pitch, *sample.position[:2]), time_s
        if self._rest is None or math.dist(sample.position, self._rest.position) > _STILL_M:
            self._rest = sample
        self._had_s = time_s if sample.mode == "P" else self._had_s
        at_the_side = abs(sample.position[1]) > self._pitch.width / 2 - _OPEN_PLAY_M
        self._holding_s = min(self._holding_s, time_s) if sample.in_hands and at_the_side else math.inf
        if sample.seen:
            is_out = beyond_m > _CLEARLY_OUT_M + sample.uncertainty_m
            self._outside_s = min(self._outside_s, time_s) if is_out else math.inf
        if beyond_m > 0 or time_s - self._rest.time > _AT_A_CORNER_S:
            self._moved_s, self._moving_s = 0.0, math.inf
        elif sample.seen and beyond_m < -_OPEN_PLAY_M and sample.speed > _OPEN_PLAY_MPS:
            began_s = self._struck_s if time_s - self._struck_s < _OPEN_PLAY_S else time_s
            self._moved_s, self._moving_s = self._moved_s + step_s, min(self._moving_s, began_s)

    def _has_waited(self, now: Sample, seconds: float) -> bool:
        """For the kick that restarts play, the ball is at rest on the pitch, or in a thrower's hands."""
        if now.time - self._holding_s > seconds:
            return True
        rest = self._rest
        return bool(rest and now.time - rest.time > seconds and beyond_lines_m(self._pitch, *rest.position[:2]) < 1)

    def _dead_since(self, sample: Sample) -> float | None:
        assert self._rest
        if sample.time - self._outside_s > _OUT_S:
            return self._outside_s
        if sample.time - self._holding_s > 2 * _WAITED_S:
            return self._holding_s
        still_s, alone_s = sample.time - self._rest.time, sample.time - max(self._rest.time, self._had_s)
        at_a_corner = is_at_a_corner(self._pitch, *sample.position[:2])
        stopped = still_s > _AT_FEET_S or alone_s > (_AT_A_CORNER_S if at_a_corner else _STOPPAGE_S)
        return self._rest.time if stopped and not sample.in_hands and (sample.seen or at_a_corner) else None
