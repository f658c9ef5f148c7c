"""Files that are well formed and mean something else."""

from dataclasses import replace

import numpy as np
import pytest

from calibration.camera import look_at
from pipeline.errors import InputError
from pipeline.files.notices import warn_once
from pipeline.files.observation_json import observation_from_json
from pipeline.files.observations import Header, as_if_saved
from pipeline.files.track import read_truth
from tracker.records import BallDetection, Observation, Player, Scene

SCENE = Scene(25, 1920, 1080)
CAMERA = look_at(np.array([0.0, -60, 18]), np.zeros(3), 3000, (1920, 1080))
GOOD = [Observation(n, n / 25, CAMERA, (BallDetection(900 + n, 500),), (Player(10, 5),) * 4) for n in range(30)]


@pytest.fixture(autouse=True)
def warn_afresh():
    warn_once.cache_clear()


@pytest.mark.parametrize("frames", [4, 30])
@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda seen: {"time": seen.time * 1000}, "milliseconds"),
        (lambda seen: {"time": seen.frame}, "frame's number"),
        (lambda seen: {"camera": replace(CAMERA, T=CAMERA.T * 100)}, "centimetres"),
        (lambda seen: {"camera": CAMERA.scaled(2 / 3)}, "1280x720"),
        (lambda seen: {"balls": (BallDetection(0.47, 0.46),)}, "0 to 1"),
        (lambda seen: {"players": (Player(900, 500),) * 4}, "pixels or centimetres"),
    ],
)
def test_a_wrong_unit_is_named(change, cause, frames):
    with pytest.raises(InputError, match=cause):
        list(as_if_saved(SCENE, [replace(seen, **change(seen)) for seen in GOOD[:frames]]))


def test_odd_values_among_sound_ones_pass():
    odd = replace(GOOD[0], time=-60, balls=(BallDetection(0.5, 0.5), BallDetection(0, 0)), players=(Player(4000, 0),))
    assert len(list(as_if_saved(SCENE, [odd, *GOOD[1:]]))) == 30


@pytest.mark.parametrize("extras", [{"settings": {"lag": 3.0}}, {"settings": {"lag": "3"}}, {"Settings": {"Lag": 3}}])
def test_saved_settings_as_people_spell_them(extras, caplog):
    assert Header(SCENE, extras).settings.lag == 3 and not caplog.text


@pytest.mark.parametrize("extras", [{"settings": {"lag": 3.5}}, {"settings": {"lag": 5000}}, {"lag": 3}])
def test_a_saved_setting_that_cannot_be_used_is_named(extras, caplog):
    assert Header(SCENE, extras).settings.lag == 50 and "lag is ignored" in caplog.text


def test_part_of_a_camera_beside_it_is_named(caplog):
    observation_from_json('{"frame":0,"dist":[0.1],"note":"a"}', SCENE)
    assert "'dist' in a frame is ignored" in caplog.text and "note" not in caplog.text


def test_an_unknown_event_in_the_truth_is_named_once(tmp_path, caplog):
    (tmp_path / "t.csv").write_text("frame,x,y,z,event\n0,0,0,0,Kick\n1,0,0,0,kik\n2,0,0,0,kik\n")
    assert len(list(read_truth(tmp_path / "t.csv"))) == 3
    assert len(caplog.records) == 1 and "'kik'" in caplog.text


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (["x,1,2,3"], "no number; give a number$"),
        (["0,far,2,3"], "leave all of x, y, z empty$"),
        ([f"{n},1200,300,11" for n in range(30)], "centimetres"),
    ],
)
def test_a_remedy_that_works(tmp_path, rows, message):
    (tmp_path / "t.csv").write_text("\n".join(["frame,x,y,z", *rows]))
    with pytest.raises(InputError, match=message):
        list(read_truth(tmp_path / "t.csv"))
