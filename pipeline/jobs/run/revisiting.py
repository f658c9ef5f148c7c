"""Hindsight with pictures: a file is read again where the ball went unseen, now that it is known what came next."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

from detectors.picture import Frame
from detectors.second_look import SecondLook
from pipeline.tracking import Result
from tracker.hindsight.gaps import expected_in_gap
from tracker.records import Estimate, Observation

_SHORTEST_GAP_S = 0.25
"""The tracker bridges shorter ones well by itself."""
_LONGEST_GAP_S = 4.0
"""Of a longer one, only so much before its end is searched."""
_STEADYING_FRAMES = 8

FrameOf = Callable[[Observation], Frame]


@dataclass
class _Gap:
    lead_in: list[Observation] = field(default_factory=list)
    before: tuple[float, Estimate] | None = None
    unseen: list[Result] = field(default_factory=list)


def revisited(results: Iterable[Result], frame_of: FrameOf, second_look: SecondLook) -> Iterator[Observation]:
    """The results' observations, in order, with the balls that a second look finds."""
    gap = _Gap()
    for result in results:
        seen, estimate = result.observation, result.estimate
        if seen.cut or seen.camera is None:
            yield from (one.observation for one in gap.unseen)
            gap = _Gap()
        if estimate.visible:
            yield from _searched(gap, (seen.capture_time, estimate), frame_of, second_look)
            yield seen
            gap = _Gap([*gap.lead_in * (not gap.unseen), seen][-_STEADYING_FRAMES:], (seen.capture_time, estimate))
            continue
        gap.unseen.append(result)
        if seen.time - gap.unseen[0].observation.time > _LONGEST_GAP_S:
            yield (passed := gap.unseen.pop(0).observation)
            gap.lead_in = [*gap.lead_in, passed][-_STEADYING_FRAMES:]
    yield from (one.observation for one in gap.unseen)


def _searched(
    gap: _Gap, after: tuple[float, Estimate], frame_of: FrameOf, second_look: SecondLook
) -> Iterator[Observation]:
    if not gap.unseen or after[0] - gap.unseen[0].observation.capture_time < _SHORTEST_GAP_S:
        yield from (one.observation for one in gap.unseen)
        return
    for seen in gap.lead_in:
        second_look.look(frame_of(seen), seen, None)
    for result in gap.unseen:
        seen = result.observation
        expected = expected_in_gap(seen.capture_time, result.estimate, gap.before, after)
        yield second_look.look(frame_of(seen), seen, expected)
