"""Expected values come from the paper's formulas."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numba import njit
from scipy.stats import multivariate_normal

from calibration.camera import look_at
from pipeline import Settings, track
from tracker.beam import Candidates
from tracker.layouts import as_record
from tracker.metrics import score
from tracker.paper import state as s
from tracker.paper.rays import ray_grids
from tracker.paper.settings import PaperSettings
from tracker.paper.state import State
from tracker.paper.transitions import descendants, jump
from tracker.records import BallDetection, Observation, Player, Scene
from tracker.simulation import observe, simulate_match

DT, G, RADIUS = 0.04, 9.81, 0.11
CAMERA = look_at(np.array([0.0, -64, 15]), np.zeros(3), 3500, (1920, 1080))
SETTINGS = replace(PaperSettings.fitted(), restart_rate=0.0)
FAR_PLAYER = (40.0, 30.0)


def state(kind, position, velocity=(0, 0, 0), variance=0.0, age_s=0.0):
    made = np.zeros(1, State.layout)
    made["vector"], made["kind"], made["variance"], made["age_s"] = (*position, *velocity), kind, variance, age_s
    made["sightings"] = 100
    return made


def jumped(made, step_s):
    _jump(made, step_s)
    return made[0].vector


@njit
def _jump(made, step_s):
    jump(made[0], step_s, 0.6)


def expand(parent, ball=None, player=FAR_PLAYER):
    """Each kind's descendants that are possible at all, as (state, log-likelihood increment)."""
    balls = () if ball is None else (BallDetection(*CAMERA.project(np.array(ball))),)
    rays, out = ray_grids(CAMERA, balls, SETTINGS.ray_step_m), Candidates.empty(2000, State.layout)
    count = descendants(parent, np.zeros(1), rays, np.array([player]), DT, (52.5, 34.0), as_record(SETTINGS), out)
    found = {}
    for child, weight in zip(out.states[:count], out.log_weights[:count], strict=True):
        if weight > -100:
            found.setdefault(int(child.kind), []).append((child, weight))
    return found


def p_s(rate):
    return 1 - np.exp(-rate * DT)


def test_the_ray_grid_runs_from_the_grass_to_the_camera_in_3_cm_steps():
    (grid,) = ray_grids(CAMERA, (BallDetection(1200, 700),), 0.03)
    first, step, count = grid.first, grid.step, grid.points
    assert first[2] == pytest.approx(RADIUS) and np.linalg.norm(step) == pytest.approx(0.03)
    assert CAMERA.project(first + 500 * step) == pytest.approx((1200, 700))
    assert np.linalg.norm(first + (count - 1) * step - CAMERA.position) < 0.03


def test_extrapolation_is_a_parabola():
    assert jumped(state(s.JUMPING, (0, 0, 5), (10, -2, 3)), 0.5) == pytest.approx(
        [5, -1, 5 + 1.5 - G / 8, 10, -2, 3 - G / 2]
    )


def test_a_bounce_reaches_the_restitution_squared_times_the_height():
    ball, impact = state(s.JUMPING, (0, 0, RADIUS + 2)), np.sqrt(2 * G * 2)
    assert jumped(ball, (1 + 0.6) * impact / G)[[2, 5]] == pytest.approx([RADIUS + 2 * 0.36, 0], abs=1e-9)


@given(st.floats(RADIUS, 20), st.floats(-20, 20), st.floats(0.001, 1))
def test_a_jump_never_gains_energy_or_sinks(height, rise, step_s):
    _, _, z, _, _, vz = jumped(state(s.JUMPING, (0, 0, height), (0, 0, rise)), step_s)
    assert z >= RADIUS - 1e-9
    assert G * z + vz**2 / 2 <= G * height + rise**2 / 2 + 1e-6


def test_j_to_j_has_an_invisible_and_a_visible_descendant():
    predicted = np.array([0.4, 0, 3 - G * DT**2 / 2])
    found = expand(state(s.JUMPING, (0, 0, 3), (10, 0, 0), variance=0.01), ball=predicted + np.array([0.1, 0, 0]))
    (hidden, hidden_gain), (seen, seen_gain) = found[s.JUMPING]
    variance, stays = 0.01 + DT * SETTINGS.variance_rate_m2_per_s, np.log(1 - p_s(SETTINGS.j_to_p))
    assert hidden.vector[:3] == pytest.approx(predicted) and hidden.variance == pytest.approx(variance)
    assert hidden_gain == pytest.approx(stays + np.log(SETTINGS.invisible))
    assert seen_gain == pytest.approx(
        stays
        + multivariate_normal.logpdf(seen.vector[:3], predicted, variance * np.diag([1, 1, SETTINGS.vertical_share]))
    )
    assert seen.vector[:3] == pytest.approx(predicted + np.array([0.1, 0, 0]), abs=0.03) and seen.variance == 0


def test_w_to_j_launches_a_free_flight_from_the_kicker_to_each_grid_point():
    found = expand(state(s.WAITING, (0, 0, RADIUS), age_s=0.2), ball=(3, 1, 1))
    assert len(found[s.JUMPING]) > 50
    for child, gain in found[s.JUMPING]:
        flown_s = 0.2 + DT
        origin = child.vector[:3] - child.vector[3:] * flown_s - (0, 0, G * flown_s**2 / 2)
        assert origin == pytest.approx([0, 0, RADIUS], abs=1e-9)
        assert (gain, child.variance) == pytest.approx((np.log(p_s(SETTINGS.w_to_j)), SETTINGS.kick_variance_m2))


def test_w_makes_no_ballistic_hypotheses_until_the_ball_is_seen():
    ((child, gain),) = (found := expand(state(s.WAITING, (1, 2, RADIUS))))[s.WAITING]
    assert set(found) == {s.WAITING} and child.vector[:2] == pytest.approx([1, 2])
    assert gain == pytest.approx(np.log(1 - p_s(SETTINGS.w_to_j)))


@pytest.mark.parametrize(("share", "possible"), [(0.95, True), (1.05, False)])
def test_possession_needs_a_player_within_the_threshold(share, possible):
    found = expand(state(s.JUMPING, (0, 0, RADIUS)), player=(share * SETTINGS.possession_threshold_m, 0.0))
    assert (s.POSSESSION in found) == possible
    if possible:
        assert found[s.POSSESSION][0][1] == pytest.approx(np.log(p_s(SETTINGS.j_to_p)), abs=1e-4)


@pytest.mark.parametrize(("y", "out"), [(33.0, False), (35.0, True)])
def test_only_a_ball_beyond_the_lines_goes_out(y, out):
    assert (s.OUT in expand(state(s.JUMPING, (0, y, 1)))) == out


def test_a_missed_player_keeps_the_ball_for_a_moment():
    scene, ball = Scene(25, 1920, 1080), BallDetection(*CAMERA.project(np.array([0.3, 0, RADIUS])))
    frames = [
        Observation(n, n * DT, CAMERA, (ball,) * (n < 10), (Player(20, 5), *[Player(0, 0)] * (n not in range(30, 35))))
        for n in range(60)
    ]
    estimates = [result.estimate for result in track(scene, frames, Settings(preset="paper"))]
    assert {(one.mode, one.position[:2]) for one in estimates[25:]} == {("P", (0, 0))}


def test_simulated_play_is_followed_better_with_a_longer_lag():
    match = simulate_match(5, 40)
    scene, frames = observe(match)
    shares = [
        score([one.estimate for one in track(scene, frames, Settings(preset="paper", lag=lag))], match.truth)["acc@1"]
        for lag in (0, 50)
    ]
    assert shares[1] > max(shares[0], 0.6)
