"""What every pass is given: the request, what is known of its video, and where each pass saves its data."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from pipeline.files.atomic import replacing_text
from pipeline.files.observations import Header, ObservationWriter, read_observations
from pipeline.passes.pieces import Piece
from pipeline.passes.request import Identity, Request, identity_digest
from pipeline.video.info import VideoInfo
from pipeline.video.ownership import describe_later_files
from tracker.records import Observation, Scene

# Of each piece
OBSERVED, WARNINGS, PROXY, REFINED = "observed.jsonl", "warnings.json", "proxy.mp4", "refined.jsonl"
# Of the whole video, and of each piece
OBSERVATIONS, TRACK, VIDEO = "observations.jsonl", "track.csv", "mp4"

Advance = Callable[[float], None]
"""Moves the progress bar on by so many frames."""


@dataclass(frozen=True)
class Job:
    request: Request
    identity: Identity
    info: VideoInfo
    scene: Scene
    pieces: list[Piece]

    @cached_property
    def header(self) -> Header:
        source = {"video": self.identity["the input"][0], "job": identity_digest(self.identity)}
        source |= describe_later_files(Path(self.request.source), self.request.later_files)
        return Header(self.scene, source | {"settings": self.request.described_settings()})

    def path(self, kind: str, piece: Piece | None = None) -> Path:
        """A file has its name only once it is whole, so resuming is asking which files exist."""
        return self.request.unfinished / (f"piece-{piece.number:04}.{kind}" if piece else f"whole.{kind}")

    def read(self, kind: str, piece: Piece | None = None) -> Iterator[Observation]:
        return read_observations(self.path(kind, piece))[1]

    def saving(self, observations: Iterable[Observation], kind: str, piece: Piece | None) -> Iterator[Observation]:
        """Passes the observations on, and keeps their file if all of them are taken."""
        with replacing_text(self.path(kind, piece)) as file:
            writer = ObservationWriter(file, self.header)
            for seen in observations:
                writer.write(seen)
                yield seen

    def save(self, observations: Iterable[Observation], kind: str, piece: Piece | None = None) -> None:
        for _ in self.saving(observations, kind, piece):
            pass


def unwatched(frames: float) -> None:
    """The `Advance` of a job with no progress bar."""
