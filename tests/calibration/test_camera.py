from dataclasses import replace

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from calibration import pose as poses
from calibration.camera import look_at
from calibration.soccernet import from_soccernet, to_soccernet

SIZE = (1920, 1080)
LENSES = [(), (-0.2,), (0.3, 0.1, 0.002, -0.001, 0.01, 0.2, 0.0, 0.0, 0.001, 0.0, -0.002, 0.0)]
seeds = st.integers(0, 10_000)


def random_view(seed, distortion=()):
    rng = np.random.default_rng(seed)
    target = np.r_[rng.uniform(-30, 30, 2), 0]
    camera = look_at(rng.uniform((-40, -80, 8), (40, -50, 30)), target, rng.uniform(1500, 5000), SIZE)
    return replace(camera, distortion=distortion), target + rng.uniform((-8, -8, 0), (8, 8, 3), (20, 3))


@given(seeds, st.sampled_from(LENSES))
def test_projection_is_opencvs(seed, lens):
    camera, points = random_view(seed, lens)
    terms = np.array([*lens, *[0.0] * 12][:12])
    expected, _ = cv2.projectPoints(points, cv2.Rodrigues(camera.R)[0], camera.T, camera.K, terms)
    assert camera.project(points) == pytest.approx(expected.reshape(-1, 2), abs=1e-6)


@given(seeds, st.sampled_from(LENSES))
def test_the_ground_point_of_a_pixel_is_the_point_that_it_shows(seed, lens):
    camera, points = random_view(seed, lens)
    points[:, 2] = 0.11
    assert camera.to_ground(camera.project(points), 0.11) == pytest.approx(points, abs=0.005)


def test_what_cannot_be_seen_is_nan():
    camera = look_at(np.array([0, -60, 15.0]), np.array([0, 0, 15.0]), 2000, SIZE)
    assert np.isnan(camera.project(np.array([0, -70, 0.0]))).all()
    assert np.isnan(camera.to_ground(np.array([960, 100.0]))).all()
    assert np.isnan(replace(camera, distortion=(-0.3,)).project(np.array([105, 0, 15.0]))).all()


@given(seeds, st.sampled_from(LENSES))
def test_soccernets_format_keeps_a_camera(seed, lens):
    camera, points = random_view(seed, lens)
    assert from_soccernet(to_soccernet(camera)).project(points) == pytest.approx(camera.project(points), abs=1e-6)


@given(seeds)
def test_a_pose_projects_as_its_camera_does_and_can_be_fitted_back(seed):
    rng = np.random.default_rng(seed)
    pose = poses.BROADCAST.mean + rng.normal(size=9) * (0.2, 0.02, 0.01, 0.1, 0.01, 3, 3, 1, 0)
    pixels = rng.uniform((-480, -100), (480, 270), (40, 2))
    points = poses.back_project(pose, pixels, 300.0)
    assert poses.to_camera(pose, SIZE).project(points) == pytest.approx(2 * pixels + (960, 540), abs=1e-3)
    pixels[:4] += 60
    fitted = pose + rng.normal(size=9) * (0.005, 0.002, 0.002, 0.02, 0.005, 1, 1, 0.3, 1)
    for outlier_px in (30.0, 5.0, 1.0):
        fitted = poses.fit(fitted, poses.Matches.of_points(points, pixels, 10.0), poses.BROADCAST, outlier_px, steps=8)
    assert np.abs(poses.project(fitted, points) - pixels)[4:].max() < 0.3


def test_a_camera_may_be_given_its_translation_as_a_list():
    camera = look_at(np.array([0, -60, 15]), np.zeros(3), 2000, SIZE)
    assert replace(camera, T=camera.T.tolist()).project(np.zeros(3)) == pytest.approx(np.divide(SIZE, 2))


def test_the_scale_is_a_metres_length_in_the_picture_and_a_point_behind_the_camera_has_no_pixel():
    camera, point = look_at(np.array([0.0, -60, 15]), np.zeros(3), 2000, (1920, 1080)), np.array([5.0, 10, 0])
    ends = camera.project(np.array([point, point + camera.R[0]]))
    assert camera.px_per_m(point) == pytest.approx(ends[1, 0] - ends[0, 0])
    assert camera.pixel_of(tuple(point)) == pytest.approx(tuple(ends[0]))
    assert camera.pixel_of((0, -100, 0)) is None and camera.px_per_m(np.array([0.0, -100, 0])) > 0
