"""Opens a job's networks on another core, while this one imports the stages."""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from calibration.sessions import MODELS, cpu_session, runtime
from detectors.loading import load_detector
from pipeline.settings import Settings


@contextmanager
def opening_networks(settings: Settings) -> Iterator[None]:
    """Any failure is left for the stage that needs the network to meet and report."""
    runtime()
    with ThreadPoolExecutor(1) as other:
        if settings.detector is None and settings.device == "cpu":
            other.submit(load_detector, None, None, "cpu")
        for name in ("pitch", "verifier"):
            other.submit(cpu_session, MODELS / f"{name}.onnx")
        yield
