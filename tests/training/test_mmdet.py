"""Users' own checkpoints, and fine-tuning. `make test-training` runs these."""

import json
import subprocess
import sys
from pathlib import Path

import cv2
import numpy as np
import pytest

torch = pytest.importorskip("torch", reason="needs the train extra: make test-training")

from mmengine import Config  # noqa: E402
from mmengine.logging import HistoryBuffer  # noqa: E402
from mmengine.structures import InstanceData  # noqa: E402
from safetensors.torch import load_file  # noqa: E402

from detectors.detector import BALL, PLAYER, Detector, DetectorError, overlaps  # noqa: E402
from detectors.mmdet_checkpoint import convert, read_checkpoint  # noqa: E402
from detectors.mmdet_network import DenseDetector, build_network  # noqa: E402
from pipeline.jobs.demo import stage  # noqa: E402
from pipeline.jobs.demo.renderer import Renderer  # noqa: E402
from training.detector import make_batch  # noqa: E402
from training.detector_crops import CropSampler  # noqa: E402
from training.detector_loss import detection_loss  # noqa: E402
from training.labelled_pictures import LabelledPicture  # noqa: E402

ROOT = Path(__file__).parents[2]
CONFIG, WEIGHTS = ROOT / "training/rtmdet_tiny_football.py", ROOT / "models/detector.safetensors"


@pytest.fixture(scope="module")
def picture():
    return Renderer(stage(seconds=2, size=(960, 544))).picture(30).bgr()


class Toucher:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


@pytest.mark.parametrize("zipped", [True, False])
def test_only_the_weights_of_a_checkpoint_are_read(tmp_path, zipped):
    logs = {"loss": HistoryBuffer([1.0], [1]), "array": np.arange(3), "object": Toucher(tmp_path / "ran")}
    saved = {
        "state_dict": {"module.w": torch.ones(2)},
        "message_hub": logs,
        "meta": {"dataset_meta": {"classes": ["a"]}},
    }
    torch.save(saved, tmp_path / "own.pth", _use_new_zipfile_serialization=zipped)
    weights, classes = read_checkpoint(tmp_path / "own.pth")
    assert (weights["w"].tolist(), classes) == ([1, 1], ["a"])
    assert not (tmp_path / "ran").exists()


def test_the_export_agrees_with_the_checkpoint_and_the_int8_model_with_both(tmp_path, picture):
    import onnxruntime

    torch.save({"state_dict": load_file(WEIGHTS)}, tmp_path / "own.pth")
    exported, network = convert(CONFIG, tmp_path / "own.pth"), build_network(Config.fromfile(CONFIG))
    network.load_state_dict(load_file(WEIGHTS))
    with torch.no_grad():
        expected = DenseDetector(network).eval()(torch.from_numpy(picture[None]))
    maps = onnxruntime.InferenceSession(exported).run(None, {"pixels": picture[None]})
    assert all(np.allclose(found, true, atol=0.01) for found, true in zip(maps, expected, strict=True))

    floats, shipped = Detector(exported).detect(picture, 0.55), Detector().detect(picture, 0.3)
    assert len(floats) > 5 and BALL in floats.labels
    assert overlaps(floats.boxes, shipped.boxes).max(axis=1).min() > 0.6


def test_stock_coco_rtmdet_gives_people_and_sports_balls(tmp_path, picture):
    config = tmp_path / "stock.py"
    config.write_text("_base_ = 'mmdet::rtmdet/rtmdet_tiny_8xb32-300e_coco.py'")
    weights = build_network(Config.fromfile(config)).state_dict()
    for level in range(3):
        weights[f"bbox_head.rtm_cls.{level}.weight"][:], weights[f"bbox_head.rtm_cls.{level}.bias"][:] = 0, -9
        weights[f"bbox_head.rtm_reg.{level}.bias"][:] = 1
    person, car, sports_ball = 0, 2, 32
    weights["bbox_head.rtm_cls.2.bias"][[person, car, sports_ball]] = torch.tensor([1.0, 3.0, 2.0])
    torch.save({"state_dict": weights}, tmp_path / "stock.pth")
    found = Detector(convert(config, tmp_path / "stock.pth")).detect(picture[:64, :64])
    assert set(zip(found.labels.tolist(), found.scores.round(2).tolist(), strict=True)) == {
        (PLAYER, 0.73),
        (BALL, 0.88),
    }
    with pytest.raises(DetectorError, match="its checkpoint"):
        convert(CONFIG, tmp_path / "stock.pth")


def test_the_batched_loss_is_mmdets_and_leaves_unlabelled_classes_free(picture):
    found, network = Detector().detect(picture, 0.5), build_network(Config.fromfile(CONFIG))
    network.load_state_dict(load_file(WEIGHTS))
    sampler = CropSampler([LabelledPicture(picture, found.boxes, found.labels, "match")], 12)
    pixels, boxes, classes, labelled, *_ = (torch.from_numpy(part[:16]) for part in make_batch(sampler, 1, 1))
    with torch.no_grad():
        maps, side = DenseDetector(network).eval()(pixels), pixels.shape[1]
    truths = [InstanceData(bboxes=row[own >= 0], labels=own[own >= 0]) for row, own in zip(boxes, classes, strict=True)]
    shapes = [{"img_shape": (side, side), "pad_shape": (side, side)}] * len(pixels)
    theirs = network.bbox_head.loss_by_feat(maps[:3], maps[3:], truths, shapes)
    ours = detection_loss(maps, side, boxes, classes, labelled)
    assert float(ours) == pytest.approx(float(sum(theirs["loss_cls"] + theirs["loss_bbox"])), rel=0.01)

    only_balls = classes.masked_fill(classes != BALL, -1)
    punished, spared = (
        detection_loss(maps, side, boxes, only_balls, known)
        for known in (labelled, labelled & (torch.arange(3) == BALL))
    )
    assert spared < punished / 1.5


def test_fine_tuning_writes_a_detector_that_works(tmp_path, picture):
    found = Detector().detect(picture, 0.5)
    (tmp_path / "own").mkdir()
    cv2.imwrite(str(tmp_path / "own/one.png"), picture)
    boxes = np.c_[found.boxes[:, :2], found.boxes[:, 2:] - found.boxes[:, :2]].tolist()
    labels = {
        "images": [{"id": 1, "file_name": "one.png"}],
        "categories": [{"id": i, "name": name} for i, name in enumerate(("Ball", "Player", "Referee", "Unused"))],
        "annotations": [
            {"image_id": 1, "category_id": int(label), "bbox": box}
            for label, box in zip(found.labels, boxes, strict=True)
        ],
    }
    (tmp_path / "own.json").write_text(json.dumps(labels))
    arguments = [tmp_path / "own.json", "--start-from", WEIGHTS, "--out", tmp_path / "run", "--minutes", "0.02"]
    subprocess.run([sys.executable, "-m", "training.detector", *arguments], cwd=ROOT, check=True)
    tuned = Detector(tmp_path / "run/detector.onnx").detect(picture, 0.25)
    assert np.median(overlaps(found.boxes, tuned.boxes).max(axis=1)) > 0.7
