import json
from dataclasses import replace

import cv2
import numpy as np
import pytest
from pycocotools.coco import COCO

from detectors.detector import BALL
from pipeline.cli.export import command
from pipeline.errors import InputError
from pipeline.files.observations import Header, ObservationWriter
from pipeline.video.reader import VideoReader
from tracker.records import BallDetection, Observation
from training.labelled_pictures import read_coco

BOOT = BallDetection(100.0, 400.0, 0.9, 8.0)


@pytest.fixture
def export_labels(tmp_path, match_video, match_truth):
    """Every frame has a false alarm, and frame 30 has the real ball too."""

    def export(corrections, extras=None):
        observations, path = tmp_path / "a.jsonl", tmp_path / "corrections.json"
        with observations.open("w") as file:
            writer = ObservationWriter(file, Header(match_truth.scene, extras or {}))
            for frame, camera in enumerate(match_truth.cameras[:50]):
                u, v = camera.project(match_truth.ball[frame]).tolist()
                balls = (BOOT, replace(BOOT, u=u, v=v, score=0.7)) if frame == 30 else (BOOT,)
                writer.write(Observation(frame, frame / 25, camera, balls))
        path.write_text(json.dumps({"format": "corrections", "version": 1, "corrections": corrections}))
        command("coco", tmp_path / "labels.json", observations=observations, corrections=path, video=match_video)
        return tmp_path / "labels.json"

    return export


def test_corrections_become_labels_that_training_reads(export_labels, match_video, match_truth):
    click, found = (match_truth.cameras[frame].project(match_truth.ball[frame]) for frame in (12, 30))
    rejections = [{"frame": frame, "action": "reject", "u": BOOT.u, "v": BOOT.v} for frame in (30, 45)]
    path = export_labels([*rejections, {"frame": 12, "action": "ball", "u": click[0], "v": click[1]}])

    labels = COCO(path)
    balls = labels.loadAnns(labels.getAnnIds(catIds=labels.getCatIds("ball")))
    assert [(ball["image_id"], ball["source"]) for ball in balls] == [(1, "correction"), (2, "model")]
    assert {box["source"] for box in labels.anns.values() if box not in balls} == {"model"}

    pictures = read_coco(path, path.with_suffix(""))
    assert len({picture.match for picture in pictures}) == 1
    for picture, frame, centres in zip(pictures, (12, 30, 45), ([click], [found], []), strict=True):
        with VideoReader(match_video, start=f"{frame}f") as reader:
            assert cv2.norm(picture.pixels, next(iter(reader)).picture.bgr()) == 0
        boxes = picture.boxes[picture.classes == BALL]
        np.testing.assert_allclose((boxes[:, :2] + boxes[:, 2:]) / 2, np.reshape(centres, (-1, 2)), atol=0.02)
        people = picture.boxes[picture.classes != BALL]
        feet = match_truth.cameras[frame].project(np.pad(match_truth.people[frame], ((0, 0), (0, 1))))
        misses = np.linalg.norm(np.c_[people[:, ::2].mean(axis=1), people[:, 3]][:, None] - feet, axis=2)
        assert (np.nanmin(misses, axis=1) < 12).sum() >= 3


@pytest.mark.parametrize(
    ("frames", "extras", "complaint"),
    [([], None, "no corrections"), ([900], None, "no frame 900"), ([1], {"video": "0" * 32}, "another video")],
)
def test_labels_that_would_be_wrong_are_refused(export_labels, tmp_path, frames, extras, complaint):
    with pytest.raises(InputError, match=complaint):
        export_labels([{"frame": frame, "action": "ball", "u": 1, "v": 1} for frame in frames], extras)
    assert not list(tmp_path.glob("labels*"))
