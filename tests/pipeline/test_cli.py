import pytest

from pipeline.errors import InputError
from pipeline.settings import parse_fps


def test_the_version_is_shown(monoball):
    assert monoball("--version").stdout.startswith("monoball 0.")


@pytest.mark.parametrize("text", ["30000/1001", " 30000 : 1001 ", "29.97", "29,97", "29.97 FPS"])
def test_a_rate_as_people_type_it(text):
    assert parse_fps(text) == pytest.approx(29.97, abs=1e-4)


@pytest.mark.parametrize("text", ["", "fast", "30/0", "1/2/3"])
def test_what_is_no_rate_is_refused(text):
    with pytest.raises(InputError, match="not a rate"):
        parse_fps(text)


def test_a_fraction_reaches_the_reader(monoball, tmp_path):
    done = monoball("run", tmp_path, "--fps", "30000/10", "--out", tmp_path / "new/a.mp4", status=2)
    assert "--fps 3000 is out of range" in done.stderr and not list(tmp_path.iterdir())
