"""Kicks and headers that show in the settled path, though the beam search did not take them for such.

That happens where the ball was lost for a moment and found again in flight, or where its depth was wrong at the touch.
"""

import math
from collections import deque
from typing import NamedTuple

from tracker.events.samples import Sample
from tracker.sight import nearest_to_touch, off_sight

SWING_S = 0.36
"""A ball that is swung down to be rolled, or dropped to be punted, seems to fly for this long before it leaves."""
SAME_KICK_S = 0.4

_WINDOW_S = 0.12
_TURN_MPS = 3.5  # a change of velocity across the line of sight, which a wrong depth does not make
_KICK_CHANGE_MPS, _KICK_MPS = 6.0, 8.0
_BOUNCE_HEIGHT_M = 0.9
_BOUNCE_GRIP = 0.55  # the least share of its speed that a bounce leaves
_HELD_S, _THROW_MPS, _OVERHEAD_M = 0.5, 7.0, 1.5
_REACH_M = 1.5
_STILL_MPS = 1.0
_LOST_S = 0.3
_KICKED_AGO_S = (0.0, 0.08, 0.16, 0.24)
_LARGEST_SIGMA_M = 3.0
_DOUBTFUL_KICK_SIGMA_M = 5.0


class Touch(NamedTuple):
    turned: bool
    kicked: bool


class TouchDetector:
    def __init__(self) -> None:
        self._recent: deque[Sample] = deque()
        self._kick_s = -math.inf
        self._unseen_s, self._was_lost = math.inf, False
        self._held_since_s = self._held_until_s = -math.inf
        self._is_swinging = False

    def push(self, sample: Sample, *, kicked: bool) -> Touch:
        """`kicked` says that the track has a kick here. It is dropped if the ball's sigma is very large."""
        self._recent.append(sample)
        while len(self._recent) > 2 and sample.time - self._recent[1].time >= _WINDOW_S - 1e-3:
            self._recent.popleft()
        earlier, change_mps = self._recent[0], 0.0
        if sample.is_traced and max(sample.uncertainty_m, earlier.uncertainty_m) < _LARGEST_SIGMA_M:
            change_mps = _change_mps(earlier, sample)
        if not kicked and change_mps > _KICK_CHANGE_MPS and sample.speed > _KICK_MPS:
            kicked = earlier.speed < _STILL_MPS or any(_is_at_a_player(one) for one in self._recent)
        kicked = self._once_released(sample, kicked | self._is_found_leaving_a_player(sample))
        kicked &= sample.uncertainty_m < _DOUBTFUL_KICK_SIGMA_M and sample.time - self._kick_s > SAME_KICK_S
        self._kick_s = sample.time if kicked else self._kick_s
        return Touch(change_mps > _TURN_MPS, kicked)

    def _once_released(self, sample: Sample, kicked: bool) -> bool:
        """A ball from the hands is kicked or thrown when it gets up to speed, whatever the track says."""
        lately_held = sample.time - self._held_until_s < SWING_S
        if sample.in_hands:
            self._held_since_s, self._held_until_s = self._held_since_s if lately_held else sample.time, sample.time
            return kicked
        if lately_held and self._held_until_s - self._held_since_s > _HELD_S:
            is_fast = math.hypot(*(sample.velocity or ())[:2]) > _THROW_MPS
            if not (is_fast or (kicked and sample.position[2] > _OVERHEAD_M)):
                self._is_swinging |= kicked
                return False
            kicked = True
        kicked, self._is_swinging = kicked or self._is_swinging, False
        return kicked

    def _is_found_leaving_a_player(self, sample: Sample) -> bool:
        """A lost ball is most often found as it is kicked clear of the feet that hid it."""
        if not sample.seen:
            self._unseen_s = min(self._unseen_s, sample.time)
            self._was_lost |= sample.uncertainty_m > _LARGEST_SIGMA_M
            return False
        was_lost = self._was_lost and sample.time - self._unseen_s > _LOST_S
        self._unseen_s, self._was_lost = math.inf, False
        (x, y, z), (vx, vy, _) = sample.position, sample.velocity or (0.0, 0.0, 0.0)
        if not was_lost or sample.speed < _KICK_MPS or z > _BOUNCE_HEIGHT_M or sample.uncertainty_m > _LARGEST_SIGMA_M:
            return False
        return any(_is_at_a_player(sample._replace(position=(x - vx * ago, y - vy * ago, z))) for ago in _KICKED_AGO_S)


def _change_mps(earlier: Sample, sample: Sample) -> float:
    """Beyond what a bounce explains."""
    if not (earlier.velocity and sample.velocity):
        return 0.0
    (was_x, was_y, was_z), (vx, vy, vz), (x, y, z) = earlier.velocity, sample.velocity, sample.position
    kept, rise = 1.0, vz - was_z
    if z < _BOUNCE_HEIGHT_M:
        kept = min(max((vx * was_x + vy * was_y) / (was_x**2 + was_y**2 + 1e-9), _BOUNCE_GRIP if was_z < -1 else 1), 1)
        rise = max(vz - abs(was_z), 0.0)
    return off_sight(sample.camera, sample.position, (x + vx - kept * was_x, y + vy - kept * was_y, z + rise))[0]


def _is_at_a_player(sample: Sample) -> bool:
    return nearest_to_touch(sample.camera, sample.position, sample.uncertainty_m, sample.players, _REACH_M) is not None
