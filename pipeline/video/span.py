"""`--start` and `--end`."""

import re
from dataclasses import dataclass, replace
from typing import NamedTuple

from pipeline.errors import InputError

_TOLERANCE_S = 0.0006
"""Matroska stores times to the millisecond, and so do people."""


class Instant(NamedTuple):
    """A place in a video, by frame or by time. It is reached when both are."""

    frame: int = 0
    seconds: float = 0.0

    def reached(self, index: int, time: float) -> bool:
        return index >= self.frame and time >= self.seconds

    def time(self, fps: float) -> float:
        """Exact only for a constant rate."""
        return max(self.frame / fps, self.seconds)


@dataclass(frozen=True)
class Span:
    start: Instant
    end: Instant | None = None

    @classmethod
    def parse(cls, start: str | float | None, end: str | float | None) -> "Span":
        first = Instant() if start is None else parse_instant(start, "--start")
        last = None if end is None else parse_instant(end, "--end")
        if last is not None and last.reached(*first):
            raise InputError(f"--end {end} is not after the start; give a later end")
        return cls(first, last)

    def since(self, from_s: float) -> "Span":
        return replace(self, start=self.start._replace(seconds=max(self.start.seconds, from_s)))

    def ended(self, index: int, time: float) -> bool:
        return self.end is not None and self.end.reached(index, time)


def parse_instant(value: str | float, option: str) -> Instant:
    text = f"{value:.6f}" if isinstance(value, float) else str(value).strip().lower().replace(",", ".")
    if re.fullmatch(r"\d{1,9}f", text):
        return Instant(frame=int(text[:-1]))
    if not re.fullmatch(r"(\d{1,9}:){0,2}(\d{1,9}(\.\d*)?|\.\d+)s?", text):
        raise InputError(f"{option} {value!r} is not a time; give seconds, mm:ss.s, or a frame such as 1200f")
    parts = reversed(text.removesuffix("s").split(":"))
    return Instant(seconds=max(0.0, sum(float(part) * 60**place for place, part in enumerate(parts)) - _TOLERANCE_S))


def clock_time(seconds: float) -> str:
    """As `--start` takes it: 83.25 is 1:23.2."""
    minutes, tenths = divmod(round(seconds * 10), 600)
    return f"{minutes}:{tenths / 10:04.1f}"
