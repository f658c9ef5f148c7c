"""The stream of online estimates, cut into overlapping stretches that are each fitted on their own."""

import math
from dataclasses import replace

from tracker.clock import LONGEST_STEP_S, CaptureClock, as_shown
from tracker.hindsight.leaps import with_estimates
from tracker.hindsight.outcomes import settle_outcomes
from tracker.hindsight.refit import refit
from tracker.hindsight.settings import HindsightSettings
from tracker.records import Estimate, Observation, Pair, Scene

BLOCK_S = 30.0
MARGIN_S = 4.0
"""A block is fitted with this much on either side, which holds the longest flight."""
_OVERLAP_SHARE = 0.6  # of the margin, in which one block may hand over to the next
_AGREED_M = 0.05
_HIGHEST_FPS = 240


class Hindsight:
    """Pairs in, the same pairs with better estimates out: in order, and at most `delay_frames` later.

    Blocks are counted from frame 0 and only online estimates are read, so it does not matter where a stream began.
    """

    def __init__(self, scene: Scene, settings: HindsightSettings | None = None) -> None:
        fps = min(scene.fps, _HIGHEST_FPS)
        self._block, self._margin = max(round(BLOCK_S * fps), 1), round(MARGIN_S * fps)
        self.delay_frames = self._block + self._margin
        self._scene, self._settings = scene, settings or HindsightSettings()
        self._held: list[Pair] = []
        self._given = 0
        """How many of those have been given out, and are held only as the next block's past."""
        self._overlap: list[Estimate] = []
        """The last block's fit of the frames that follow it."""

    def push(self, observation: Observation, estimate: Estimate) -> list[Pair]:
        cut = observation.cut or (self._held and observation.time - self._held[-1][0].time > LONGEST_STEP_S)
        ready = self.flush() if cut else []
        self._held.append((observation, estimate))
        while self._given < len(self._held) and observation.frame >= self._block_end() + self._margin:
            ready += self._next_block()
        return ready

    def flush(self) -> list[Pair]:
        ready = []
        while self._given < len(self._held):
            ready += self._next_block()
        self._held, self._given, self._overlap = [], 0, []
        return ready

    def _refit(self, stretch: list[Pair]) -> list[Estimate]:
        """On the capture clock, where a repeated picture is no frame. Slow motion of unknown speed is left alone."""
        if any(seen.replay and seen.playback is None for seen, _ in stretch):
            return [estimate for _, estimate in stretch]
        clock, pairs, rows = CaptureClock(), [], []
        for seen, estimate in stretch:
            if restamped := clock.restamp(seen):
                pairs.append((restamped, replace(estimate, time=restamped.time)))
            rows.append(len(pairs) - 1)
        fitted = refit(pairs, self._scene, self._settings)
        fitted = settle_outcomes(with_estimates(pairs, fitted), self._scene)
        return [as_shown(fitted[row], seen) for row, (seen, _) in zip(rows, stretch, strict=True)]

    def _block_end(self) -> int:
        return (self._held[self._given][0].frame // self._block + 1) * self._block

    def _next_block(self) -> list[Pair]:
        end = self._block_end()
        stretch = [pair for pair in self._held if pair[0].frame < end + self._margin]
        fitted = _hand_over(self._overlap, self._refit(stretch)[self._given :])
        ready = [(seen, new) for (seen, _), new in zip(stretch[self._given :], fitted, strict=True) if seen.frame < end]
        self._overlap = [one for one in fitted[len(ready) :] if one.frame < end + self._margin * _OVERLAP_SHARE]
        self._held = [pair for pair in self._held if pair[0].frame >= end - self._margin]
        self._given = sum(observation.frame < end for observation, _ in self._held)
        return ready


def _hand_over(earlier: list[Estimate], later: list[Estimate]) -> list[Estimate]:
    """Two blocks may read a flight differently, so the earlier one goes on until they agree, or most nearly do."""
    gaps_m = [
        max(math.dist(old.position, new.position), _AGREED_M) if old.position and new.position else 0.0
        for old, new in zip(earlier, later, strict=False)
    ]
    first = gaps_m.index(min(gaps_m)) if gaps_m else 0
    return earlier[:first] + later[first:]
