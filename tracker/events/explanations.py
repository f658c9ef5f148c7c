"""Weighs the whole explanations of a ball's coming to the goal, with a particle filter over its sightings.

One camera leaves depth loose, so the track's depth is only where the filter starts. After that it reads nothing but
lines of sight: where the ball turned, who was there, where it came down, and whether it stayed.
"""

import math
from dataclasses import dataclass

import numpy as np

from calibration.pitch import BALL_RADIUS_M
from tracker.events.goal import Goal
from tracker.events.particles import Outcome, Particles, Step
from tracker.events.samples import Sample

_PARTICLES = 3000
_SHORTEST_STEP_S = 0.03  # faster video adds no evidence
_DEPTH_M = (0.5, 5.0)  # the limits of the spread of the track's depth
_DEPTH_TAILS = 3  # Student's degrees of freedom
_DEPTH_GROWTH_PER_S = 0.7  # a flight's error in depth has grown since its kick, and goes on growing
_DEPTH_MPS, _DEPTH_SPEED_SHARE = 0.5, 0.05
_NOISE_M, _NOISE_PX, _TIMING_S = 0.05, 1.2, 0.008
_INDEPENDENT_PER_S = 15.0  # errors last from frame to frame, so a second is worth only this many sightings
_SEEN_AGAIN, _FOUND_AGAIN = np.array([(0.9, 0.8, 0.65), (0.2, 0.1, 0.07)])
"""The chance of a sighting after one, and after none: on the pitch, behind the line, and in someone's hands."""
_FADING_S = 0.3  # a ball that has been lost this long is half as likely to be found
_VISIBILITY_SHARE = 0.3  # whether a ball is seen depends mostly on things that last, such as its background
_SEEN_BEHIND_ODDS, _MOST_SEEN_BEHIND_ODDS = 0.4, 3.5  # for each sighting, and in all
_HIDING_WITHIN_M, _WITHIN_BODY_M, _BEHIND_M = 7.0, 0.05, 0.3
_NEVER_SEEN_ODDS, _FEWEST_INSIDE = 1.5, 2  # against a goal with fewer sightings in the net
_PLAYERS_WITHIN_M = 16.0


@dataclass(frozen=True, eq=False)
class Explanation:
    """The mean of the particles that end in one outcome."""

    probability: float
    samples: list[Sample]
    places: np.ndarray
    """For each of those, in the goal's axes."""
    spreads_m: np.ndarray
    inside: np.ndarray
    """The probability that the ball is then within the net."""
    on_frame: np.ndarray
    """And that it has just met a post or the bar."""


