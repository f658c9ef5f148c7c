import csv
import json
import os
import shlex
import subprocess
from pathlib import Path

import av
import cv2
import pytest
from distributed import LocalCluster

DETECTOR = Path(__file__).parents[2] / "models/detector.onnx"
COLUMNS = ["frame", "time", "x", "y", "z", "vx", "vy", "vz", "sigma", "mode", "visible", "u", "v", "event"]
ANALYSIS = "--lag 2 --beam 100 --preset paper --quality fast --pitch 105x68 --device cpu --camera camera.json"
LOOKS = "--size 180 --style debug --landing"


@pytest.fixture(autouse=True)
def own_detector(folder):
    (folder / "own.onnx").symlink_to(DETECTOR)


@pytest.fixture
def stills(folder):
    """Two numbered pictures."""
    (folder / "stills").mkdir()
    with av.open("synthetic.mp4") as video:
        for number, frame in zip(range(2), video.decode(video=0), strict=False):
            cv2.imwrite(f"stills/{number}.png", frame.to_ndarray(format="bgr24"))


def rows(path):
    table = csv.DictReader(Path(path).read_text().splitlines())
    assert table.fieldnames[: len(COLUMNS)] == COLUMNS
    return list(table)


def frames(path):
    with av.open(path) as video:
        return sum(1 for _ in video.decode(video=0))


def test_run_and_its_messages(cli, stills):
    options = f"{ANALYSIS} {LOOKS} --detector own.onnx --piece 60 --resume --truth synthetic.truth.csv --patience 5"
    printed = cli(f"run synthetic.mp4 --out a.mp4 {options} --start 2f --end 0.4 --emit -")
    messages = [json.loads(line) for line in printed.splitlines()]
    assert [int(row["frame"]) for row in rows("a.track.csv")] == [one["frame"] for one in messages] == [*range(2, 10)]
    assert frames("a.mp4") == 8 and Path("a.report.html").exists()
    assert messages[0].items() >= {"format": "monoball-frame", "version": 1, "width": 960, "height": 540}.items()
    assert messages[0].keys() >= {"time", "cut"} and messages[0]["camera"].keys() >= {"K", "R", "T"}
    estimate = {"frame", "time", "position", "velocity", "sigma", "mode", "visible", "pixel", "event", "landing"}
    assert messages[0]["settled"].keys() >= estimate and messages[0]["provisional"].keys() >= estimate | {"camera"}

    cli("run stills --fps 10 --out b.mp4 --no-video --quality best --camera annotated.observations.jsonl")
    assert [row["time"] for row in rows("b.track.csv")] == ["0.0", "0.1"] and not Path("b.mp4").exists()


@pytest.mark.parametrize("command", ["run synthetic.mp4 --out a.mp4", "detect stills --out a.json"])
def test_a_checkpoint_is_still_an_option(cli, stills, command):
    """Loading one needs torch, and is left to tests/training."""
    assert "mmdet config" in cli(f"{command} --checkpoint own.onnx", status=2)


def test_unfinished_work_is_resumed_or_else_refused_and_kept(cli):
    def contents():
        return {path: path.read_bytes() for path in Path("interrupted.unfinished").rglob("*") if path.is_file()}

    before = contents()
    printed = cli("run synthetic.mp4 --out interrupted.mp4 --no-video --resume", status=None)
    if "cannot resume" in printed:
        assert "changed" in printed and contents() == before
    else:
        assert [int(row["frame"]) for row in rows("interrupted.track.csv")] == [*range(12)]


def test_batch(cli):
    options = f"synthetic.mp4 {ANALYSIS} {LOOKS} --detector own.onnx --piece 60"
    assert "done" in cli(f"batch {options} --out local --workers 1")
    assert frames("local/synthetic.annotated.mp4") == 12
    with LocalCluster(
        n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address="127.0.0.1:0"
    ) as own:
        cli(f"batch {options} --out own --no-video --scheduler {own.scheduler_address}")
        assert "failed" in cli(f"batch {options} --out x --checkpoint own.onnx --scheduler {own.scheduler_address}", 2)
    assert rows("own/synthetic.annotated.track.csv") == rows("local/synthetic.annotated.track.csv")


