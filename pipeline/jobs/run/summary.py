"""What a finished job found, and the files that it wrote."""

from dataclasses import dataclass, field
from pathlib import Path

from pipeline.files.events import describe_counts
from pipeline.jobs.run.blind_shots import BlindShot, describe
from pipeline.settings import Settings


@dataclass(frozen=True, kw_only=True)
class Summary:
    """`str` gives the text that the command line prints."""

    frames: int
    calibrated: int
    """Frames with a camera."""
    seen: int
    """Frames in which a detection supports the ball's position."""
    events: dict[str, int]
    """How many there were of each kind in the track's `event` column."""
    suspects: int
    """Moments that the report marks as worth a look."""
    warnings: tuple[str, ...]
    video: Path | None
    track: Path
    observations: Path
    report: Path
    events_file: Path | None = None
    event_counts: dict[str, int] = field(default_factory=dict)
    """How many rows of each kind the events file has."""
    pitch: tuple[float, float] = Settings.pitch
    """Length and width in metres."""
    pitch_was_measured: bool = False
    blind_shots: tuple[BlindShot, ...] = ()
    """The stretches with no camera."""

    def __str__(self) -> str:
        files = [path for path in (self.video, self.track, self.observations, self.events_file, self.report) if path]
        rows = [
            ("Frames", self.frames),
            ("Calibrated", f"{self.calibrated / self.frames:.0%}"),
            *(("" if place else "No camera", line) for place, line in enumerate(describe(self.blind_shots))),
            ("Pitch", "{:g} x {:g} m".format(*self.pitch) + ", as measured" * self.pitch_was_measured),
            ("Ball seen", f"{self.seen / self.frames:.0%}"),
            ("Events", describe_counts(self.event_counts or self.events) or "none"),
            ("Suspects", self.suspects),
            *(("" if place else "Wrote", path) for place, path in enumerate(files)),
            *(("Warning", warning) for warning in self.warnings),
        ]
        return "\n".join([f"{label:<12}{value}" for label, value in rows] + self._why_empty())

    def _why_empty(self) -> list[str]:
        if not self.calibrated:
            return [
                "The track has no 3D positions: no pitch was found in any frame. Those need a view that shows the"
                " markings, or your own calibration with --camera."
            ]
        if not self.seen:
            return ["The pitch was found, but never the ball. --style debug shows what the detector saw."]
        return []
