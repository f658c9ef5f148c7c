"""Trains the verifier on labelled stills and on video that monoball has been run on, and exports it as int8 ONNX."""

import argparse
import random
import warnings
from collections import deque
from functools import partial
from pathlib import Path

import cv2
import numpy as np
import torch
from torch.nn import functional

from detectors.ball.verifier import CELL_PX, PATCH_PX
from detectors.detector import BALL
from training import ball_pasting
from training.labelled_pictures import read_coco
from training.loop import Schedule, add_options, autocast, load_weights, train
from training.quantise import quantise
from training.verifier.batches import BATCH, Batch, BatchSampler
from training.verifier.network import VerifierNetwork
from training.verifier.patches import Patches
from training.verifier.planting import Planter
from training.verifier.stills import patches_of_still

_ON_BALL_PX, _OFF_BALL_PX = 4.5, 9.0
"""The best cell within the first must fire, and none beyond the second may. Labels are not good to a pixel."""
_REPLAYED_BATCHES, _REMEMBERED_BATCHES = 9, 4000


def patch_losses(
    maps: torch.Tensor, balls: torch.Tensor, visible: torch.Tensor, planted: torch.Tensor
) -> tuple[torch.Tensor, torch.Tensor]:
    """For each patch: the loss of finding the ball or not, and that of placing it."""
    steps = torch.arange(CELL_PX / 2, PATCH_PX, CELL_PX, device=maps.device)
    offsets = balls[:, :, None, None] - torch.stack(torch.meshgrid(steps, steps, indexing="xy"))
    distances, logits = offsets.norm(dim=1), maps[:, 0]
    on_ball = (distances < _ON_BALL_PX) & visible[:, None, None]
    best = logits.masked_fill(~on_ball, -30).flatten(1).amax(dim=1)
    missed = functional.softplus(-best) * on_ball.flatten(1).any(dim=1)
    imagined = functional.softplus(logits.masked_fill(distances < _OFF_BALL_PX, -30).flatten(1).logsumexp(dim=1))
    errors = functional.smooth_l1_loss(maps[:, 1:], (offsets / CELL_PX).clamp(-3, 3), reduction="none", beta=0.1)
    near = (distances < _OFF_BALL_PX) * (logits.detach().sigmoid() + 0.3 * on_ball)
    misplaced = (errors.sum(dim=1) * near).sum(dim=(1, 2)) / near.sum(dim=(1, 2)).clamp(min=1)
    return missed + imagined, misplaced * torch.where(planted, 1.0, 0.3)


class Replay:
    """A GPU learns faster than patches can be made, so each new batch is joined by some earlier ones."""

    def __init__(self, batches: int) -> None:
        self._batches, self._earlier = batches, deque[Batch](maxlen=_REMEMBERED_BATCHES * bool(batches))

    def joined(self, batch: Batch) -> Batch:
        again = random.sample(self._earlier, min(self._batches, len(self._earlier)))
        self._earlier.append(batch)
        return Batch(*map(torch.cat, zip(batch, *again, strict=True)))


def batch_loss(network: VerifierNetwork, sampler: BatchSampler, replay: Replay, new: Batch) -> torch.Tensor:
    pixels, balls, visible, planted, _ = replay.joined(new)
    with autocast(pixels.device):
        maps = network(pixels)
    finding, placing = patch_losses(maps.float(), balls, visible, planted)
    sampler.note_losses(new.sources.cpu().numpy(), finding[:BATCH].detach().cpu().numpy())
    return (finding + 0.7 * placing).mean()


def gather(stills: Path, footage: Path, cache: Path) -> BatchSampler:
    """The stills' patches and their balls' sprites are cut once, and kept in `cache`."""
    rng = np.random.default_rng(0)
    cache.mkdir(parents=True, exist_ok=True)
    if not (cache / "stills.npz").exists():
        pictures = read_coco(stills, stills.with_suffix(""))
        cut = (ball_pasting.cut_sprite(one.pixels, box) for one in pictures for box in one.boxes[one.classes == BALL])
        np.save(cache / "sprites.npy", np.array([sprite for sprite in cut if sprite is not None]))
        Patches.joined([found for one in pictures if (found := patches_of_still(one, rng))]).save(cache / "stills.npz")
    sprites = [*np.load(cache / "sprites.npy"), *(ball_pasting.draw_sprite(rng) for _ in range(300))]
    patches = Patches.joined([Patches.load(path) for path in (cache / "stills.npz", *sorted(footage.glob("*.npz")))])
    print(f"{len(patches.balls)} patches", flush=True)
    return BatchSampler(patches, Planter(sprites, PATCH_PX, rng))


def export(network: VerifierNetwork, sampler: BatchSampler, folder: Path) -> None:
    examples = sampler.sample(0).pixels
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        torch.onnx.export(
            network.eval(),
            (torch.from_numpy(examples[:1]),),
            str(folder / "float.onnx"),
            input_names=["pixels"],
            output_names=["maps"],
            dynamic_axes={"pixels": {0: "patches"}},
            opset_version=17,
            dynamo=False,
        )
    quantise(folder / "float.onnx", folder / "verifier.onnx", list(examples))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("stills", type=Path, help="COCO labels, with the pictures in a folder of the same name")
    parser.add_argument("footage", type=Path, help="a folder from training.footage")
    add_options(parser, minutes=30)
    parser.add_argument("--learning-rate", type=float, default=0.004)
    arguments = parser.parse_args()

    cv2.setNumThreads(1)
    torch.manual_seed(0)
    sampler, network = gather(arguments.stills, arguments.footage, arguments.out), VerifierNetwork()
    if arguments.start_from:
        load_weights(network, arguments.start_from)
    replay = Replay(0 if arguments.device.type == "cpu" else _REPLAYED_BATCHES)
    loss = partial(batch_loss, network.to(arguments.device), sampler, replay)
    schedule = Schedule(arguments.minutes, arguments.learning_rate, workers=arguments.workers)
    weights = train(network, sampler.sample, loss, schedule, arguments.out)
    load_weights(network.cpu(), weights)
    export(network, sampler, arguments.out)


if __name__ == "__main__":
    main()
