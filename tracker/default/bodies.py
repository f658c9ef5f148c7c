"""Players as shapes in the picture: they hide the ball, and their boots pass for it."""

import numpy as np
from numpy.typing import NDArray

from monoball_kernels import kernel
from tracker.default.frame import View, to_plane
from tracker.default.players import Player
from tracker.layouts import Record

_HALF_WIDTH_M = 0.35
_HEIGHT_M = 1.85
_BELOW_FEET_M = 0.2
_HALF_DEPTH_M = 0.5


class Body(Record):
    """A player's feet on the plane."""

    x: float
    y: float
    depth: float


_BODY = Body.layout


@kernel
def bodies(view: View, players: NDArray[Player]) -> NDArray[Body]:
    found, count = np.empty(len(players), _BODY), 0
    for player in players:
        if player.life_s > 0:
            body = found[count]
            body.x, body.y, body.depth = to_plane(view, player.x, player.y, 0.0)
            count += 1
    return found[:count]


@kernel
def is_on_a_body(people: NDArray[Body], x: float, y: float, depth: float, margin_m: float) -> bool:
    """Whether a place on the plane is covered by a player who is no farther off than `depth`."""
    for index in range(len(people)):
        body = people[index]
        across_m, up_m = abs((x - body.x) * body.depth), (body.y - y) * body.depth
        covers = across_m < _HALF_WIDTH_M + margin_m and -_BELOW_FEET_M < up_m < _HEIGHT_M
        if covers and body.depth < depth + _HALF_DEPTH_M:
            return True
    return False
