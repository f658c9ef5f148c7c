"""Settled frames in, events out, as soon as each is decided."""

import math
import statistics
from collections import deque
from typing import cast

from tracker.clock import LONGEST_STEP_S
from tracker.events.candidates import LONGEST_CANDIDATE_S, RULED_OUT, RUN_IN_S, GoalCandidate, starts_candidate
from tracker.events.catches import CatchReader
from tracker.events.goal import goals_of
from tracker.events.kicks import LONGEST_KICK_S, KickFollower
from tracker.events.restarts import Restart, RestartReader
from tracker.events.rulings import GOAL_AHEAD_S, Rulings
from tracker.events.samples import Sample, between, sample_of
from tracker.events.shots import LONGEST_FLIGHT_S, ShotReader
from tracker.events.strikes import STRIKE_PAUSE_S, StrikeDetector
from tracker.records import EVENT_KINDS, Estimate, Event, EventKind, Observation, Scene

_HELD_S = max(LONGEST_FLIGHT_S + LONGEST_CANDIDATE_S, RUN_IN_S + LONGEST_CANDIDATE_S, LONGEST_KICK_S) + 1
_HIGHEST_STRIKE_M, _SLOWEST_SHOT_MPS, _TURN_MPS, _REACH_M = 3.0, 6.0, 12.0, 2.5
_GOAL_PAUSE_S = 10.0  # the ball is often kicked into the net again
_REPLAYS_S = 90.0
_REPLAYED_SHARE, _REPLAYED_MPS, _PENALTY_S = 0.65, 16.0, 0.3  # of the first penalty's speed, over its first moments
_NO_SAVE, _SAVE_S = 0.05, 0.5  # no save is claimed this near a candidate that is this likely to be a goal
_CONFIDENCES = {"kick": (0.85, 0.75), "bounce": (0.55, 0.5), "out": (0.6, 0.5)}
"""For the track's own events, where the ball is seen and where it is not."""


