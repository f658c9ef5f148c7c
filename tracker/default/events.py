"""Kicks, outs and bounces, read from the settled path and the provisional one ahead of it."""

import math
from collections import deque

import numpy as np
from numpy.typing import NDArray

from calibration.pitch import BALL_RADIUS_M
from tracker.areas import CLEARLY_OUT_M, IN_BEFORE_OUT_S, OUT_SIGMA_M, OUT_WITHIN_S
from tracker.default import state as s
from tracker.default.frame import HalfPitch
from tracker.default.players import Player, nearest_player
from tracker.default.settings import DefaultSettings
from tracker.default.state import State

_CHANGE_WINDOW_S = 0.12
_KICK_PAUSE_S = 0.4
_BOUNCE_PAUSE_S = 0.2
_BOUNCE_MPS = 1.0
_BOUNCE_CLEARANCE_M = 0.2  # over the grass, beyond one step's fall
_HIGHEST_KICK_M = 3.2
_SAME_TOUCH_S = 0.15  # a touch this soon after a kick is part of it
_SEEN_BEFORE_OUT_S = 1.0
"""A dead ball that is only guessed to be back on the pitch cannot go out again."""
_JUST_SEEN_S = 0.1
_COAST_S = 0.6
"""How long a ball is taken to keep its pace, where the lag shows no more of it."""


class TrackEventDetector:
    """A chain may change from frame to frame, so events come from what was settled and not from a chain's actions."""

    def __init__(self, half_pitch: HalfPitch, settings: DefaultSettings) -> None:
        self._half_pitch = half_pitch
        self._change_mps, self._speed_mps = settings.kick_change_mps, settings.kick_speed_mps
        self._reach_m, self._travel_m = settings.kick_reach_m, settings.kick_travel_m
        self._recent: deque[tuple[float, float, float, float]] = deque()
        self._kick_time = self._bounce_time = self._outside_time = -math.inf
        self._seen_inside_s = 0.0

    def is_outside(self, x: float, y: float) -> bool:
        return abs(x) > self._half_pitch.x + BALL_RADIUS_M or abs(y) > self._half_pitch.y + BALL_RADIUS_M

    def read(
        self, time_s: float, chain: NDArray[State], players: NDArray[Player], place: int, step_s: float, sigma_m: float
    ) -> str | None:
        """For the chain's first frame, which is at `place` in the ring of `players`."""
        z, vx, vy, vz = chain[0].vector[s.Z :].tolist()
        while len(self._recent) > 1 and self._recent[0][0] < time_s - _CHANGE_WINDOW_S:
            self._recent.popleft()
        if chain[0].action == s.APPEAR:
            self._recent.clear()
        earlier = self._recent[0][1:] if self._recent else (vx, vy, vz)
        last_vz = self._recent[-1][3] if self._recent else 0.0
        self._recent.append((time_s, vx, vy, vz))

        event = None
        bounced = last_vz < -_BOUNCE_MPS and vz >= 0 and z < BALL_RADIUS_M + _BOUNCE_CLEARANCE_M - last_vz * step_s
        if bounced and time_s - self._bounce_time > _BOUNCE_PAUSE_S:
            self._bounce_time, event = time_s, "bounce"
        change = math.hypot(vx - earlier[0], vy - earlier[1], max(vz - abs(earlier[2]), 0))
        slowed_by_grass = time_s - self._bounce_time < _BOUNCE_PAUSE_S and chain[0].action not in s.TOUCHES
        sharp = change > self._change_mps and math.hypot(vx, vy, vz) > self._speed_mps and not slowed_by_grass
        if sharp and time_s - self._kick_time > _KICK_PAUSE_S and self._leaves_a_player(chain, players, place, step_s):
            self._kick_time = time_s
            return "kick"  # an out in the same frame follows in the next
        return "out" if self._goes_out(time_s, chain, step_s, sigma_m) else event

    def _goes_out(self, time_s: float, chain: np.ndarray, step_s: float, sigma_m: float) -> bool:
        """A ball that only touches the limit, within the calibration's error, is not called out."""
        if not self.is_outside(chain[0].x, chain[0].y):
            self._seen_inside_s += step_s * (chain[0].unseen_s < _JUST_SEEN_S)
            return False
        was_in = time_s - self._outside_time > IN_BEFORE_OUT_S and self._seen_inside_s > _SEEN_BEFORE_OUT_S
        places = chain["vector"][: round(OUT_WITHIN_S / step_s) + 1, :2]
        beyond_m = (np.abs(places) - self._half_pitch).max(axis=1)
        if was_in and not np.minimum.accumulate(beyond_m > BALL_RADIUS_M)[beyond_m > CLEARLY_OUT_M].any():
            return False
        self._outside_time, self._seen_inside_s = time_s, 0.0
        return was_in and sigma_m < OUT_SIGMA_M

    def _leaves_a_player(self, chain: NDArray[State], players: NDArray[Player], place: int, step_s: float) -> bool:
        slot, gap_m = nearest_player(players[place], chain[0].x, chain[0].y, 0.0)
        out_of_reach = slot != s.NONE and gap_m > self._reach_m and chain[0].action not in s.TOUCHES
        if out_of_reach or chain[0].z > _HIGHEST_KICK_M:
            return False
        kicker = chain[0].vector[:2]
        for ahead, state in enumerate(chain):
            player = players[(place + ahead) % len(players), slot]
            if gap_m <= self._reach_m and player.life_s > 0:
                kicker = player.position
            if math.dist((state.x, state.y), kicker) > self._travel_m:
                return True
            if ahead * step_s > _SAME_TOUCH_S and state.action in s.TOUCHES:
                return False
        last, coast_s = chain[-1], max(_COAST_S - len(chain) * step_s / 2, 0)
        return math.dist((last.x + coast_s * last.vx, last.y + coast_s * last.vy), kicker) > self._travel_m
