"""Many possible balls near a goal, and what its frame, its net, the grass and the players may do to each.

Places are in the goal's axes: metres beyond the line, across, and up. A particle's depth along the line of sight is
sampled. Across that line it is a Kalman filter, with one variance for both axes (Rao-Blackwellisation).

The numbers are judged from the physics, and were checked on simulated attempts and the clips kept for fitting.
"""

from dataclasses import dataclass, fields
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from calibration.pitch import BALL_RADIUS_M, HALF_BAR_M
from tracker.events.goal import Goal
from tracker.physics import GRAVITY_MPS2


class Outcome(IntEnum):
    """A whole explanation of a ball's coming to the goal. `NET` is final, and the first touch names the others."""

    UNTOUCHED = 0
    NET = 1
    PARRIED = 2
    HELD = 3
    WOODWORK = 4
    WIDE = 5
    """Or over."""


class Contact(NamedTuple):
    """velocity = keep velocity + N(0, (spread + spread_share speed)^2) along each axis."""

    keep: float
    spread_mps: float
    spread_share: float


_GRASS, _RESTITUTION = Contact(0.8, 0.3, 0.1), 0.6
_NETTING, _FRAME, _BOARDS = Contact(0.15, 1.2, 0.1), Contact(0.2, 1.0, 0.35), Contact(0.0, 1.0, 0.15)
_DEFLECTION, _PARRY = Contact(0.75, 0.5, 0.2), Contact(0.05, 2, 0.25)
_KICK, _CATCH = Contact(0, 10, 0), Contact(0, 1.5, 0)
_TOUCH_SHARES = (0.25, 0.4, 0.1, 0.25)  # of those four
_SWERVE, _DROP = Contact(0.8, 2.0, 0.1), Contact(1.0, 3.0, 0.0)

# A hazard is per metre travelled, and per second.
_AT_A_PLAYER, _IN_THE_GOALMOUTH = (0.3, 2.0), (0.06, 0.3)  # a diving goalkeeper is often not detected
_AT_A_BODY, _BODY_M = (0.7, 0.0), 0.5
_BESIDE_A_KEEPER_SHARE = 0.3  # of that, when one is
_IN_THE_NET, _AT_THE_BOARDS, _ANYWHERE, _LET_GO = (0.4, 1.5), (0.35, 0.0), (0.005, 0.1), (0.0, 0.5)
_LEAST_DRAWN = 0.08  # a possible contact is drawn at least this often, and its weight makes up for that
_FRAME_CHANCE, _FRAME_M = 0.6, 0.2

_NET_DEPTH_M, _NET_GIVE_M = (1.3, 3.0), (0.05, 0.6)  # the ranges of both
_BOARDS_M = 2.5
_OVER_THE_LINE_M = 0.15
_REACH_M, _DIVE_M, _HIGHEST_TOUCH_M, _GOALMOUTH_M = 0.8, 1.6, 2.7, 4.0
_LYING_M, _NO_HOLDER_ODDS_PER_S = 0.8, (2.0, 5.0)  # for a ball that is held below that height, and above it
_HANDS_DAMPING_PER_S, _HANDS_NOISE_MPS = 4.0, 0.5
_GENTLE_MPS = 1.0  # a ball that meets the grass or the net more slowly only rests on it

_NOISE_MPS = 1.0  # the spread of velocity that builds up in a second
_NOISE_SHARE = 0.08  # of the speed, added to that for drag and spin
_DEPTH_NOISE_SHARE = 0.6  # the rest of that noise is the picture's, which does not move the ball in depth
_CAMERA_ERROR_M = 0.12
_SUNK_M = 0.15
_TAILS = 4.0  # Student's degrees of freedom


@dataclass
class Particles:
    """Parallel arrays."""

    log_weights: np.ndarray
    places: np.ndarray
    velocities: np.ndarray
    variances: np.ndarray
    """Across the line of sight: of the place, between place and velocity, and of the velocity."""
    last_places: np.ndarray
    """Where each was after the last collision test, so that no Kalman update takes it through the frame or net."""
    camera_errors: np.ndarray
    nets: np.ndarray
    """How deep the net is, and how far it gives."""
    outcomes: np.ndarray
    sightings_inside: np.ndarray
    inside: np.ndarray
    held: np.ndarray
    on_frame: np.ndarray
    """It met a post or the bar in the last step."""

    @classmethod
    def drawn(cls, places: np.ndarray, velocities: np.ndarray, rng: np.random.Generator) -> "Particles":
        count = len(places)
        return cls(
            np.zeros(count),
            places,
            velocities,
            np.tile((0.2**2, 0.0, 3.0**2), (count, 1)),
            np.minimum(places, (-1e-3, np.inf, np.inf)),
            rng.normal(0, _CAMERA_ERROR_M, (count, 3)),
            rng.uniform((_NET_DEPTH_M[0], _NET_GIVE_M[0]), (_NET_DEPTH_M[1], _NET_GIVE_M[1]), (count, 2)),
            *np.zeros((2, count), int),
            *np.zeros((3, count), bool),
        )

    def take(self, indices: np.ndarray) -> "Particles":
        return Particles(*(getattr(self, field.name).take(indices, axis=0) for field in fields(self)))

    def see(self, place: np.ndarray, ray: np.ndarray, noise_m: float, weight: float) -> None:
        """The Kalman update by a sighting, which says only that the ball is on the line through `place` along `ray`."""
        misses = place + self.camera_errors - self.places
        misses -= np.outer(misses @ ray, ray)
        pp, pv, vv = self.variances.T
        surprise = 1 + np.einsum("ni,ni->n", misses, misses) / (pp + noise_m**2) / _TAILS
        self.log_weights -= weight * (np.log(pp + noise_m**2) + (_TAILS / 2 + 1) * np.log(surprise))
        spread = pp + noise_m**2 * surprise
        self.places += misses * (pp / spread)[:, None]
        self.velocities += misses * (pv / spread)[:, None]
        self.variances = np.column_stack([pp - pp * pp / spread, pv - pp * pv / spread, vv - pv * pv / spread])
        self.sightings_inside += self.inside
        # A ball that this puts under the grass is nearer the camera.
        sunk_m = (BALL_RADIUS_M - self.places[:, 2]).clip(0)
        self.log_weights -= (sunk_m / _SUNK_M) ** 2 / 2
        self.places += np.outer(sunk_m / min(ray[2], -0.1), ray)


