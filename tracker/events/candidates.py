"""A goal candidate starts when the ball comes against the net in the picture, and is decided by what follows."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from tracker.events.explanations import Explanation, OutcomeFilter
from tracker.events.goal import Goal
from tracker.events.particles import Outcome
from tracker.events.samples import Sample, between
from tracker.records import Event

LONGEST_CANDIDATE_S = 4.0
RUN_IN_S = 1.5
"""How much of the ball's way to the goal is read."""
RULED_OUT, CALLED = 0.25, 0.5
"""The probabilities of a goal between which it is too close to call."""
UNDECIDED_SIGMA_M = 2.0
"""Hindsight gives the track at least this where it is, so that no card trusts it and the report lists it."""

_NEAR_GOAL_M = 12.0
_ENTRY_MARGIN_M, _EXIT_MARGIN_M = 0.15, 0.5
_SLOWEST_ENTRY_MPS = 1.0
_LEAD_S, _STRUCK_MPS = 0.25, 4.0  # the filter starts this long before the entry, but after any such change of velocity
_ADRIFT_M = 5.0  # and after any such fall in sigma, which marks the end of a leap
_WATCHED_S, _AFTER_THE_LINE_S = 2.5, 1.5
_GONE_S = 0.3  # seen outside the net's outline for this long
_SAME_CONTACT_S, _SURE_OF_WOODWORK = 0.1, 0.6
_SAME_CROSSING_S = 0.25
_MOST_CONFIDENCE = 0.98
_BORNE_OUT = 0.35


def starts_candidate(goal: Goal, sample: Sample, recent: Sequence[Sample]) -> bool:
    """The ball must have come from the pitch, which a towel in the net has not."""
    x, y, _ = sample.position
    if not sample.seen or math.hypot(goal.line_m - abs(x), y) > _NEAR_GOAL_M + min(sample.uncertainty_m, _NEAR_GOAL_M):
        return False
    if not goal.is_against_net(sample, _ENTRY_MARGIN_M):
        return False
    before = [seen for seen in between(recent, sample.time - RUN_IN_S, sample.time)[:-1] if seen.seen]
    if len(before) < 2 or not (velocity := before[-1].velocity) or goal.local(before[0].position)[0] > 0:
        return False
    # From a low camera the ball is against the net long before it gets there.
    return goal.end * velocity[0] > _SLOWEST_ENTRY_MPS and not _is_jump(before[-1], sample)


