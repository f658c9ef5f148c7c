"""What the ball may have done between two contacts: rolled, flown, or been held. Each reading is first fitted alone."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from calibration.pitch import BALL_RADIUS_M, Pitch
from tracker.areas import is_within, penalty_area
from tracker.hindsight.motion import CURL, DRAG, FLYING, HELD, LIFT, PARAMETERS, ROLLING, picture_terms, trace
from tracker.hindsight.settings import HindsightSettings
from tracker.hindsight.sightings import Sightings
from tracker.physics import DRAG_PER_M, GRAVITY_MPS2
from tracker.records import Estimate, Observation, Pair

LOG_ROOT_TAU = math.log(math.tau) / 2
FASTEST_MPS = 45.0
"""A faster step between sightings is a leap."""

_LEAP_GAIN = 2.0
_ANY_PLACE_M, _ANY_SPEED_MPS, _ANY_SPIN_PER_S = 30.0, 25.0, 0.25  # spreads that only keep a fit finite
_TOP_SPEED_MPS, _TOO_FAST_MPS = 34.0, 3.0
_ROLLING_CURL_PER_S = 0.15
_HELD_SHARE = 0.3  # of its frames, for the online track's word that it is held
_SHORTEST_HOLD_S = 0.3
_HANDS_M = (1.3, 0.5)  # the mean and spread of their height; the spread is also their distance from the body
_LOWEST_HANDS_M, _HIGHEST_HANDS_M, _ARM_M = 0.6, 2.7, 0.7
_THROWER_INSIDE_M = 1.5
_OTHER_HOLDER_M = 3.0  # hands this far from the online track only lie over the ball in the picture
_FEWEST_TO_RECONSIDER = 4  # sightings, for a ball that rolls online
_LOOSENING = 5.0  # of the anchors, for a reading in which the online track has the wrong depth
_MISSED_SHARE = 0.15  # of an arc's sightings, which may be false
_FARTHEST_MISS_NOISES = 3.0
_MOST_SPIN_PER_S = 0.55
_HOPELESS_ODDS = 14.0
_MOST_STEPS, _SETTLED = 12, 0.02  # the cost that a further step would save


class Anchors(NamedTuple):
    """Where an arc is expected at some of its sightings."""

    sightings: list[int]
    places: np.ndarray
    spreads_m: np.ndarray


@dataclass(eq=False)
class Arc:
    kind: np.int64
    seen: Sightings
    anchors: Anchors
    prior: np.ndarray
    spreads: np.ndarray
    weight: float
    """What each sighting counts for."""
    parameters: np.ndarray
    log_evidence: float = 0.0
    covariance: np.ndarray = field(default_factory=lambda: np.eye(PARAMETERS))

    def at(self, times: np.ndarray | Sequence[float]) -> tuple[np.ndarray, np.ndarray]:
        """As `trace`, at times on the capture clock."""
        return trace(self.parameters, self.kind, np.subtract(times, (self.seen.times[0] + self.seen.times[-1]) / 2))

    def terms(self) -> tuple[np.ndarray, np.ndarray, float]:
        """The information, gradient and cost of its sightings, anchors and prior, and of a speed beyond any kick's."""
        seen, (anchored, places, spreads_m) = self.seen, self.anchors
        states, jacobians = self.at(seen.times)
        information, gradient, cost = picture_terms(states, jacobians, seen.centres, seen.planes, seen.noises_px)
        misses = [(self.parameters - self.prior) / self.spreads, ((states[anchored, :3] - places) / spreads_m).ravel()]
        rows = [np.diag(1 / self.spreads), (jacobians[anchored, :3] / spreads_m[..., None]).reshape(-1, PARAMETERS)]
        if (speed := math.hypot(*states[0, 3:])) > _TOP_SPEED_MPS:
            misses.append(np.array([speed - _TOP_SPEED_MPS]) / _TOO_FAST_MPS)
            rows.append(states[:1, 3:] @ jacobians[0, 3:] / speed / _TOO_FAST_MPS)
        miss, row, weight = np.concatenate(misses), np.concatenate(rows), self.weight
        return weight * information + row.T @ row, weight * gradient + miss @ row, weight * cost + miss @ miss / 2

    def is_sound(self, settings: HindsightSettings) -> bool:
        """It lies on its sightings, with no more spin than a ball can have."""
        if self.kind == FLYING and not math.hypot(*self.parameters[LIFT:DRAG]) < _MOST_SPIN_PER_S:
            return False
        positions = self.at(self.seen.times)[0][:, :3]
        positions[:, 2] = positions[:, 2].clip(BALL_RADIUS_M, BALL_RADIUS_M if self.kind == ROLLING else None)
        near_px = np.maximum(settings.farthest_miss_px, _FARTHEST_MISS_NOISES * self.seen.noises_px)
        return bool((self.seen.misses_px(positions) < near_px).mean() >= 1 - _MISSED_SHARE)


