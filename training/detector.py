"""Trains or fine-tunes RTMDet-t on COCO labels, and exports it as int8 ONNX."""

import argparse
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import cv2
import numpy as np
import torch
from mmengine import Config

from detectors.detector import BALL
from detectors.mmdet_network import DenseDetector, build_network, export_onnx
from training.detector_crops import CropSampler
from training.detector_loss import detection_loss
from training.labelled_pictures import read_coco
from training.loop import Schedule, add_options, autocast, load_weights, train

CONFIG = Path(__file__).with_name("rtmdet_tiny_football.py")
FALSE_ALARM_LOGIT = -1.4
FINEST_STRIDE = 8
GPU_BATCH_TIMES = 5
"""A GPU takes this many times a CPU's batch in no more time."""


class Batch(NamedTuple):
    """Crops of one size. Arrays when made, and tensors when trained on."""

    pixels: Any
    boxes: Any
    classes: Any
    labelled: Any
    pictures: Any
    to_pictures: Any


def make_batch(sampler: CropSampler, times: int, step: int) -> Batch:
    rng = np.random.default_rng(step)
    # Small crops give the most balls for the time; a few large ones teach context and large people.
    side, count = (288, 10) if step % 6 == 5 else (160, 32) if step % 2 else (128, 48)
    crops = [sampler.sample(side, rng) for _ in range(times * count)]
    most = max(1, *(len(crop.classes) for crop in crops))
    boxes, classes = np.zeros((len(crops), most, 4), np.float32), np.full((len(crops), most), -1)
    for index, crop in enumerate(crops):
        boxes[index, : len(crop.boxes)], classes[index, : len(crop.classes)] = crop.boxes, crop.classes
    return Batch(
        np.stack([crop.pixels for crop in crops]),
        boxes,
        classes,
        np.array([(True, crop.has_people, crop.has_people) for crop in crops]),
        np.array([crop.picture for crop in crops]),
        np.stack([crop.to_picture for crop in crops]),
    )


def batch_loss(forward: Any, sampler: CropSampler, batch: Batch) -> torch.Tensor:
    with autocast(batch.pixels.device):
        maps = forward(batch.pixels)
    _mine_false_alarms(sampler, batch, maps[0][:, BALL].detach())
    return detection_loss(maps, batch.pixels.shape[1], batch.boxes, batch.classes, batch.labelled)


def _mine_false_alarms(sampler: CropSampler, batch: Batch, ball_logits: torch.Tensor) -> None:
    steps = FINEST_STRIDE * torch.arange(ball_logits.shape[1], device=ball_logits.device)
    cells, boxes = torch.cartesian_prod(steps, steps).flip(1), batch.boxes[:, :, None]
    near = ((cells > boxes[..., :2] - 2 * FINEST_STRIDE) & (cells < boxes[..., 2:] + 2 * FINEST_STRIDE)).all(dim=3)
    by_a_ball = (near & (batch.classes == BALL)[..., None]).any(dim=1)
    logits, best = ball_logits.flatten(1).masked_fill(by_a_ball, -np.inf).max(dim=1)
    points = (batch.to_pictures[..., :2] * cells[best, None]).sum(dim=2) + batch.to_pictures[..., 2]
    sampler.note_false_alarms(torch.column_stack([batch.pictures, points])[logits > FALSE_ALARM_LOGIT].cpu().numpy())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("labels", type=Path, help="COCO labels with the categories ball, player and referee")
    parser.add_argument("--images", type=Path, help="the pictures' folder (default: the labels' name without .json)")
    parser.add_argument("--footage", type=Path, help="a folder from training.footage, for more balls")
    add_options(parser, minutes=30)
    parser.add_argument("--learning-rate", type=float, help="default: 0.003, or 0.0005 with --start-from")
    parser.add_argument("--compile", action="store_true", help="faster for long runs; needs a C++ compiler")
    arguments = parser.parse_args()

    cv2.setNumThreads(1)
    torch.manual_seed(0)
    config = Config.fromfile(CONFIG)
    try:
        pictures = read_coco(arguments.labels, arguments.images or arguments.labels.with_suffix(""))
        for labels in sorted(arguments.footage.glob("*.json")) if arguments.footage else ():
            pictures += [replace(one, has_people=False) for one in read_coco(labels, labels.with_suffix(""))]
    except (OSError, ValueError) as error:
        parser.exit(2, f"{error}\n")
    sampler = CropSampler(pictures, config.ball_padding_px)
    network = build_network(config)
    network.bbox_head.init_weights()
    for distances in network.bbox_head.rtm_reg:
        torch.nn.init.ones_(distances.bias)  # boxes of no size give the overlap loss no gradient
    if arguments.start_from:
        load_weights(network, arguments.start_from)
    dense = DenseDetector(network).to(arguments.device)
    loss = partial(batch_loss, torch.compile(dense, dynamic=False) if arguments.compile else dense, sampler)
    batches = partial(make_batch, sampler, 1 if arguments.device.type == "cpu" else GPU_BATCH_TIMES)
    rate = arguments.learning_rate or (0.0005 if arguments.start_from else 0.003)
    weights = train(network, batches, loss, Schedule(arguments.minutes, rate, workers=arguments.workers), arguments.out)
    load_weights(network.cpu(), weights)
    export(network, config, sampler, arguments.out)


def export(network: Any, config: Config, sampler: CropSampler, folder: Path) -> None:
    from training.quantise import quantise

    metadata = {"classes": ",".join(config.metainfo["classes"]), "ball_padding_px": str(config.ball_padding_px)}
    export_onnx(network, folder / "float.onnx", metadata)
    rng = np.random.default_rng(0)
    quantise(folder / "float.onnx", folder / "detector.onnx", [sampler.sample(256, rng).pixels for _ in range(128)])
    print(f"Wrote {folder / 'detector.onnx'}; pass it to --detector.")


if __name__ == "__main__":
    main()
