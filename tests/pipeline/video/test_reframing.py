from dataclasses import replace

import numpy as np
import pytest

from calibration.camera import look_at
from detectors.picture import Picture
from overlays.series import collect
from pipeline.errors import InputError
from pipeline.tracking import Result
from pipeline.video.info import VideoInfo
from pipeline.video.reframing import Reframing, shaped_size
from tracker.records import Estimate, Observation, Scene

SCENE, SIZE, CUT = Scene(25, 640, 360), (360, 640), 150
CAMERA = look_at(np.array([0, -64, 15.0]), np.zeros(3), 900, (640, 360))
# It lies still, is struck hard across the picture, and after a cut is back on the other side.
ACROSS_M = np.interp(np.arange(200), (0, 50, 80, CUT - 1, CUT), (-17, -17, 17, 17, -17))


def result(frame):
    ball = ACROSS_M[frame], 0.0, 0.11
    estimate = Estimate(frame, frame / 25, ball, visible=True, pixel=tuple(CAMERA.project(ball)))
    return Observation(frame, frame / 25, CAMERA, cut=frame == CUT), estimate


@pytest.fixture(scope="module")
def reframing():
    return Reframing(collect(SCENE, map(result, range(200))), [], SIZE)


def test_the_window_keeps_the_ball_leads_it_and_jumps_only_at_a_cut(reframing):
    balls = np.array([reframing.result(Result(*result(frame))).estimate.pixel[0] for frame in range(200)])
    lefts = -np.array([reframing.matrix(frame)[0, 2] for frame in range(200)])
    assert np.abs(balls - 180).max() < 0.4 * 360 and balls[48] < 160
    assert np.abs(np.diff(lefts[:CUT], 2)).max() < 4 and lefts[CUT - 1] - lefts[CUT] > 600
    assert lefts.min() >= 0 and lefts.max() <= 640 * 640 / 360 - 360 + 1e-6


def test_the_picture_and_the_camera_move_together(reframing):
    seen, estimate = result(61)
    down, across = np.mgrid[:360, :640] + 0.5
    spot = 255 * np.exp(-((across - estimate.pixel[0]) ** 2 + (down - estimate.pixel[1]) ** 2) / 20)
    luma = reframing.picture(61, Picture.from_bgr(np.dstack([spot.astype(np.uint8)] * 3))).y - 16.0
    middle = (np.mgrid[:640, :360][::-1] * luma).sum(axis=(1, 2)) / luma.sum() + 0.5
    assert middle == pytest.approx(
        reframing.result(Result(seen, estimate)).observation.camera.project(estimate.position), abs=0.2
    )


def test_sizes():
    info = VideoInfo(1920, 1080, 25)
    assert [shaped_size(info, None, shape) for shape in ("9:16", "4x5", "1 : 1", None)] == [
        (1080, 1920),
        (1080, 1350),
        (1080, 1080),
        (1920, 1080),
    ]
    assert shaped_size(info, "640", "9:16") == (360, 640)
    assert shaped_size(replace(info, width=3840, height=2160), None, "9:16") == (1080, 1920)
    for shape in ("tall", "0:1", "1:100"):
        with pytest.raises(InputError, match="9:16"):
            shaped_size(info, None, shape)
