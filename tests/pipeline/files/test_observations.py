import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from calibration.camera import look_at
from calibration.pitch import Pitch
from pipeline.errors import InputError
from pipeline.files.camera_json import camera_to_json
from pipeline.files.observation_json import MAX_BALLS, observation_from_json, observation_to_json
from pipeline.files.observations import Header, ObservationWriter, read_observations
from tests.conftest import ROOT
from tracker.records import BallDetection, Observation, Person, Player, Scene

SCENE = Scene(30000 / 1001, 1920, 1080, Pitch(100, 64))
CAMERA = look_at(np.array([1.0, -60, 15]), np.array([7.0, 3, 0]), 3000 / 7, (1920, 1080))
LENS = camera_to_json(CAMERA)
HEADER = {"format": "observations", "version": 1, "fps": 25, "width": 1920, "height": 1080}

numbers, shares = st.floats(-1e4, 1e4), st.none() | st.floats(0, 1)
boxes = st.tuples(numbers, numbers, numbers, numbers)
teams, roles = st.sampled_from([None, "a", "b"]), st.sampled_from([None, "goalkeeper"])
players = st.builds(Player, numbers, numbers, st.none() | st.integers(0, 999), st.none() | boxes, teams, roles)
observations = st.builds(
    Observation,
    frame=st.integers(0, 10**7),
    time=numbers,
    camera=st.none(),
    balls=st.lists(st.builds(BallDetection, numbers, numbers, shares, st.floats(1, 99), st.booleans())).map(tuple),
    players=st.lists(players).map(tuple),
    cut=st.booleans(),
    crops=st.none() | st.lists(boxes).map(tuple),
    quality=shares,
    kits=st.none() | st.tuples(*[st.tuples(*[st.integers(0, 255)] * 3)] * 2),
    people=st.sampled_from([(), (Person(1, (1, 2, 3, 4)), Person(2, (1, 2, 3, 4), 0.5, True, (0.1,) * 6, 0.9))]),
)
anything = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.sampled_from([*"KRTuvxy", "id", "bbox"]), inner),
)


def read(tmp_path, *lines, header=HEADER, **options):
    text = "\n".join(line if isinstance(line, str) else json.dumps(line) for line in (header, *lines))
    (tmp_path / "o.jsonl").write_text(text)
    return list(read_observations(tmp_path / "o.jsonl", **options)[1])


@given(observations)
def test_an_observation_comes_back_exactly(observation):
    assert observation_from_json(observation_to_json(observation), SCENE) == observation


def test_a_file_keeps_its_header_and_every_digit_of_a_camera(tmp_path):
    camera = replace(CAMERA, distortion=(np.float64(-0.1) / 3, 0.01))
    ball = BallDetection(np.float32(0.1), np.float64(2) / 3)
    with (tmp_path / "o.jsonl").open("w") as file:
        writer = ObservationWriter(file, Header(SCENE, {"video": "abc"}))
        writer.write(Observation(np.int64(7), 0.25, camera, (ball,)))
        writer.write(Observation(8, 0.3))
    header, (first, second) = read_observations(tmp_path / "o.jsonl")
    assert header == Header(SCENE, {"video": "abc"})
    assert all(np.array_equal(getattr(first.camera, part), getattr(camera, part)) for part in (*"KRT", "distortion"))
    assert first.balls == (BallDetection(float(ball.u), 2 / 3),)
    assert second == Observation(8, 0.3)


def test_a_users_teams_roles_and_names_are_kept(tmp_path):
    given = [{"id": "home_7", "team": "Home", "role": "GK"}, {"team": "b", "role": "winger"}, {"team": 3}]
    (seen,) = read(tmp_path, {"frame": 0, "players": [{"x": 0, "y": 0} | keys for keys in given]})
    kept = [(player.name, player.team, player.role) for player in seen.players]
    assert kept == [("home_7", "a", "goalkeeper"), (None, "b", None), (None, None, None)]
    assert observation_from_json(observation_to_json(seen), SCENE) == seen


