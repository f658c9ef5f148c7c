"""ONNX Runtime's sessions, which the stages of a job share. It loads no Numba, so they can open while that does."""

import os
from functools import lru_cache
from pathlib import Path
from typing import Any

MODELS = Path(__file__).parents[1] / "models"
PITCH_MODEL = MODELS / "pitch.onnx"
CPU = "CPUExecutionProvider"


def runtime() -> Any:
    os.environ.setdefault("ORT_DISABLE_TELEMETRY", "1")
    import onnxruntime

    return onnxruntime


def new_session(model: Path | bytes, provider: str, threads: int) -> Any:
    options = runtime().SessionOptions()
    options.intra_op_num_threads, options.log_severity_level = threads, 4
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    options.enable_mem_pattern = not provider.startswith("Dml")  # DirectML does not support it.
    return runtime().InferenceSession(model, options, providers=list(dict.fromkeys([provider, CPU])))


def cpu_session(model: Path, threads: int = 1) -> Any:
    """Opened once, unless the file changes."""
    return _opened(model, model.stat().st_mtime_ns, threads)


@lru_cache(maxsize=4)
def _opened(model: Path, _version: int, threads: int) -> Any:
    return new_session(model, CPU, threads)
