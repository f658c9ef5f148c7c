import json

import cv2
import pytest

from pipeline.errors import InputError
from pipeline.files.timing import Timing, timing_path, write_timing
from pipeline.jobs.evaluate.evaluate import evaluate

TRUTH = "frame,x,y,z,scored,event\n0,0,0,0.11,1,kick\n1,1,0,2,1,\n2,2,0,2,1,\n3,3,0,0.11,1,\n4,9,9,9,0,\n"
TRACK = "frame,x,y,z,sigma,event\n0,0,0,0.11,0.1,\n1,1,0.7,2,0.1,kick\n2,2,3,2,2,\n3,,,,,\n4,0,0,0,1,\n"


@pytest.fixture
def files(tmp_path):
    (tmp_path / "a.track.csv").write_text(TRACK)
    (tmp_path / "truth.csv").write_text(TRUTH)
    return tmp_path / "a.track.csv", tmp_path / "truth.csv"


def scores(track, truth):
    return json.loads(evaluate([track], [truth], as_json=True))


def test_the_command_prints_the_papers_table_and_draws_the_error(monoball, files, tmp_path):
    done = monoball("eval", files[0], "--truth", files[1], "--plot", tmp_path / "error.png")
    headings, _, row = ([cell.strip() for cell in line.split("|")[2:-1]] for line in done.stdout.splitlines()[:3])
    assert headings == ["Acc@0.5", "Acc@1", "Acc@2", "Acc@4", "Acc@8", "Kick F1", "Out F1", "fps", "Latency"]
    assert row == ["0.250", "0.500", "0.500", "0.750", "0.750", "1.000", "-", "-", "-"]
    assert cv2.imread(str(tmp_path / "error.png")).std() > 10


def test_json_has_null_for_what_is_not_known(files):
    found = scores(*files)
    assert (found["air_acc@1"], found["within_2_sigma"], found["fps"], found["latency"]) == (0.5, 0.5, None, None)


def test_several_tracks_are_pooled(files):
    track, truth = files
    assert json.loads(evaluate([track, truth], [truth, truth], as_json=True))["acc@0.5"] == 0.625
    assert "pooled" in evaluate([track, truth], [truth, truth])


def test_timing_is_believed_only_for_its_own_track(files):
    track, truth = files
    write_timing(track, Timing("default", 25, 800.0))
    assert (scores(*files)["fps"], scores(*files)["latency"]) == (800, 25)
    track.write_text(TRACK.replace("0.7", "0.8"))
    assert scores(*files)["fps"] is None
    timing_path(track).write_text("[")
    assert scores(track, truth)["fps"] is None


def test_a_runs_latency_comes_from_its_observations(files, tmp_path):
    header = {"format": "observations", "version": 1, "fps": 25, "width": 64, "height": 36, "settings": {"lag": 10}}
    (tmp_path / "a.observations.jsonl").write_text(json.dumps(header))
    assert scores(*files)["latency"] == 10


@pytest.mark.parametrize(
    ("truth", "plot", "cause"),
    [
        ("frame,x,y,z\n50,0,0,0\n", None, "none of the frames"),
        ("frame,x,y,z,scored\n0,0,0,0,0\n", None, "no frame to score"),
        ("frame,x,y,z\n", None, "no frame to score"),
        ("frame,x,y,z\n0,a,0,0\n", None, "line 2"),
        (TRUTH, "error.txt", "end the name"),
        (TRUTH, "truth.csv", "is an input"),
    ],
)
def test_bad_input_is_refused(files, tmp_path, truth, plot, cause):
    files[1].write_text(truth)
    with pytest.raises(InputError, match=cause):
        evaluate([files[0]], [files[1]], plot=plot and tmp_path / plot)


def test_each_track_needs_its_truth(files):
    with pytest.raises(InputError, match="once for each track"):
        evaluate([files[0], files[0]], [files[1]])