def test_other_tools_spellings_are_understood(tmp_path):
    column = {"k": LENS["K"], "r": CAMERA.R.round(2).ravel().tolist(), "t": CAMERA.T[:, None].tolist()}
    line = {
        "Frame": 50.0,
        "Camera": column | {"distortion": [[0.1, 0, 0, 0, 0]]},
        "BALLS": [{"U": "961.5", "V": 540, "Score": float("nan"), "class": "ball"}],
        "players": [{"x": 1, "y": 2, "id": name} for name in ("home 7", "away 7", "7", 7.0)],
        "cut": 1,
        "weather": {"rain": True},
    }
    (seen,) = read(tmp_path, "", "# a note", line, header="Match 12\n" + json.dumps(HEADER))
    assert (seen.frame, seen.time, seen.cut, seen.balls) == (50, 2.0, True, (BallDetection(961.5, 540),))
    assert np.array_equal(seen.camera.T, CAMERA.T)
    assert seen.camera.distortion[0] == 0.1
    home, away, text, number = (player.id for player in seen.players)
    assert home != away
    assert text == number == 7


def test_earlier_frames_can_be_skipped_whatever_the_order_of_keys(tmp_path):
    lines = [{"frame": 0, "time": 0}, {"time": 1, "frame": 1}, {"frame": 2, "time": 2}, {"frame": 3, "time": 3}]
    assert [seen.frame for seen in read(tmp_path, *lines, first_frame=2)] == [2, 3]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('{"frame":6,"balls":[', "not valid JSON"),
        ("[1]", "the line is a list"),
        ({"time": 1}, "frame is missing"),
        ({"frame": 5}, "frame 5 follows frame 5"),
        ({"frame": 6, "time": 0.1}, "time 0.1 follows 0.2"),
        ({"frame": 6, "balls": [{"u": 1}]}, "a ball's v is missing"),
        ({"frame": 6, "balls": [{"u": 1, "v": 1, "score": 81}]}, "score is 81; give 0 to 1"),
        ({"frame": 6, "balls": [{"u": 1, "v": 1}] * (MAX_BALLS + 1)}, "over the limit of 1,000"),
        ({"frame": 6, "players": [{"x": "nan", "y": 1}]}, "a player's x is nan"),
        ({"frame": 6, "camera": LENS | {"K": CAMERA.K.T.tolist()}}, "transposed"),
        ({"frame": 6, "camera": LENS | {"R": (CAMERA.R * (1, -1, 1)).tolist()}}, "no rotation"),
        ({"frame": 6, "camera": LENS | {"R": (CAMERA.R * (1, -1, -1)).tolist()}}, "under the pitch"),
        ({"frame": 6, "camera": LENS | {"T": [0, None, 1]}}, "T is not 3 finite numbers"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_frame_is_refused_with_its_line_and_cause(tmp_path, line, cause):
    with pytest.raises(InputError, match=f"o.jsonl, line 4: .*{cause}"):
        read(tmp_path, {"frame": 5}, "", line)


@pytest.mark.parametrize(
    ("header", "cause"),
    [
        ("frame,x,y,z", "holds no observations"),
        ({"frame": 0}, "no observations file"),
        (HEADER | {"version": 2}, "version 2 is newer"),
        (HEADER | {"width": 100_000}, "width is 100000; give 1 to 16,384"),
        (HEADER | {"fps": 0}, "fps is 0"),
        (HEADER | {"pitch": [68, 105]}, "longer than it is wide"),
    ],
)
def test_a_bad_header_is_refused(tmp_path, header, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, header=header)


@pytest.mark.parametrize("key", ["frame", "time", "camera", "balls", "players", "cut", "crops", "quality"])
@given(value=anything)
def test_any_value_is_either_refused_or_read_as_something_that_can_be_written_again(key, value):
    try:
        seen = observation_from_json(json.dumps({"frame": 1, key: value}), SCENE)
    except ValueError:
        return
    assert observation_from_json(observation_to_json(seen), SCENE) == seen


def test_the_documented_example_is_read(tmp_path):
    header, *lines = (ROOT / "docs/formats.md").read_text().split("```json\n")[1].split("```")[0].splitlines()
    first, second = read(tmp_path, *lines, header=header)
    assert first.camera.project(np.zeros(3)) == pytest.approx((960, 540))
    assert (second.camera, second.cut) == (None, True)
