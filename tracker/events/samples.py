"""A settled frame as the rules read it."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from calibration.camera import Camera
from tracker.records import Estimate, Event, EventKind, Mode, Observation, Player, PlayerId, Team, Vector

HANDS_ABOVE_M = 0.5
"""A ball that is with a player, and higher than this, is in their hands."""

_SAVED_DECIMALS = 4
_UNKNOWN_SIGMA_M, _TRACED_M = 1.0, 0.7
_BODY_HEIGHT_M = 1.9
_BODY_HALF_WIDTH_M = 0.4


class Sample(NamedTuple):
    frame: int
    time: float
    """On the clock that the ball obeys."""
    video_time: float
    position: Vector
    velocity: Vector | None
    sigma: float | None
    seen: bool
    camera: Camera | None
    players: tuple[Player, ...]
    mode: Mode | None = None
    player: PlayerId | None = None
    team: Team | None = None
    in_play: bool | None = None

    @property
    def in_hands(self) -> bool:
        return self.mode == "P" and self.position[2] > HANDS_ABOVE_M

    @property
    def is_traced(self) -> bool:
        """Seen, or in a flight that hindsight has fitted to faint detections."""
        return self.seen or (self.mode == "J" and self.position[2] > HANDS_ABOVE_M and self.uncertainty_m < _TRACED_M)

    @property
    def defending_teams(self) -> set[Team]:
        """Those with a goalkeeper in the ball's half: one, or none if that is not known."""
        return {one.team for one in self.players if one.role and one.team and one.x * self.position[0] > 0}

    @property
    def speed(self) -> float:
        return math.hypot(*self.velocity or ())

    @property
    def uncertainty_m(self) -> float:
        return _UNKNOWN_SIGMA_M if self.sigma is None else self.sigma

    def event(self, kind: EventKind, confidence: float) -> Event:
        speed = round(self.speed, 2) if self.velocity else None
        return Event(self.frame, self.video_time, kind, self.position, speed, self.sigma, round(confidence, 2))

    def covers(self, player: Player, reach_m: float) -> bool:
        """Whether, in the picture, the ball is on this player or within reach of them."""
        if self.camera is None:
            return False
        feet = np.array([player.x, player.y, 0.0])
        (u, v), foot, head = self.camera.project(np.array([self.position, feet, (*feet[:2], _BODY_HEIGHT_M)]))
        px_per_m = float(self.camera.px_per_m(feet, nearest_m=1.0))
        half_width = _BODY_HALF_WIDTH_M * px_per_m
        left, top, width, height = player.bbox or (foot[0] - half_width, head[1], 2 * half_width, foot[1] - head[1])
        reach = reach_m * px_per_m
        return bool(left - reach <= u <= left + width + reach and top - reach <= v <= top + height + reach)


def sample_of(observation: Observation, estimate: Estimate) -> Sample | None:
    """Rounded as the track's file is, so that a stream and its saved files give the same events."""
    if estimate.position is None or not math.isfinite(sum(estimate.position)):
        return None
    return Sample(
        observation.frame,
        observation.capture_time,
        observation.time,
        _as_saved(estimate.position),
        estimate.velocity and _as_saved(estimate.velocity),
        None if estimate.sigma is None else round(float(estimate.sigma), _SAVED_DECIMALS),
        bool(estimate.visible) and observation.camera is not None,
        observation.camera,
        observation.players,
        estimate.mode,
        estimate.player,
        estimate.team,
        estimate.in_play,
    )


def between(samples: Iterable[Sample], first_s: float, last_s: float) -> list[Sample]:
    return [sample for sample in samples if first_s <= sample.time <= last_s]


def chance(log_odds: float) -> float:
    return 0.5 + 0.5 * math.tanh(log_odds / 2)


def _as_saved(vector: Vector) -> Vector:
    x, y, z = (round(float(part), _SAVED_DECIMALS) + 0.0 for part in vector)
    return x, y, z
