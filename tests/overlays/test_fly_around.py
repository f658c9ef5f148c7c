"""On a plain made-up stadium, in which every colour is known."""

from dataclasses import replace

import cv2
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import distance_transform_edt

from calibration.camera import look_at
from calibration.pitch import Pitch
from detectors.picture import Picture
from overlays.fly_around import FlyAround, View
from overlays.fly_around.matting import find_people
from overlays.fly_around.orbit import LEAST_TURN, MOST_TURN, Orbit, ideal_turn
from overlays.fly_around.stadium import Stadium
from overlays.fly_around.view import find_captions
from overlays.panorama import panorama
from overlays.theme import Parts, Theme
from overlays.trail import Curve
from tracker.records import Player

SIZE, PITCH, PLACE = (640, 360), Pitch(), np.array([0, -64, 18.0])
PATCH, STRIKER = (41.0, 4.0), (36.0, 0.0)
"""The striker stands on a line of the penalty area."""
FLIGHT = np.linspace((36.6, 0, 0.11), (52.5, 2, 1.5), 30)


def view_of(target=(42, 0, 0), players=(STRIKER,), place=PLACE, focal_px=1900):
    """Grass with a dark patch and the real lines, purple boards and stands, and people in red."""
    camera = look_at(place, np.array(target, float), focal_px, SIZE)
    pixels = np.stack(np.meshgrid(*map(np.arange, SIZE)), axis=-1) + 0.5
    ground = camera.to_ground(pixels)
    bgr = np.where(PITCH.contains(ground, 4)[..., None], (50, 140, 80), (160, 40, 130)).astype(np.uint8)
    bgr[np.linalg.norm(ground[..., :2] - PATCH, axis=-1) < 2.5] = 40, 112, 64
    bgr[(np.abs(ground[..., 0] - 36) < 0.07) & (np.abs(ground[..., 1]) < 20)] = 235
    for x, y in players:
        (u, v), px_per_m = camera.project(np.array([x, y, 0])), focal_px / camera.depth(np.array([x, y, 0]))
        aside, up = np.moveaxis((pixels - (u, v)) / px_per_m, -1, 0)
        bgr[(np.abs(aside) < 0.25) & (up < 0) & (up > -1.8)] = 30, 30, 220
    picture = Picture.from_bgr(bgr)
    return View(picture.planes, camera, [Player(*one) for one in players], picture.bgr), bgr


def colour_at(planes, camera, point):
    u, v = camera.project(np.array(point, float)).astype(int)
    return Picture(*planes).bgr()[v, u].astype(int)


def test_the_grass_stays_put_and_other_frames_fill_in_what_one_lacks():
    views = [view_of(target=(26, 0, 0))[0], view_of(players=())[0]]
    stadium = Stadium(PITCH, views, 1, find_captions(views))
    camera = look_at(np.array([10, -8, 9.0]), np.array([44, 2, 0.0]), 700, SIZE)
    planes = stadium.picture(camera, SIZE)
    assert views[0].camera.project(np.array([42.5, 4, 0]))[0] > SIZE[0], "the first frame does not see this"
    assert colour_at(planes, camera, (42.5, 4, 0)) == pytest.approx((40, 112, 64), abs=8)
    for point in ((45, -4, 0), (36.6, 1.5, 0), (36, -5, 0)):
        assert colour_at(planes, camera, point) == pytest.approx((50, 140, 80), abs=10), "no person or line is left"
    assert colour_at(planes, camera, (56.5, 0, 1)) == pytest.approx((160, 40, 130), abs=15)


def test_a_person_is_cut_out_whole_and_without_the_line_behind_them():
    view, bgr = view_of()
    grass = view_of(players=())[0].planes[0]
    (matte,) = find_people(PITCH, [view], grass, np.zeros(grass.shape, bool), FLIGHT[0])
    left, top, right, bottom = matte.window
    body, kept = bgr[..., 1] == 30, np.zeros(grass.shape, bool)
    kept[top:bottom, left:right] = matte.alpha > 0.5
    assert kept[body].mean() > 0.97 and distance_transform_edt(~body)[kept].max() < 6, "a fifth of a metre"
    assert view.camera.to_ground(matte.foot_pixel)[:2] == pytest.approx(STRIKER, abs=0.4)