def test_track_reads_old_observations_and_corrections(cli):
    options = "--lag 5 --beam 200 --preset default --corrections corrections.json"
    cli(f"track annotated.observations.jsonl --out a.csv {options}")
    track = rows("a.csv")
    assert len(track) == 12 and (float(track[4]["u"]), float(track[4]["v"])) == pytest.approx((492.3, 276.3), abs=3)
    assert track[8]["visible"] == "0"
    assert json.loads(Path("a.timing.json").read_text())["latency"] == 5
    views = "annotated.observations.jsonl annotated.observations.jsonl"
    cli(f"track {views} --method ren --offset 0 --out b.csv --truth-out truth.csv")
    assert len(rows("b.csv")) == len(Path("truth.csv").read_text().splitlines()) - 1 == 12


def test_eval_reads_an_old_track_with_its_timing(cli):
    scores = json.loads(cli("eval corrected.track.csv --truth synthetic.truth.csv --json --plot a.svg"))
    assert scores.items() >= {"frames": 12, "acc@0.5": 1.0, "median_m": 0.07, "fps": 20.433, "latency": 50}.items()
    assert "<svg" in Path("a.svg").read_text()


def test_render_and_report_take_old_results(cli, stills):
    saved = "--observations annotated.observations.jsonl"
    cli(f"render synthetic.mp4 --track corrected.track.csv {saved} --corrections corrections.json {LOOKS} --out a.mp4")
    cli("render synthetic.mp4 --track annotated.track.csv --start 2f --end 5f --size 180 --key --out key.mov")
    assert (frames("a.mp4"), frames("key.mov")) == (12, 3)
    assert "another video" in cli("render stills --fps 25 --track annotated.track.csv --out b.mp4", status=2)
    videos = "--video a.mp4 --source synthetic.mp4"
    cli(f"report corrected.track.csv {saved} {videos} --truth synthetic.truth.csv --out a.html")
    assert "a.mp4" in Path("a.html").read_text()


@pytest.mark.parametrize(
    "line",
    [
        "gltf --track annotated.track.csv --out out.glb",
        "kloppy --track annotated.track.csv --out out.jsonl",
        "soccernet --track annotated.track.csv --out out",
        "mot --track annotated.track.csv --out out.txt",
        "kicks --track corrected.track.csv --observations annotated.observations.jsonl --out out.csv",
        "coco --corrections corrections.json --observations annotated.observations.jsonl --video synthetic.mp4"
        " --out out.json",
    ],
)
def test_export_takes_old_results(cli, line):
    cli(f"export {line}")
    out = Path(line.split()[-1])
    assert len(list(out.iterdir())) == 12 if out.is_dir() else out.stat().st_size


def test_detect_and_calibrate(cli, stills):
    cli("detect stills --out found.json --detector own.onnx --device cpu")
    assert json.loads(Path("found.json").read_text())[0].keys() >= {"image", "label", "bbox", "score"}
    cli("calibrate stills --out cameras --pitch 105x68")
    assert "pan_degrees" in json.loads(Path("cameras/camera_0.json").read_text())
    cli("calibrate synthetic.mp4 --points points.csv --out again.json")
    old, new = (json.loads(Path(name).read_text()) for name in ("camera.json", "again.json"))
    assert new.keys() >= old.keys() and new["camera"]["T"] == pytest.approx(old["camera"]["T"], abs=0.5)


def test_demo_doctor_and_gst_env(cli, monkeypatch):
    cli("demo --out demo --seconds 0.2 --size 180 --seed 1")
    assert frames("demo/annotated.mp4") == 5
    monkeypatch.setenv("PATH", "")  # Playing GStreamer's elements is slow, and is tested with them.
    assert cli("doctor").startswith("ok      models")
    assert {shlex.split(line)[1].split("=")[0] for line in cli("gst-env").splitlines()} >= {"GST_PLUGIN_PATH"}


def test_the_gstreamer_elements_take_every_property(gst_variables):
    track = (
        'monoballtrack lag=2 beam=100 preset=default quality=fast pitch=105x68 detector=own.onnx checkpoint="" '
        "device=cpu camera=camera.json hypotheses=true track-file=a.csv"
    )
    overlay = "monoballoverlay style=debug landing=true"
    line = f"filesrc location=synthetic.mp4 ! decodebin ! videoconvert ! {track} ! {overlay} ! fakesink"
    command = ["gst-launch-1.0", "--quiet", *line.split()]
    subprocess.run(command, env=os.environ | gst_variables, check=True, timeout=600)
    assert [int(row["frame"]) for row in rows("a.csv")] == [*range(12)]
