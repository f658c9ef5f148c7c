"""Trains or fine-tunes RTMDet-t on COCO labels, and exports it as int8 ONNX."""

import argparse
from pathlib import Path
from typing import Any

import cv2
import numpy as np
import torch
from mmengine import Config
from mmengine.structures import InstanceData

from detectors.mmdet_network import DenseDetector, build_network, export_onnx
from training.detector_crops import BALL, Crop, CropSampler, read_coco
from training.loop import Schedule, autocast, load_weights, train

CONFIG = Path(__file__).with_name("rtmdet_tiny_football.py")
FALSE_ALARM_LOGIT = -1.4


def batch_loss(network: Any, forward: Any, sampler: CropSampler, step: int, device: torch.device) -> torch.Tensor:
    rng = np.random.default_rng(step)
    # Small crops give the most balls for the time; a few large ones teach context and large people.
    side, count = (288, 10) if step % 6 == 5 else (160, 32) if step % 2 else (128, 48)
    crops = [sampler.sample(side, rng) for _ in range(count)]
    with autocast(device):
        maps = forward(torch.from_numpy(np.stack([crop.pixels for crop in crops])).to(device))
    maps = [level.float() for level in maps]
    for crop, logits in zip(crops, maps[0][:, BALL].detach().cpu().numpy(), strict=True):
        _mine_false_alarm(sampler, crop, logits.copy())
    truths = [
        InstanceData(bboxes=torch.tensor(crop.boxes).float(), labels=torch.tensor(crop.classes)).to(device)
        for crop in crops
    ]
    shapes = [{"img_shape": (side, side), "pad_shape": (side, side)}] * count
    losses = network.bbox_head.loss_by_feat(maps[:3], maps[3:], truths, shapes)
    return torch.stack(losses["loss_cls"] + losses["loss_bbox"]).sum()


def _mine_false_alarm(sampler: CropSampler, crop: Crop, ball_logits: np.ndarray) -> None:
    for left, top, right, bottom in (crop.boxes[crop.classes == BALL] / 8).astype(int):
        ball_logits[max(top - 1, 0) : bottom + 3, max(left - 1, 0) : right + 3] = -np.inf
    if ball_logits.max() > FALSE_ALARM_LOGIT:
        row, column = np.unravel_index(ball_logits.argmax(), ball_logits.shape)
        sampler.note_false_alarm(crop, 8.0 * np.array([column, row]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("labels", type=Path, help="COCO labels with the categories ball, player and referee")
    parser.add_argument("--images", type=Path, help="the pictures' folder (default: the labels' name without .json)")
    parser.add_argument("--out", type=Path, required=True, help="folder for the results; run again to resume")
    parser.add_argument("--minutes", type=float, default=30)
    parser.add_argument("--start-from", type=Path, help="float weights to fine-tune; random weights without it")
    parser.add_argument("--learning-rate", type=float, help="default: 0.003, or 0.0005 with --start-from")
    parser.add_argument("--device", default="cuda" if torch.cuda.is_available() else "cpu")
    parser.add_argument("--compile", action="store_true", help="faster for long runs; needs a C++ compiler")
    arguments = parser.parse_args()

    cv2.setNumThreads(1)
    torch.manual_seed(0)
    config, device = Config.fromfile(CONFIG), torch.device(arguments.device)
    try:
        pictures = read_coco(arguments.labels, arguments.images or arguments.labels.with_suffix(""))
    except (OSError, ValueError) as error:
        parser.exit(2, f"{error}\n")
    sampler = CropSampler(pictures, config.ball_padding_px)
    network = build_network(config)
    network.bbox_head.init_weights()
    for distances in network.bbox_head.rtm_reg:
        torch.nn.init.ones_(distances.bias)  # boxes of no size give the overlap loss no gradient
    if arguments.start_from:
        load_weights(network, arguments.start_from)
    dense = DenseDetector(network.to(device))
    forward = torch.compile(dense, dynamic=False) if arguments.compile else dense
    schedule = Schedule(arguments.minutes, arguments.learning_rate or (0.0005 if arguments.start_from else 0.003))
    weights = train(network, lambda step: batch_loss(network, forward, sampler, step, device), schedule, arguments.out)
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
