import json
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import cv2
import numpy as np
import onnxruntime
import pytest
from hypothesis import given
from hypothesis import strategies as st

from detectors.detector import BALL, Detections, Detector, overlaps, suppress
from pipeline.jobs.demo import stage
from pipeline.jobs.demo.renderer import Renderer


@given(st.integers(0, 10_000), st.integers(0, 60))
def test_suppression_keeps_the_best_and_leaves_no_twins(seed, count):
    rng = np.random.default_rng(seed)
    corners = rng.integers(0, 4, (count, 2)) * 100 + rng.normal(0, 1, (count, 2))
    found = Detections(np.c_[corners, corners + 40], rng.uniform(0.1, 1, count), rng.integers(0, 3, count))
    kept = suppress(found)
    assert kept.scores.max(initial=0) == found.scores.max(initial=0)
    for group in (kept[kept.labels == BALL], kept[kept.labels != BALL]):
        assert np.allclose(overlaps(group.boxes, group.boxes), np.eye(len(group)))


@pytest.fixture(scope="module")
def stills(tmp_path_factory):
    folder, match = tmp_path_factory.mktemp("stills"), stage(seconds=2, size=(1280, 720))
    cv2.imencode(".png", Renderer(match).picture(30).bgr())[1].tofile(folder / "mätch 1.PNG")
    (folder / "broken.jpg").write_text("not a picture")
    (folder / "notes.txt").write_text("not one either")
    return folder, match.cameras[30].project(match.ball[30])


def test_detect_finds_the_ball_and_the_players_and_warns_of_a_broken_picture(monoball, stills, tmp_path):
    folder, ball = stills
    assert "broken.jpg" in monoball("detect", folder, "--out", tmp_path / "found.json").stderr
    rows = json.loads((tmp_path / "found.json").read_text())
    left, top, width, height = max((row for row in rows if row["label"] == "ball"), key=lambda row: row["score"])[
        "bbox"
    ]
    assert (left + width / 2, top + height / 2) == pytest.approx(ball, abs=3)
    assert sum(row["label"] == "player" and row["score"] > 0.4 for row in rows) >= 5
    assert {row["image"] for row in rows} == {"mätch 1.PNG"}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--device", "abacus"], "no device 'abacus'; use cpu"),
        (["--detector", "absent.onnx"], "no detector file"),
        (["--detector", "LICENSE"], "not an ONNX model; see"),
        (["--detector", "yolo.pt"], "PyTorch weights"),
        (["--detector", "models/pitch.onnx"], "docs/detector.md"),
        (["--detector", "training/rtmdet_tiny_football.py"], "add --checkpoint"),
        (["--checkpoint", "LICENSE"], "needs its mmdet config"),
    ],
)
def test_a_detector_that_cannot_run_is_refused_in_one_line(monoball, stills, tmp_path, options, cause):
    (line,) = monoball("detect", stills[0], "--out", tmp_path / "found.json", *options, status=2).stderr.splitlines()
    assert cause in line and not list(tmp_path.iterdir())


def test_directml_is_run_by_one_thread_at_a_time(monkeypatch):
    running, providers = threading.Lock(), ["DmlExecutionProvider", "CPUExecutionProvider"]

    class Strict(onnxruntime.InferenceSession):
        def __init__(self, model, options, providers):
            assert not options.enable_mem_pattern
            super().__init__(model, options, providers=providers[1:])

        def get_providers(self):
            return providers

        def run(self, *arguments):
            assert running.acquire(blocking=False)
            time.sleep(0.01)
            running.release()
            return super().run(*arguments)

    monkeypatch.setattr(onnxruntime, "get_available_providers", lambda: providers)
    monkeypatch.setattr(onnxruntime, "InferenceSession", Strict)
    with ThreadPoolExecutor(2) as threads:
        assert len(list(threads.map(Detector(device="dml").detect, [np.zeros((32, 32, 3), np.uint8)] * 6))) == 6
