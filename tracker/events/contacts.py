"""Where the ball's path in the picture turns, which needs no depth."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tracker.events.goal import Goal
from tracker.events.samples import Sample
from tracker.physics import GRAVITY_MPS2

CHANGE_S = 0.16
"""Velocities in the picture are taken over this long."""

_LEAST_CHANGE_MPS = 2.5


class Contacts(NamedTuple):
    stops: list[Sample]
    """The ball lost half of its pace, or was turned aside."""
    bounces: list[Sample]
    """It was sent upwards, and little else."""


def find_contacts(goal: Goal, sightings: Sequence[Sample], first_s: float, last_s: float) -> Contacts:
    """A contact in a gap is put at the sighting before it, which may be earlier than `first_s`."""
    times = np.array([sample.time for sample in sightings])
    places = np.array([goal.in_view(sample) for sample in sightings])
    firsts = times.searchsorted(times - CHANGE_S + 0.01) - 1
    lasts = np.minimum(times.searchsorted(times + CHANGE_S - 0.01), len(times) - 1)
    stops, bounces = np.zeros((2, len(times)))
    for now, (first, last) in enumerate(zip(firsts, lasts, strict=True)):
        before_s, after_s = times[now] - times[first], times[last] - times[now]
        if first < 0 or after_s < CHANGE_S / 2 or times[last] < first_s or times[now] > last_s:
            continue
        before, after = (places[now] - places[first]) / before_s, (places[last] - places[now]) / after_s
        change = after - before - (0, GRAVITY_MPS2 * min(before_s + after_s, 2 * CHANGE_S) / 2)
        upwards = -change[1] > 1.5 * abs(change[0])
        if after @ before < 0.5 * before @ before and not (upwards and before[1] > 0):
            stops[now] = min(np.linalg.norm(change), 2 * np.linalg.norm(before))
        elif upwards and max(before_s, after_s) < 2 * CHANGE_S:
            bounces[now] = -change[1]
    return Contacts(_peaks(sightings, times, stops), _peaks(sightings, times, bounces))


def _peaks(sightings: Sequence[Sample], times: np.ndarray, changes: np.ndarray) -> list[Sample]:
    peaks = []
    while changes.max() > _LEAST_CHANGE_MPS:
        peaks.append(sightings[int(changes.argmax())])
        changes = np.where(np.abs(times - peaks[-1].time) > 1.5 * CHANGE_S, changes, 0)
    return sorted(peaks, key=lambda peak: peak.time)
