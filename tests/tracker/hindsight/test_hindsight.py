from dataclasses import replace

import numpy as np
import pytest

from benchmarks.shots import KICK_S, simulate_attempt
from calibration.camera import look_at
from calibration.pitch import BALL_RADIUS_M, Layout, Pitch
from pipeline import track
from tracker.hindsight.arcs import fit_arcs
from tracker.hindsight.motion import HELD
from tracker.hindsight.refit import refit
from tracker.hindsight.settings import HindsightSettings
from tracker.hindsight.sightings import collect_sightings
from tracker.hindsight.stage import Hindsight
from tracker.metrics import score
from tracker.physics import DRAG_PER_M, flight_acceleration
from tracker.records import BallDetection, Estimate, Observation, Player, Scene
from tracker.simulation import observe, simulate_match

CAMERA = look_at(np.array([0.0, -64, 15]), np.zeros(3), 2500, (1920, 1080))
KICK = 25


def test_whole_flights_are_nearer_the_truth_and_smoother_than_online_ones():
    match = simulate_match(3, 24, script=["free_kick", "lofted_pass", "goal_kick", "lofted_pass"], still_s=1, spin=2)
    scene, observations = observe(match)
    online, fitted = ([one.estimate for one in track(scene, observations, hindsight=way)] for way in (False, True))
    aloft = match.ball[1:-2, 2] > 2

    def roughness(estimates):
        places = np.array([one.position or (np.nan,) * 3 for one in estimates])
        return np.nanmedian(np.linalg.norm(np.diff(places, 3, axis=0), axis=1)[aloft])

    assert [one.frame for one in fitted] == [seen.frame for seen in observations]
    assert score(fitted, match.truth)["air_acc@1"] > max(score(online, match.truth)["air_acc@1"], 0.8)
    assert roughness(fitted) < roughness(online) / 2
    assert score(fitted, match.truth)["within_2_sigma"] > 0.9


def test_a_flight_that_the_online_track_has_at_the_wrong_depth_is_moved_back_to_its_kick():
    match, line_s = simulate_attempt("over", 3)
    scene, observations = observe(match)
    kick, line, stage, fitted = round(25 * KICK_S), round(25 * line_s), Hindsight(scene), []
    for seen, ball, velocity in zip(observations[:line], match.ball, match.velocity, strict=False):
        pixel, wrong = tuple(seen.camera.project(ball)), seen.frame > kick
        position = ball + 0.2 * wrong * (seen.camera.position - ball)
        online = Estimate(
            seen.frame, seen.time, tuple(position), tuple(velocity), 3.0 if wrong else 0.3, "J", True, pixel
        )
        fitted += stage.push(replace(seen, balls=(BallDetection(*pixel),)), online)
    places = np.array([estimate.position for _, estimate in fitted + stage.flush()])
    assert np.linalg.norm(np.diff(places, axis=0), axis=1).max() < 1.5
    assert np.linalg.norm(places - match.ball[:line], axis=1).max() < 2


def lofted_at_the_camera():
    """A ball that rolls for a second, and is then lofted towards the camera."""
    position, velocity = np.array([-10.0, 10, BALL_RADIUS_M]), np.array([2.0, 0, 0])
    for frame in range(70):
        velocity = np.array([17.0, -17, 7]) if frame == KICK else velocity
        yield position
        change = np.array(flight_acceleration(tuple(velocity), DRAG_PER_M, (-0.15, -0.15, 0))) / 25 * (frame >= KICK)
        position, velocity = position + (velocity + change / 2) / 25, velocity + change


def refitted(balls, online_places, last_seen):
    """Hindsight's places, for exact detections up to the frame `last_seen` and this online track."""
    scene, pairs = observe(simulate_match(1, 1))[0], []
    kicker = Player(*balls[KICK][:2])
    for frame, (ball, place, velocity) in enumerate(
        zip(balls, online_places, np.gradient(online_places, 1 / 25, axis=0), strict=True)
    ):
        pixel, visible = tuple(CAMERA.project(ball)), frame <= last_seen
        seen = Observation(frame, frame / 25, CAMERA, (BallDetection(*pixel),) * visible, (kicker,))
        sigma = 0.3 if place[2] < 0.2 else 2.0
        pairs.append((seen, Estimate(frame, frame / 25, tuple(place), tuple(velocity), sigma, "J", visible, pixel)))
    return np.array([estimate.position for estimate in refit(pairs, scene, HindsightSettings())])


