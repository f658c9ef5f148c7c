"""Section 6, "State Transitions": each hypothesis's descendants, with the log-likelihood increments of section 4.2."""

import math
from typing import Any

import numpy as np

from calibration.pitch import BALL_RADIUS_M
from monoball_kernels import kernel
from tracker.paper import state as s
from tracker.physics import GRAVITY_MPS2

MOST_LAUNCHES = 200
"""W to J descendants for each ray."""

_GATE = 25.0
_MARGIN = 3.0
"""W states this far below the best of them launch nothing."""


@kernel
def jump(state: np.ndarray, step_s: float, restitution: float) -> None:
    """The extrapolation j(X, v, dt), in place: gravity, and bounces on the grass."""
    state[s.X] += state[s.VX] * step_s
    state[s.Y] += state[s.VY] * step_s
    height, rise, left_s = max(state[s.Z] - BALL_RADIUS_M, 0.0), state[s.VZ], step_s
    for _ in range(8):
        impact = math.sqrt(rise * rise + 2 * GRAVITY_MPS2 * height)
        landing_s = (rise + impact) / GRAVITY_MPS2
        if landing_s > left_s:
            state[s.Z] = BALL_RADIUS_M + height + left_s * (rise - GRAVITY_MPS2 * left_s / 2)
            state[s.VZ] = rise - GRAVITY_MPS2 * left_s
            return
        height, rise, left_s = 0.0, restitution * impact, left_s - landing_s
    state[s.Z], state[s.VZ] = BALL_RADIUS_M, 0.0


@kernel
def log_stay(rate: float, step_s: float) -> float:
    return -rate * step_s


@kernel
def log_move(rate: float, step_s: float) -> float:
    return math.log(-math.expm1(-rate * step_s) + 1e-300)


@kernel
def descendants(
    beam: np.ndarray,
    log_weights: np.ndarray,
    rays: np.ndarray,
    players: np.ndarray,
    step_s: float,
    half_pitch: tuple[float, float],
    tuning: Any,
    out: tuple,
) -> int:
    """Fills `out` (states, log weights, parents, strata) and returns their number."""
    count = _to_possession(beam, log_weights, players, step_s, tuning, out)
    count = _possession_to_waiting(count, step_s, tuning, out)
    count = _waiting_to_jumping(beam, log_weights, rays, step_s, tuning, out, count)
    best_out, out_weight = -1, -math.inf
    for parent in range(len(beam)):
        kind, weight = beam[parent, s.KIND], log_weights[parent]
        if kind == s.JUMPING:
            count = _jumping_to_jumping(beam, parent, weight, rays, step_s, tuning, out, count)
            is_out = abs(beam[parent, s.X]) > half_pitch[0] or abs(beam[parent, s.Y]) > half_pitch[1]
            weight += log_move(tuning.j_to_o, step_s) if is_out else -math.inf
        elif kind == s.WAITING and beam[parent, s.WAITED_S] < tuning.longest_wait_s:
            count = _add(out, count, beam[parent], parent, weight + log_stay(tuning.w_to_j, step_s), s.WAITING)
            out[0][count - 1, s.WAITED_S] += step_s
        elif kind == s.OUT:
            weight += log_stay(tuning.o_to_p, step_s)
        # O states hold nothing that their future depends on but a position, so the best stands for all.
        if kind in (s.JUMPING, s.OUT) and weight > out_weight:
            best_out, out_weight = parent, weight
    if best_out >= 0:
        count = _add(out, count, beam[best_out], best_out, out_weight, s.OUT)
    if not len(players):
        count = _without_players(beam, log_weights, rays, step_s, tuning, out, count)
    for index in range(count):
        # A young flight has had no time to earn weight, so J has a stratum for each doubling of its age.
        if out[0][index, s.KIND] == s.JUMPING:
            out[3][index] = s.OUT + 1 + min(int(math.log2(1 + out[0][index, s.WAITED_S] / step_s)), 4)
    return count


