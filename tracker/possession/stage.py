"""Gives settled estimates their `player`, `team` and `in_play`, mode P, and the kicks that they lack."""

import math
from collections import deque
from dataclasses import replace

from tracker.areas import beyond_lines_m
from tracker.clock import LONGEST_STEP_S
from tracker.corrections import ruled_event
from tracker.events.restarts import FLIGHT_S, FOUND_WITHIN_S, LONGEST_WAIT_S
from tracker.events.samples import HANDS_ABOVE_M, Sample, sample_of
from tracker.possession.owner import Ownership
from tracker.possession.play import Revision, StateOfPlay
from tracker.possession.touches import SAME_KICK_S, TouchDetector
from tracker.records import Estimate, Mode, Observation, Pair, Scene
from tracker.sight import nearest_to_touch

REVISED_S = LONGEST_WAIT_S + FLIGHT_S
"""With hindsight, `in_play` is revised this far back."""

_RETURNED_M = 1.5  # a dead ball that is kicked from this far beyond the lines is being fetched
_LEAP_M = 3.0
_PROVISIONAL_REACH_M = _TAKER_REACH_M = 3.0
_KICK_TRAVEL_M = 3.5  # a ball that is controlled nearer than this was not kicked
_KNOCK_ON_S = 2.0  # nor was one that the same player plays again so soon


