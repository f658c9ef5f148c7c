"""The compiled steps against filterpy and plain NumPy."""

import numpy as np
import pytest
from filterpy import kalman
from hypothesis import given
from hypothesis import strategies as st
from numba import njit

from tracker.default import state as s
from tracker.default.motion import advance
from tracker.default.players import SLOTS, Player
from tracker.default.settings import DefaultSettings
from tracker.default.smoothing import smooth
from tracker.default.state import Measurement, State, condition
from tracker.layouts import as_record

SETTINGS, NO_DRAG = as_record(DefaultSettings()), as_record(DefaultSettings(drag_per_m=0.0))
PLAYERS = np.zeros(SLOTS, Player.layout)
PLAYERS["position"], PLAYERS["velocity"], PLAYERS["life_s"] = (1, 2), (3, -1), 1
seeds = st.integers(0, 10_000)


@njit
def on_first(step, states, *arguments):
    """Python can hand a state to a kernel only in an array."""
    return step(states[0], *arguments)


def gaussian(seed, kind=s.FLYING, action=s.STAY):
    rng, states = np.random.default_rng(seed), np.zeros(1, State.layout)
    state, factor = states[0], rng.normal(size=(6, 6))
    state.vector, state.covariance = rng.normal(5, 3, 6), factor @ factor.T + np.eye(6)
    state.kind, state.action = kind, action
    return states


def advanced(states, nudge=0.0, settings=SETTINGS):
    states, work = states.copy(), np.zeros((3, 6, 6))
    states["vector"] += nudge
    on_first(advance, states, PLAYERS, 0.04, settings, work)
    return states, work[0]


def added_noise(before, after, jacobian):
    return after[0].covariance - jacobian @ before[0].covariance @ jacobian.T


@given(seeds)
def test_conditioning_is_a_kalman_update(seed):
    (state,) = states = gaussian(seed)
    mean, spread = kalman.update(state.vector, state.covariance, 2.0, 0.3, np.array([[0.5, -1, 2, 0, 0, 0.1]]))
    on_first(condition, states, Measurement(0.5, -1.0, 2.0, 0.1), 2.0, 0.3)
    assert np.allclose((state.x, state.y, state.z, state.vx, state.vy, state.vz), mean)
    assert np.allclose(state.covariance, spread)


@given(seeds, st.sampled_from([(s.FLYING, s.STAY), (s.FLYING, s.BOUNCE), (s.DRIBBLED, s.CONTROL), (s.CARRIED, s.STAY)]))
def test_the_jacobian_is_the_slope_of_the_motion(seed, case):
    before = gaussian(seed, *case)
    after, jacobian = advanced(before)
    slopes = [(advanced(before, nudge)[0][0].vector - after[0].vector) / 1e-6 for nudge in 1e-6 * np.eye(6)]
    assert np.allclose(np.transpose(slopes), jacobian, atol=2e-3)
    assert np.linalg.eigvalsh(added_noise(before, after, jacobian)).min() > -1e-9


@given(seeds)
def test_smoothing_is_rauch_tung_striebel(seed):
    rng, chain = np.random.default_rng(seed), gaussian(seed).repeat(6)
    for index in range(5):
        after, jacobian = advanced(chain[index : index + 1], settings=NO_DRAG)
        noise = added_noise(chain[index:], after, jacobian)
        on_first(condition, after, Measurement(*rng.normal(size=3), 0.0), rng.normal(5), 0.5)
        chain[index + 1] = after[0]
    # filterpy's smoother knows no gravity, so it is given the states less a free fall from rest.
    times = 0.04 * np.arange(6)
    fall = np.zeros((6, 6))
    fall[:, s.Z], fall[:, s.VZ] = -9.81 * times**2 / 2, -9.81 * times
    means, spreads, *_ = kalman.rts_smoother(chain["vector"] - fall, chain["covariance"], [jacobian] * 6, [noise] * 6)
    smooth(chain, np.tile(PLAYERS, (6, 1)), np.full(6, 0.04), 5, 52.5, NO_DRAG)
    assert chain["vector"] == pytest.approx(means + fall, abs=1e-6)
    assert chain[0].covariance == pytest.approx(spreads[0], abs=1e-6)
