from dataclasses import replace

import numpy as np
import pytest

from calibration.camera import look_at
from detectors.picture import Picture
from overlays import debug
from overlays.overlay import Overlay
from overlays.team_colours import team_colours
from overlays.theme import Colours, Parts, Theme
from tracker.physics import predict_landing
from tracker.records import BallDetection, Estimate, Hypotheses, Observation, Player, Scene

SIZE = (1280, 720)
SCENE = Scene(25, *SIZE)
FRAMES = 36


def camera_at(frame, distortion=()):
    camera = look_at(np.array([0, -64, 15.0]), np.array([-0.15 * frame, 0, 1]), 2400, SIZE)
    return replace(camera, distortion=distortion)


def ball_at(frame):
    t = frame / 25
    return np.array([-12 + 10 * t, 2, 0.11 + 9.81 * t - 9.81 * t * t / 2])


def flight(distortion=(), **changes):
    for frame in range(FRAMES):
        camera, time = camera_at(frame, distortion), frame / 25
        pixel = tuple(camera.project(ball_at(frame)))
        estimate = Estimate(frame, time, tuple(ball_at(frame)), (10, 0, 9.81 * (1 - time)), 0.3, "J", True, pixel)
        yield Observation(frame, time, camera), replace(estimate, **changes)


def last_key(results, size=SIZE, hypotheses=None, **options):
    *earlier, last = results
    overlay = Overlay(SCENE, size, **options)
    for result in earlier:
        overlay.remember(*result)
    return overlay.key(*last, hypotheses)


def near(key, pixel, reach=1):
    column, row = np.floor(pixel).astype(int)
    return key[row - reach : row + reach + 1, column - reach : column + reach + 1].reshape(-1, 4).astype(int)


def shows(key, pixel, colour, reach):
    return any(alpha > 150 and np.abs(np.subtract(bgr, colour)).max() < 40 for *bgr, alpha in near(key, pixel, reach))


@pytest.mark.parametrize(("scale", "distortion"), [(1, ()), (0.5, ()), (1.5, ()), (1, (-0.9,))])
def test_the_trail_and_its_shadow_stay_on_the_pitch_during_a_pan(scale, distortion):
    key = last_key(flight(distortion), (int(1280 * scale), int(720 * scale)))
    camera = camera_at(FRAMES - 1, distortion)
    for frame in (4, 8, 12):
        assert near(key, scale * camera.project(ball_at(frame)))[:, 3].max() > 180
        assert near(key, scale * camera.project(ball_at(frame) * (1, 1, 0)))[:, 3].max() > 30
        assert not near(key, scale * camera_at(frame, distortion).project(ball_at(frame)))[:, 3].any()


def test_the_ball_is_left_clear_above_a_drop_line():
    key, camera, ball = last_key(flight()), camera_at(FRAMES - 1), ball_at(FRAMES - 1)
    assert not near(key, camera.project(ball), 3)[:, 3].any()
    assert near(key, camera.project(ball * (1, 1, 0.5)))[:, 3].max() > 120


def test_a_hidden_ball_has_a_broken_trail_which_fades_with_doubt():
    path = camera_at(FRAMES - 1).project(np.array([ball_at(frame) for frame in np.arange(8, 20, 0.1)]))
    seen, hidden, doubtful = (
        np.array([near(key, pixel)[:, 3].max() for pixel in path])
        for key in (last_key(flight()), last_key(flight(visible=False)), last_key(flight(sigma=5.0, visible=False)))
    )
    assert seen.min() > 200
    assert (hidden > 150).mean() > 0.3 and (hidden == 0).mean() > 0.2
    assert 0 < doubtful.max() < 80


def test_doubt_about_depth_fades_the_shadow_and_the_numbers_but_not_the_trail():
    camera, sure, unsure = camera_at(FRAMES - 1), last_key(flight()), last_key(flight(sigma=7.0))
    trail, shadow = camera.project(np.array([ball_at(12), ball_at(12) * (1, 1, 0)]))
    label = camera.project(ball_at(FRAMES - 1)) - (0, 30)
    assert min(near(key, trail)[:, 3].max() for key in (sure, unsure)) > 240
    for place in (shadow, label):
        assert near(sure, place)[:, 3].max() > 60 and not near(unsure, place)[:, 3].any()


def test_the_trail_stays_for_a_while_after_the_ball_is_lost():
    def after(frames):
        lost = [
            (Observation(i, i / 25, camera_at(FRAMES)), Estimate(i, i / 25)) for i in range(FRAMES, FRAMES + frames)
        ]
        return near(last_key([*flight(), *lost]), camera_at(FRAMES).project(ball_at(30)))[:, 3].max()

    assert after(20) > 200 and after(75) == 0


def test_a_theme_sets_the_colours_the_length_and_the_parts():
    camera, blue = camera_at(FRAMES - 1), (255, 0, 0)
    old, recent = camera.project(np.array([ball_at(8), ball_at(28)]))
    key = last_key(flight(), theme=Theme(trail_seconds=0.8, trail_width=20, colours=Colours(trail=blue, high=blue)))
    assert shows(key, recent, blue, 5) and not near(key, old)[:, 3].any()
    assert not np.array_equal(last_key(flight(), theme=Theme(units="mph")), last_key(flight()))
    assert Theme(units="mph").speed(26.82) == "60"
    nothing = dict.fromkeys(("trail", "shadow", "drop_lines", "ring", "label", "minimap"), False)
    assert not last_key(flight(), theme=Theme(show=Parts(**nothing))).any()
    for part in nothing:
        assert last_key(flight(), theme=Theme(show=Parts(**nothing | {part: True}))).any()


