"""Finds steps that no ball could make while it is in plain view. On one side of such a leap, the depth is wrong."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from calibration.pitch import BALL_RADIUS_M, Pitch
from tracker.hindsight.moved_events import revise_outs
from tracker.hindsight.rewriting import is_leap, moved_to
from tracker.records import Estimate, Observation, Pair

_SAME_RAY_M = 2.0
"""A longer step across the line of sight is from one thing to another."""
_REACH_S = 1.0


def find_leaps(pairs: Sequence[Pair]) -> list[int]:
    """The index of the frame just after each leap."""
    leaps = []
    for index, ((_, before), (seen, after)) in enumerate(pairwise(pairs), 1):
        if not (seen.camera and before.position and after.position and before.visible and after.visible):
            continue
        if is_leap(math.dist(before.position, after.position), after.time - before.time):
            earlier, later = np.subtract([before.position, after.position], seen.camera.position)
            leaps += [index] * bool(np.linalg.norm(np.cross(earlier, later)) < _SAME_RAY_M * np.linalg.norm(later))
    return leaps


def bridged(pairs: Sequence[Pair], pitch: Pitch, *, lone_leaps: bool) -> dict[int, Estimate]:
    """The frames on the doubtful side of each leap, moved along their rays to meet the other side.

    Where the track leaps away and back, the depths between are interpolated. A leap with no return is closed only with
    `lone_leaps`: the side with the larger sigma is moved, less and less over `_REACH_S`.
    """
    if not (leaps := find_leaps(pairs)):
        return {}
    times, depths = np.array([(seen.time, _depth_m(seen, estimate)) for seen, estimate in pairs]).T
    steps, moved = np.diff(depths, prepend=0), {}
    while leaps:
        first = leaps.pop(0)
        if leaps and times[leaps[0]] - times[first] < _REACH_S and steps[leaps[0]] * steps[first] < 0:
            ends = [first - 1, leaps.pop(0)]
            frames = np.arange(first, ends[1])
            wanted = np.interp(times[frames], times[ends], depths[ends])
        else:
            sure, unsure = sorted((first, first - 1), key=lambda index: pairs[index][1].sigma or 0)
            shares = 1 - (times - times[unsure]) * (unsure - sure) / _REACH_S
            frames = np.flatnonzero((shares > 0) & (shares <= 1) & lone_leaps)
            wanted = depths[frames] + shares[frames] * (depths[sure] - depths[unsure])
        for index, depth_m in zip(frames.tolist(), wanted.tolist(), strict=True):
            if math.isfinite(depths[index]):
                moved[index] = _at_depth(*pairs[index], depth_m / depths[index], pitch)
    return moved


def with_bridges(pairs: Sequence[Pair], moved: Mapping[int, Estimate], pitch: Pitch) -> list[Pair]:
    """Puts `bridged`'s estimates in place. They have lost their outs, so those are found again on the new path."""
    estimates = [moved.get(index, estimate) for index, (_, estimate) in enumerate(pairs)]
    if moved:
        estimates = revise_outs(estimates, np.isin(np.arange(len(pairs)), list(moved)), pitch)
    return with_estimates(pairs, estimates)


def with_estimates(pairs: Sequence[Pair], estimates: Sequence[Estimate]) -> list[Pair]:
    return [(seen, estimate) for (seen, _), estimate in zip(pairs, estimates, strict=True)]


def _depth_m(seen: Observation, estimate: Estimate) -> float:
    return math.dist(estimate.position, seen.camera.position) if seen.camera and estimate.position else math.nan


def _at_depth(seen: Observation, estimate: Estimate, ratio: float, pitch: Pitch) -> Estimate:
    """Scales the depth by `ratio`, but not below the grass. Sigma grows by half of the move."""
    assert seen.camera and estimate.position
    centre = seen.camera.position
    sight = estimate.position - centre
    ratio = min(ratio, (BALL_RADIUS_M - centre[2]) / sight[2]) if sight[2] < 0 else ratio
    sigma = math.hypot(estimate.sigma or 0, (ratio - 1) * math.hypot(*sight) / 2)
    state = np.r_[centre + ratio * sight, np.multiply(ratio, estimate.velocity or (0, 0, 0))]
    event = None if estimate.event == "out" else estimate.event
    return moved_to(seen, replace(estimate, sigma=sigma, speed_sigma=None, event=event), state, pitch)
