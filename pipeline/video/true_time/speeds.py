"""`--speed`: how fast the play is shown, in the whole video or in spans of it."""

import math
import re
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

from pipeline.errors import InputError
from pipeline.video.span import parse_instant

SLOWEST, FASTEST = 0.02, 10.0

_NUMBER = r"\d+(?:[.,]\d*)?|[.,]\d+"
_SPELLING = re.compile(
    rf"(?P<speed>{_NUMBER})(?:/(?P<over>[1-9]\d*))?(?P<unit>[x\u00d7%]?)(?:@(?P<start>[^-]*)[-\u2013](?P<end>.*))?"
)


class _Span(NamedTuple):
    from_s: float
    until_s: float
    speed: float


class Speeds:
    """Each of `given` is a speed, as in `0.5`, or a speed and its span, as in `0.5@1:10-1:25`."""

    def __init__(self, given: float | str | Iterable[float | str] | None = None, fps: float = 25.0) -> None:
        texts = [] if given is None else [given] if isinstance(given, int | float | str) else given
        spans = [_parse(str(text), fps) for text in texts]
        whole = [span.speed for span in spans if span.from_s == -math.inf]
        self._spans = sorted(span for span in spans if span.from_s > -math.inf)
        if len(whole) > 1 or any(one.until_s > other.from_s for one, other in pairwise(self._spans)):
            raise InputError("--speed is given twice for the same frames; give spans that do not overlap")
        self._elsewhere = whole[0] if whole else None

    def at(self, time: float) -> float | None:
        """None where nothing is stated."""
        return next((span.speed for span in self._spans if span.from_s <= time < span.until_s), self._elsewhere)

    def played_s(self, time: float) -> float:
        """Seconds of play up to this time in the file. It needs no earlier frame, so a reader may start anywhere."""
        usual = self._elsewhere or 1.0
        inside = (
            (span.speed - usual) * (min(time, span.until_s) - span.from_s) for span in self._spans if time > span.from_s
        )
        return usual * time + sum(inside)


def _parse(text: str, fps: float) -> _Span:
    if not (match := _SPELLING.fullmatch("".join(text.lower().split()))):
        raise InputError(f"--speed {text!r} is not a speed; give 0.5 for half speed, or 0.5@1:10-1:25 for a span")
    speed = float(match["speed"].replace(",", ".")) / float(match["over"] or 1) / (100 if match["unit"] == "%" else 1)
    if not SLOWEST <= speed <= FASTEST:
        raise InputError(f"--speed {text} is out of range; use {SLOWEST:g} to {FASTEST:g}, where 0.5 is half speed")
    if match["start"] is None:
        return _Span(-math.inf, math.inf, speed)
    from_s, until_s = (
        _seconds(match[side], fps) if match[side] else open_s for side, open_s in (("start", 0.0), ("end", math.inf))
    )
    if until_s <= from_s:
        raise InputError(f"--speed {text} ends before it starts; give the earlier time first")
    return _Span(from_s, until_s, speed)


def _seconds(text: str, fps: float) -> float:
    moment = parse_instant(text, "--speed's time")
    return max((moment.frame - 0.01) / fps, moment.seconds)