@kernel
def _to_possession(
    beam: np.ndarray, log_weights: np.ndarray, players: np.ndarray, step_s: float, tuning: Any, out: tuple
) -> int:
    """Section 6.1: one P state for each player, from the best parent within the threshold."""
    restart = log_move(tuning.restart_rate, step_s)
    from_jumping, from_out = log_move(tuning.j_to_p, step_s), log_move(tuning.o_to_p, step_s)
    for player in range(len(players)):
        x, y = players[player, 0], players[player, 1]
        best, best_weight = 0, log_weights[0] + (0.0 if beam[0, s.KIND] == s.UNKNOWN else restart)
        for parent in range(len(beam)):
            kind = beam[parent, s.KIND]
            squared = (beam[parent, s.X] - x) ** 2 + (beam[parent, s.Y] - y) ** 2
            squared += (beam[parent, s.Z] - BALL_RADIUS_M) ** 2
            if squared < tuning.possession_threshold_m**2 and kind not in (s.WAITING, s.UNKNOWN):
                move = from_jumping if kind == s.JUMPING else from_out
                weight = log_weights[parent] + (log_stay(tuning.p_to_w, step_s) if kind == s.POSSESSION else move)
                weight -= 1e-6 * squared  # the nearer of equals
                if weight > best_weight:
                    best, best_weight = parent, weight
        _add(out, player, beam[best], best, best_weight, s.POSSESSION)
        state = out[0][player]
        state[s.X], state[s.Y], state[s.Z] = x, y, BALL_RADIUS_M
    return len(players)


@kernel
def _possession_to_waiting(possessions: int, step_s: float, tuning: Any, out: tuple) -> int:
    """Section 5: W states come from the current frame's P states."""
    count = possessions
    for index in range(possessions):
        weight = out[1][index] + log_move(tuning.p_to_w, step_s)
        count = _add(out, count, out[0][index], out[2][index], weight, s.WAITING)
        out[0][count - 1, s.WAITED_S] = 0.0
    return count


@kernel
def _jumping_to_jumping(
    beam: np.ndarray, parent: int, weight: float, rays: np.ndarray, step_s: float, tuning: Any, out: tuple, count: int
) -> int:
    """Section 6.3: one invisible descendant, and visible ones weighed by N(r | X', Sigma')."""
    weight += log_stay(tuning.j_to_p, step_s)
    count = _add(out, count, beam[parent], parent, weight + math.log(tuning.invisible), s.JUMPING)
    hidden = out[0][count - 1]
    hidden[s.WAITED_S] += step_s
    jump(hidden, step_s, tuning.restitution)
    hidden[s.VARIANCE] += step_s * tuning.variance_rate_m2_per_s
    for ray in rays:
        # The other grid points give near-copies of the likeliest, which would only crowd the beam.
        point = min(max(round(_along(ray, hidden)), 0), int(ray[6]) - 1)
        squared = _squared_distance(ray, point, hidden) / hidden[s.VARIANCE]
        if squared < _GATE:
            density = -squared / 2 - 1.5 * math.log(2 * math.pi * hidden[s.VARIANCE])
            count = _add(out, count, hidden, parent, weight + density, s.JUMPING)
            _place_on_ray(out[0][count - 1], ray, point, 0.0)
    return count


