"""Everything after detection: observations go in, and a result for each comes out `lag` frames later."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Protocol

from calibration.pitch import Pitch
from pipeline.settings import Settings, pitch_of
from tracker.corrections import obeyed
from tracker.events import EventReader
from tracker.possession.hindsight import GapFiller
from tracker.possession.stage import Possession, with_provisional_owner
from tracker.records import Estimate, Event, Hypotheses, Observation, Pair, Scene

if TYPE_CHECKING:
    from detectors.picture import Frame


@dataclass(frozen=True, eq=False)
class Result:
    """Everything about one frame, once its estimate has settled."""

    observation: Observation
    estimate: Estimate
    frame: "Frame | None" = None
    """The frame, if pictures are kept: a copy that may be drawn on."""
    hypotheses: Hypotheses | None = None
    events: tuple[Event, ...] = ()
    """The events that were decided at this frame. They may have happened in earlier frames."""


class _Stage(Protocol):
    """A step that revises the tracker's estimates.

    It returns the (observation, estimate) pairs that it was given, in order, at most `delay_frames` later.
    """

    delay_frames: int

    def push(self, observation: Observation, estimate: Estimate) -> list[Pair]: ...

    def flush(self) -> list[Pair]: ...


class Tracking:
    """Runs the tracker, then the stages that revise its estimates, and then event detection.

    The last stage always adds possession. With `hindsight`, two stages come before it: one fits whole flights, and one
    fills gaps in which the ball was not seen. They delay results by several seconds, and release them in bursts. The
    paper's preset never uses hindsight.
    """

    def __init__(
        self,
        scene: Scene,
        settings: Settings,
        *,
        keep_hypotheses: bool = False,
        hindsight: bool = False,
        lag_in_pictures: bool = False,
        with_events: bool = True,
    ) -> None:
        from tracker.hindsight.stage import Hindsight  # Only now, as Numba is slow to load.
        from tracker.tracker import Tracker

        hindsight = hindsight and settings.preset != "paper"
        self._tracker = Tracker(
            scene,
            lag=settings.lag,
            beam=settings.beam,
            preset=settings.preset,
            lag_in_pictures=lag_in_pictures or hindsight,
        )
        self.expected = self._tracker.expected
        self._stages: list[_Stage] = [Hindsight(scene), GapFiller(scene)] if hindsight else []
        self._stages.append(Possession(scene, hindsight=hindsight, annotate_only=settings.preset == "paper"))
        self.delay_frames = settings.lag + sum(stage.delay_frames for stage in self._stages)
        """The longest that a result waits, unless pictures are repeated."""
        self._keep_hypotheses = keep_hypotheses
        self._events = EventReader(scene) if with_events else None
        self._unsettled: deque[Observation] = deque()
        self._waiting: deque[tuple[Observation, Hypotheses | None]] = deque()
        self._newest: Observation | None = None

    def process(self, observations: Iterable[Observation]) -> Iterator[Result]:
        for observation in observations:
            yield from self.push(observation)
        yield from self.flush()

    def guide(self, observation: Observation) -> None:
        """In place of `push`, where only `expected` is wanted, and no results."""
        self._tracker.push(observation)

    def push(self, observation: Observation) -> list[Result]:
        self._newest, estimates = observation, self._tracker.push(observation)
        self._waiting.append((observation, self._tracker.hypotheses() if self._keep_hypotheses else None))
        self._unsettled.append(observation)
        return self._results(estimates)

    def flush(self) -> list[Result]:
        results = self._results(self._tracker.flush(), at_the_end=True)
        if results and self._events:
            results[-1] = replace(results[-1], events=(*results[-1].events, *self._events.flush()))
        return results

    def provisional(self) -> Result | None:
        newest = self._newest
        return Result(newest, with_provisional_owner(newest, self._tracker.provisional())) if newest else None

    def _results(self, settled: list[Estimate], *, at_the_end: bool = False) -> list[Result]:
        pairs = [(self._unsettled.popleft(), estimate) for estimate in settled]
        for stage in self._stages:
            pairs = [revised for pair in pairs for revised in stage.push(*pair)] + (stage.flush() if at_the_end else [])
        return [self._result(estimate) for _, estimate in pairs]

    def _result(self, estimate: Estimate) -> Result:
        observation, hypotheses = self._waiting.popleft()
        estimate = obeyed(observation, estimate)
        events = self._events.push(observation, estimate) if self._events else ()
        return Result(observation, estimate, None, hypotheses, tuple(events))


def with_pitch(scene: Scene, settings: Settings) -> Scene:
    """The scene with the pitch to use. The settings' pitch overrides the scene's, unless it is the default."""
    if (pitch := pitch_of(settings)) == Pitch():
        pitch = scene.pitch if isinstance(scene.pitch, Pitch) else pitch_of(Settings(pitch=scene.pitch))
    return replace(scene, pitch=pitch)
