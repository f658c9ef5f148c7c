"""Gives players a lasting slot and a velocity, from positions that may lack ids, jitter and drop out."""

import math
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from monoball_kernels import kernel
from tracker.default.state import NONE
from tracker.layouts import Floats, Record

SLOTS = 48

_LIFE_S = 1.0  # how long a player is kept unseen
_GATES_M = (1.8 / 3, 1.8)  # from a slot to its sighting, in each round
_SMOOTHING_S = 0.12
_TOP_SPEED_MPS = 10.0


class Player(Record):
    x: float
    y: float
    position: Annotated[np.ndarray, Floats((2,), over="x")]
    velocity: Annotated[np.ndarray, Floats((2,))]
    life_s: float
    """The slot is empty once this has run out."""


@kernel
def follow_players(before: NDArray[Player], seen: np.ndarray, step_s: float, after: NDArray[Player]) -> None:
    """An alpha-beta filter for each slot, matched to `seen` (n, 2) in rounds of widening gates.

    For a residual r: position += a r,  velocity += a^2 / (2 - a) r / dt,  a = 1 - exp(-dt / smoothing)
    """
    for slot in range(SLOTS):
        after[slot] = before[slot]
        player = after[slot]
        player.x += player.velocity[0] * step_s
        player.y += player.velocity[1] * step_s
        player.life_s -= step_s
    alpha = 1 - math.exp(-step_s / _SMOOTHING_S)
    used = np.zeros(len(seen), np.bool_)
    for gate_m in _GATES_M:
        for index in range(len(seen)):
            nearest, least = -1, gate_m**2
            for slot in range(0 if used[index] else SLOTS):
                distance = (after[slot].x - seen[index, 0]) ** 2 + (after[slot].y - seen[index, 1]) ** 2
                if 0 < after[slot].life_s < _LIFE_S and distance < least:
                    nearest, least = slot, distance
            if nearest >= 0:
                player = after[nearest]
                used[index], player.life_s = True, _LIFE_S
                for axis in range(2):
                    residual = seen[index, axis] - player.position[axis]
                    player.position[axis] += alpha * residual
                    pace = player.velocity[axis] + alpha**2 / (2 - alpha) * residual / step_s
                    player.velocity[axis] = min(max(pace, -_TOP_SPEED_MPS), _TOP_SPEED_MPS)
    slot = 0
    for index in range(len(seen)):
        # A slot rests for a frame first, so that no hypothesis takes the newcomer for its owner.
        while slot < SLOTS and before[slot].life_s > 0:
            slot += 1
        if slot < SLOTS and not used[index]:
            player = after[slot]
            player.x, player.y, player.life_s = seen[index, 0], seen[index, 1], _LIFE_S
            player.velocity[0] = player.velocity[1] = 0.0
            slot += 1


@kernel
def nearest_player(players: NDArray[Player], x: float, y: float) -> tuple[np.int64, float]:
    """The slot and its distance; NONE and infinity where there is no player."""
    nearest, least = NONE, math.inf
    for slot in range(SLOTS):
        distance = (players[slot].x - x) ** 2 + (players[slot].y - y) ** 2
        if players[slot].life_s > 0 and distance < least:
            nearest, least = np.int64(slot), distance
    return nearest, math.sqrt(least)
