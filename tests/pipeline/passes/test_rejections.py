import numpy as np

from calibration.camera import look_at
from pipeline.files.corrections import Corrections
from pipeline.files.edits import Rejection
from pipeline.passes.corrections.clicks import TrackedBall
from pipeline.passes.corrections.rejections import same_object
from tracker.records import BallDetection, Observation, Scene

SCENE = Scene(25, 1920, 1080)
MARK, BALL = np.array([0.0, 0, 0]), np.array([0.2, 0, 0])


def left_after_rejecting_the_mark(place_of_mark):
    """How many detections each frame keeps. The camera pans, and the tracked ball lies 11 px from the mark."""
    cameras = [look_at(np.array([0.0, -60, 15]), np.array([n / 10, 0, 0]), 3500, (1920, 1080)) for n in range(50)]
    pixels = [
        [tuple(one.project(place).tolist()) for place in (place_of_mark(n), BALL)] for n, one in enumerate(cameras)
    ]
    frames = [Observation(n, n / 25, cameras[n], tuple(BallDetection(*at) for at in pixels[n])) for n in range(50)]
    found = same_object(Rejection(20, pixels[20][0]), frames, lambda n: TrackedBall(pixels[n][1], True), SCENE)
    corrected = list(map(Corrections([Rejection(20, pixels[20][0], found)]).apply, frames))
    assert all(seen.balls[-1] == was.balls[1] for seen, was in zip(corrected, frames, strict=True))
    return [len(seen.balls) for seen in corrected]


def test_a_mark_on_the_pitch_is_rejected_while_it_stays_and_the_ball_beside_it_is_spared():
    assert left_after_rejecting_the_mark(lambda n: MARK if n < 30 else MARK - 5) == [1] * 30 + [2] * 20


def test_a_passing_boot_is_rejected_in_its_own_frame_only():
    assert left_after_rejecting_the_mark(lambda n: MARK + np.array([0, 0, 0.2 * (n - 20)])) == [2] * 20 + [1] + [2] * 29
