"""What may have turned one arc into the next, and what each such contact says of both."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from calibration.pitch import BALL_RADIUS_M, GOAL_HEIGHT_M
from tracker.default.settings import DefaultSettings
from tracker.hindsight.arcs import FASTEST_MPS, LOG_ROOT_TAU, Arc
from tracker.hindsight.motion import CURL, DRAG, FLYING, HELD, LIFT, PARAMETERS, ROLLING
from tracker.hindsight.settings import HindsightSettings
from tracker.physics import GRAVITY_MPS2, Strike
from tracker.records import Observation, Pair, Scene, Vector

Cause = Literal["grass", "touch", "touches", "goal", "swerve", "unknown"]

FREE = math.inf
"""The spread of what a contact says nothing about."""

_STATE = 8  # position, velocity, lift and curl
ROWS = _STATE + 3

_FOOT_M, _BODY_M = (0.2, 0.15), (0.9, 0.45)  # the mean and spread of a touch's height
_PLAYER_HEIGHT_M, _HEAD_M = 1.8, (0.1, 0.25)  # and of a header's, over the top of the player's box
_NEAREST_PLAYERS, _BESIDE_RAY_M = 3, 2.5
_NEAR_GOAL_M = 15.0
_WOODWORK_M, _NET_DEPTH_M = 0.25, 1.3
_ASTRAY_MPS2 = 2.0  # how an arc may bend unseen
_LOST_SHARE, _LOST_AFTER_S = 0.002, 1.0  # the chance that no single contact joins two arcs, and how it grows with a gap
_ANYWHERE_M2, _ANY_HEIGHT_M = 1000.0, (2.5, 5.0)
_IN_VIEW_S, _IN_VIEW_M = 0.25, 1.0  # a ball in plain view has no longer gap, nor step
_TIMING_S, _MOST_TIMING_S = 0.02, 0.15


class Site(NamedTuple):
    """Where the ball can be struck. The rate falls off from `place` as a Gaussian."""

    cause: Cause
    rate: float
    place: Vector
    spreads: Vector


@dataclass(eq=False)
class Joint:
    """The time between the sightings of two arcs."""

    time: float
    """Of the contact."""
    timing_s: float
    """That time's spread."""
    earliest: float
    latest: float
    sites: list[Site]
    miss_m: float = FREE
    """How near the arcs come in the picture, if the ball is seen to pass from one to the other."""

    @classmethod
    def opening(cls, arc: Arc) -> "Joint":
        """For an arc with none before it."""
        time = float(arc.seen.times[0])
        return cls(time, _TIMING_S, time, time, [])

    @property
    def gap_s(self) -> float:
        return self.latest - self.earliest - 2 * _TIMING_S


class Contact(NamedTuple):
    """With s the position p, velocity and spin before it, and s' after: (s' - kept s, p) ~ N(means, spreads^2)."""

    cause: Cause
    log_weight: float
    terms: tuple[float, ...]
    """Kept, means and spreads, end to end."""


def find_joint(before: Arc, after: Arc, pairs: Sequence[Pair], scene: Scene, settings: HindsightSettings) -> Joint:
    """The contact is where the two arcs come closest in the picture."""
    first, last, centre = before.seen.times[-1], after.seen.times[0], after.seen.centres[0]
    times = np.linspace(first, last, min(int((last - first) / _TIMING_S) + 3, 60))[1:-1]
    ends = np.array([arc.at(times)[0][:, :3] for arc in (before, after)]) - centre
    rays = ends / np.linalg.norm(ends, axis=2, keepdims=True)
    best = int(np.linalg.norm(rays[0] - rays[1], axis=1).argmin())
    time, gap_s, nearer = float(times[best]), float(last - first), int(2 * best >= len(times))
    between = pairs[before.seen.indices[-1] : after.seen.indices[0] + 1]
    seen = min((seen for seen, _ in between), key=lambda seen: (not seen.players, abs(seen.time - time)))
    place = centre + ends[nearer, best]
    sites = _players(seen, centre, rays[nearer, best], settings) + _goal(place, scene, settings)
    pixel = seen.camera.project(place) if seen.camera and seen.players else (-1, -1)
    watched = 0 < pixel[0] < scene.width and 0 < pixel[1] < scene.height
    rate = settings.unseen_touch_rate if watched else settings.unwatched_touch_rate
    for height, spread in (_FOOT_M, (1.4, 0.7)):
        sites.append(Site("touch", rate, (0, 0, height), (FREE, FREE, spread)))
    step_m = math.dist(before.seen.flat[-1], after.seen.flat[0])
    in_view = gap_s < _IN_VIEW_S and step_m < _IN_VIEW_M + FASTEST_MPS * gap_s
    miss_m = math.dist(*rays[:, best]) * math.dist(place, centre) if in_view else FREE
    return Joint(time, min(gap_s / 2, _MOST_TIMING_S) + _TIMING_S, first - _TIMING_S, last + _TIMING_S, sites, miss_m)


