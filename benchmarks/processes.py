"""What a whole process costs."""

import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryFile
from typing import NamedTuple

MONOBALL = (sys.executable, "-m", "pipeline")
_AS_INSTALLED = {"PYTHONDONTWRITEBYTECODE": ""}
"""An installed package has its bytecode."""


class Cost(NamedTuple):
    seconds: float
    core_seconds: float
    peak_gb: float


def measure(
    *command: object, repeats: int = 1, cwd: Path | None = None, variables: dict[str, str] | None = None
) -> Cost:
    """Of the run with the median wall time."""
    return sorted(_once(list(map(str, command)), cwd, variables or {}) for _ in range(repeats))[repeats // 2]


def _once(command: list[str], cwd: Path | None, variables: dict[str, str]) -> Cost:
    with TemporaryFile("w+") as errors:
        started = time.monotonic()
        process = subprocess.Popen(
            command, stdout=subprocess.DEVNULL, stderr=errors, cwd=cwd, env=os.environ | _AS_INSTALLED | variables
        )
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.monotonic() - started
        if status:
            errors.seek(0)
            sys.exit(f"failed: {' '.join(command)}\n{errors.read()}")
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return Cost(seconds, usage.ru_utime + usage.ru_stime, peak_bytes / 1e9)
