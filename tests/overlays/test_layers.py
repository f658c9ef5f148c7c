from dataclasses import replace
from types import SimpleNamespace

import cv2
import numpy as np
import pytest
from matplotlib.font_manager import findfont

from calibration.camera import look_at
from detectors.picture import Picture
from overlays import lettering
from overlays.lettering import font_for, set_text
from overlays.overlay import Overlay
from overlays.theme import Parts, Theme
from tracker.records import Estimate, Observation, Player, Scene

SIZE, RED = (960, 540), (0, 0, 255)
CAMERA = replace(look_at(np.array([0, -64, 15.0]), np.zeros(3), 2400, SIZE), distortion=(-0.9,))
PLAIN = Theme(show=Parts(minimap=False))


def key_of(draw, camera=CAMERA, picture=None, theme=PLAIN):
    overlay = Overlay(Scene(25, *SIZE), SIZE, theme=theme, layers=[SimpleNamespace(draw=draw)])
    planes = picture and picture.planes
    return overlay.key(Observation(0, 0, camera, players=(Player(0, 0),)), Estimate(0, 0), planes=planes)


def at(key, *point):
    u, v = CAMERA.project(np.array([*point, 0][:3])).astype(int)
    return key[v, u].tolist()


def test_a_straight_line_is_bent_by_the_lens():
    key = key_of(lambda on: on.line([(-9, -15), (9, -15)], RED, width=3))
    assert all(at(key, x, -15)[3] > 100 for x in range(-9, 10))


def test_an_area_that_reaches_behind_the_camera_is_filled_up_to_its_edge():
    key = key_of(lambda on: on.area([(0, -200), (90, -200), (90, 30), (0, 30)], RED, opacity=1))
    assert at(key, 0.2, 0) == at(key, 8, -15) == [*RED, 255] and not at(key, -0.2, 0)[3] and not at(key, 5, 32)[3]


def test_an_image_lies_on_the_grass_the_right_way_up():
    image = np.zeros((40, 80, 4), np.uint8)
    image[:20, :40] = *RED, 255
    upright, turned = (key_of(lambda on, a=angle: on.image(image, (5, -5), 8, angle=a)) for angle in (0, 90))
    assert at(upright, 1.2, -4) == at(upright, 4.8, -4) == at(turned, 4, -7) == [*RED, 255]
    assert not any(at(upright, *point)[3] for point in ((0.8, -4), (5.2, -4), (3, -6)))


def test_people_stand_on_an_area_and_text_stays_in_front():
    bgr = np.full((540, 960, 3), (50, 130, 80), np.uint8)
    corners = CAMERA.project(np.array([(-0.3, 0, 1.8), (0.3, 0, 0)])).astype(int)
    picture = Picture.from_bgr(cv2.rectangle(bgr, *corners.tolist(), (200, 30, 30), -1))
    key = key_of(lambda on: on.area([(-9, -9), (9, -9), (9, 20), (-9, 20)], RED, opacity=1), picture=picture)
    assert at(key, 0, 0, 1)[3] < 10 and at(key, 1, 0, 1)[3] == 255
    assert at(key_of(lambda on: on.text((0, 0, 0.7), "Name"), picture=picture), 0, 0, 1)[3] > 200


def test_with_no_camera_a_layer_is_called_and_draws_nothing():
    frames = []

    def draw(on):
        frames.append(on.observation.frame)
        on.line([(0, 0), (1, 1)]), on.area([(0, 0), (1, 1), (1, 0)]), on.text((0, 0), "a")

    assert not key_of(draw, camera=None).any() and frames == [0]


@pytest.mark.parametrize("draw", [lambda on: on.line([1, 2, 3]), lambda on: on.line([(0, 0)], "red")])
def test_a_wrong_argument_is_named(draw):
    with pytest.raises(ValueError, match="give"):
        key_of(draw)


@pytest.mark.parametrize("text", ["Łukasz", "Дзюба", "Ζώνη", "Nguyễn", "صلاح"])
def test_no_letter_becomes_a_question_mark(text):
    for letter in text:
        assert not np.array_equal(set_text(letter, 20, True, None).mask, set_text("?", 20, True, None).mask)


def test_text_is_set_in_an_installed_font_that_has_its_letters(monkeypatch):
    """Matplotlib's STIX font has the hiragana `no`, and stands in for a Japanese font."""
    stix = str(findfont("STIXGeneral"))
    monkeypatch.setattr(lettering, "_installed_fonts", lambda: [str(findfont("DejaVu Sans")), stix])
    assert font_for("\u306e 7", None) == stix
    assert key_of(lambda on: on.text((0, 0), "\u306e 7", RED))[..., 2].max() > 200


def test_the_debug_style_draws_a_player_whose_name_no_font_can_write():
    player = Player(0, 0, 1, (100, 100, 20, 50), name="\U0010fffd 7")
    seen, estimate = Observation(0, 0, CAMERA, players=(player,)), Estimate(0, 0, player=player.name)
    assert Overlay(Scene(25, *SIZE), SIZE, style="debug").key(seen, estimate)[85:97, 95:125].any()


def test_a_theme_has_its_own_font_and_logo(tmp_path):
    serif = str(findfont("DejaVu Serif"))
    assert font_for("Goal", serif) == serif and font_for("صلاح", serif) is None
    named = [key_of(lambda on: on.text((0, 0), "Goal"), theme=replace(PLAIN, font=font)) for font in (None, serif)]
    assert named[1].any() and not np.array_equal(*named)
    cv2.imwrite(tmp_path / "logo.png", np.full((10, 10, 3), RED, np.uint8))
    key = key_of(lambda _: None, None, theme=Theme(logo=str(tmp_path / "logo.png"), logo_position="bottom_left"))
    assert key[480, 50].tolist() == [*RED, 255] and not key[:400].any()
