"""Timing, version 1: how a track was made, which the track itself cannot hold without differing from run to run."""

import hashlib
import json
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from pipeline.errors import InputError
from pipeline.files import fields
from pipeline.files.atomic import replacing_text
from pipeline.files.observation_json import MAX_FRAME
from pipeline.files.observations import read_observations
from pipeline.files.outputs import beside
from pipeline.files.results import find_observations
from pipeline.files.text import read_json

VERSION = 1
_KEYS = frozenset({"format", "version", "track", "method", "latency", "fps"})


@dataclass(frozen=True)
class Timing:
    """None is not known."""

    method: str | None = None
    latency: int | None = None
    """In frames."""
    fps: float | None = None


def timing_path(track: Path) -> Path:
    return beside(track, ".timing.json")


def write_timing(track: Path, timing: Timing) -> None:
    record = {"format": "timing", "version": VERSION, "track": _digest(track)} | asdict(timing)
    with replacing_text(timing_path(track)) as file:
        file.write(json.dumps(record) + "\n")


def find_timing(track: Path) -> Timing:
    """From what `track` or `run` left beside a track. A file that is damaged, or is another track's, tells nothing."""
    if not track.is_file():
        return Timing()
    with suppress(InputError, ValueError, OSError):
        record = fields.record(read_json(timing_path(track)), "the file", _KEYS)
        fields.check_format(record, "timing", VERSION)
        if record.get("track") == _digest(track):
            latency = fields.integer(record.get("latency"), "latency", 0, MAX_FRAME)
            return Timing(str(record.get("method")), latency, fields.number(record.get("fps"), "fps", 1e-9, 1e12))
    with suppress(InputError, ValueError, OSError):
        if track.name.endswith(".track.csv"):
            header, _ = read_observations(find_observations(track))
            settings = fields.record(header.extras.get("settings"), "settings", frozenset())
            return Timing(str(settings.get("preset")), fields.integer(settings.get("lag"), "lag", 0, MAX_FRAME))
    return Timing()


def _digest(track: Path) -> str:
    with track.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