class EventReader:
    """Holds a few seconds of frames. A cut ends what is being watched, as the end of the stream does."""

    def __init__(self, scene: Scene) -> None:
        self._goals = goals_of(scene.pitch)
        self._recent: deque[Sample] = deque()
        self._maybe_shots: deque[Sample] = deque()
        self._candidate: GoalCandidate | None = None
        self._outcomes: deque[Event] = deque(maxlen=8)
        self._possible_goals_s: deque[tuple[float, float]] = deque(maxlen=8)
        self._shots, self._rulings = ShotReader(scene.pitch), Rulings(scene)
        self._restarts, self._catches = RestartReader(scene.pitch), CatchReader(scene.pitch)
        self._strikes, self._kicks = StrikeDetector(), KickFollower(scene.pitch)
        self._goal_time = self._time = -math.inf
        self._penalty = (-math.inf, 0.0)
        """The time and the speed of the last one that was no replay."""

    def push(self, observation: Observation, estimate: Estimate) -> list[Event]:
        """The events that this frame decides, which may belong to earlier ones."""
        events = self.flush() if observation.cut or observation.capture_time - self._time > LONGEST_STEP_S else []
        self._time = observation.capture_time
        decided = self._rulings.push(observation, estimate)
        self._outcomes += [event for event in decided if event.kind == "woodwork"]
        if sample := sample_of(observation, estimate):
            if estimate.event in _CONFIDENCES:
                kind = cast(EventKind, estimate.event)
                decided += self._rulings.standing([sample.event(kind, _CONFIDENCES[kind][not sample.seen])])
            shown_again = observation.replay and sample.time - self._goal_time < _REPLAYS_S
            if not shown_again and not observation.repeat:
                decided += self._rulings.standing(self._watch(sample, estimate.event))
            elif shown_again:
                self._kicks.lose()
        else:
            self._kicks.lose()
        return events + self._complete(decided + self._added_goals(observation.time) + self._decide(self._time))

    def open_since_s(self) -> float:
        """No event that is still to be decided has an earlier time."""
        waiting_s = self._rulings.added_goals[0].time if self._rulings.added_goals else math.inf
        return min(self._recent[0].video_time if self._recent else math.inf, waiting_s)

    def flush(self) -> list[Event]:
        """Decides on what has been seen so far."""
        self._kicks.lose()
        restarts = self._rulings.standing(self._restarted(self._restarts.flush()))
        events = self._complete(restarts + self._added_goals(math.inf) + self._decide(math.inf))
        self._recent.clear()
        self._strikes.forget()
        return events

    def _complete(self, decided: list[Event]) -> list[Event]:
        shots_open_s = self._maybe_shots[0].time if self._maybe_shots else math.inf
        events = self._kicks.complete(decided, self._recent, shots_open_s)
        passes = [event for event in events if event.kind in ("pass", "cross") and event.confidence < 1]
        return [event for event in events if event not in passes] + self._rulings.standing(passes)

    def _watch(self, sample: Sample, event: str | None) -> list[Event]:
        """Returns the restarts and catches that this frame decides."""
        self._recent.append(sample)
        while sample.time - self._recent[0].time > _HELD_S:
            self._recent.popleft()
        strike = self._strikes.push(sample, kicked=event == "kick")
        last_shot_s = self._maybe_shots[-1].time if self._maybe_shots else -math.inf
        turned = sample.time - last_shot_s > STRIKE_PAUSE_S and self._is_turned_by_a_player()
        self._maybe_shots += [sample] * ((strike or turned) and sample.position[2] < _HIGHEST_STRIKE_M)
        if self._candidate:
            self._candidate.follow(sample)
        elif starts_candidate(goal := self._goals[sample.position[0] > 0], sample, self._recent):
            self._candidate = GoalCandidate(goal, sample, self._recent)
        self._kicks.push(sample, event, strike=strike)
        restarts = self._restarts.push(sample, strike=strike, out=event == "out")
        return self._restarted(restarts) + self._catches.push(sample, kicked=event == "kick")

    def _is_turned_by_a_player(self) -> bool:
        """A header or a volley may leave the ball no faster than it came."""
        if len(self._recent) < 2 or not ((now := self._recent[-1]).velocity and (before := self._recent[-2].velocity)):
            return False
        turned = now.speed > _SLOWEST_SHOT_MPS and math.dist(now.velocity[:2], before[:2]) > _TURN_MPS
        return turned and any(math.dist((one.x, one.y), now.position[:2]) < _REACH_M for one in now.players)

    def _decide(self, time_s: float) -> list[Event]:
        events = []
        if self._candidate and self._candidate.is_over(time_s):
            events += self._outcome(self._candidate)
        while self._maybe_shots and time_s > (landed_s := self._maybe_shots[0].time + LONGEST_FLIGHT_S):
            if self._candidate and self._candidate.entry.time <= landed_s:
                break
            strike = self._maybe_shots.popleft()
            if strike.time - self._goal_time > _GOAL_PAUSE_S or strike.time < self._goal_time:
                goal = self._goals[strike.position[0] > 0]
                read = self._shots.read(goal, strike, self._recent, self._outcomes, self._maybe_shots)
                events += [event for event in read if not (event.kind == "save" and self._may_be_a_goal(event))]
        return self._rulings.standing(events)

    def _added_goals(self, video_time_s: float) -> list[Event]:
        goals = self._rulings.place_goals(video_time_s, self._recent)
        self._outcomes += goals
        return goals

    def _may_be_a_goal(self, save: Event) -> bool:
        goals = [event for event in self._outcomes if event.kind == "goal"]
        spans = [*self._possible_goals_s, *((goal.time, goal.time + _SAVE_S) for goal in goals)]
        spans += [(goal.time, goal.time + GOAL_AHEAD_S) for goal in self._rulings.added_goals]
        return any(first_s - _SAVE_S <= save.time <= last_s for first_s, last_s in spans)

    def _restarted(self, restarts: list[Restart]) -> list[Event]:
        """A penalty or a kick-off ends the pause after a goal, and a penalty's replay starts another."""
        events = []
        for restart in restarts:
            if restart.kind == "penalty" and self._is_replayed(restart.strike):
                self._goal_time = restart.strike.time - _PENALTY_S
                self._kicks.rule_out_pass(restart.event())
                continue
            if restart.kind in ("penalty", "kick_off") and restart.strike.time > self._goal_time:
                self._goal_time = -math.inf
            events.append(restart.event())
        return events

    def _is_replayed(self, strike: Sample) -> bool:
        """A shoot-out's penalties follow each other as closely as replays do, but not in slow motion."""
        flown = between(self._recent, strike.time, strike.time + _PENALTY_S)
        speed = statistics.median(sample.speed for sample in flown or [strike])  # doubled frames make its peak too high
        last_s, last_speed = self._penalty
        after_its_goal = last_s <= self._goal_time < strike.time < last_s + _REPLAYS_S
        if after_its_goal and speed < min(_REPLAYED_SHARE * last_speed, _REPLAYED_MPS):
            return True
        self._penalty = strike.time, speed
        return False

    def _outcome(self, candidate: GoalCandidate) -> list[Event]:
        self._candidate = None
        if candidate.entry.time - self._goal_time < _GOAL_PAUSE_S:
            return []
        ruling = self._rulings.on_goal(*candidate.span_s)
        probability = candidate.goal_probability if ruling is None else float(ruling)
        if probability > _NO_SAVE:
            self._possible_goals_s.append(candidate.span_s)
        scored = candidate.is_goal if ruling is None else ruling
        if probability > RULED_OUT and not scored:
            return []
        events = candidate.events(scored=scored)
        if scored:
            frame = events[-1].frame if events else candidate.entry.frame
            self._goal_time = next((one.time for one in self._recent if one.frame == frame), candidate.entry.time)
        # The user's own goal is an event already.
        events = [event for event in events if not (ruling and event.kind == "goal")]
        self._outcomes += events
        return events


class EventsInOrder:
    """The same events in order of time, as the file has them, at the cost of a wait."""

    def __init__(self, scene: Scene) -> None:
        self._reader = EventReader(scene)
        self._held: list[Event] = []

    def push(self, observation: Observation, estimate: Estimate) -> list[Event]:
        return self._release(self._reader.push(observation, estimate), self._reader.open_since_s())

    def flush(self) -> list[Event]:
        return self._release(self._reader.flush(), math.inf)

    def _release(self, decided: list[Event], until_s: float) -> list[Event]:
        if decided:
            self._held = sorted(self._held + decided, key=lambda event: (event.time, EVENT_KINDS.index(event.kind)))
        ready = []
        while self._held and self._held[0].time < until_s:
            ready.append(self._held.pop(0))
        return ready
