"""Lets the ball turn up at any detection: at the start, after a cut, or after the beam has lost it."""

import math

import numpy as np
from numpy.typing import NDArray

from calibration.pitch import BALL_RADIUS_M
from monoball_kernels import kernel
from tracker.beam import Candidates
from tracker.default import state as s
from tracker.default.association import NEAREST_M
from tracker.default.frame import Detection, Frame, HalfPitch, View, ray, to_plane
from tracker.default.players import nearest_player
from tracker.default.settings import DefaultSettings
from tracker.default.state import VZ, State, X, Y, Z, condition
from tracker.default.uncertainty import shortfall
from tracker.hands import NEAR_TOUCHLINE

APPEARING_KINDS = s.ROLLING, s.FLYING, s.CARRIED

_LOST_RATE = 3.0  # appearances a second where nothing is known: at the start, after a cut, or once the ball is out
_LOST_OUT_S = 1.0  # unseen for this long beyond the lines, a ball is out
_LONGEST_UNSEEN_S = 10.0  # the rate grows no further

# Where a ball appears: its height, and the spreads of its place along the ray and of its velocity.
_FLYING_HEIGHT_M, _FLYING_DEPTH_M, _FLYING_ODDS = 2.5, 12.0, -2.0
_CARRIED_HEIGHT_M, _CARRIED_DEPTH_M, _CARRIED_MPS = 1.7, 2.5, 2.0
_PLACE_M, _ACROSS_MPS, _UP_MPS = 0.1, 9.0, 5.0
_WAITING_MPS = 0.2
_FARTHEST_M = 400.0
_NEAR_BOARDS_M = 10.0  # a flight that would be this near the boards, or beyond them, is higher:
_HIGH_DEPTH_SHARE, _HIGH_SPREAD_SHARE = 0.7, 0.17  # its depth and spread are these shares of the way to them
_SPARE_BALL_ODDS = -5.0
_FIRST_FAINTNESS = 1.5  # a path starts at the best of many false alarms, so one good look proves little
_JUMP_M = 5.0  # the error of a place that is thought sure
_SAME_BALL_S, _BESIDE_M = 0.3, 0.5
_WRONG_DEPTH_M = 6.0  # a turn that no touch explains is often a sign that the depth before it was wrong
_HANDS_M = 0.4  # the spread of a carried ball about its holder
_HOLDER_RANGE_M = 6.0


@kernel
def add_appearances(
    beam: NDArray[State],
    log_weights: np.ndarray,
    frame: Frame,
    after_cut: bool,
    settings: DefaultSettings,
    children: Candidates,
    count: int,
) -> int:
    """Adds to the first `count` children, and returns their new number. The likeliest parent has them all.

    log weight = parent's + log(rate dt) + the place's log odds + o - log(false alarms)
    """
    view, detections, _, players, step_s, half_pitch = frame
    parent, weight = 0, -math.inf
    for index in range(len(beam)):
        state = beam[index]
        rate = settings.recovery_rate + settings.lost_recovery_rate * min(state.unseen_s, _LONGEST_UNSEEN_S) + 1e-30
        out = (abs(state.x) > half_pitch.x or abs(state.y) > half_pitch.y) and state.unseen_s > _LOST_OUT_S
        if state.kind == s.LOST or (settings.recovery_rate > 0 and (after_cut or out)):
            rate = _LOST_RATE
        if log_weights[index] + math.log(rate * step_s) > weight:
            parent, weight = index, log_weights[index] + math.log(rate * step_s)
    for choice in range(len(detections)):
        for kind in APPEARING_KINDS:
            children.states[count] = beam[parent]
            child = children.states[count]
            odds = appear(child, kind, view, detections[choice], half_pitch, settings)
            if kind == s.FLYING and odds > -math.inf and not after_cut:
                _continue_in_depth(child, beam[parent], view, step_s, settings)
            if not (after_cut or _can_reach(beam[parent], child, settings)):
                odds -= settings.jump_odds
            if kind == s.CARRIED:
                child.player, gap_m = nearest_player(players, child.x, child.y, NEAR_TOUCHLINE)
                if gap_m > _HOLDER_RANGE_M or settings.catch_rate == 0:
                    continue
                odds += settings.in_hands_odds + math.log(players[child.player].hands)
                for axis, h in enumerate((s.ALONG_X, s.ALONG_Y)):
                    residual, spread = condition(child, h, players[child.player].position[axis], _HANDS_M**2)
                    odds -= residual**2 / spread / 2
            if odds > -math.inf:
                child.detection = choice
                child_weight = weight + odds + detections[choice].log_odds - math.log(settings.false_alarms)
                children.log_weights[count], children.parents[count] = child_weight, parent
                count += 1
    return count


