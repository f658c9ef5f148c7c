from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from calibration.camera import look_at
from overlays.report_page.suspects import find_suspects
from overlays.series import collect
from tracker.physics import GRAVITY_MPS2
from tracker.records import BallDetection, Estimate, Event, Observation, Player, Scene

SCENE = Scene(25, 1920, 1080)
STAND = np.array([0.0, -60, 15])
FAULTY = range(240, 260)


def camera_on(x):
    return look_at(STAND, np.array([x, 0, 0]), 3500, (1920, 1080))


def frame_of(frame, position=None, velocity=(2.0, 0, 0)):
    """By default, of a ball that rolls along beside a player and is followed without fault."""
    time = frame / SCENE.fps
    position, camera = position or (2 * time - 20, 0, 0.11), camera_on(2 * time - 20)
    pixel = tuple(camera.project(np.array(position)))
    seen = Observation(frame, time, camera, (BallDetection(*pixel, 0.8),), (Player(2 * time - 21, 0),), quality=0.9)
    return seen, Estimate(frame, time, position, velocity, 0.2, "J", True, pixel)


def suspects_with(fault, frames=FAULTY):
    return find_suspects(collect(SCENE, [fault(*frame_of(n)) if n in frames else frame_of(n) for n in range(500)]))


def lob(gravity_mps2):
    def fault(seen, estimate):
        since_s, length_s = (seen.frame - FAULTY[0]) / SCENE.fps, len(FAULTY) / SCENE.fps
        height = 0.11 + GRAVITY_MPS2 * since_s * (length_s - since_s) / 2 if gravity_mps2 else 0.7
        return frame_of(seen.frame, (*estimate.position[:2], height), (2, 0, gravity_mps2 * (length_s / 2 - since_s)))

    return fault


FAULTS = {
    "jump": (lambda seen, it: frame_of(seen.frame, (it.position[0], 9, 0.11)), "Impossible jump", "tracker", "9.0 m"),
    "unused": (
        lambda seen, it: (replace(seen, balls=(*seen.balls, BallDetection(200, 300, 0.93))), it),
        "Detection unused",
        "tracker",
        "0.93",
    ),
    "rivals": (lambda seen, it: (seen, replace(it, sigma=3.0)), "Rivals far apart", "tracker", "6.0 m"),
    "floating": (lob(0), "Flight defies gravity", "tracker", "10 m/s"),
    "slip": (lambda seen, it: (replace(seen, camera=camera_on(4)), it), "Camera slips", "calibration", "px"),
    "poor fit": (lambda seen, it: (replace(seen, quality=0.1), it), "Camera slips", "calibration", "0.10"),
    "no camera": (
        lambda seen, _: (replace(seen, camera=None), Estimate(seen.frame, seen.time)),
        "No camera",
        "calibration",
        "0.8 s",
    ),
}


def test_a_faultless_track_has_no_suspects():
    assert suspects_with(None, ()) == []


@pytest.mark.parametrize("name", FAULTS)
def test_each_fault_is_found_blamed_and_explained(name):
    fault, kind, stage, figure = FAULTS[name]
    first = suspects_with(fault)[0]
    assert (first.kind, first.stage) == (kind, stage)
    assert FAULTY[0] - 1 <= first.frame <= FAULTY[-1] + 1
    assert figure in first.reason


def test_a_long_unseen_stretch_is_the_detectors_fault():
    first = suspects_with(
        lambda seen, it: (replace(seen, balls=()), replace(it, visible=False, sigma=2.0)), range(200, 275)
    )[0]
    assert (first.kind, first.stage) == ("Ball unseen", "detector")
    assert "3.0 s" in first.reason


def test_an_unused_detection_is_what_the_thumbnail_shows():
    assert suspects_with(FAULTS["unused"][0])[0].focus == (200, 300)


def test_a_close_up_ranks_below_a_camera_lost_in_mid_shot():
    def blind(seen, estimate):
        return replace(seen, camera=None, cut=seen.frame == 100), replace(estimate, visible=False, sigma=9.0)

    lost, close_up = suspects_with(blind, {*range(100, 170), *range(300, 320)})
    assert (lost.frame, close_up.frame) == (300, 100)
    assert "mid-shot" in lost.reason


def test_a_ball_in_the_goal_mouth_is_a_suspect_until_the_user_has_called_the_goal():
    frames = [frame_of(n) for n in range(850, 930)]
    series, crossing = collect(SCENE, frames), frames[57][1]

    def kinds(*confidences):
        goals = [Event(crossing.frame, crossing.time, "goal", crossing.position, 2, 0.2, sure) for sure in confidences]
        return [suspect.kind for suspect in find_suspects(series, goals) if "oal" in suspect.kind]

    assert (kinds(), kinds(0.9), kinds(1.0)) == (["Possible goal"], ["Goal to confirm"], [])


def test_a_leap_of_one_frame_outranks_a_long_doubt():
    def fault(seen, it):
        return frame_of(seen.frame, (it.position[0], 4, 0.11)) if seen.frame > 400 else (seen, replace(it, sigma=2.0))

    assert suspects_with(fault, {*range(100, 150), *range(401, 500)})[0].kind == "Impossible jump"


def test_a_true_flight_fits_gravity():
    assert "Flight defies gravity" not in [suspect.kind for suspect in suspects_with(lob(GRAVITY_MPS2))]


def test_a_cut_is_neither_a_jump_nor_a_slip():
    def elsewhere(seen, estimate):
        camera, position = camera_on(25), (25.0, 0, 0.11)
        pixel = tuple(camera.project(np.array(position)))
        seen = replace(seen, camera=camera, balls=(BallDetection(*pixel, 0.8),), cut=seen.frame == 250)
        return replace(seen, players=(Player(24, 0),)), replace(estimate, position=position, pixel=pixel)

    assert suspects_with(elsewhere, range(250, 500)) == []


def test_the_wider_doubt_ranks_first_and_hard_footage_is_not_all_flagged():
    suspects = suspects_with(lambda seen, it: (seen, replace(it, sigma=0.5 + seen.frame / 200)), range(500))
    assert suspects[0].frame >= 375
    assert sum(suspect.last_frame - suspect.first_frame + 1 for suspect in suspects) <= 125


@given(st.lists(st.tuples(st.sampled_from([None, *FAULTS]), st.integers(1, 30)), min_size=1, max_size=6))
def test_suspects_are_ranked_apart_and_worded_whatever_happens(stretches):
    names = [name for name, count in stretches for _ in range(count)]
    frames = [FAULTS[name][0](*frame_of(n)) if name else frame_of(n) for n, name in enumerate(names)]
    suspects = find_suspects(collect(SCENE, frames))
    flagged = [frame for suspect in suspects for frame in range(suspect.first_frame, suspect.last_frame + 1)]
    assert len(flagged) == len(set(flagged))
    assert [suspect.score for suspect in suspects] == sorted((suspect.score for suspect in suspects), reverse=True)
    for suspect in suspects:
        assert suspect.first_frame <= suspect.frame <= suspect.last_frame
        assert not {"nan", "inf"} & set(suspect.reason.split())
