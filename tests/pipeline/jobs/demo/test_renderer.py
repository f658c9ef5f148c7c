from dataclasses import replace

import cv2
import numpy as np
import pytest

from pipeline.jobs.demo import stage
from pipeline.jobs.demo.renderer import Renderer
from pipeline.jobs.demo.stadium import NET_DEPTH_M


@pytest.fixture(scope="module")
def match():
    return stage(size=(960, 540))


@pytest.fixture(scope="module")
def ball_alone(match):
    """For some frames, how much brighter each pixel is than with the ball taken away."""
    frames = range(0, len(match.times), 5)
    with_ball, without = Renderer(match), Renderer(match)
    without._match = replace(match, ball=match.ball - np.array([0, 500, 0]))
    return {frame: cv2.subtract(with_ball.picture(frame).y, without.picture(frame).y) for frame in frames}


def test_the_demo_has_passes_a_lofted_ball_a_pan_a_zoom_and_a_goal(match):
    events = list(match.events.values())
    assert events.count("kick") >= 3 and events[-1] == "out"
    assert match.ball[:, 2].max() > 3
    assert 52.5 < match.ball[-1, 0] < 52.5 + NET_DEPTH_M and abs(match.ball[-1, 1]) < 3.66
    assert np.ptp([camera.R[2, 0] for camera in match.cameras]) > 0.4
    assert np.ptp([np.log(camera.K[0, 0]) for camera in match.cameras]) > 0.2


def test_the_ball_is_drawn_where_the_truth_says_unless_a_player_hides_it(match, ball_alone):
    errors = []
    for frame, light in ball_alone.items():
        if (light > 50).sum() >= 8:
            centre = np.argwhere(light > 50).mean(axis=0)[::-1] + 0.5
            errors.append(np.linalg.norm(centre - match.cameras[frame].project(match.ball[frame])))
    assert np.median(errors) < 0.6
    assert 0.7 < len(errors) / len(ball_alone) < 1


def test_the_lines_and_the_stripes_lie_where_the_camera_says(match):
    camera, luma = match.cameras[0], Renderer(match).picture(0).y.astype(np.float32)

    def along_x(centre_m, y_m):
        x = centre_m + np.linspace(-0.5, 0.5, 101)
        pixels = camera.project(np.stack(np.meshgrid(x, y_m, 0), axis=-1)[:, :, 0]).astype(np.float32) - 0.5
        return x, np.median(cv2.remap(luma, pixels, None, cv2.INTER_LINEAR), axis=0)

    x, across_line = along_x(0, np.linspace(-20, 20, 41))
    paint = np.maximum(across_line - across_line[[0, -1]].max(), 0)
    assert np.average(x, weights=paint) == pytest.approx(0, abs=0.01)
    assert np.ptp(x[paint > paint.max() / 2]) == pytest.approx(0.12, abs=0.025)
    x, across_stripes = along_x(105 / 20, np.linspace(-20, 20, 81))
    assert x[np.abs(across_stripes - across_stripes[[0, -1]].mean()).argmin()] == pytest.approx(105 / 20, abs=0.05)
