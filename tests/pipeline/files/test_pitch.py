import io

import pytest

from calibration.pitch import Pitch
from pipeline.errors import InputError
from pipeline.files.observations import Header, ObservationWriter, read_observations
from pipeline.files.pitch import pitch_settings, read_pitch
from pipeline.settings import Settings, pitch_of
from tracker.records import Scene

FUTSAL = "length = 40\nwidth = 20\ngoal = [3, 2]\ncentre_circle = 3\nround_area = 6\npenalty_spot = 6\n"
TYPED = 'Length = "40 m"\r\nWIDTH = 20\r\ngoal = \u201c3 x 2\u201d\r\ncenter-circle = "3,0"\r\n'
TYPED += "round_area = 6\r\npenalty_spot = 6"


def test_a_description_reaches_the_settings_and_the_observations(tmp_path):
    (path := tmp_path / "futsal.toml").write_text(FUTSAL)
    pitch = pitch_of(settings := Settings(**pitch_settings(str(path))))
    assert (pitch.length, pitch.layout.goal, pitch.layout.penalty_area) == (40, (3, 2), None)
    assert not settings.measure_pitch
    ObservationWriter(text := io.StringIO(), Header(Scene(25, 640, 360, pitch)))
    (tmp_path / "a.jsonl").write_text(text.getvalue())
    assert read_observations(tmp_path / "a.jsonl")[0].scene.pitch == pitch


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_it_is_read_as_people_type_it(tmp_path, encoding):
    (tmp_path / "plain.toml").write_text(FUTSAL)
    (tmp_path / "typed.txt").write_bytes(TYPED.encode(encoding))
    assert read_pitch(tmp_path / "typed.txt") == read_pitch(tmp_path / "plain.toml")


def test_only_a_pitch_that_is_not_given_is_measured():
    assert Settings(**pitch_settings(None)).measure_pitch
    given = Settings(**pitch_settings("105x68"))
    assert pitch_of(given) == Pitch() and not given.measure_pitch


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [
        ("goal = [3, 2]\n", "", "goal is missing"),
        ("round_area", "rounded_area", "did you mean round_area"),
        ("[3, 2]", "[300, 200]", "goal in metres"),
        ("centre_circle = 3", "centre_circle = 12", "centre circle must be"),
        ("length = 40", "length: 40", "not a pitch in TOML"),
    ],
)
def test_faults_are_named(tmp_path, old, new, named):
    (path := tmp_path / "pitch.toml").write_text(FUTSAL.replace(old, new))
    with pytest.raises(InputError, match=named):
        pitch_settings(str(path))
