"""What the tracker must not be sure of."""

import numpy as np
import pytest

from calibration.camera import look_at
from pipeline import track
from tracker.records import BallDetection, Observation, Scene

SCENE = Scene(25, 1920, 1080)
STAND, GRASS = (30, -65, 17), (30, -20, 1.3)


def estimates(camera_at, odds, speed_mps):
    camera = look_at(np.array(camera_at), np.array([30, 5, 0]), 1800, (1920, 1080))
    places = [np.array([25 + speed_mps * frame / 25, 5, 0.11]) for frame in range(75)]
    balls = [BallDetection(*camera.project(place).tolist(), 0.8, odds=odds) for place in places]
    observed = [Observation(frame, frame / 25, camera, (ball,)) for frame, ball in enumerate(balls)]
    return [result.estimate for result in track(SCENE, observed, hindsight=True)][25:]


@pytest.mark.parametrize("speed_mps", [0, 4])
def test_a_plain_ball_from_the_stand_is_sure(speed_mps):
    assert all(one.visible and one.sigma < 1 for one in estimates(STAND, 9.0, speed_mps))


def test_a_faint_speck_at_rest_supports_no_position():
    assert all(not one.visible and (one.sigma is None or one.sigma > 4) for one in estimates(STAND, 3.0, 0)[15:])


def test_from_beside_the_grass_the_ball_is_seen_and_its_depth_is_in_doubt():
    assert all(one.visible and one.sigma > 3 for one in estimates(GRASS, 9.0, 4))