def is_aloft(estimate: Estimate) -> bool:
    return estimate.position is not None and estimate.position[2] > BALL_RADIUS_M + 1e-6


def fit_arcs(seen: Sightings, pairs: Sequence[Pair], pitch: Pitch, settings: HindsightSettings) -> list[Arc]:
    """The plausible fits of these sightings as rolling, flying or held, best first."""
    online, ends = [pairs[index][1] for index in seen.indices], [0, len(seen.times) // 2, len(seen.times) - 1]
    aloft = sum(map(is_aloft, online)) / len(online)
    held = sum(is_aloft(estimate) and estimate.mode == "P" for estimate in online) / len(online)
    dribbled = sum(estimate.mode == "P" for estimate in online) / len(online) - held
    sigmas_m = np.array([[online[end].sigma or 0.0] for end in ends])
    # If the online track leaps here, only its surest part is believed.
    leap_m = (np.linalg.norm(np.diff(seen.places, axis=0), axis=1) - FASTEST_MPS * np.diff(seen.times)).max(initial=0)
    sigmas_m += _LEAP_GAIN * leap_m * (sigmas_m > sigmas_m.min())
    anchors = Anchors(ends, seen.places[ends], np.hypot(settings.online_sigmas * sigmas_m, settings.online_m))
    hands = _hands(seen, ends, [pairs[seen.indices[end]][0] for end in ends], pitch)
    if held > _HELD_SHARE:
        if not hands or np.linalg.norm(hands.places - anchors.places, axis=1).max() > _OTHER_HOLDER_M:
            hands = anchors._replace(spreads_m=np.full((3, 1), _HANDS_M[1]))
        return [_fit(HELD, 0.0, seen, hands, settings)]
    arcs, online_odds = [_fit(ROLLING, 0.0, seen, anchors, settings)], settings.online_odds * (2 * aloft - 1)
    if aloft or len(online) >= _FEWEST_TO_RECONSIDER:
        arcs.append(_fit(FLYING, online_odds - settings.dribble_odds * dribbled, seen, anchors, settings))
    if hands and seen.times[-1] - seen.times[0] >= _SHORTEST_HOLD_S:
        arcs.append(_fit(HELD, online_odds + settings.held_odds, seen, hands, settings))
    arcs.sort(key=lambda arc: -arc.log_evidence)
    floor = arcs[0].log_evidence - _HOPELESS_ODDS
    return [arc for arc in arcs if arc.kind != FLYING or not arc.log_evidence < floor]


def second_opinions(readings: list[Arc], settings: HindsightSettings) -> list[Arc]:
    """Readings for the case that the online track has this arc at the wrong depth, or of the wrong kind."""
    seen, anchors, odds = readings[0].seen, readings[0].anchors, settings.online_wrong_odds
    loose = anchors._replace(spreads_m=_LOOSENING * anchors.spreads_m)
    arcs = [_fit(kind, odds, seen, loose, settings) for kind in (ROLLING, FLYING)]
    if anchors.places[:, 2].min() > _LOWEST_HANDS_M and anchors.places[:, 2].max() < _HIGHEST_HANDS_M:
        arcs.append(_fit(HELD, odds, seen, anchors, settings))
    return arcs


def _hands(seen: Sightings, ends: list[int], frames: list[Observation], pitch: Pitch) -> Anchors | None:
    """Those of whoever has the ball over their body in each of these frames, where hands are allowed."""
    places, area = [], penalty_area(pitch)
    for end, frame in zip(ends, frames, strict=True):
        (cx, cy, cz), (dx, dy, dz) = seen.centres[end].tolist(), (seen.places[end] - seen.centres[end]).tolist()
        holders = []
        for player in frame.players:
            if is_within(pitch, area, player.x, player.y) or abs(player.y) > pitch.width / 2 - _THROWER_INSIDE_M:
                along = ((player.x - cx) * dx + (player.y - cy) * dy) / (dx * dx + dy * dy + 1e-9)
                beside_m = math.hypot(cx + along * dx - player.x, cy + along * dy - player.y)
                if beside_m < _ARM_M and _LOWEST_HANDS_M < cz + along * dz < _HIGHEST_HANDS_M:
                    holders.append((beside_m, player.x, player.y, _HANDS_M[0]))
        if not holders:
            return None
        places.append(min(holders)[1:])
    return Anchors(ends, np.array(places), np.full((len(ends), 1), _HANDS_M[1] * math.sqrt(2)))


def _fit(kind: np.int64, odds: float, seen: Sightings, anchors: Anchors, settings: HindsightSettings) -> Arc:
    """The evidence is Laplace's approximation. The contacts add the priors on position, velocity and spin."""
    start = _first_guess(kind, seen)
    prior = np.array([*start[:3], 0, 0, 0, 0, 0, DRAG_PER_M])
    spreads, own = np.repeat([_ANY_PLACE_M, _ANY_SPEED_MPS, _ANY_SPIN_PER_S], 3), [DRAG]
    spreads[DRAG] = settings.drag_spread_per_m
    if kind != FLYING:
        own += LIFT, CURL
        spreads[LIFT], spreads[CURL] = settings.braking_spread_mps2, _ROLLING_CURL_PER_S
        wobble_m = settings.wobble_m if kind == ROLLING else settings.held_wobble_m
        seen = seen._replace(noises_px=np.hypot(seen.noises_px, wobble_m / seen.pixels_m))
    if kind == ROLLING:
        own += 2, 5
        prior[2], prior[LIFT], spreads[2], spreads[5] = BALL_RADIUS_M, settings.braking_mps2, *[settings.hop_m] * 2
    step_s = (seen.times[-1] - seen.times[0]) / (len(seen.times) - 1) if len(seen.times) > 1 else 1.0
    weight = min(settings.independent_per_s * step_s, settings.most_independent / len(seen.times), 1.0)
    arc = Arc(kind, seen, anchors, prior, spreads, weight, np.concatenate([start, prior[6:]]))
    information, cost = _descend(arc)
    arc.covariance = np.linalg.inv(information)
    volume = (PARAMETERS - len(own)) * LOG_ROOT_TAU - np.log(spreads[own]).sum() - np.linalg.slogdet(information)[1] / 2
    arc.log_evidence = odds + volume - cost - 2 * weight * np.log(seen.noises_px).sum()
    return arc


def _descend(arc: Arc) -> tuple[np.ndarray, float]:
    """Gauss-Newton, in place, with shorter steps where the cost rises. Returns the information and the cost."""
    (information, gradient, cost), reach = arc.terms(), 1.0
    for _ in range(_MOST_STEPS):
        step, before = np.linalg.solve(information, gradient), arc.parameters
        if step @ gradient / 2 < _SETTLED:
            break
        arc.parameters = before - reach * step
        if (tried := arc.terms())[2] < cost:
            (information, gradient, cost), reach = tried, min(2 * reach, 1.0)
        else:
            arc.parameters, reach = before, reach / 4
    return information, cost


def _first_guess(kind: np.int64, seen: Sightings) -> np.ndarray:
    """Position and velocity at the middle, from a straight line through the online places, less any fall."""
    elapsed, places = seen.times - (seen.times[0] + seen.times[-1]) / 2, seen.places
    if kind == ROLLING:
        rays = places - seen.centres
        reach = (BALL_RADIUS_M - seen.centres[:, 2]) / np.minimum(rays[:, 2], -1e-3)
        places = seen.centres + reach.clip(0.5, 2)[:, None] * rays
    elif kind == FLYING:
        places = places + np.outer(elapsed**2, (0, 0, GRAVITY_MPS2 / 2))
    centred = elapsed - elapsed.mean()
    velocity = centred @ places / (centred @ centred + 1e-6)
    return np.concatenate([places.mean(axis=0) - elapsed.mean() * velocity, velocity])
