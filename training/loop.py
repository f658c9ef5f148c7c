"""A time-boxed, resumable training loop, shared by the networks."""

import argparse
import itertools
import os
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import torch
from safetensors.torch import load_file, save_file
from torch import nn
from torch.utils.data import DataLoader, Dataset

from training.muon import Muon


@dataclass(frozen=True)
class Schedule:
    minutes: float
    learning_rate: float
    warm_up_steps: int = 100
    decay_share: float = 0.6
    """The rate is constant at first, then falls to zero over this last share of the time."""
    save_every_s: float = 120.0
    workers: int | None = None
    """Processes that make batches. By default a GPU gets one for each spare core, and a CPU makes its own."""


def add_options(parser: argparse.ArgumentParser, minutes: float) -> None:
    """Those that every network's training takes."""
    parser.add_argument("--out", type=Path, required=True, help="folder for the results; run again to resume")
    parser.add_argument("--minutes", type=float, default=minutes)
    parser.add_argument("--start-from", type=Path, help="float weights to go on from")
    parser.add_argument("--device", type=torch.device, default="cuda" if torch.cuda.is_available() else "cpu")
    parser.add_argument("--workers", type=int, help="processes that make batches (default: the spare cores, for a GPU)")


def shared(array: np.ndarray) -> torch.Tensor:
    """A copy in memory that the training process can change, and those that make its batches can read."""
    return torch.from_numpy(array).share_memory_()


def precision(device: torch.device) -> torch.dtype:
    """bfloat16 where the hardware has it. Emulated, it is several times slower than float32."""
    native = torch.cuda.is_bf16_supported() if device.type == "cuda" else torch.cpu._is_avx512_bf16_supported()
    return torch.bfloat16 if native else torch.float32


def autocast(device: torch.device) -> torch.autocast:
    return torch.autocast(device.type, torch.bfloat16, enabled=precision(device) == torch.bfloat16)


class Optimiser:
    """Muon for the wide convolutions, as it needs fewer samples than AdamW; AdamW for the rest."""

    def __init__(self, network: nn.Module) -> None:
        parameters = [p for p in network.parameters() if p.requires_grad]
        kernels = [p for p in parameters if p.ndim == 4 and min(p.shape[:2]) >= 24]
        rest = [p for p in parameters if all(p is not kernel for kernel in kernels)]
        self._network = network
        self.parts: list[torch.optim.Optimizer] = [
            Muon(kernels, precision(parameters[0].device)),
            torch.optim.AdamW(rest, weight_decay=0.0, fused=True),
        ]

    def step(self, learning_rate: float) -> None:
        nn.utils.clip_grad_norm_(self._network.parameters(), 10.0, foreach=True)
        for part in self.parts:
            for group in part.param_groups:
                group["lr"] = learning_rate
            part.step()
        self._network.zero_grad()


def load_weights(network: nn.Module, path: Path) -> None:
    network.load_state_dict(load_file(path))


def _save_weights(weights: dict[str, torch.Tensor], path: Path) -> None:
    halved = {name: (w.half() if w.is_floating_point() else w).contiguous().clone() for name, w in weights.items()}
    save_file(halved, path.with_suffix(".partial"))
    path.with_suffix(".partial").replace(path)


def _work_clock(device: torch.device) -> Callable[[], float]:
    """On a CPU, each thread's working time, so that a busy machine does not run the schedule down with no steps."""
    return (lambda: time.process_time() / torch.get_num_threads()) if device.type == "cpu" else time.monotonic


@dataclass
class _Steps(Dataset):
    make_batch: Callable[[int], Any]

    def __getitem__(self, step: int) -> Any:
        return self.make_batch(step)


def _batches(make_batch: Callable[[int], Any], first: int, device: torch.device, workers: int | None) -> Iterable[Any]:
    on_gpu = device.type != "cpu"
    count = on_gpu * ((os.cpu_count() or 1) - 1) if workers is None else workers
    return DataLoader(_Steps(make_batch), None, sampler=itertools.count(first), num_workers=count, pin_memory=on_gpu)


def train(
    network: nn.Module,
    make_batch: Callable[[int], Any],
    batch_loss: Callable[[Any], torch.Tensor],
    schedule: Schedule,
    folder: Path,
) -> Path:
    """Trains until the schedule's time is spent, counting earlier runs in `folder`. Returns the averaged weights.

    `make_batch` takes the step's number and gives a named tuple of arrays. `batch_loss` gets them as tensors, on the
    network's device.
    """
    device = next(network.parameters()).device
    torch.backends.cudnn.benchmark = True
    folder.mkdir(parents=True, exist_ok=True)
    state_path, weights_path = folder / "state.pt", folder / "weights.safetensors"
    network.to(memory_format=torch.channels_last).train()  # type: ignore[call-overload]
    optimiser = Optimiser(network)
    average = {name: w.clone() for name, w in network.state_dict().items()}
    step, spent_s = 0, 0.0
    if state_path.exists():
        state = torch.load(state_path, weights_only=True, map_location=device)
        network.load_state_dict(state["network"])
        average, step, spent_s = state["average"], state["step"], state["spent_s"]
        for part, saved in zip(optimiser.parts, state["optimiser"], strict=True):
            part.load_state_dict(saved)
    live = network.state_dict()
    floats = [name for name, w in live.items() if w.is_floating_point()]
    averaged, trained = ([weights[name] for name in floats] for weights in (average, live))
    clock = _work_clock(device)
    started, saved_at, losses = clock() - spent_s, spent_s, []
    for batch in _batches(make_batch, step, device, schedule.workers):
        if (left := 1 - spent_s / (60 * schedule.minutes)) <= 0:
            break
        loss = batch_loss(batch._make(part.to(device, non_blocking=True) for part in batch))
        loss.backward()
        step += 1
        optimiser.step(schedule.learning_rate * min(1, step / schedule.warm_up_steps, left / schedule.decay_share))
        torch._foreach_lerp_(averaged, trained, max(0.005, 9 / (step + 9)))
        losses.append(loss.detach())
        spent_s = clock() - started
        if spent_s - saved_at > schedule.save_every_s or spent_s >= 60 * schedule.minutes:
            parts = [part.state_dict() for part in optimiser.parts]
            state = {"network": live, "average": average, "step": step, "spent_s": spent_s, "optimiser": parts}
            torch.save(state, state_path.with_suffix(".partial"))
            state_path.with_suffix(".partial").replace(state_path)
            _save_weights(average, weights_path)
            print(f"{spent_s / 60:.1f} min, step {step}, loss {torch.stack(losses).mean():.4f}", flush=True)
            saved_at, losses = spent_s, []
    return weights_path
