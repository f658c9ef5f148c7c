from dataclasses import replace

import numpy as np
import pytest

from overlays.overlay import Overlay
from tracker.records import BallDetection, Estimate, Observation, Scene

SCENE, PAN_PX = Scene(25, 1280, 720), 6


def pixel_of(frame, seen_in):
    """Where the ball of one frame is in the picture of another."""
    return 300.0 + 20 * frame - PAN_PX * seen_in, 500.0 - 12 * frame


def flight(frames, look_every=1):
    shift = ((1, 0, -PAN_PX * look_every), (0, 1, 0), (0, 0, 1))
    for frame in range(frames):
        pixel = pixel_of(frame, frame)
        seen = Observation(frame, frame / 25, balls=(BallDetection(*pixel, size=14),), shift=shift if frame else None)
        passed_over = Observation(frame, frame / 25, crops=())
        yield passed_over if frame % look_every else seen, Estimate(frame, frame / 25, flat_pixel=pixel)


def last_alpha(results, size=(1280, 720)):
    overlay = Overlay(SCENE, size)
    for result in results[:-1]:
        overlay.remember(*result)
    return overlay.key(*results[-1])[..., 3]


@pytest.mark.parametrize(("look_every", "scale"), [(1, 1), (2, 1), (1, 1.5)])
def test_with_no_camera_the_trail_stays_put_in_a_pan_and_nothing_else_is_drawn(look_every, scale):
    alpha = last_alpha(list(flight(22, look_every)), (int(1280 * scale), int(720 * scale)))
    path = scale * np.array([pixel_of(frame, 21) for frame in np.arange(0, 21.1, 0.1)])
    columns, rows = path[50:190].astype(int).T
    assert alpha[rows, columns].min() > 180
    drawn = np.argwhere(alpha)[::7, ::-1]
    assert np.linalg.norm(drawn[:, None] - path, axis=2).min(axis=1).max() < 18 * scale


@pytest.mark.parametrize("change", [{"cut": True}, {"shift": None}])
def test_a_cut_or_an_unknown_movement_leaves_only_the_ring(change):
    *earlier, (seen, estimate) = flight(22)
    drawn = np.argwhere(last_alpha([*earlier, (replace(seen, **change), estimate)]))[:, ::-1]
    assert 0 < np.linalg.norm(drawn - estimate.flat_pixel, axis=1).max() < 18


def test_the_trail_stays_when_the_ball_is_lost_and_then_fades():
    results = [(seen, Estimate(one.frame, one.time) if one.frame > 15 else one) for seen, one in flight(60)]
    column, row = map(int, pixel_of(12, 21))
    assert last_alpha(results[:22])[row, column] > 180
    assert not last_alpha(results).any()