def _players(seen: Observation, centre: np.ndarray, ray: np.ndarray, settings: HindsightSettings) -> list[Site]:
    """The feet, bodies and heads of those who stand nearest to the ball's ray."""
    offsets = np.array([(player.x, player.y, _BODY_M[0]) for player in seen.players]).reshape(-1, 3) - centre
    beside_m = np.linalg.norm(offsets - np.outer(offsets @ ray, ray), axis=1)
    sites, reach, rate = [], settings.reach_m, settings.touch_rate
    for index in np.argsort(beside_m, kind="stable")[: min(_NEAREST_PLAYERS, (beside_m < _BESIDE_RAY_M).sum())]:
        player, (dx, dy, dz), tall_m = seen.players[index], offsets[index].tolist(), _PLAYER_HEIGHT_M
        if player.bbox and seen.camera:
            tall_m = min(max(player.bbox[3] * math.hypot(dx, dy, dz) / seen.camera.K[1, 1], 1.0), 2.1)
        for height, spread in (_FOOT_M, _BODY_M):
            sites.append(Site("touch", rate, (player.x, player.y, height), (reach, reach, spread)))
        # Feet off the grass are taken for feet farther away, so a header is less sure of its depth.
        back = settings.jump_m / max(-dz, 2.0)
        place = player.x, player.y, tall_m + settings.jump_m + _HEAD_M[0]
        spreads = math.hypot(reach, back * dx), math.hypot(reach, back * dy), _HEAD_M[1]
        sites.append(Site("touch", rate, place, spreads))
    return sites


def _goal(place: np.ndarray, scene: Scene, settings: HindsightSettings) -> list[Site]:
    """The posts, the bar and the net."""
    line, rate = math.copysign(scene.pitch.length / 2, place[0]), settings.goal_rate
    if math.hypot(place[0] - line, place[1]) > _NEAR_GOAL_M:
        return []
    post, bar = scene.pitch.layout.goal[0] / 2, scene.pitch.layout.goal[1]
    thin, wide, middle, tall = _WOODWORK_M, 0.7 * post, bar / 2, bar / 3
    return [
        *(Site("goal", rate, (line, side * post, middle), (thin, thin, tall)) for side in (-1, 1)),
        Site("goal", rate, (line, 0, bar), (thin, wide, thin)),
        Site("goal", rate / 2, (line + math.copysign(_NET_DEPTH_M, line), 0, middle), (_NET_DEPTH_M / 2, wide, tall)),
    ]


def unknown_start(after: Arc, gap_s: float, settings: HindsightSettings) -> Contact:
    """The ball turns up, and nothing ties it to the arc before."""
    odds = math.log(min(_LOST_SHARE + (gap_s / _LOST_AFTER_S) ** 2, 1.0) / _ANYWHERE_M2)
    odds += math.log(1 - settings.loft_share if after.kind == ROLLING else settings.loft_share)
    nowhere = Site("unknown", 1.0, (0, 0, 0), (FREE, FREE, FREE))
    return _contact(nowhere, odds, settings.unknown, 0.0, None, after, settings)


def list_contacts(
    before: Arc, after: Arc, joint: Joint, velocity: Sequence[float], settings: HindsightSettings
) -> list[Contact]:
    """`velocity` is the ball's as it arrives."""
    falls, rises = before.kind != ROLLING, after.kind != ROLLING
    ways: list[tuple[Site, Strike, float]] = []
    if before.kind == after.kind:
        swerve = Strike(1.0, settings.swerve_mps, 0.0, settings.swerve_mps / 2, settings.unknown.spin)
        ways.append((Site("swerve", settings.swerve_rate, (0, 0, 0), (FREE, FREE, FREE)), swerve, 1.0))
    if before.kind == FLYING:
        ways.append(_bounce(velocity, rises, settings))
    for site in joint.sites:
        low = site.place[2] <= _FOOT_M[0]
        if low:
            site = site._replace(rate=site.rate * (settings.loft_share if rises else 1 - settings.loft_share))
            kicks = [(settings.drive, settings.drive_share), (settings.loft, 1 - settings.drive_share)]
        elif (falls and rises) or (site.cause == "goal" and site.place[2] < GOAL_HEIGHT_M):
            kicks = [(settings.volley, settings.drive_share), (settings.loop, 1 - settings.drive_share)]
        else:
            continue
        shares = [(settings.control, settings.control_share)]
        shares += [(strike, share * (1 - settings.control_share)) for strike, share in kicks]
        ways += [(site._replace(rate=site.rate * share), strike, 0.0) for strike, share in shares]
    meet_m = math.hypot(settings.joint_m, _ASTRAY_MPS2 * joint.gap_s**2 / 4)
    meet_m += settings.held_wobble_m * (HELD in (before.kind, after.kind))
    contacts = [_unexplained(after, joint, settings)]
    for site, strike, keep_up in ways:
        odds = math.log(site.rate * joint.timing_s) + LOG_ROOT_TAU
        contacts.append(_contact(site, odds, strike, keep_up, meet_m, after, settings))
    # Several contacts in one gap tie the arcs only loosely.
    several = Site(
        "touches", settings.several_per_s2 * joint.gap_s**2, (0, 0, _BODY_M[0]), (FREE, FREE, 2 * _BODY_M[1])
    )
    odds, meet_m = math.log(min(several.rate, 1.0)), settings.joint_m + settings.several_mps * joint.gap_s
    return [*contacts, _contact(several, odds, settings.volley, 0.0, meet_m, after, settings)]