@kernel
def _continue_in_depth(state: State, before: State, view: View, step_s: float, settings: DefaultSettings) -> None:
    """One that turns up beside the last sighting in the picture is that ball, turned sharply, so near its depth."""
    if before.kind == s.LOST or not before.has_moved or before.unseen_s > _SAME_BALL_S:
        return
    reach_m = _BESIDE_M + settings.top_speed_mps * (before.unseen_s + step_s)
    x, y, depth = to_plane(view, before.x, before.y, before.z)
    new_x, new_y, _ = to_plane(view, state.x, state.y, state.z)
    if depth > NEAREST_M and depth * math.hypot(new_x - x, new_y - y) < reach_m:
        for axis, h in enumerate((s.ALONG_X, s.ALONG_Y)):
            condition(state, h, before.vector[axis], before.covariance[axis, axis] + _WRONG_DEPTH_M**2)


@kernel
def _can_reach(before: State, after: State, settings: DefaultSettings) -> bool:
    """A ball must have come from somewhere. One that never moved may have been none, and so rules nothing out."""
    gap_m = math.hypot(after.x - before.x, after.y - before.y)
    spread_m = math.sqrt(after.covariance[X, X] + after.covariance[Y, Y])
    return not before.has_moved or gap_m < _JUMP_M + spread_m + settings.top_speed_mps * before.unseen_s


@kernel
def appear(
    state: State, kind: np.int64, view: View, detection: Detection, half_pitch: HalfPitch, settings: DefaultSettings
) -> float:
    """Makes `state` a ball of unknown past on a detection's ray d. Returns the log odds of its place.

    position ~ N(centre + depth d, spread^2 d d' + place^2 I), with the depth at which d has the kind's usual height
    """
    direction, farthest = ray(view, detection), _FARTHEST_M
    for axis in range(2):
        boards = math.copysign(half_pitch[axis] + settings.run_off_m, direction[axis])
        farthest = min(farthest, abs((boards - view.centre[axis]) / direction[axis]))
    height, spread_m, across_mps, up_mps = BALL_RADIUS_M, 0.0, _ACROSS_MPS, _UP_MPS
    if kind == s.ROLLING and detection.awaited:
        across_mps = _WAITING_MPS
    elif kind == s.FLYING:
        height, spread_m = _FLYING_HEIGHT_M, _FLYING_DEPTH_M
    elif kind == s.CARRIED:
        height, spread_m, across_mps, up_mps = _CARRIED_HEIGHT_M, _CARRIED_DEPTH_M, _CARRIED_MPS, _CARRIED_MPS
    depth = (height - view.centre[Z]) / direction[Z]
    if kind == s.FLYING and not NEAREST_M < depth < farthest - _NEAR_BOARDS_M:
        depth, spread_m = _HIGH_DEPTH_SHARE * farthest, _HIGH_SPREAD_SHARE * farthest
    if not NEAREST_M < depth < farthest:
        return -math.inf
    p = state.covariance
    for row in range(6):
        state.vector[row] = view.centre[row] + depth * direction[row] if row <= Z else 0.0
        for column in range(6):
            p[row, column] = direction[row] * direction[column] * spread_m**2 if max(row, column) <= Z else 0.0
        p[row, row] += (_PLACE_M if row <= Z else up_mps if row == VZ else across_mps) ** 2
    state.kind, state.action, state.player, state.hidden, state.noise_gain = kind, s.APPEAR, s.NONE, False, 1.0
    state.unseen_s = state.age_s = state.trust = state.lift = 0.0
    state.has_moved, state.netted = detection.awaited, False
    is_first_look = not (math.isnan(detection.odds) or detection.awaited)
    state.faintness = max(shortfall(detection, False), _FIRST_FAINTNESS * is_first_look)
    is_spare = max(abs(state.x) - half_pitch.x, abs(state.y) - half_pitch.y) > settings.spare_ball_m
    is_spare &= not detection.awaited
    return _FLYING_ODDS if kind == s.FLYING else _SPARE_BALL_ODDS if is_spare and kind == s.ROLLING else 0.0
