"""Trains the pitch network on pictures with homographies, and exports it as int8 ONNX.

Without --start-from, it downloads ResNet-18.
"""

import argparse
from functools import partial
from pathlib import Path
from typing import Any

import cv2
import numpy as np
import torch
from torch.nn import functional

from calibration.pitch import GROUND_MARKINGS
from training.loop import Schedule, add_options, autocast, load_weights, train
from training.pitch_network import PitchNetwork
from training.pitch_views import HEIGHT, WIDTH, CalibratedPicture, View, read_labels, sample_view
from training.quantise import quantise

BATCH = 8
CLASS_WEIGHTS = torch.tensor([0.2] + [1.0] * GROUND_MARKINGS)


def sample_views(sources: list[list[CalibratedPicture]], count: int, seed: int) -> list[View]:
    """Each source has an equal share, however many pictures it holds."""
    rng = np.random.default_rng(seed)
    chosen = (sources[index % len(sources)] for index in range(seed, seed + count))
    return [sample_view(pictures[rng.integers(len(pictures))], rng) for pictures in chosen]


def make_batch(sources: list[list[CalibratedPicture]], step: int) -> View:
    return View(*map(np.stack, zip(*sample_views(sources, BATCH, step), strict=True)))


def batch_loss(forward: Any, batch: Any) -> torch.Tensor:
    pixels, markings, places, on_pitch = batch
    with autocast(pixels.device):
        logits, found_places = forward(pixels)
    marking_loss = functional.cross_entropy(logits.float(), markings.long(), CLASS_WEIGHTS.to(pixels.device))
    error_m = functional.smooth_l1_loss(found_places, places, reduction="none").sum(dim=1)
    return 4 * marking_loss + 0.06 * (error_m * on_pitch).sum() / on_pitch.sum().clamp(min=1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("labels", type=Path, nargs="+", help="JSON files with a homography for each picture")
    add_options(parser, minutes=20)
    parser.add_argument("--compile", action="store_true", help="faster for long runs; needs a C++ compiler")
    arguments = parser.parse_args()

    cv2.setNumThreads(1)
    torch.manual_seed(0)
    sources = [read_labels(path) for path in arguments.labels]
    network = PitchNetwork()
    if arguments.start_from:
        load_weights(network, arguments.start_from)
    else:
        network.load_pretrained_stages()
    network.to(arguments.device)
    loss = partial(batch_loss, torch.compile(network, dynamic=False) if arguments.compile else network)
    schedule = Schedule(arguments.minutes, learning_rate=0.002, warm_up_steps=40, workers=arguments.workers)
    weights = train(network, partial(make_batch, sources), loss, schedule, arguments.out)
    load_weights(network.cpu(), weights)

    float_path = arguments.out / "float.onnx"
    torch.onnx.export(
        network.eval(),
        (torch.zeros(1, HEIGHT, WIDTH, 3, dtype=torch.uint8),),
        str(float_path),
        input_names=["pixels"],
        output_names=["markings", "places"],
        opset_version=17,
        dynamo=False,
    )
    quantise(float_path, arguments.out / "pitch.onnx", [view.pixels for view in sample_views(sources, 48, 0)])


if __name__ == "__main__":
    main()
