"""The shipped network and the whole calibration, on rendered pictures with known cameras."""

from dataclasses import replace
from functools import cache

import cv2
import numpy as np
import pytest

from calibration.calibrator import Calibrator
from calibration.camera import look_at
from calibration.pitch import Pitch
from calibration.pose import to_camera
from calibration.still import StillCalibrator
from pipeline.jobs.demo import stage
from pipeline.jobs.demo.renderer import Renderer

SIZE = (960, 540)
PIXELS = np.mgrid[100:900:5j, 250:520:4j].reshape(2, -1).T


@cache
def filmed():
    match = stage(seconds=2, size=SIZE)
    renderer = Renderer(match)
    return match, [renderer.picture(frame).bgr() for frame in range(50)]


def slip_px(found, true):
    return found.project(true.to_ground(PIXELS)) - PIXELS


def calibrate(pictures, fps=25):
    calibrator = Calibrator(Pitch(), SIZE)
    return [
        calibrator.calibrate(cv2.cvtColor(picture, cv2.COLOR_BGR2GRAY), lambda picture=picture: picture, index / fps)
        for index, picture in enumerate(pictures)
    ]


def close_up(index):
    """A shirt in front of blurred grass."""
    picture = cv2.GaussianBlur(cv2.resize(filmed()[1][0][400:490, 20 + index : 180 + index], SIZE), (0, 0), 6)
    return cv2.ellipse(picture, (480, 420), (200, 380), 0, 0, 360, (230, 230, 235), -1)


@pytest.mark.parametrize("every", [1, 5], ids=["pan", "fast pan"])
def test_a_pan_is_followed_without_jitter_under_a_score_graphic(every):
    match, pictures = filmed()
    pictures = [picture.copy() for picture in pictures[::every]]
    for picture in pictures:
        cv2.rectangle(picture, (40, 30), (330, 70), (40, 20, 20), -1)
        cv2.putText(picture, "HOME 1 - 0 AWAY", (50, 60), cv2.FONT_HERSHEY_SIMPLEX, 0.9, (255, 255, 255), 2)
    found = calibrate(pictures)
    slips = np.array([slip_px(one.camera, true) for one, true in zip(found, match.cameras[::every], strict=True)])
    assert np.median(np.linalg.norm(slips, axis=2)) < 2
    assert np.median(np.linalg.norm(np.diff(slips, axis=0), axis=2)) < 0.15 * every
    assert not any(one.cut for one in found)


def test_a_close_up_gets_no_camera_and_the_cut_back_gets_one_at_once():
    match, pictures = filmed()
    found = calibrate([*pictures[:15], *map(close_up, range(15)), *pictures[30:]])
    assert [index for index, one in enumerate(found) if one.cut] == [15, 30]
    assert [one.camera is not None for one in found] == [True] * 15 + [False] * 15 + [True] * 20
    assert np.median(np.linalg.norm(slip_px(found[30].camera, match.cameras[30]), axis=1)) < 2


@pytest.mark.parametrize("frames", [1, 6], ids=["cut", "dissolve"])
def test_a_change_to_the_other_end_is_a_cut_though_the_pictures_look_alike(frames):
    match = filmed()[0]
    ends = (look_at(np.array([0.0, -62, 17]), np.array([x, 0.0, 0]), 1300, SIZE) for x in (-40, 38))
    one, other = (Renderer(replace(match, cameras=[camera] * 50)).picture(0).bgr() for camera in ends)
    shares = [0] * 6 + [step / frames for step in range(1, frames + 1)] + [1] * 14
    found = calibrate([cv2.addWeighted(one, 1 - share, other, share, 0) for share in shares])
    assert sum(one.cut for one in found[6:]) == 1 and not any(one.cut for one in found[:6])
    assert found[0].camera.R[2, 0] < -0.4 and found[-1].camera.R[2, 0] > 0.4


def test_black_bars_do_not_move_the_camera():
    match, pictures = filmed()
    boxed = cv2.copyMakeBorder(pictures[0], 90, 90, 0, 0, cv2.BORDER_CONSTANT, value=(0, 0, 0))
    camera = to_camera(StillCalibrator(Pitch()).fit(boxed).pose, (960, 720))
    assert np.median(np.linalg.norm(slip_px(camera, match.cameras[0]) - (0, 90), axis=1)) < 2


@pytest.mark.parametrize("case", ["black", "noise", "grass", "on its side", "scribbled", "one pixel"])
def test_what_is_no_pitch_gets_no_camera(case):
    rng, grass = np.random.default_rng(0), np.full((540, 960, 3), (50, 130, 70), np.uint8)
    picture = {
        "black": 0 * grass,
        "noise": rng.integers(0, 255, grass.shape, np.uint8),
        "grass": grass,
        "on its side": filmed()[1][0].transpose(1, 0, 2)[::-1].copy(),
        "scribbled": cv2.polylines(grass.copy(), [rng.integers(0, 900, (12, 2), np.int32)], True, (240,) * 3, 2),
        "one pixel": grass[:1, :1],
    }[case]
    assert StillCalibrator(Pitch()).fit(picture) is None