def test_a_flight_that_looks_at_first_like_a_roll_starts_at_its_kick():
    balls = np.array([*lofted_at_the_camera()])
    shown, late = balls.copy(), slice(KICK + 2, KICK + 8)
    shown[late] -= 0.4 * np.diff(balls, axis=0)[late]  # uneven frame times put kinks in the picture
    online, rays = shown.copy(), shown - CAMERA.position
    online[: late.stop] = (CAMERA.position + rays * (BALL_RADIUS_M - CAMERA.position[2]) / rays[:, 2:])[: late.stop]
    online[late.stop :] += np.linspace((online - shown)[late.stop - 1], 0, len(balls) - late.stop)
    assert np.linalg.norm(online - balls, axis=1).max() > 5
    assert np.linalg.norm(refitted(shown, online, 69) - balls, axis=1).max() < 2.5


@pytest.mark.parametrize("frames", [slice(KICK + 14, KICK + 17), slice(KICK + 20, KICK + 26)])
def test_a_flight_does_not_leap_where_the_online_track_dropped_it_on_the_grass(frames):
    balls = np.array([*lofted_at_the_camera()])[: KICK + 32]
    shown = balls.copy()
    shown[frames] += np.random.default_rng(0).normal(0, 0.25, shown[frames].shape)  # as a shaken camera gives
    online, rays = shown.copy(), shown - CAMERA.position
    online[frames] = (CAMERA.position + rays * (BALL_RADIUS_M - CAMERA.position[2]) / rays[:, 2:])[frames]
    assert np.linalg.norm(np.diff(online, axis=0), axis=1).max() > 5
    places = refitted(shown, online, len(balls))
    assert np.linalg.norm(np.diff(places, axis=0), axis=1).max() < 2.8
    assert np.linalg.norm(places - balls, axis=1).max() < 3


def test_a_flight_that_goes_out_of_sight_ends_at_the_online_depth_and_keeps_its_pixels():
    balls, last = np.array([*lofted_at_the_camera()]), KICK + 18
    online = balls + 0.003 * (np.arange(70)[:, None] - KICK).clip(0) * (CAMERA.position - balls)
    places = refitted(balls, online, last)
    assert np.linalg.norm(places[last] - online[last]) < 0.1
    assert np.abs(CAMERA.project(places[: last + 1]) - CAMERA.project(balls[: last + 1])).max() < 4


def test_an_out_just_after_a_leap_is_still_called():
    scene, pairs = Scene(25, 1920, 1080), []
    balls = np.array([(45 + 0.25 * frame, 20, BALL_RADIUS_M) for frame in range(80)])
    out = int(np.argmax(balls[:, 0] > 52.5 + BALL_RADIUS_M))
    for frame, ball in enumerate(balls):
        is_early = frame < out - 15
        place, sigma = ball + 0.05 * is_early * (CAMERA.position - ball), 0.3 if is_early else 1.0
        mode, event = "O" if frame >= out else "J", "out" if frame == out else None
        estimate = Estimate(frame, frame / 25, tuple(place), (6.25, 0, 0), sigma, mode, True, event=event)
        pairs.append((Observation(frame, frame / 25, CAMERA), estimate))
    fitted = refit(pairs, scene, HindsightSettings())
    crossing = next(one.frame for one in fitted if one.mode == "O")
    assert fitted[out].position != pairs[out][1].position
    assert [one.frame for one in fitted if one.event == "out"] == [crossing]


@pytest.mark.parametrize(("from_goal_m", "may_hold"), [(3, True), (10, False)])
def test_hands_are_allowed_only_in_a_small_pitchs_own_area(from_goal_m, may_hold):
    layout = Layout(goal=(3, 2), centre_circle=3, penalty_area=None, goal_area=None, round_area=6, penalty_arc=None)
    scene, place = Scene(25, 1920, 1080, Pitch(40, 20, layout)), (20.0 - from_goal_m, 0.0, 1.3)
    pixel, settings = CAMERA.pixel_of(place), HindsightSettings()
    pairs = [
        (
            Observation(frame, frame / 25, CAMERA, (BallDetection(*pixel),), (Player(*place[:2]),)),
            Estimate(frame, frame / 25, place, (0, 0, 0), 1.0, "J", True, pixel),
        )
        for frame in range(20)
    ]
    arcs = fit_arcs(collect_sightings(pairs, scene, settings), pairs, scene.pitch, settings)
    assert any(arc.kind == HELD for arc in arcs) == may_hold
