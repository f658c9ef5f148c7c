"""Rauch-Tung-Striebel smoothing along one chain of hypotheses, so that a landing corrects the flight before it."""

import math

import numpy as np
from numpy.typing import NDArray

from monoball_kernels import kernel
from tracker.default import state as s
from tracker.default.motion import advance, imply
from tracker.default.players import Player
from tracker.default.settings import DefaultSettings
from tracker.default.state import State, propagate_covariance


@kernel
def smooth(
    chain: NDArray[State],
    players: NDArray[Player],
    steps_s: np.ndarray,
    newest: int,
    goal_line_m: float,
    settings: DefaultSettings,
) -> None:
    """In place. `players` and `steps_s` are rings, with the chain's last frame at `newest`.

    m += G (child's m - predicted m),  P += G (child's P - predicted P) G'
    """
    work, gain, states = np.empty((3, 6, 6)), np.empty((6, 6)), np.empty(2, chain.dtype)
    before, predicted = states[0], states[1]
    for index in range(len(chain) - 2, -1, -1):
        parent, child = chain[index], chain[index + 1]
        if parent.kind == s.LOST or child.action == s.APPEAR:
            continue
        place = (newest - (len(chain) - 2 - index)) % len(steps_s)
        # The step is taken again, with all that `transitions` chose for the child.
        states[0] = parent
        before.kind, before.action, before.player = child.kind, child.action, child.player
        imply(before, parent.kind, players[place], steps_s[place], goal_line_m, settings)
        states[1] = before
        advance(predicted, players[place], steps_s[place], settings, work)
        _smoother_gain(before, predicted, work[0], work[1], gain)
        m, p = predicted.vector, predicted.covariance
        for row in range(6):
            m[row] = child.vector[row] - m[row]
            for column in range(6):
                p[row, column] = child.covariance[row, column] - p[row, column]
        propagate_covariance(predicted, gain, work[1])
        for row in range(6):
            parent.vector[row] = before.vector[row]
            for column in range(6):
                parent.vector[row] += gain[row, column] * m[column]
                parent.covariance[row, column] = before.covariance[row, column] + p[row, column]


@kernel
def _smoother_gain(before: State, predicted: State, jacobian: np.ndarray, factor: np.ndarray, gain: np.ndarray) -> None:
    """G = P F' inverse(P predicted), by Cholesky. `factor` holds the reciprocals on its diagonal."""
    for row in range(6):
        for column in range(row + 1):
            total = predicted.covariance[row, column]
            for inner in range(column):
                total -= factor[row, inner] * factor[column, inner]
            factor[row, column] = 1 / math.sqrt(max(total, 1e-9)) if row == column else total * factor[column, column]
    for column in range(6):
        for row in range(6):
            total = 0.0
            for inner in range(6):
                total += before.covariance[row, inner] * jacobian[column, inner]
            for inner in range(column):
                total -= factor[column, inner] * gain[row, inner]
            gain[row, column] = total * factor[column, column]
    for column in range(5, -1, -1):
        for row in range(6):
            total = gain[row, column]
            for inner in range(column + 1, 6):
                total -= factor[inner, column] * gain[row, inner]
            gain[row, column] = total * factor[column, column]