class GoalCandidate:
    def __init__(self, goal: Goal, entry: Sample, recent: Sequence[Sample]) -> None:
        self.goal, self.entry = goal, entry
        self._path = _approach(goal, [one for one in between(recent, entry.time - RUN_IN_S, entry.time) if one.camera])
        self._filter = OutcomeFilter(goal, self._path[0])
        for sample in self._path[1:]:
            self._filter.push(sample)
        self._last_seen, self._astray = entry, set[int]()
        self._left_s = self._over_the_line_s = math.inf

    def follow(self, sample: Sample) -> None:
        if sample.camera is None:
            return
        if sample.seen:
            inside = self.goal.is_against_net(sample, _EXIT_MARGIN_M)
            # A track that loses the ball in the net often takes up a boot instead.
            if not inside and _is_jump(self._last_seen, sample):
                self._astray.add(sample.frame)
                sample = sample._replace(position=self._last_seen.position, velocity=None, seen=False)
            else:
                self._last_seen, self._left_s = sample, math.inf if inside else min(self._left_s, sample.time)
        self._path.append(sample)
        self._filter.push(sample)
        if self.goal.end * sample.position[0] > self.goal.line_m:
            self._over_the_line_s = min(self._over_the_line_s, sample.time)

    def is_over(self, time_s: float) -> bool:
        over_s = self._over_the_line_s + _AFTER_THE_LINE_S if self._over_the_line_s < math.inf else -math.inf
        until_s = min(max(self.entry.time + _WATCHED_S, over_s), self.entry.time + LONGEST_CANDIDATE_S)
        return time_s > min(until_s, self._left_s + _GONE_S)

    @property
    def last(self) -> Sample:
        return self._path[-1]

    @property
    def span_s(self) -> tuple[float, float]:
        """On the video's clock."""
        return self._path[0].video_time, self._path[-1].video_time

    def is_astray(self, frame: int) -> bool:
        """Whether the track follows something else in this frame."""
        return frame in self._astray

    def track_crossing(self) -> tuple[Sample, np.ndarray] | None:
        """Where the track itself crosses the line, if that is inside the frame."""
        crossing = self.goal.crossing(self._path)
        return crossing if crossing and self.goal.inside_mouth_m(crossing[1]) > 0 else None

    @property
    def goal_probability(self) -> float:
        return float(self._filter.probabilities()[Outcome.NET])

    @property
    def is_goal(self) -> bool:
        """A track that surely goes in settles a close call. Hindsight may have called it, from other first guesses."""
        crossing = self.track_crossing()
        sure = crossing and any(
            one.uncertainty_m < UNDECIDED_SIGMA_M for one in self._path if one.time > crossing[0].time
        )
        return self.goal_probability >= (_BORNE_OUT if sure else CALLED)

    def explain(self, *, scored: bool) -> Explanation | None:
        """The ball's path if it went in, or the likeliest in which it did not. None if there is no such path."""
        others = np.where(np.arange(len(Outcome)) == Outcome.NET, -1, self._filter.probabilities())
        return self._filter.explain(Outcome.NET if scored else Outcome(int(others.argmax())))

    def events(self, *, scored: bool) -> list[Event]:
        """The woodwork and the goal, as they were if the ball went in, or if it did not."""
        if (explanation := self.explain(scored=scored)) is None:
            return []
        woodwork = self._woodwork(explanation)
        if not scored:
            return woodwork
        goal = self._goal(explanation)
        return [*(event for event in woodwork if event.time <= goal.time), goal]

    def _goal(self, explanation: Explanation) -> Event:
        """At the track's own crossing if the explanation bears that out, so that the two agree."""
        first = int((explanation.inside >= explanation.inside.max() / 2).argmax())
        sample, place = explanation.samples[first], explanation.places[first]
        if (crossing := self.track_crossing()) and abs(crossing[0].time - sample.time) <= _SAME_CROSSING_S:
            sample, place = crossing
        event = sample.event("goal", min(max(explanation.probability, CALLED), _MOST_CONFIDENCE))
        return self.goal.placed(event, self.goal.nearest_in_mouth(place))

    def _woodwork(self, explanation: Explanation) -> list[Event]:
        best, times = int(explanation.on_frame.argmax()), np.array([sample.time for sample in explanation.samples])
        probability = float(explanation.on_frame[np.abs(times - times[best]) <= _SAME_CONTACT_S].sum())
        probability *= explanation.probability
        if probability < _SURE_OF_WOODWORK:
            return []
        sample, after = explanation.samples[best], explanation.samples[min(best + 2, len(times) - 1)]
        event = sample._replace(velocity=after.velocity).event("woodwork", min(probability, _MOST_CONFIDENCE))
        return [self.goal.placed(event, self.goal.nearest_woodwork(explanation.places[best]))]


def _approach(goal: Goal, path: list[Sample]) -> list[Sample]:
    """The end of the path, from a sighting in front of the line that is soon before the entry and after the kick."""
    first = len(path) - 1
    for index, (after, before) in enumerate(pairwise(path[::-1]), 2):
        in_front = goal.local(path[first].position)[0] < 0
        struck = math.dist(before.velocity or (0, 0, 0), after.velocity or (0, 0, 0)) > _STRUCK_MPS
        struck &= after.speed > before.speed
        adrift = before.uncertainty_m > after.uncertainty_m + _ADRIFT_M
        if in_front and (path[-1].time - path[first].time >= _LEAD_S or struck or adrift):
            break
        first = len(path) - index if before.seen else first
    return path[first:]


def _is_jump(last: Sample, sample: Sample) -> bool:
    """Whether, across the line of sight, the ball cannot have gone from one sighting to the next."""
    assert sample.camera
    gap_s, ray = sample.time - last.time, np.subtract(sample.position, sample.camera.position)
    step, flown = np.subtract(sample.position, last.position), gap_s * np.array(last.velocity or (0, 0, 0))
    # It may have been stopped anywhere on its way, and turned there.
    misses = np.cross(step - np.linspace(0, 1, 9)[:, None] * flown, ray / np.linalg.norm(ray))
    return bool(np.linalg.norm(misses, axis=1).min() > 1.5 + min(25 * gap_s, 3.0))
