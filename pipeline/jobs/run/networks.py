"""Opens a job's networks on another core, while this one imports the stages."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from threading import Thread

from calibration.sessions import PITCH_MODEL, VERIFIER_MODEL, cpu_session, runtime
from detectors.loading import load_detector
from pipeline.settings import Settings


@contextmanager
def opening_networks(settings: Settings) -> Iterator[None]:
    """Any failure is left for the stage that needs the network to meet and report."""
    runtime()
    opening = Thread(target=_open, args=(settings,))
    opening.start()
    try:
        yield
    finally:
        opening.join()


def _open(settings: Settings) -> None:
    with suppress(Exception):  # ONNX Runtime's errors share no other base
        if settings.detector is None and settings.device == "cpu":
            load_detector(None, None, "cpu")
        cpu_session(PITCH_MODEL)
        cpu_session(VERIFIER_MODEL)
