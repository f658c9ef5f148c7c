"""Single rendered pictures, from places that the pitch network has never seen."""

import cv2
import pytest

from benchmarks.viewpoints import SIZE, WRONG_PX, miss_px, views
from calibration.pitch import Layout, Pitch
from calibration.pose import to_camera
from calibration.still import StillCalibrator


@pytest.mark.parametrize("place", ["high behind a goal", "behind the taker", "cable"])
def test_other_viewpoints_get_right_cameras(place):
    calibrator = StillCalibrator(Pitch())
    fits = [(calibrator.fit(picture), true) for picture, true in views(place, 4, seed=1)]
    misses = [miss_px(to_camera(fit.pose, SIZE), true, Pitch()) for fit, true in fits if fit]
    assert len(misses) >= 2 and max(misses) < WRONG_PX


def test_the_markings_of_another_pitch_get_no_camera():
    futsal = Layout(goal=(3, 2), centre_circle=3, penalty_area=None, goal_area=None, round_area=6, penalty_arc=None)
    calibrator = StillCalibrator(Pitch(40, 20, futsal))
    assert not any(calibrator.fit(picture) for picture, _ in views("16-metre", 3, seed=1))


def test_greyscale_gets_its_camera():
    picture, true = next(views("16-metre", 1, seed=1))
    fit = StillCalibrator(Pitch()).fit(cv2.cvtColor(cv2.cvtColor(picture, cv2.COLOR_BGR2GRAY), cv2.COLOR_GRAY2BGR))
    assert miss_px(to_camera(fit.pose, SIZE), true, Pitch()) < WRONG_PX