def test_nothing_is_drawn_on_a_close_up():
    close_up = Observation(FRAMES, FRAMES / 25, cut=True), Estimate(FRAMES, FRAMES / 25, (1, 2, 3), sigma=1.0)
    assert not last_key([*flight(), close_up]).any()


def test_the_minimap_puts_players_where_they_stand():
    def spot(x, y):
        keys = [
            last_key([(Observation(0, 0, camera_at(0), players=players), Estimate(0, 0))])
            for players in ((), (Player(x, y),))
        ]
        return np.argwhere((keys[0] != keys[1]).any(axis=2)).mean(axis=0)[::-1]

    across, down = spot(30, 20) - spot(0, 0)
    assert across > 40 and down / across == pytest.approx(-20 / 30, abs=0.03)


def test_the_minimap_gives_way_to_a_ball_under_it():
    ball = tuple(camera_at(FRAMES - 1).to_ground(np.array([1180, 620]), 0.11))
    covered, clear = (
        near(key, (1060, 580))[:, 3].max() for key in (last_key(flight()), last_key(flight(position=ball)))
    )
    assert clear < covered / 3


def test_the_landing_point_is_marked_only_on_request():
    *_, (observation, estimate) = flight()
    spot = observation.camera.project(np.multiply(predict_landing(estimate.position, estimate.velocity)[0], (1, 1, 0)))
    assert near(last_key(flight(), landing=True), spot)[:, 3].max() > 200
    assert not near(last_key(flight()), spot)[:, 3].any()


def test_teams_have_their_kits_colours_and_the_owners_box_is_thick():
    *earlier, (observation, estimate) = flight()
    kits = (40, 160, 60), (150, 40, 150)
    players = tuple(Player(20 * n, 25, n, (900.5 + 99 * n, 100, 30, 70), team) for n, team in enumerate("ab"))
    frames = [*earlier, (replace(observation, players=players, kits=kits), replace(estimate, mode="P", player=1))]
    a, b = (colour[::-1] for colour in team_colours(kits).values())
    key = last_key(frames, style="debug")
    assert shows(key, (900, 130), a, 1) and shows(key, (999, 130), b, 1)
    assert near(key, (999, 130), 4)[:, 3].sum() > 2 * near(key, (900, 130), 4)[:, 3].sum()
    corner = last_key(frames)[-400:, -500:, :3].astype(int)
    (_, left), (_, right) = (np.argwhere(np.abs(corner - colour).max(axis=2) < 12).mean(axis=0) for colour in (a, b))
    assert left < right


def test_like_kits_are_drawn_apart():
    a, b = team_colours(((230, 230, 230), (215, 220, 225))).values()
    assert min(a) - max(b) > 100


def test_debug_shows_what_the_tracker_knew():
    *earlier, (observation, estimate) = flight()
    camera, balls = observation.camera, (BallDetection(300, 500, 0.9), BallDetection(*estimate.pixel, 0.4))
    players = (Player(0, 0, bbox=(900.5, 100, 30, 70)),)
    observation = replace(observation, balls=balls, players=players, crops=((100.5, 40, 99, 99),))
    rivals = np.array([(x, -14, 0.11) for x in (-4, -2, 2, 4)])
    hypotheses = Hypotheses(rivals, np.arange(4), np.full(4, 0.25))
    key = last_key([*earlier, (observation, estimate)], hypotheses=hypotheses, style="debug")

    assert shows(key, estimate.pixel, debug.CHOSEN, 18) and not shows(key, (300, 500), debug.CHOSEN, 18)
    assert shows(key, (300, 500), debug.UNUSED, 9)
    assert shows(key, (900, 130), debug.PLAYERS, 1) and shows(key, (100, 90), debug.CROPS, 1)
    assert shows(key, camera.project(np.array([9.15, 0, 0])), debug.LINES, 2)
    for rival, mode in zip(rivals, "JPWO", strict=True):
        assert shows(key, camera.project(rival), debug.MODE_MARKS[mode][1], 7)


def test_drawing_on_the_picture_is_the_key_laid_over_it():
    grass = np.full((720, 1280, 3), (50, 130, 90), np.uint8)
    picture, overlay = Picture.from_bgr(grass), Overlay(SCENE, SIZE)
    *earlier, last = flight()
    for result in earlier:
        overlay.key(*result)
    overlay.draw(picture.planes, *last)
    key = last_key(flight())
    mixed = Picture.from_bgr(
        (grass + (key[..., :3] - grass.astype(float)) * key[..., 3:] / 255).round().astype(np.uint8)
    )
    for drawn, expected in ((picture.y, mixed.y), (picture.u, mixed.u), (picture.v, mixed.v)):
        assert np.abs(drawn.astype(int) - expected).max() <= 2


def test_reset_forgets_the_trail():
    overlay, results = Overlay(SCENE, SIZE), list(flight())
    for result in results[:-1]:
        overlay.remember(*result)
    overlay.reset()
    assert np.array_equal(overlay.key(*results[-1]), last_key(results[-1:]))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("size", [(16, 16), (17, 33), (2000, 16), (360, 640)])
@pytest.mark.parametrize("position", [(0, 0, 0.11), (0, -90, 2), (0, -63.9, 15), (1e7, 1e7, 1e7)])
def test_odd_pictures_and_balls_behind_the_camera_still_get_their_panel(size, position):
    assert last_key(flight(position=position), size, style="debug", landing=True).any()