@kernel
def _waiting_to_jumping(
    beam: np.ndarray, log_weights: np.ndarray, rays: np.ndarray, step_s: float, tuning: Any, out: tuple, count: int
) -> int:
    """Section 6.4: the velocity that carries the ball from the kicker to a grid point in the time waited."""
    waiting = np.flatnonzero(beam[:, s.KIND] == s.WAITING)
    for ray in rays:
        spans, total, floor = np.zeros((len(waiting), 2), np.int64), 0, -math.inf
        for index, parent in enumerate(waiting):
            reach_m = tuning.top_speed_mps * (beam[parent, s.WAITED_S] + step_s)
            middle = _along(ray, beam[parent])
            room = reach_m**2 - _squared_distance(ray, middle, beam[parent])
            if room > 0 and log_weights[parent] > floor:
                half = math.sqrt(room) / tuning.ray_step_m
                spans[index, 0], spans[index, 1] = max(math.ceil(middle - half), 0), min(middle + half + 1, ray[6])
                total += max(spans[index, 1] - spans[index, 0], 0)
                floor = max(floor, log_weights[parent] - _MARGIN) if total else floor
        # All of a parent's points weigh the same, so where there are too many they are thinned evenly.
        stride, limit = total // MOST_LAUNCHES + 1, count + 2 * MOST_LAUNCHES
        for index, parent in enumerate(waiting):
            kicked, flown_s = beam[parent], beam[parent, s.WAITED_S] + step_s
            for point in range(spans[index, 0], spans[index, 1], stride):
                if count == limit:
                    break
                weight = log_weights[parent] + log_move(tuning.w_to_j, step_s)
                count = _add(out, count, kicked, int(parent), weight, s.JUMPING)
                state = out[0][count - 1]
                _place_on_ray(state, ray, point, tuning.kick_variance_m2)
                for axis in range(3):
                    state[s.VX + axis] = (state[axis] - kicked[axis]) / flown_s
                state[s.VZ] -= GRAVITY_MPS2 * flown_s / 2
                state[s.WAITED_S] = 0.0
    return count


@kernel
def _without_players(
    beam: np.ndarray, log_weights: np.ndarray, rays: np.ndarray, step_s: float, tuning: Any, out: tuple, count: int
) -> int:
    """The paper assumes players. With none, the best hypothesis waits, or starts again from a detection's foot."""
    if count == 0 or beam[0, s.KIND] == s.POSSESSION:
        count = _add(out, count, beam[0], 0, log_weights[0], int(beam[0, s.KIND]))
    for ray in rays:
        weight = log_weights[0] + (0.0 if beam[0, s.KIND] == s.UNKNOWN else log_move(tuning.restart_rate, step_s))
        count = _add(out, count, beam[0], 0, weight + 1e-6, s.POSSESSION)
        _place_on_ray(out[0][count - 1], ray, 0, 0.0)
        count = _add(out, count, out[0][count - 1], 0, weight + log_move(tuning.p_to_w, step_s), s.WAITING)
        out[0][count - 1, s.WAITED_S] = 0.0
    return count


@kernel
def _add(out: tuple, count: int, source: np.ndarray, parent: int, weight: float, kind: int) -> int:
    states, weights, parents, strata = out
    state = states[count]
    copy_row(source, state)
    state[s.KIND], state[s.VISIBLE] = kind, 0.0
    if kind != s.JUMPING:
        state[s.VX] = state[s.VY] = state[s.VZ] = 0.0
    weights[count], parents[count] = weight, parent
    strata[count] = kind
    return count + 1


@kernel
def _along(ray: np.ndarray, state: np.ndarray) -> float:
    """The place on the grid, in steps, nearest to the state."""
    projected = (state[s.X] - ray[0]) * ray[3] + (state[s.Y] - ray[1]) * ray[4] + (state[s.Z] - ray[2]) * ray[5]
    return projected / (ray[3] ** 2 + ray[4] ** 2 + ray[5] ** 2)


@kernel
def _squared_distance(ray: np.ndarray, point: float, state: np.ndarray) -> float:
    squared = 0.0
    for axis in range(3):
        squared += (ray[axis] + point * ray[3 + axis] - state[axis]) ** 2
    return squared


@kernel
def _place_on_ray(state: np.ndarray, ray: np.ndarray, point: int, variance: float) -> None:
    for axis in range(3):
        state[axis] = ray[axis] + point * ray[3 + axis]
    state[s.VARIANCE], state[s.VISIBLE] = variance, 1.0


@kernel
def copy_row(source: np.ndarray, target: np.ndarray) -> None:
    """A loop, as slice assignment compiles and runs several times slower."""
    for column in range(len(source)):
        target[column] = source[column]
