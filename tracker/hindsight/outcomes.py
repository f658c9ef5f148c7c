"""Makes the track agree with the chosen explanation of each goal candidate, and with a user's word on it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from calibration.pitch import BALL_RADIUS_M, Pitch
from tracker.events.candidates import CALLED, RULED_OUT, UNDECIDED_SIGMA_M, GoalCandidate, starts_candidate
from tracker.events.explanations import Explanation
from tracker.events.goal import Goal, goals_of
from tracker.events.rulings import Rulings
from tracker.events.samples import Sample, sample_of
from tracker.hindsight.moved_events import revise_outs
from tracker.hindsight.rewriting import moved_to
from tracker.records import Estimate, Pair, Scene

_LEAST_SIGMA_M = 0.5
_INSIDE = 0.8  # the probability from which an explanation has the ball in the net
_NET_MARGIN_M, _DENIED_MARGIN_M = 0.7, 0.3
_LONGEST_FLIGHT_S, _STRUCK_MPS = 3.0, 4.0
_FASTEST_SHIFT_MPS = 8.0
_SHORT_GAP_S = 1.0


def settle_outcomes(pairs: Sequence[Pair], scene: Scene) -> list[Estimate]:
    """For a stretch that has no cut in it, and is on the capture clock."""
    # That clock may differ from the file's, on which a sample's times would be read.
    seen = [replace(observation, captured=None) for observation, _ in pairs]
    samples = [sample_of(observation, estimate) for observation, (_, estimate) in zip(seen, pairs, strict=True)]
    estimates, rulings = [estimate for _, estimate in pairs], Rulings(scene)
    for observation, estimate in zip(seen, estimates, strict=True):
        rulings.push(observation, estimate)
    changed, rows = np.zeros(len(pairs), bool), {observation.frame: row for row, observation in enumerate(seen)}
    for candidate in _candidates(goals_of(scene.pitch), [sample for sample in samples if sample]):
        ruling, probability = rulings.on_goal(*candidate.span_s), candidate.goal_probability
        if ruling is None and RULED_OUT < probability < CALLED:
            for row in range(rows[candidate.entry.frame] + 1, rows[candidate.last.frame] + 1):
                if sigma := estimates[row].sigma:
                    estimates[row] = replace(estimates[row], sigma=max(sigma, UNDECIDED_SIGMA_M))
            continue
        scored = probability >= CALLED if ruling is None else ruling
        if (explanation := candidate.explain(scored=scored or probability >= CALLED)) is None:
            continue
        if not scored and probability >= CALLED:
            explanation = _before_the_net(candidate.goal, explanation)
        if not _agrees(candidate, explanation, scored=scored):
            as_they_stand = list(zip(seen, estimates, strict=True))
            for row, estimate in _moved(candidate, explanation, as_they_stand, scene.pitch, scored=scored):
                estimates[row], changed[row] = estimate, True
        for sample, inside in zip(explanation.samples, explanation.inside, strict=True):
            if inside > _INSIDE and estimates[row := rows[sample.frame]].event == "kick":  # it was the net
                estimates[row] = replace(estimates[row], event=None)
    return revise_outs(estimates, changed, scene.pitch) if changed.any() else estimates


def _candidates(goals: Sequence[Goal], samples: Sequence[Sample]) -> Iterator[GoalCandidate]:
    candidate = None
    for index, sample in enumerate(samples):
        if candidate:
            candidate.follow(sample)
        elif starts_candidate(goal := goals[sample.position[0] > 0], sample, samples[: index + 1]):
            candidate = GoalCandidate(goal, sample, samples[: index + 1])
        if candidate and (candidate.is_over(sample.time) or index == len(samples) - 1):
            yield candidate
            candidate = None


def _agrees(candidate: GoalCandidate, explanation: Explanation, *, scored: bool) -> bool:
    """The track goes in only if the ball did, and then stays in for as long."""
    goal, went_in = candidate.goal, candidate.track_crossing() is not None
    netted = [
        sample for sample, inside in zip(explanation.samples, explanation.inside, strict=True) if inside > _INSIDE
    ]
    return went_in == scored and all(goal.is_in_net(sample, _NET_MARGIN_M) for sample in netted)


def _moved(
    candidate: GoalCandidate, explanation: Explanation, pairs: Sequence[Pair], pitch: Pitch, *, scored: bool
) -> Iterator[tuple[int, Estimate]]:
    """The rows that change: those of the explanation's path, and of the flights before and after it."""
    goal, samples = candidate.goal, [sample_of(*pair) for pair in pairs]
    times, known_s = np.array([seen.time for seen, _ in pairs]), [sample.time for sample in explanation.samples]
    first, last = times.searchsorted([known_s[0], known_s[-1]]).tolist()
    for after in samples[last + 1 :]:  # the ball stays where it lies until it is seen to be taken away
        if after is None or (after.seen and not goal.is_against_net(after, _NET_MARGIN_M)):
            break
        if not (explanation.inside[-1] > _INSIDE or (not scored and goal.is_in_net(after, _NET_MARGIN_M))):
            break
        last += 1
    old = np.array([sample.position if sample else (np.nan,) * 3 for sample in samples])
    places = np.array([goal.world(place) for place in explanation.places])
    shifts = np.column_stack([np.interp(times, known_s, axis) for axis in places.T]) - old
    shifts[[row for row, (seen, _) in enumerate(pairs) if candidate.is_astray(seen.frame)]] = 0.0
    _spread_over_flights(shifts, samples, times, first, last)
    sigmas = np.interp(times, known_s, explanation.spreads_m).clip(_LEAST_SIGMA_M)
    pinned = _pixels_are_known(candidate, samples, times)
    for row, sample in enumerate(samples):
        if sample and shifts[row].any():
            shifts[row] = _allowed_shift(sample, shifts[row], keeps_pixel=sample.seen or pinned[row])
    velocities, changes = (np.nan_to_num(np.gradient(path, times, axis=0)) for path in (old + shifts, shifts))
    for row in np.flatnonzero((np.abs(shifts).sum(axis=1) > 0) & np.isfinite(old[:, 0])).tolist():
        seen, estimate = pairs[row]
        if first <= row <= last:
            velocity, estimate = velocities[row], replace(estimate, sigma=float(sigmas[row]), speed_sigma=None)
        else:
            velocity = changes[row] + (estimate.velocity or 0.0)
            speed_sigma = estimate.speed_sigma and math.hypot(estimate.speed_sigma, *changes[row] / 2)
            estimate = replace(estimate, speed_sigma=speed_sigma)
        yield row, moved_to(seen, estimate, np.r_[old[row] + shifts[row], velocity], pitch)


