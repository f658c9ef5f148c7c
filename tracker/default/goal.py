"""The goal as a thing: its frame deflects the ball, and its net stops it. Both also fix the ball's depth."""

import math

from calibration.pitch import GOAL_HALF_WIDTH_M
from monoball_kernels import kernel
from tracker.default import state as s
from tracker.default.settings import DefaultSettings
from tracker.default.state import State, X, Y, Z, condition

_NEAR_M, _NEAR_SPREADS = 4.0, 2.0  # beyond both together, the goal is not considered
_MOST_CHANCE = 0.9
_SOFTNESS_M = 0.15  # of every edge, as neither the calibration nor a net is exact
_EVEN_VARIANCE = 1 / 12  # of an even distribution, over its width squared


@kernel
def is_near(state: State, goal_line_m: float) -> bool:
    p = state.covariance
    along_m, across_m = abs(abs(state.x) - goal_line_m), abs(state.y) - GOAL_HALF_WIDTH_M
    return max(along_m - _NEAR_SPREADS * math.sqrt(p[X, X]), across_m - _NEAR_SPREADS * math.sqrt(p[Y, Y])) < _NEAR_M


@kernel
def is_in_the_goalmouth(state: State, goal_line_m: float, settings: DefaultSettings) -> bool:
    out_m = goal_line_m - abs(state.x)
    return 0 < out_m < settings.goalmouth_m and abs(state.y) < settings.post_m + settings.goalmouth_m / 2


@kernel
def net_chance(state: State, goal_line_m: float, step_s: float, settings: DefaultSettings) -> float:
    """P(within the goal) (1 - exp(-dt rate)), where rate = speed / net_stop + sway rate if it is netted already."""
    p, speed = state.covariance, math.sqrt(state.vx**2 + state.vy**2)
    rate = speed / settings.net_stop_m + settings.net_sway_rate * state.netted * min(speed, 1.0)
    reach_m = settings.net_depth_m + speed * step_s
    within = _between(abs(state.x), p[X, X], goal_line_m, goal_line_m + reach_m)
    within *= _between(state.y, p[Y, Y], -settings.post_m, settings.post_m)
    within *= _between(state.z, p[Z, Z], -math.inf, settings.bar_m)
    return min(within * (1 - math.exp(-rate * step_s)), _MOST_CHANCE)


@kernel
def put_in_the_net(state: State, goal_line_m: float, settings: DefaultSettings) -> None:
    """Conditions the position on the Gaussian with the moments of the goal's inside."""
    middle_m = math.copysign(goal_line_m + settings.net_depth_m / 2, state.x)
    condition(state, s.ALONG_X, middle_m, settings.net_depth_m**2 * _EVEN_VARIANCE)
    for h, place, middle_m, width_m in (
        (s.ALONG_Y, state.y, 0.0, 2 * settings.post_m),
        (s.ALONG_Z, state.z, settings.bar_m / 2, settings.bar_m),
    ):
        # Only a ball that seems outside is pulled in, or each sway of the net would draw it to the middle.
        if abs(place - middle_m) > width_m / 2:
            condition(state, h, middle_m + math.copysign(width_m / 2, place - middle_m), _SOFTNESS_M**2)


@kernel
def woodwork_chance(state: State, goal_line_m: float, step_s: float, settings: DefaultSettings) -> float:
    """P(it reaches the goal line in this step) P(it is then on a post or the bar)."""
    if state.x * state.vx <= 0 or state.netted:
        return 0.0
    p, hit_m = state.covariance, settings.woodwork_m
    crosses = _between(abs(state.x), p[X, X], goal_line_m - abs(state.vx) * step_s, goal_line_m)
    on_post = _between(abs(state.y), p[Y, Y], settings.post_m - hit_m, settings.post_m + hit_m)
    on_bar = _between(state.z, p[Z, Z], settings.bar_m - hit_m, settings.bar_m + hit_m)
    on_post *= _between(state.z, p[Z, Z], -math.inf, settings.bar_m)
    on_bar *= _between(state.y, p[Y, Y], -settings.post_m, settings.post_m)
    return min(crosses * (on_post + on_bar), _MOST_CHANCE)


@kernel
def put_on_the_frame(state: State, goal_line_m: float, step_s: float, settings: DefaultSettings) -> None:
    """Conditions the position on the goal line, and on whichever of a post and the bar is fewer spreads away."""
    p, variance, stride_m = state.covariance, settings.woodwork_m**2, abs(state.vx) * step_s
    condition(state, s.ALONG_X, math.copysign(goal_line_m - stride_m / 2, state.x), variance + stride_m**2 / 12)
    off_post = (abs(state.y) - settings.post_m) ** 2 / (p[Y, Y] + variance)
    if off_post < (state.z - settings.bar_m) ** 2 / (p[Z, Z] + variance):
        condition(state, s.ALONG_Y, math.copysign(settings.post_m, state.y), variance)
    else:
        condition(state, s.ALONG_Z, settings.bar_m, variance)


@kernel
def _between(mean: float, variance: float, low: float, high: float) -> float:
    scale = math.sqrt(2 * (max(variance, 0.0) + _SOFTNESS_M**2))
    return (math.erf(min((high - mean) / scale, 6.0)) - math.erf(max((low - mean) / scale, -6.0))) / 2