class Step:
    """Moves particles in place through `seconds`. `ray` is the line of sight, and `players` are rows of their feet."""

    def __init__(self, balls: Particles, goal: Goal, ray: np.ndarray, seconds: float, rng: np.random.Generator) -> None:
        self._balls, self._goal, self._ray, self._seconds, self._rng = balls, goal, ray, seconds, rng
        self._speeds = np.sqrt(np.einsum("ni,ni->n", balls.velocities, balls.velocities))

    def run(self, players: np.ndarray) -> None:
        self._meet_players(players)
        beyond = self._balls.places[:, 0]
        self._strike(self._draw(self._chance(_IN_THE_NET) * self._balls.inside), _NETTING)
        self._strike(self._draw(self._chance(_AT_THE_BOARDS) * (~self._balls.inside & (beyond > _BOARDS_M))), _BOARDS)
        self._strike(self._draw(self._chance(_ANYWHERE), least=0.02), _SWERVE)
        self._fly()
        self._meet_grass()
        self._meet_goal_line()
        self._meet_net()
        self._balls.last_places = self._balls.places.copy()

    def _fly(self) -> None:
        balls, dt = self._balls, self._seconds
        balls.velocities[balls.held] /= 1 + _HANDS_DAMPING_PER_S * dt
        balls.velocities[:, 2] -= GRAVITY_MPS2 * dt / 2 * ~balls.held
        balls.places += balls.velocities * dt
        balls.velocities[:, 2] -= GRAVITY_MPS2 * dt / 2 * ~balls.held
        power = (_NOISE_MPS + _HANDS_NOISE_MPS * balls.held + _NOISE_SHARE * self._speeds) ** 2 * dt
        balls.velocities += np.outer(
            _DEPTH_NOISE_SHARE * np.sqrt(power) * self._rng.standard_normal(len(power)), self._ray
        )
        pp, pv, vv = balls.variances.T
        pp += dt * (2 * pv + dt * (vv + power / 3))
        pv += dt * (vv + power / 2)
        vv += power

    def _meet_players(self, players: np.ndarray) -> None:
        balls, (beyond, across, up) = self._balls, self._balls.places.T
        along, aside = (beyond.copy() - players[:, :1]) ** 2, (across.copy() - players[:, 1:]) ** 2
        squared, keepers = (along + aside).min(axis=0, initial=99), self._is_in_the_goalmouth(*players.T)
        reaches = along + aside * np.where(keepers, _REACH_M / _DIVE_M, 1)[:, None] ** 2
        chances = self._chance(_AT_A_PLAYER) * np.exp(-reaches.min(axis=0, initial=99) / _REACH_M**2 / 2)
        chances += self._chance(_AT_A_BODY) * np.exp(-squared / _BODY_M**2 / 2)
        undetected = _BESIDE_A_KEEPER_SHARE if keepers.any() else 1.0
        chances += undetected * self._chance(_IN_THE_GOALMOUTH) * self._is_in_the_goalmouth(beyond, across)
        touched = self._draw(chances * (~balls.held & (beyond < _OVER_THE_LINE_M) & (up < _HIGHEST_TOUCH_M)))
        let_go = self._draw(self._chance(_LET_GO) * balls.held)
        balls.held[let_go] = False
        self._strike(let_go, _DROP)
        kinds = self._rng.choice(len(_TOUCH_SHARES), len(touched), p=_TOUCH_SHARES)
        for kind, contact in enumerate((_DEFLECTION, _PARRY, _KICK, _CATCH)):
            self._strike(touched[kinds == kind], contact)
        balls.held[touched[kinds == kind]] = True
        self._name(touched, np.where(balls.held[touched], Outcome.HELD, Outcome.PARRIED))
        # A keeper who lies on the ball is often not detected, and one who stands with it seldom is missed.
        lying = up < _LYING_M
        alone = (squared > np.where(lying, _DIVE_M, _REACH_M) ** 2) | (up > _HIGHEST_TOUCH_M)
        balls.log_weights -= np.where(lying, *_NO_HOLDER_ODDS_PER_S) * self._seconds * (balls.held & alone)

    def _meet_grass(self) -> None:
        balls = self._balls
        under = np.flatnonzero(balls.places[:, 2] < BALL_RADIUS_M)
        fall_mps = (-balls.velocities[under, 2]).clip(0)
        bounces = fall_mps > _GENTLE_MPS
        balls.places[under, 2] = BALL_RADIUS_M + bounces * _RESTITUTION * (BALL_RADIUS_M - balls.places[under, 2])
        balls.velocities[under, 2] += fall_mps * (1 + bounces * _RESTITUTION / _GRASS.keep)
        self._strike(under[bounces], _GRASS)

    def _meet_goal_line(self) -> None:
        balls = self._balls
        balls.places[balls.held, 0] = balls.places[balls.held, 0].clip(None, -1e-3)
        before, after = balls.last_places, balls.places
        crosses = (before[:, 0] < 0) & (after[:, 0] >= 0)
        shares = before[:, 0] / np.where(crosses, before[:, 0] - after[:, 0], 1)
        crossings = before + shares[:, None] * (after - before)
        inside_m = self._goal.inside_mouth_m(crossings)
        struck = self._draw(_FRAME_CHANCE * (crosses & (np.abs(inside_m + HALF_BAR_M) < _FRAME_M)))
        balls.places[struck], crosses[struck] = crossings[struck] - (BALL_RADIUS_M, 0, 0), False
        self._strike(struck, _FRAME)
        self._name(struck, Outcome.WOODWORK)
        balls.on_frame[:] = False
        balls.on_frame[struck] = True
        balls.inside = (balls.inside | (crosses & (inside_m > 0))) & (balls.places[:, 0] >= 0)
        self._name(np.flatnonzero(crosses & ~balls.inside), Outcome.WIDE)
        balls.outcomes[balls.inside & (balls.places[:, 0] > _OVER_THE_LINE_M)] = Outcome.NET

    def _meet_net(self) -> None:
        """It keeps in a ball that is inside, and keeps out any other."""
        balls, give_m = self._balls, self._balls.nets[:, 1] * self._balls.inside
        walls = np.column_stack([balls.nets[:, 0], self._goal.post_m + give_m, self._goal.bar_m + give_m / 2])
        outside_m = np.abs(balls.places) - walls
        is_outside = (outside_m[:, 0] > 0) | (outside_m[:, 1] > 0) | (outside_m[:, 2] > 0)
        met = np.flatnonzero((balls.places[:, 0] > 0) & (is_outside == balls.inside))
        axes = outside_m[met].argmax(axis=1)
        outwards = np.sign(balls.places[met, axes])
        balls.places[met, axes] = outwards * walls[met, axes]
        into_mps = (np.where(balls.inside[met], outwards, -outwards) * balls.velocities[met, axes]).clip(0)
        balls.velocities[met, axes] *= into_mps == 0
        self._strike(met[into_mps > _GENTLE_MPS], _NETTING)

    def _is_in_the_goalmouth(self, beyond: np.ndarray, across: np.ndarray) -> np.ndarray:
        return (beyond > -_GOALMOUTH_M) & (beyond < 1) & (np.abs(across) < self._goal.post_m + _DIVE_M)

    def _chance(self, hazard: tuple[float, float]) -> np.ndarray:
        return -np.expm1(-(hazard[0] * self._speeds + hazard[1]) * self._seconds)

    def _draw(self, chances: np.ndarray, least: float = _LEAST_DRAWN) -> np.ndarray:
        """The indices of those to which it happens, by importance sampling."""
        possible = np.flatnonzero(chances > 1e-3)
        true = chances[possible].clip(None, 0.95)
        drawn = true.clip(least)
        happens = self._rng.random(len(possible)) < drawn
        self._balls.log_weights[possible] += np.log(np.where(happens, true / drawn, (1 - true) / (1 - drawn)))
        return possible[happens]

    def _strike(self, indices: np.ndarray, contact: Contact) -> None:
        if not len(indices):
            return
        balls, speeds = self._balls, self._speeds[indices]
        spreads = contact.spread_mps + contact.spread_share * speeds
        in_depth = np.outer(spreads * self._rng.standard_normal(len(indices)), self._ray)
        balls.velocities[indices] = contact.keep * balls.velocities[indices] + in_depth
        # It happens at any time within the step.
        timing_m = (1 - contact.keep) * speeds * self._seconds / 2
        added = np.column_stack([timing_m**2, np.zeros(len(indices)), spreads**2])
        balls.variances[indices] = balls.variances[indices] * (1, contact.keep, contact.keep**2) + added

    def _name(self, indices: np.ndarray, outcomes: np.ndarray | Outcome) -> None:
        named = self._balls.outcomes[indices]
        self._balls.outcomes[indices] = np.where(named == Outcome.UNTOUCHED, outcomes, named)
