"""Opens the shipped detector, or a user's own."""

import os
from pathlib import Path

from detectors.detector import MODEL, Detector, DetectorError


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def load_detector(model: Path | None, checkpoint: Path | None, device: str, threads: int | None = None) -> Detector:
    """By default it gets the cores that decoding, calibration and encoding leave."""
    model, threads = model or MODEL, threads or min(max(usable_cores() // 2, 1), 8)
    if model.suffix.lower() == ".py":
        from detectors.mmdet_checkpoint import convert

        return Detector(convert(model, checkpoint), device, threads)
    if checkpoint:
        raise DetectorError("--checkpoint needs its mmdet config; give that as --detector CONFIG.py")
    return Detector(model, device, threads)
