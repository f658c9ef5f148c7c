"""Single rendered pictures, from places that the pitch network has never seen."""

from dataclasses import replace

import cv2
import numpy as np
import pytest

from benchmarks.viewpoints import SIZE, WRONG_PX, miss_px, views
from calibration.calibrator import Calibrator
from calibration.camera import look_at
from calibration.goal_frame import propose_from_goal
from calibration.pitch import Layout, Pitch
from calibration.pose import POSITION, to_camera
from calibration.still import StillCalibrator, paint_of
from pipeline.jobs.demo.renderer import Renderer
from tracker.simulation import simulate_match


@pytest.mark.parametrize("place", ["high behind a goal", "behind the taker", "cable", "low mast"])
def test_other_viewpoints_get_right_cameras(place):
    calibrator = StillCalibrator(Pitch())
    fits = [(calibrator.fit(picture), true) for picture, true in views(place, 4, seed=1)]
    misses = [miss_px(to_camera(fit.pose, SIZE), true, Pitch()) for fit, true in fits if fit]
    assert len(misses) >= 2 and max(misses) < WRONG_PX


def test_the_markings_of_another_pitch_get_no_camera():
    futsal = Layout(goal=(3, 2), centre_circle=3, penalty_area=None, goal_area=None, round_area=6, penalty_arc=None)
    calibrator = StillCalibrator(Pitch(40, 20, futsal))
    assert not any(calibrator.fit(picture) for picture, _ in views("16-metre", 3, seed=1))


def test_a_low_camera_does_not_stop_short_of_the_goal():
    calibrator = StillCalibrator(Pitch())
    for picture, true in list(views("low mast", 30, seed=303))[11:20]:
        assert miss_px(to_camera(calibrator.fit(picture).pose, SIZE), true, Pitch()) < WRONG_PX


@pytest.mark.parametrize("shift_px", [-60, 0, 60])
def test_a_picture_cut_off_centre_from_behind_the_taker_keeps_the_spot_in_place(shift_px):
    match = simulate_match(1, 1, fps=1, size=SIZE)
    true = look_at(np.array([29, 0.3, 5]), np.array([47, 0, 0]), 900, SIZE)
    picture = Renderer(replace(match, cameras=(true,))).picture(0).bgr()
    picture = cv2.warpAffine(picture, np.float32([[1, 0, shift_px], [0, 1, 0]]), SIZE)
    found = Calibrator(Pitch(), SIZE).calibrate(cv2.cvtColor(picture, cv2.COLOR_BGR2GRAY), lambda: picture, 0).camera
    spot = np.array([[41.5, 0, 0]])
    assert found.to_ground(np.add(true.project(spot), (shift_px, 0))) == pytest.approx(spot, abs=0.2)


def test_a_long_lens_that_cuts_off_the_bar_has_the_goal_on_its_posts():
    match = simulate_match(1, 1, fps=1, size=SIZE)
    true = look_at(np.array([-72, 0.5, 19]), np.array([45.5, 0, 0]), 12.6 * SIZE[0], SIZE)
    posts = np.array([(52.5, 3.72, 0), (52.5, -3.72, 0), (52.5, 0, 2.44)])
    assert true.project(posts)[2, 1] < 0
    picture = Renderer(replace(match, cameras=(true,))).picture(0).bgr()
    found = Calibrator(Pitch(), SIZE).calibrate(cv2.cvtColor(picture, cv2.COLOR_BGR2GRAY), lambda: picture, 0).camera
    assert found.project(posts[:2]) == pytest.approx(true.project(posts[:2]), abs=4)


@pytest.mark.parametrize("x_m", [27.5, 29, 30.5])
def test_a_goal_and_one_line_just_in_front_of_the_camera_propose_its_pose(x_m):
    match = simulate_match(1, 1, fps=1, size=SIZE)
    true = look_at(np.array([x_m, 0.2, 3]), np.array([46, 0, 0]), 0.55 * SIZE[0], SIZE)
    paint = paint_of(Renderer(replace(match, cameras=(true,))).picture(0).bgr())
    paint.lines = np.array([line for line in paint.lines if np.ptp(line[:, 1]) < 10 and line[0, 1] > 60][:1])
    places = [pose[POSITION] for pose in propose_from_goal(paint, Pitch())]
    assert np.linalg.norm(places - true.position, axis=1).min() < 3


def test_greyscale_gets_its_camera():
    picture, true = next(views("16-metre", 1, seed=1))
    fit = StillCalibrator(Pitch()).fit(cv2.cvtColor(cv2.cvtColor(picture, cv2.COLOR_BGR2GRAY), cv2.COLOR_GRAY2BGR))
    assert miss_px(to_camera(fit.pose, SIZE), true, Pitch()) < WRONG_PX