def _spread_over_flights(
    shifts: np.ndarray, samples: Sequence[Sample | None], times: np.ndarray, first: int, last: int
) -> None:
    """In place. Outside those rows the shift falls off evenly in time, as if the flight had had another velocity."""
    for edge, way in ((first, -1), (last, 1)):
        shift = np.nan_to_num(shifts[edge])
        span_s = max(_flight_s(samples, edge, way), math.hypot(*shift) / _FASTEST_SHIFT_MPS, 1e-3)
        beyond = np.flatnonzero(way * (times - times[edge]) > 0)
        shifts[beyond] = np.outer((1 - np.abs(times[beyond] - times[edge]) / span_s).clip(0), shift)


def _pixels_are_known(candidate: GoalCandidate, samples: Sequence[Sample | None], times: np.ndarray) -> np.ndarray:
    """Where the ball is seen, or soon seen again: the track knows both ends of such a gap, and the filter one."""
    known = np.array([bool(one and one.seen and not candidate.is_astray(one.frame)) for one in samples])
    for before, after in pairwise(np.flatnonzero(known).tolist()):
        known[before:after] |= times[after] - times[before] < _SHORT_GAP_S
    return known


def _allowed_shift(sample: Sample, shift: np.ndarray, *, keeps_pixel: bool) -> np.ndarray:
    """The part of a shift that leaves the ball above the grass, and if need be on its line of sight."""
    clearance_m = sample.position[2] - BALL_RADIUS_M
    if not (keeps_pixel and sample.camera):
        return np.maximum(shift, (-np.inf, -np.inf, -clearance_m))
    ray = (sample.position - sample.camera.position) / math.dist(sample.position, sample.camera.position)
    return ray * min(shift @ ray, clearance_m / max(-ray[2], 1e-3))


def _before_the_net(goal: Goal, scored: Explanation) -> Explanation:
    """For a clear goal that a user denies: no other explanation fits, so the ball stays on the camera's side."""
    places, pushed_m = scored.places.copy(), np.zeros(len(scored.places))
    for index, sample in enumerate(scored.samples):
        ray = goal.sight(sample)[1]
        enters_m, leaves_m = goal.through_net_m(places[index], ray, _DENIED_MARGIN_M)
        pushed_m[index] = max(-enters_m, 0) * (enters_m < leaves_m)
        places[index] -= pushed_m[index] * ray
    return replace(scored, places=places, spreads_m=np.maximum(scored.spreads_m, pushed_m), inside=0 * scored.inside)


def _flight_s(samples: Sequence[Sample | None], edge: int, way: int) -> float:
    """How long the ball goes untouched from this row, backwards or forwards."""
    start = now = samples[edge]
    if start is None or now is None:
        return 0.0
    for sample in samples[edge + 1 :] if way > 0 else reversed(samples[:edge]):
        if sample is None or sample.mode == "P" or abs(sample.time - start.time) > _LONGEST_FLIGHT_S:
            break
        if math.dist(sample.velocity or (0, 0, 0), now.velocity or (0, 0, 0)) > _STRUCK_MPS:
            break
        now = sample
    return abs(now.time - start.time)
