"""Keeps the beam diverse: near-copies would otherwise fill it, as each frame adds a slightly later kick."""

import math

import numpy as np

from monoball_kernels import kernel
from tracker.beam import Candidates, greatest
from tracker.default import state as s
from tracker.default.settings import DefaultSettings
from tracker.default.state import State

# Hypotheses are near-copies when they lie between the same steps, and in the same cells.
_AGE_STEPS_S = (0.05, 0.09, 0.17, 0.33, 0.65, 1.3)
_UNSEEN_STEPS_S = (0.001, 0.1, 0.5)
_CELL_M = 1.5
_CELL_MPS = 4.0


@kernel
def merge(candidates: Candidates, count: int, settings: DefaultSettings) -> int:
    """In place: of the candidates in one cell, the best stays, with log weight log sum exp. Returns how many remain."""
    states, weights, parents, strata = candidates
    floor = weights[greatest(weights[:count])] - settings.margin
    size = 64
    while size < 2 * count:
        size *= 2
    table = np.full(size, -1, np.int64)
    keys, own_weights = np.empty(count, np.int64), np.empty(count)
    kept = 0
    for index in range(count):
        weight = weights[index]
        if weight < floor:
            continue
        key = _cell(states[index]) if settings.merge else index
        place = (key ^ (key >> 29)) & (size - 1)
        while table[place] >= 0 and keys[table[place]] != key:
            place = (place + 1) & (size - 1)
        target = table[place]
        if target < 0:
            target = table[place] = kept
            keys[target], own_weights[target], weights[target] = key, -math.inf, weight
            kept += 1
        else:
            weights[target] = max(weights[target], weight) + math.log1p(math.exp(-abs(weights[target] - weight)))
        if weight > own_weights[target]:
            own_weights[target], parents[target], states[target] = weight, parents[index], states[index]
    for index in range(kept):
        state = states[index]
        strata[index] = 3 * state.kind + int(state.unseen_s > 0) + int(state.unseen_s > _UNSEEN_STEPS_S[-1])
    return kept


@kernel
def _cell(state: State) -> int:
    age, unseen = 0, 0
    for step_s in _AGE_STEPS_S:
        age += state.age_s > step_s
    for step_s in _UNSEEN_STEPS_S:
        unseen += state.unseen_s > step_s
    key = _mix(_mix(int(state.kind) + 8 * state.netted + 16 * state.has_moved, int(state.detection)), unseen)
    if state.kind in s.HELD:
        return _mix(_mix(key, int(state.player)), int(age > 1))
    key = _mix(key, age)
    for axis in range(6):
        # An uncertain hypothesis has coarse cells. Powers of two keep those of its near-copies aligned.
        cell = _CELL_M if axis < 3 else _CELL_MPS
        while cell * cell < state.covariance[axis, axis] and cell < 1e3:
            cell *= 2
        key = _mix(key, math.floor(state.vector[axis] / cell + 0.5))
    return key


@kernel
def _mix(key: int, value: int) -> int:
    return (key ^ value) * 0x2545F4914F6CDD1D + 1
