"""Gathers weak evidence for a ball that waits in a corner arc.

There it lies on the lines and before the flag post, and is detected only now and then. Each such detection alone is
best explained as a false alarm that recurs. Where the Laws expect a corner, several in one place are the ball.
"""

import math
from dataclasses import dataclass

import numpy as np

from calibration.pitch import BALL_RADIUS_M, Pitch
from tracker.areas import corners, is_within, penalty_area
from tracker.default import state as s
from tracker.default.settings import DefaultSettings
from tracker.default.state import State
from tracker.records import Observation

_ACROSS_M, _UP_M = 1.2, 0.4  # from the arc, at right angles to the line of sight
_SAME_PLACE_M = 0.25
_CROWD = 6  # players in the penalty area, who show that a corner is coming
_OUT_MEMORY_S = 90.0
_IN_SIGHT_S, _IN_SIGHT_TRUST, _IN_SIGHT_FAINTNESS = 0.1, 6.0, 1.5  # of a ball that is plainly followed
_ELSEWHERE_M = 3.0
_FETCH_S = 5.0  # the least time in which a ball that was in sight is fetched and placed
_FAINTEST_ODDS, _MOST_GAIN = -3.5, 3.0  # where a corner is due, odds above the first count, up to the second
_FORGOTTEN = 0.1


@dataclass
class _Candidate:
    corner: int
    offset_m: complex
    """From the arc, across the picture and down it."""
    evidence: float = 0.0


def is_in_sight(state: State) -> bool:
    plain = state.trust > _IN_SIGHT_TRUST and state.faintness < _IN_SIGHT_FAINTNESS
    return bool(state.kind != s.LOST and state.unseen_s < _IN_SIGHT_S and plain)


class CornerWatch:
    def __init__(self, pitch: Pitch, settings: DefaultSettings) -> None:
        self._pitch, self._settings = pitch, settings
        self._places = np.array([(x, y, BALL_RADIUS_M) for x, y in corners(pitch)])
        self._candidates: list[_Candidate] = []
        self._watched, self._due = np.zeros((2, len(self._places)), bool)
        """For each corner: the ball has not lately been seen elsewhere; and the Laws expect a corner there."""
        self._out_x, self._out_s, self._in_sight_s = 0.0, -math.inf, -math.inf

    def watched_places(self) -> np.ndarray:
        """The arcs in which the ball is worth seeking."""
        return self._places[self._watched]

    def weigh(self, observation: Observation, detections: np.ndarray, best: State, step_s: float) -> None:
        """Marks the detection that is taken for a waiting ball. `best` is the last frame's best hypothesis."""
        settings, camera = self._settings, observation.camera
        self._expect(observation, best)
        for candidate in self._candidates:
            candidate.evidence *= self._watched[candidate.corner] * math.exp(-step_s / settings.waiting_memory_s)
        self._candidates = [candidate for candidate in self._candidates if candidate.evidence > _FORGOTTEN]
        for corner in np.flatnonzero(self._watched).tolist() if camera and len(detections) else ():
            assert camera
            across, down, depth = camera.R @ (self._places[corner] - camera.position)
            for detection in detections if depth > 0 else ():
                offset_m = complex(detection.x * depth - across, detection.y * depth - down)
                if math.hypot(offset_m.real / _ACROSS_M, offset_m.imag / _UP_M) > 1:
                    continue
                evidence = self._gather(corner, offset_m, detection.log_odds + settings.even_given_odds)
                if evidence > settings.waiting_evidence and all(evidence >= one.evidence for one in self._candidates):
                    detection.awaited, detection.log_odds = True, max(detection.log_odds, 0.0)
                    detection.log_clutter = min(detection.log_clutter, math.log(settings.waiting_clutter))

    def _gather(self, corner: int, offset_m: complex, odds: float) -> float:
        same = (
            one for one in self._candidates if one.corner == corner and abs(one.offset_m - offset_m) < _SAME_PLACE_M
        )
        if (candidate := next(same, None)) is None:
            self._candidates.append(candidate := _Candidate(corner, offset_m))
        candidate.offset_m += (offset_m - candidate.offset_m) / 2
        candidate.evidence += min(max(odds - (_FAINTEST_ODDS if self._due[corner] else 0.0), 0.0), _MOST_GAIN)
        return candidate.evidence

    def _expect(self, observation: Observation, best: State) -> None:
        """A corner is due at an end over which the ball went out, or that is crowded, unless the ball is elsewhere."""
        pitch = self._pitch
        # One that has never moved may be a painted spot or a glove.
        if best.has_moved and (best.kind == s.CARRIED or is_in_sight(best)):
            self._watched &= np.hypot(*(self._places[:, :2] - (best.x, best.y)).T) < _ELSEWHERE_M
            self._due &= self._watched
            self._in_sight_s = observation.time
            if abs(best.x) > pitch.length / 2:
                self._out_x, self._out_s = best.x, observation.time
            elif abs(best.x) < pitch.length / 2 - _ELSEWHERE_M:
                self._out_s = -math.inf
        if observation.time - self._in_sight_s < _FETCH_S:
            return
        self._watched[:] = True
        area = penalty_area(pitch)
        ends = np.sign([one.x for one in observation.players if is_within(pitch, area, one.x, one.y)])
        corner_ends = np.sign(self._places[:, 0])
        self._due |= (ends == corner_ends[:, None]).sum(axis=1) >= _CROWD
        self._due |= (corner_ends * self._out_x > 0) & (observation.time - self._out_s < _OUT_MEMORY_S)
