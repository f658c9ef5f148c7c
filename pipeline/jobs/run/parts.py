"""A part is some seconds of finished results, in a folder that gets its name only once all of it is on the disk."""

import json
import math
import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import NamedTuple

from pipeline.errors import InputError
from pipeline.files.atomic import open_text
from pipeline.files.observations import ObservationWriter, observation_from_json
from pipeline.files.track import TrackWriter
from pipeline.tracking import Result
from pipeline.video.encoding import SegmentEncoder
from tracker.records import Observation, Scene

VIDEO, TRACK, OBSERVATIONS, _FACTS = "video.mp4", "track.csv", "observations.jsonl", "part.json"
OPEN_PREFIX = "open-"


class Stretch(NamedTuple):
    """The frames whose times lie in [from_s, until_s)."""

    from_s: float = 0.0
    until_s: float = math.inf


@dataclass
class Part:
    from_s: float
    continues: bool
    """It follows the part before it with the same tracker."""
    until_s: float = math.inf
    first_s: float = 0.0
    """The time of its first frame."""
    last_s: float = 0.0
    frames: int = 0
    calibrated: int = 0
    warnings: list[str] = field(default_factory=list)
    seems_slow: bool = False

    @property
    def name(self) -> str:
        return f"part-{round(self.from_s * 1e6):013}"


def read_parts(folder: Path) -> list[Part]:
    try:
        return [Part(**json.loads((path / _FACTS).read_bytes())) for path in sorted(folder.glob("part-*"))]
    except (FileNotFoundError, ValueError, TypeError):
        raise InputError(f"the unfinished work in {folder} is damaged; delete it, and run again") from None


def saved_observations(folder: Path, part: Part, scene: Scene) -> Iterator[Observation]:
    with open_text(folder / part.name / OBSERVATIONS, "r") as lines:
        yield from (observation_from_json(line, scene) for line in lines)


def gaps(parts: list[Part], within: Stretch) -> list[Stretch]:
    """What is left to do."""
    found, reached_s = [], within.from_s
    for part in parts:
        if part.from_s > reached_s:
            found.append(Stretch(reached_s, min(part.from_s, within.until_s)))
        reached_s = max(reached_s, part.until_s)
    found.append(Stretch(reached_s, within.until_s))
    return [gap for gap in found if gap.from_s < gap.until_s]


class PartWriter:
    def __init__(
        self, folder: Path, part: Part, size: tuple[int, int] | None, fps: float, *, cheaply: bool = False
    ) -> None:
        self.part = part
        self._folder = folder / f"{OPEN_PREFIX}{secrets.token_hex(6)}"
        self._folder.mkdir()
        self._files = ExitStack()
        track, observations = (
            self._files.enter_context(open_text(self._folder / name)) for name in (TRACK, OBSERVATIONS)
        )
        self._track, self._observations = TrackWriter(track, header=False), ObservationWriter(observations, None)
        self._encoder = SegmentEncoder(self._folder / VIDEO, size, fps, cheaply=cheaply) if size else None

    def write(self, result: Result) -> None:
        self._observations.write(result.observation)
        self._track.write(result.estimate)
        if self._encoder and result.frame:
            self._encoder.write(result.frame)
        if not self.part.frames:
            self.part.first_s = result.observation.time
        self.part.last_s = result.observation.time
        self.part.frames += 1
        self.part.calibrated += result.observation.camera is not None
        self.part.seems_slow |= result.observation.seeming_playback is not None

    def close(self, until_s: float, warnings: list[str]) -> None:
        self.part.until_s, self.part.warnings = until_s, warnings
        if self._encoder and self.part.frames:
            self._encoder.finish()
        self._encoder = None
        self._files.close()
        (self._folder / _FACTS).write_text(json.dumps(asdict(self.part)))
        for path in self._folder.iterdir():
            sync(path)
        closed = self._folder.with_name(self.part.name)
        try:
            self._folder.rename(closed)
        except OSError:
            # A worker that was given up for dead may have closed the same part first.
            if not closed.exists():
                raise
            self.abandon()

    def abandon(self) -> None:
        """Does nothing to a part that is closed."""
        if self._encoder:
            self._encoder.abandon()
        with suppress(OSError):
            self._files.close()
        shutil.rmtree(self._folder, ignore_errors=True)


def sync(path: Path) -> None:
    """Without this, a power cut could leave an empty file under a name that promises a whole one."""
    with path.open("rb+") as file:
        os.fsync(file.fileno())
