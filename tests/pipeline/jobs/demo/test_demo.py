import re

import cv2
import pytest

from pipeline.files.track import read_track, read_truth
from tracker.metrics import Truth, score


def test_the_real_job_finds_the_demo_ball_within_half_a_metre(monoball, tmp_path):
    printed = monoball("demo", "--out", tmp_path / "new" / "demo", "--seconds", 6, "--size", 720).stdout
    folder = tmp_path / "new" / "demo"
    truth = Truth.from_rows(read_truth(folder / "synthetic.truth.csv"))
    scores = score(read_track(folder / "annotated.track.csv"), truth)
    assert scores["frames"] == 150 and scores["air_frames"] > 30
    assert scores["median_m"] < 0.5
    assert float(re.search(r"Ball in play +150 +([\d.]+) m", printed)[1]) == pytest.approx(
        scores["median_m"], abs=0.006
    )
    assert cv2.imread(str(folder / "annotated.jpg")).shape == (720, 1280, 3)


@pytest.mark.parametrize("options", [("--seconds", "nan"), ("--seed", "-1"), ("--size", "big"), ("--out", __file__)])
def test_bad_options_are_refused_before_filming(monoball, tmp_path, options):
    assert monoball("demo", *options, status=2, cwd=tmp_path).stderr.count("\n") == 1
    assert not list(tmp_path.iterdir())
