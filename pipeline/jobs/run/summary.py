"""What a finished job found, and the files that it wrote."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True, kw_only=True)
class Summary:
    """`str` gives the text that the command line prints."""

    frames: int
    calibrated: int
    """Frames with a camera."""
    seen: int
    """Frames in which a detection supports the ball's position."""
    events: dict[str, int]
    """How many there were of each kind."""
    suspects: int
    """Moments that the report marks as worth a look."""
    warnings: tuple[str, ...]
    video: Path | None
    track: Path
    observations: Path
    report: Path

    def __str__(self) -> str:
        events = ", ".join(f"{count} {kind}{'s' * (count != 1)}" for kind, count in self.events.items())
        files = [path for path in (self.video, self.track, self.observations, self.report) if path]
        rows = [
            ("Frames", self.frames),
            ("Calibrated", f"{self.calibrated / self.frames:.0%}"),
            ("Ball seen", f"{self.seen / self.frames:.0%}"),
            ("Events", events or "none"),
            ("Suspects", self.suspects),
            *(("" if place else "Wrote", path) for place, path in enumerate(files)),
            *(("Warning", warning) for warning in self.warnings),
        ]
        return "\n".join([f"{label:<12}{value}" for label, value in rows] + self._why_empty())

    def _why_empty(self) -> list[str]:
        if not self.calibrated:
            return [
                "The track is empty: no pitch was found in any frame. It needs a wide view that shows the markings,"
                " or your own calibration with --camera."
            ]
        if not self.seen:
            return ["The pitch was found, but never the ball. --style debug shows what the detector saw."]
        return []