class Possession:
    """Pairs in, the same pairs out: at once, or with `hindsight` at most `delay_frames` later.

    With `annotate_only`, the modes and events stay as the tracker gave them.
    """

    def __init__(self, scene: Scene, *, hindsight: bool = False, annotate_only: bool = False) -> None:
        self.delay_frames = math.ceil(REVISED_S * scene.fps) if hindsight else 0
        self._pitch, self._annotate_only = scene.pitch, annotate_only
        self._touches, self._ownership = TouchDetector(), Ownership(scene.pitch)
        self._play = StateOfPlay(scene.pitch)
        self._held: deque[Pair] = deque()
        self._time_s = -math.inf
        self._last: Sample | None = None
        self._kick: Sample | None = None
        """The latest kick, with its player, until the ball is next played."""

    def push(self, observation: Observation, estimate: Estimate) -> list[Pair]:
        time_s, sample = observation.capture_time, sample_of(observation, estimate)
        if observation.cut or sample is None or not 0 <= time_s - self._time_s < LONGEST_STEP_S:
            self._touches, self._ownership = TouchDetector(), Ownership(self._pitch)
            self._last = self._kick = None
        if observation.cut:
            self._revise(self._play.flush())
        self._time_s = time_s
        if sample is None:
            self._play.lose_sight(time_s, blind=observation.camera is None)
        else:
            estimate = self._read(observation, sample, estimate)
        self._held.append((observation, replace(estimate, in_play=None if observation.replay else self._play.in_play)))
        return [self._release() for _ in range(len(self._held) - self.delay_frames)]

    def flush(self) -> list[Pair]:
        self._revise(self._play.flush())
        return [self._release() for _ in range(len(self._held))]

    def _release(self) -> Pair:
        """With hindsight it is known by now which kicks restarted play. Others of a dead ball only fetch it."""
        seen, estimate = self._held.popleft()
        is_fetched = self.delay_frames and estimate.event == "kick" and estimate.in_play is False
        return seen, replace(estimate, event=None) if is_fetched and ("kick", True) not in seen.rulings else estimate

    def _read(self, seen: Observation, sample: Sample, estimate: Estimate) -> Estimate:
        event, owner = estimate.event, self._ownership
        turned, kicked = self._touches.push(sample, kicked=event == "kick")
        if self._annotate_only:
            kicked = event == "kick"
        elif event == "out":
            # The best hypothesis may flicker, from a ball in the hands to some faint thing beyond the lines.
            is_a_leap = self._last and self._last.in_hands and math.dist(self._last.position, sample.position) > _LEAP_M
            event = None if is_a_leap else event
        else:
            fetched = self._play.in_play is False and beyond_lines_m(self._pitch, *sample.position[:2]) > _RETURNED_M
            event = "kick" if kicked and not fetched else None if event == "kick" else event
        self._last = sample
        if seen.rulings:
            event, kicked = ruled_event(seen, event), dict(seen.rulings).get("kick", kicked)
        owner.push(sample, kicked=kicked, turned=turned)
        if kicked and seen.kicker is not None:
            owner.give(sample, next((one for one in sample.players if one.label == seen.kicker), owner.player))
        mode = estimate.mode if self._annotate_only else _mode(sample, owner.has_ball)
        sample = sample._replace(in_play=self._play.in_play)
        self._revise(self._play.push(sample._replace(mode=mode), event))
        player, team = (owner.player.label, owner.player.team) if owner.player else (None, None)
        if self._kick and (kicked or owner.has_ball):
            self._revise_dribble(self._kick, sample._replace(player=player))
            self._kick = None
        self._kick = sample._replace(player=player) if event == "kick" else self._kick
        if kicked and (seen.kicker is not None or ("kick", True) in seen.rulings):
            self._kick = None  # A user's kick is never taken back.
        return replace(estimate, mode=mode, event=event, player=player, team=team)

    def _revise_dribble(self, kick: Sample, played: Sample) -> None:
        """A kick is taken back if it proves to have been a touch in a dribble."""
        own = kick.player is not None and played.player == kick.player and played.time - kick.time < _KNOCK_ON_S
        if kick.in_play is False or not (own or math.dist(kick.position[:2], played.position[:2]) < _KICK_TRAVEL_M):
            return
        for index, (seen, estimate) in enumerate(list(self._held)):
            if seen.frame >= kick.frame:
                low = estimate.position is not None and estimate.position[2] < HANDS_ABOVE_M and estimate.mode != "O"
                mode = "P" if own and low else estimate.mode
                event = None if estimate.event == "kick" else estimate.event
                self._held[index] = seen, replace(estimate, mode=mode, event=event)

    def _revise_restart(self, strike: Sample) -> None:
        """A restart is a kick by whoever stood over the ball, though they often hide it just then."""
        near = (one for seen, one in self._held if -SAME_KICK_S < seen.capture_time - strike.time < FOUND_WITHIN_S)
        is_missed = not self._annotate_only and all(estimate.event != "kick" for estimate in near)
        taker = nearest_to_touch(strike.camera, strike.position, 0.0, strike.players, _TAKER_REACH_M)
        for index, (seen, estimate) in enumerate(list(self._held)):
            if seen.frame == strike.frame and is_missed:
                self._held[index] = seen, (estimate := replace(estimate, event=ruled_event(seen, "kick")))
            if seen.frame >= strike.frame and taker:
                if estimate.player is not None:
                    return
                self._held[index] = seen, replace(estimate, player=taker.label, team=taker.team)
        if self._held and self._ownership.player is None:
            self._ownership.give(strike, taker)

    def _revise(self, revisions: list[Revision]) -> None:
        for since_s, in_play, restart in revisions:
            if restart:
                self._revise_restart(restart)
            for index, (seen, estimate) in enumerate(list(self._held)):
                if seen.capture_time >= since_s and not seen.replay:
                    self._held[index] = seen, replace(estimate, in_play=in_play)


def _mode(sample: Sample, has_ball: bool) -> Mode | None:
    """Beyond the lines, only a ball in the hands is with a player."""
    if has_ball and (sample.mode != "O" or sample.position[2] > HANDS_ABOVE_M):
        return "P"
    return "J" if sample.mode == "P" else sample.mode


def with_provisional_owner(observation: Observation, estimate: Estimate) -> Estimate:
    """The newest frame has no settled past, so only a ball that the beam has with a player gets one."""
    if estimate.mode != "P" or estimate.position is None:
        return estimate
    owner = nearest_to_touch(observation.camera, estimate.position, 0.0, observation.players, _PROVISIONAL_REACH_M)
    return replace(estimate, player=owner.label, team=owner.team) if owner else estimate