def _unexplained(after: Arc, joint: Joint, settings: HindsightSettings) -> Contact:
    """Whatever turned a ball that stayed in plain view, it did not leap, so its arcs must meet."""
    if joint.miss_m == FREE:
        return unknown_start(after, joint.gap_s, settings)
    anywhere = Site("touches", _LOST_SHARE, (0, 0, 0), (FREE, FREE, FREE))
    meet_m = settings.joint_m + joint.miss_m / 2
    return _contact(anywhere, math.log(anywhere.rate), settings.unknown, 0.0, meet_m, after, settings)


def _bounce(velocity: Sequence[float], rises: bool, settings: HindsightSettings) -> tuple[Site, Strike, float]:
    """The turf is the online model's."""
    turf, fall_mps = DefaultSettings, max(-velocity[2], 0.3)
    rolls = turf.dead_bounce_share + 0.7 * math.exp(-((fall_mps / 2 / turf.slowest_bounce_mps) ** 2))
    # The chance that it meets the grass in a moment is the height's density there, times the fall in that moment.
    rate = (1 - rolls if rises else rolls) * fall_mps / (math.sqrt(math.tau) * settings.hop_m)
    along = turf.bounce_noise_mps * (turf.slow_bounce_share + math.hypot(*velocity[:2]) / turf.bounce_pace_mps)
    up = turf.rebound_noise_mps + turf.restitution_spread * fall_mps
    strike = Strike(turf.bounce_grip, along, 0.0, up, settings.bounce_spin)
    return Site("grass", rate, (0, 0, BALL_RADIUS_M), (FREE, FREE, settings.hop_m)), strike, -turf.restitution


def _contact(
    site: Site,
    odds: float,
    strike: Strike,
    keep_up: float,
    meet_m: float | None,
    after: Arc,
    settings: HindsightSettings,
) -> Contact:
    """Makes the rows of the new arc a density. With no `meet_m`, it may start anywhere."""
    lift, lift_spread, curl_spread = strike.spin
    spin = (lift_spread, curl_spread) if after.kind == FLYING else (FREE, FREE)
    place = (FREE, FREE, _ANY_HEIGHT_M[1]) if meet_m is None else (meet_m,) * 3
    spreads = [*place, strike.across_mps, strike.across_mps, strike.up_spread_mps, *spin]
    if after.kind == ROLLING:  # it has its own density for height and climb
        spreads[2] = spreads[5] = FREE
    odds -= sum(math.log(spread) + LOG_ROOT_TAU for spread in spreads if spread < FREE)
    if after.kind == ROLLING and meet_m:
        spreads[2] = 2 * meet_m
    means = 0, 0, 0 if meet_m else _ANY_HEIGHT_M[0], 0, 0, strike.up_mps, lift, 0
    kept = (*(float(meet_m is not None),) * 3, strike.keep, strike.keep, keep_up, 0, 0)
    return Contact(site.cause, odds, (*kept, *means, *site.place, *spreads, *site.spreads))


def linearise(contacts: Sequence[Contact], before: Arc, after: Arc, time: float) -> tuple[np.ndarray, np.ndarray]:
    """Each contact's misses in spreads, and their Jacobians by the parameters of both arcs and by the time."""
    both = np.zeros((2, _STATE, 2 * PARAMETERS + 2))
    for side, arc in enumerate((before, after)):
        (state,), (jacobians,) = arc.at([time])
        own = both[side, :, 1 + PARAMETERS * side : 1 + PARAMETERS * (side + 1)]
        both[side, :6, 0], both[side, 6:, 0] = state, arc.parameters[LIFT:DRAG]
        own[:6], own[LIFT, LIFT], own[CURL, CURL] = jacobians, 1, 1
        both[side, :3, -1], both[side, 5, -1] = state[3:], -GRAVITY_MPS2 * (arc.kind == FLYING)
    table = np.array([contact.terms for contact in contacts])
    kept, means, spreads = table[:, :_STATE], table[:, _STATE:-ROWS], table[:, -ROWS:]
    rows = np.empty((len(contacts), ROWS, both.shape[2]))
    rows[:, :_STATE], rows[:, _STATE:] = both[1] - kept[:, :, None] * both[0], both[0, :3]
    return (rows[:, :, 0] - means) / spreads, rows[:, :, 1:] / spreads[:, :, None]
