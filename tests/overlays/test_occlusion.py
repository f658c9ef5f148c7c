import cv2
import numpy as np
import pytest

from calibration.camera import look_at
from calibration.pitch import GROUND_MARKINGS, Pitch
from detectors.picture import Picture
from overlays.canvas import WHITE, Canvas
from overlays.overlay import Overlay
from overlays.theme import Parts, Theme
from tracker.records import Estimate, Observation, Player, Scene

SIZE = (960, 540)
GRASS, RED, GREEN = (52, 128, 92), (40, 40, 200), (110, 200, 90)
MIDFIELD = look_at(np.array([0, -64, 15.0]), np.array([0, 0, 1]), 3400, SIZE)
AT_THE_GOAL = look_at(np.array([0, -64, 15.0]), np.array([52, 0, 1]), 4400, SIZE)


def film(camera, people=(), kit=RED, shade=False, seed=0):
    """Grass with its lines and goals, boards beyond, and people as pillars. No detector has seen them."""
    pixels = np.stack(np.meshgrid(*map(np.arange, SIZE)), axis=-1)
    image = np.where(Pitch().contains(camera.to_ground(pixels), 3)[..., None], GRASS, (150, 60, 30)).astype(np.uint8)
    picture, canvas = Picture.from_bgr(image), Canvas(SIZE)
    for index, marking in enumerate(Pitch().markings):
        canvas.stroke(camera.project(marking.points), 4 if index < GROUND_MARKINGS else 6, (235, 240, 240))
    for x, y in people:
        canvas.stroke(camera.project(np.array([(x, y, 0.25), (x, y, 1.55)])), 26, kit)
    canvas.blend_into(picture.planes)
    image = picture.bgr().astype(np.float32)
    if shade:
        image[:, 450:] *= (0.6, 0.45, 0.4)
    image += np.random.default_rng(seed).normal(0, 3, image.shape)
    return Picture.from_bgr(cv2.GaussianBlur(image, (3, 3), 0).clip(0, 255).astype(np.uint8))


def kept(picture, camera, start, end, players=(), occludes=True):
    """Gives the share of the graphics that is left at a point of the world, after a flight from start to end."""
    keys = []
    for occlusion in (True, False):
        overlay = Overlay(Scene(25, *SIZE), SIZE, theme=Theme(show=Parts(occlusion=occlusion, label=False)))
        overlay.occludes = occludes
        *earlier, last = (
            (
                Observation(frame, frame / 25, camera, players=players),
                Estimate(frame, frame / 25, tuple(place), None, 0.2, "J", True),
            )
            for frame, place in enumerate(np.linspace(start, end, 15))
        )
        for result in earlier:
            overlay.remember(*result)
        keys.append(overlay.key(*last, planes=picture.planes)[..., 3])

    def at(point):
        column, row = camera.project(np.array(point, float)).astype(int)
        assert keys[1][row, column] > 40
        return keys[0][row, column] / keys[1][row, column]

    return at


def in_line(camera, point, y):
    """The point at this y that shares its pixel."""
    return camera.position + (point - camera.position) * (y - camera.position[1]) / (point[1] - camera.position[1])


@pytest.mark.parametrize(("kit", "shade"), [(RED, False), (GREEN, False), (WHITE, True), (GREEN, True)])
def test_the_trail_passes_behind_the_near_and_before_the_far_and_its_shadow_under_both(kit, shade):
    picture = film(MIDFIELD, [(-3, -2), (2, -2), (4, 2)], kit, shade)
    at = kept(picture, MIDFIELD, (-6, 0, 0.9), (6, 0, 0.9))
    for x in (-3, 2):
        across = in_line(MIDFIELD, (x, -2, 1), 0)[0]
        assert at((across, 0, 0.9)) < 0.05 and at((across, 0, 0)) < 0.05
    assert at((in_line(MIDFIELD, (4, 2, 1), 0)[0], 0, 0.9)) == 1
    # Neither the halfway line nor the edge of the shade is a person.
    assert min(at((x, 0, z)) for x in np.linspace(-2, 1, 60) for z in (0, 0.9)) == 1


def test_a_run_that_is_short_of_time_can_draw_over_people():
    picture, behind = film(MIDFIELD, [(2, -2)]), (in_line(MIDFIELD, (2, -2, 1), 0)[0], 0, 0.9)
    hidden, shown = (kept(picture, MIDFIELD, (-6, 0, 0.9), (6, 0, 0.9), occludes=on)(behind) for on in (True, False))
    assert hidden < 0.2 and shown == 1


def test_edges_are_soft_and_noise_does_not_make_them_flicker():
    xs = np.linspace(1.5, 2.7, 64)
    shares = np.array(
        [
            list(map(kept(film(MIDFIELD, [(2, -2)], seed=seed), MIDFIELD, (-6, 0, 0.9), (6, 0, 0.9)), places))
            for places in [[(x, 0, 0.9) for x in xs]]
            for seed in range(3)
        ]
    )
    assert ((shares[0] > 0.1) & (shares[0] < 0.9)).sum() >= 2
    assert np.ptp(shares, axis=0).max() < 0.25


def test_a_keeper_hides_the_trail_against_the_boards_too():
    keeper = np.array([52.0, 0, 1.45])
    assert not Pitch().contains(AT_THE_GOAL.to_ground(AT_THE_GOAL.project(keeper)), 3)
    behind, aside = in_line(AT_THE_GOAL, keeper, 1.5), np.array([1.0, -0.8, 0])
    at = kept(film(AT_THE_GOAL, [keeper[:2]]), AT_THE_GOAL, behind - 3 * aside, behind + aside, (Player(51, 1),))
    assert at(behind) < 0.1 and at(behind - 0.7 * aside) == 1


def test_a_goal_passes_before_the_far_post_and_behind_the_near_one():
    far, near = (in_line(AT_THE_GOAL, np.array([52.5, y, z]), -1.5) for y, z in ((3.72, 0.4), (-3.72, 2.0)))
    at = kept(film(AT_THE_GOAL), AT_THE_GOAL, far - 0.3 * (near - far), near + 0.2 * (near - far))
    assert at(far) == 1 and at(near) < 0.05 and at((far + near) / 2) == 1