class OutcomeFilter:
    """The same samples always give the same answer, as the random numbers are seeded."""

    def __init__(self, goal: Goal, first: Sample) -> None:
        self._goal, self._rng, self._samples, self._seen_s = goal, np.random.default_rng(0), [first], first.time
        place, ray = goal.sight(first)
        errors_m = np.clip(first.uncertainty_m, *_DEPTH_M) * self._rng.standard_t(_DEPTH_TAILS, _PARTICLES)
        errors_m = errors_m.clip(None, (place[2] - BALL_RADIUS_M) / max(-ray[2], 1e-3))
        errors_mps = self._rng.normal(_DEPTH_GROWTH_PER_S * errors_m, _DEPTH_MPS + _DEPTH_SPEED_SHARE * first.speed)
        velocity = np.multiply(first.velocity or (0, 0, 0), (goal.end, 1, 1))
        self._balls = Particles.drawn(place + np.outer(errors_m, ray), velocity + np.outer(errors_mps, ray), self._rng)
        self._hiding_odds_left = _MOST_SEEN_BEHIND_ODDS
        self._history = [(np.arange(_PARTICLES), self._traced())]
        """For each sample, each particle's parent and what `_traced` gives."""

    def push(self, sample: Sample) -> None:
        last, (place, ray) = self._samples[-1], self._goal.sight(sample)
        if (step_s := sample.time - last.time) < _SHORTEST_STEP_S:
            return
        parents = self._resample()
        feet = self._goal.local(np.array([(player.x, player.y, 0) for player in sample.players]).reshape(-1, 3))[:, :2]
        Step(self._balls, self._goal, ray, step_s, self._rng).run(feet[np.hypot(*feet.T) < _PLAYERS_WITHIN_M])
        weight, balls = min(_INDEPENDENT_PER_S * step_s, 1.0), self._balls
        chances = _SEEN_AGAIN if last.seen else _FOUND_AGAIN / (1 + (last.time - self._seen_s) / _FADING_S)
        where = np.where(balls.held, 2, balls.places[:, 0] > 0)
        balls.log_weights += _VISIBILITY_SHARE * weight * np.log(chances if sample.seen else 1 - chances)[where]
        if sample.seen and sample.camera:
            pixel_m = math.dist(sample.position, sample.camera.position) / sample.camera.K[1, 1]
            balls.see(place, ray, math.hypot(_NOISE_M, _NOISE_PX * pixel_m, _TIMING_S * sample.speed), weight)
            self._seen_s = sample.time
            self._weigh_hiding(sample, feet, ray, weight)
        self._samples.append(sample)
        self._history.append((parents, self._traced()))

    def _weigh_hiding(self, sample: Sample, feet: np.ndarray, ray: np.ndarray, weight: float) -> None:
        """A ball that is seen against a player's body is in front of them, unless their box is wrong."""
        for place, player in zip(feet, sample.players, strict=True):
            if math.hypot(*place) < _HIDING_WITHIN_M and sample.covers(player, -_WITHIN_BODY_M):
                odds = min(_SEEN_BEHIND_ODDS * weight, self._hiding_odds_left)
                self._hiding_odds_left -= odds
                self._balls.log_weights -= odds * ((self._balls.places[:, :2] - place) @ ray[:2] > _BEHIND_M)

    def probabilities(self) -> np.ndarray:
        """Of each `Outcome`."""
        weights = _normalised(self._final_log_weights())
        return np.bincount(self._balls.outcomes, weights, len(Outcome))

    def explain(self, outcome: Outcome) -> Explanation | None:
        """None if no particle ended in it."""
        indices = np.flatnonzero(self._balls.outcomes == outcome)
        if not len(indices):
            return None
        weights = _normalised(self._final_log_weights()[indices])
        means, spreads_m = [], []
        for parents, traced in reversed(self._history):
            means.append(np.average(traced[indices], axis=0, weights=weights))
            squares = ((traced[indices, :3] - means[-1][:3]) ** 2).sum(axis=1)
            spreads_m.append(math.sqrt(np.average(squares, weights=weights)))
            indices = parents[indices]
        mean, probability = np.array(means[::-1]), float(self.probabilities()[outcome])
        return Explanation(probability, self._samples, mean[:, :3], np.array(spreads_m[::-1]), mean[:, 3], mean[:, 4])

    def _final_log_weights(self) -> np.ndarray:
        balls = self._balls
        return balls.log_weights - _NEVER_SEEN_ODDS * (
            (balls.outcomes == Outcome.NET) & (balls.sightings_inside < _FEWEST_INSIDE)
        )

    def _traced(self) -> np.ndarray:
        return np.column_stack([self._balls.places, self._balls.inside, self._balls.on_frame]).astype(np.float32)

    def _resample(self) -> np.ndarray:
        """Each outcome gets as many particles as any other, so that none is lost before the evidence is in."""
        balls, parents, log_weights = self._balls, [], []
        outcomes = np.flatnonzero(np.bincount(balls.outcomes))
        count = _PARTICLES // len(outcomes)
        for outcome in outcomes:
            members = np.flatnonzero(balls.outcomes == outcome)
            best = balls.log_weights[members].max()
            totals = np.exp(balls.log_weights[members] - best).cumsum()
            parents.append(members[totals.searchsorted((np.arange(count) + self._rng.random()) * totals[-1] / count)])
            log_weights.append(np.full(count, best + math.log(totals[-1] / count)))
        self._balls = balls.take(chosen := np.concatenate(parents))
        self._balls.log_weights = np.concatenate(log_weights)
        return chosen


def _normalised(log_weights: np.ndarray) -> np.ndarray:
    weights = np.exp(log_weights - log_weights.max())
    return weights / weights.sum()