@given(st.floats(-np.pi, np.pi), st.floats(-0.5, 0.1))
def test_the_swing_starts_on_the_broadcast_camera_and_ends_with_the_flight_in_view(heading, k1):
    flight = np.linspace(0, 1, 9)[:, None] * (20 * np.cos(heading), 20 * np.sin(heading), 2) + (30, 0, 0.11)
    start = replace(look_at(PLACE, np.array([33, 4, 0.0]), 1500, SIZE), distortion=(k1,))
    turn = ideal_turn(start, flight)
    orbit = Orbit(start, SIZE, flight, flight, turn, 40)
    assert LEAST_TURN <= abs(turn) <= MOST_TURN
    assert orbit.camera(0).project(flight) == pytest.approx(start.project(flight), abs=1e-6)
    assert (np.abs(orbit.camera(1).project(flight) / SIZE - 0.5) < 0.45).all()


@pytest.mark.parametrize(
    ("options", "points", "cause"),
    [
        ({"players": ()}, FLIGHT, "striker"),
        ({"focal_px": 600}, FLIGHT, "too small"),
        ({"place": np.array([0, -40, 1.5])}, FLIGHT, "too low"),
        ({"focal_px": 9000, "target": (37, 0, 0)}, FLIGHT, "never in view"),
        ({"focal_px": 9000, "target": (37, 0, 0)}, FLIGHT * (-1, 1, 1) + (73, 0, 0), "not in the picture"),
        ({"focal_px": 5000, "target": (41, 8, 0)}, np.linspace((36.4, 0, 0.11), (47, 19, 1), 30), "too little"),
        ({}, FLIGHT[:5], "too short"),
        ({}, np.vstack([FLIGHT, FLIGHT[::-1][:10]]), "not one flight"),
    ],
)
def test_it_is_left_out_where_the_evidence_is_thin(options, points, cause):
    view, _ = view_of(**options)
    flight = Curve(np.linspace(0, 1, len(points)), points, *np.ones((6, len(points))))
    assert cause in FlyAround.plan(PITCH, [view], flight, view.camera, SIZE)


def test_a_goalkeeper_outside_the_frozen_frame_comes_from_a_later_one():
    views = [view_of(target=(30, 0, 0))[0], view_of(target=(46, 0, 0), players=[(49, 0)])[0]]
    assert not views[0].shows(np.array([49, 0, 1.0]))
    flight = Curve(np.linspace(0, 1, len(FLIGHT)), FLIGHT, *np.ones((6, len(FLIGHT))))
    plan = FlyAround.plan(PITCH, views, flight, views[0].camera, SIZE)
    *_, last = plan.pictures(1, Theme(show=Parts(trail=False, drop_lines=False)))
    blue, green, red = cv2.split(Picture(*last).bgr())
    assert cv2.connectedComponents(((red > 180) & (green < 70) & (blue < 70)).view(np.uint8))[0] - 1 == 2


def test_a_goal_is_not_shown_empty_if_its_keeper_cannot_be_cut_out():
    view = replace(view_of()[0], players=[Player(*STRIKER), Player(50, 0, role="goalkeeper")])
    flight = Curve(np.linspace(0, 1, len(FLIGHT)), FLIGHT, *np.ones((6, len(FLIGHT))))
    assert "goalkeeper" in FlyAround.plan(PITCH, [view], flight, view.camera, SIZE)


def test_a_panorama_has_what_each_frame_saw():
    views = [view_of(target=(50, 0, 0), players=())[0], view_of(target=(30, 0, 0), players=[(24, 0)])[0]]
    wide = look_at(PLACE, np.array([38, 0, 0.0]), 900, SIZE)
    planes = panorama(views, wide, SIZE)
    assert colour_at(planes, wide, (24, 0, 1))[2] > 180
    assert colour_at(planes, wide, (*PATCH, 0)) == pytest.approx((40, 112, 64), abs=8)
