"""Section 4, "Online Solution": generate descendants, prune them, and read the chain L frames back."""

import math
from collections.abc import Sequence

import numpy as np

from tracker.beam import Beam, Candidates
from tracker.layouts import as_record
from tracker.paper import state as s
from tracker.paper.rays import ray_grids
from tracker.paper.settings import PaperSettings
from tracker.paper.transitions import MOST_LAUNCHES, descendants
from tracker.records import MAX_DETECTIONS, MODES, Estimate, Observation, Scene

_MOST_PLAYERS = 100
_CORRECTION_ODDS = 1e6
_KICK_TRAVEL_M = 4.0
_KICK_PAUSE_S = 0.5


class PaperModel:
    def __init__(self, settings: PaperSettings, scene: Scene, width: int, lag: int) -> None:
        self.beam = Beam(width, lag, s.LAYOUT, settings.reserved_share)
        self._settings, self._tuning = settings, as_record(settings)
        self._half_pitch = scene.pitch.length / 2, scene.pitch.width / 2
        capacity = width + MAX_DETECTIONS * (width + 2 * MOST_LAUNCHES + 2) + 2 * _MOST_PLAYERS + 2
        self._candidates = Candidates.empty(capacity, s.LAYOUT)
        self._settled_kind, self._kick_time, self._unseen_s = s.UNKNOWN, -math.inf, math.inf

    def step(self, observation: Observation, step_s: float) -> None:
        beam, candidates = self.beam, self._candidates
        rays = ray_grids(observation.camera, observation.balls, self._settings.ray_step_m)
        players = np.array([(p.x, p.y) for p in observation.players[:_MOST_PLAYERS]], float).reshape(-1, 2)
        certain = len(rays) > 0 and observation.balls[0].certain
        if certain:
            players = players[:0]  # so that the ball may start again at the click
        count = descendants(
            beam.current, beam.log_weights, rays, players, step_s, self._half_pitch, self._tuning, tuple(candidates)
        )
        if certain:
            candidates.log_weights[:count] += _CORRECTION_ODDS * candidates.states[:count, s.VISIBLE]
        beam.advance(candidates, count)
        self._unseen_s = 0.0 if beam.current[0, s.VISIBLE] else self._unseen_s + step_s

    def estimate(self, window: Sequence[Observation], settle: bool) -> Estimate:
        observation, chain = window[0], self.beam.best_chain(len(window))
        x, y, z, vx, vy, vz = chain[0, :6].tolist()
        kind, visible, settings = int(chain[0, s.KIND]), bool(chain[0, s.VISIBLE]), self._settings
        if kind == s.UNKNOWN:
            return Estimate(observation.frame, observation.time)
        hidden_sigma = settings.sigma_possession_m if kind == s.POSSESSION else settings.sigma_hidden_m
        sigma = settings.sigma_seen_m if visible else hidden_sigma
        event = self._event(chain, observation.time) if settle else None
        return Estimate(
            observation.frame, observation.time, (x, y, z), (vx, vy, vz), sigma, MODES[kind - 1], visible, None, event
        )

    def _event(self, chain: np.ndarray, time_s: float) -> str | None:
        """A kick is a release after which the ball gets well away before the next possession."""
        before, kind = self._settled_kind, int(chain[0, s.KIND])
        self._settled_kind = kind
        if kind == s.OUT and before != s.OUT:
            return "out"
        released = (kind == s.WAITING and before != s.WAITING) or (kind == s.JUMPING and before == s.POSSESSION)
        if not released or time_s - self._kick_time < _KICK_PAUSE_S:
            return None
        kinds = chain[:, s.KIND]
        ends = np.flatnonzero((kinds[1:] != s.JUMPING) & (kinds[:-1] == s.JUMPING))
        if len(ends) and math.dist(chain[ends[0], :2], chain[0, :2]) < _KICK_TRAVEL_M:
            return None
        self._kick_time = time_s
        return "kick"

    def vectors(self, states: np.ndarray) -> np.ndarray:
        return states[:, :6]

    def modes(self, states: np.ndarray) -> np.ndarray:
        return states[:, s.KIND].astype(int) - 1

    def are_seen(self, states: np.ndarray) -> np.ndarray:
        return states[:, s.VISIBLE] > 0

    def unseen_s(self) -> float:
        return self._unseen_s
