import numpy as np

from calibration.camera import look_at
from calibration.pitch import Pitch
from detectors.detector import PLAYER, REFEREE, Detections
from detectors.people import People

SIZE = (1920, 1080)
CAMERA = look_at(np.array([0.0, -64, 15]), np.array([0.0, 15, 0]), 3000, SIZE)


def boxes(places, labels=None, height_m=1.9):
    feet = np.c_[places, np.zeros(len(places))]
    pixels, heights = CAMERA.project(feet), (height_m * 3000 / CAMERA.depth(feet))[:, None]
    corners = np.tile(pixels, 2) + heights * (-0.2, -0.97, 0.2, 0.03)
    return Detections(corners, np.full(len(feet), 0.8), np.array(labels or [PLAYER] * len(feet)))


def test_runners_who_pass_each_other_keep_their_ids_and_move_smoothly_between_sweeps():
    people, paths, rng = People(Pitch(), SIZE), {}, np.random.default_rng(0)
    for frame in range(100):
        places = np.array([[-8 + 4 * frame / 25, 10], [8 - 4 * frame / 25, 11]])
        people.advance(frame / 25)
        if frame % 12 == 0:
            people.update(boxes(places + rng.normal(0, 0.1, (2, 2))), CAMERA)
        for player in people.players(CAMERA):
            paths.setdefault(player.id, []).append((player.x, player.y))
    assert len(paths) == 2
    assert np.abs([path[-1] for path in paths.values()] - places).max() < 0.6
    assert np.abs(np.diff(list(paths.values()), axis=1))[:, 25:].max() < 0.35


def test_referees_staff_and_spectators_cannot_hold_the_ball():
    people = People(Pitch(), SIZE)
    people.update(boxes([[0, 10], [5, 10], [3, 35.5], [-4, 45]], [PLAYER, REFEREE, PLAYER, PLAYER]), CAMERA)
    people.update(boxes([[-9, 20]], height_m=6), CAMERA)
    assert [(player.x, player.y) for player in people.players(CAMERA)] == [(0, 10)]


def test_a_player_who_steps_off_for_a_throw_in_is_still_one():
    people = People(Pitch(), SIZE)
    for step, y in enumerate((33.0, 33.8, 34.6, 35.0)):
        people.advance(step / 2)
        people.update(boxes([[0, y]]), CAMERA)
    assert [player.id for player in people.players(CAMERA)] == [1]


def test_a_goalkeeper_taken_for_a_referee_is_a_player_and_one_who_is_gone_leaves_no_ghost():
    people, camera = People(Pitch(), (8000, 1080)), CAMERA
    people.update(boxes([[50, 1], [30, 5]], [REFEREE, PLAYER]), camera)
    people.advance(0.5)
    people.update(boxes([[50, 1]], [REFEREE]), camera)
    assert [(player.x, player.y) for player in people.players(camera)] == [(50, 1)]


def test_only_an_official_by_a_touchline_carries_a_flag():
    people = People(Pitch(), SIZE)
    people.update(boxes([[3, 34.5], [5, 10], [-6, 33.5]], [REFEREE, REFEREE, PLAYER]), CAMERA)
    (box,) = people.flag_boxes(CAMERA)
    lowered, raised, ball = CAMERA.project(np.array([(2.3, 34.5, 0.4), (3.3, 34.5, 2.4), (5, 33, 0.11)]))
    assert [bool(((pixel > box[:2]) & (pixel < box[2:])).all()) for pixel in (lowered, raised, ball)] == [1, 1, 0]
