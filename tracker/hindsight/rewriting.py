"""Writes fitted arcs over the online estimates, and keeps everything else in each estimate true to them."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from calibration.pitch import BALL_RADIUS_M, Pitch
from tracker.areas import beyond_lines_m
from tracker.hindsight.arcs import FASTEST_MPS, Arc, is_aloft
from tracker.hindsight.contacts import Contact, Joint
from tracker.hindsight.motion import FLYING, HELD, ROLLING
from tracker.hindsight.moved_events import revise_events
from tracker.hindsight.settings import HindsightSettings
from tracker.records import Estimate, Mode, Observation, Pair, Scene
from tracker.view_uncertainty import view_uncertainty_m

_TRUSTED_SIGHTINGS = 8  # with fewer, an arc may follow a boot, and is no surer than the online track
_SURE_M = 1.0
_FADE_S = 0.6
_LEAP_M = 1.0  # beyond the fastest ball's step
_OUT_OF_SIGHT_S = 0.25
_OFFSET_S = 0.08  # how far a sighting draws its neighbours with it


class Rewriter:
    def __init__(self, pairs: Sequence[Pair], scene: Scene, settings: HindsightSettings) -> None:
        self._pairs, self._scene, self._settings = pairs, scene, settings
        self._times = np.array([seen.time for seen, _ in pairs])
        self._online = np.array([(*(e.position or (np.nan,) * 3), *(e.velocity or (0, 0, 0))) for _, e in pairs])
        self._online_sigmas = np.array([estimate.sigma or np.nan for _, estimate in pairs])
        self._visible = np.array([estimate.visible for _, estimate in pairs])
        self._aloft = np.array([is_aloft(estimate) for _, estimate in pairs])
        self._states, self._sigmas = self._online.copy(), self._online_sigmas.copy()
        self._speed_sigmas = np.full(len(pairs), np.nan)
        self._fitted, self._waiting, self._held = np.zeros((3, len(pairs)), bool)
        self._contacts: list[tuple[int, str]] = []

    def adopt(self, arcs: Sequence[Arc], contacts: Sequence[Contact], joints: Sequence[Joint]) -> None:
        """A contact and a joint precede each arc, and the first of each is of unknown cause."""
        edges = [
            *np.searchsorted(self._times, [joint.time for joint in joints]).tolist(),
            arcs[-1].seen.indices[-1] + 1,
        ]
        edges[0] = arcs[0].seen.indices[0]
        for index, arc in enumerate(arcs):
            frames = np.arange(edges[index], edges[index + 1])
            frames = frames[~np.isnan(self._online_sigmas[frames])]
            if arc.kind == ROLLING:  # the online track follows a ball on the grass more closely
                frames = frames[
                    self._aloft[frames] | (~self._visible[frames] & self._beside_a_flight(arcs, index, frames))
                ]
            if len(frames):
                self._write(arc, frames)
                if arc is arcs[-1] and arc.kind == FLYING and self._flies_out_of_sight(frames):
                    self._end_at_online_depth(arc, frames)
            if index and edges[index] < len(self._times):
                bounced = contacts[index].cause == "grass" and arcs[index - 1].at([joints[index].time])[0][0, 5] < -1
                self._contacts.append((edges[index], "bounce" if bounced else contacts[index].cause))

    def _beside_a_flight(self, arcs: Sequence[Arc], index: int, frames: np.ndarray) -> np.ndarray:
        lands = index > 0 and arcs[index - 1].kind == FLYING
        rises = index + 1 < len(arcs) and arcs[index + 1].kind == FLYING
        return (lands & (frames < arcs[index].seen.indices[0])) | (rises & (frames > arcs[index].seen.indices[-1]))

    def _write(self, arc: Arc, frames: np.ndarray) -> None:
        settings, times = self._settings, self._times[frames]
        states, jacobians = arc.at(times)
        states[:, :3] += self._offsets(arc, times)
        # Along the line of sight, so that the ball keeps its pixel.
        sight = states[:, :3] - _centres(arc, times)
        rises_m = (BALL_RADIUS_M - states[:, 2]).clip(None if arc.kind == ROLLING else 0, None)
        states[:, :3] += sight * (rises_m / np.minimum(sight[:, 2], -1.0)).clip(-0.1, 0.1)[:, None]
        states[:, 2] = states[:, 2].clip(BALL_RADIUS_M)
        if arc.kind == ROLLING:
            states[:, 2], states[:, 5] = BALL_RADIUS_M, 0.0
        unseen_s = np.abs(times[:, None] - arc.seen.times).min(axis=1)
        variances = settings.sigma_gain**2 * np.einsum(
            "nij,jk,nik->n", jacobians[:, :3], arc.covariance, jacobians[:, :3]
        )
        # The online track is a rival only as far as it is sure of itself.
        rival_m = np.linalg.norm(states[:, :3] - self._online[frames, :3], axis=1) * (unseen_s == 0)
        variances += (settings.rival_share * rival_m / np.maximum(self._online_sigmas[frames] / _SURE_M, 1)) ** 2
        variances += np.square(
            [view_uncertainty_m(self._pairs[at][0], state) for at, state in zip(frames, states, strict=True)]
        )
        sigmas = np.sqrt(variances + (settings.unseen_sigma_mps * unseen_s) ** 2 + settings.sigma_floor_m**2)
        sigmas = np.maximum(sigmas, self._online_sigmas[frames] * ((unseen_s == 0) & ~self._visible[frames]))
        if len(arc.seen.times) < _TRUSTED_SIGHTINGS or not arc.is_sound(settings):
            sigmas = np.maximum(sigmas, self._online_sigmas[frames])
        else:
            self._speed_sigmas[frames] = self._speed_sigmas_of(arc, states, jacobians)
        self._states[frames], self._sigmas[frames], self._fitted[frames] = states, sigmas, True
        self._waiting[frames], self._held[frames] = frames < arc.seen.indices[0], arc.kind == HELD

    def _flies_out_of_sight(self, frames: np.ndarray) -> bool:
        """The online track also has the ball in the air there, and has come from the kick without a leap."""
        way = slice(max(frames[0] - 1, 0), frames[-1] + 1)
        steps_m = np.linalg.norm(np.diff(self._online[way, :3], axis=0), axis=1)
        leaps = np.any(is_leap(steps_m, np.diff(self._times[way])))
        later = np.searchsorted(self._times, self._times[frames[-1]] + _OUT_OF_SIGHT_S)
        is_gone = later < len(self._times) and not self._visible[frames[-1] + 1 : later].any()
        return bool(len(frames) >= _TRUSTED_SIGHTINGS and is_gone and self._aloft[frames[-1]] and not leaps)

    def _end_at_online_depth(self, arc: Arc, frames: np.ndarray) -> None:
        """With no contact at its end, hindsight knows no more than the online track. The start and the pixels stay."""
        elapsed_s, centres = self._times[frames] - self._times[frames[0]], _centres(arc, self._times[frames])
        sight = self._states[frames, :3] - centres
        depth_ratio = math.dist(self._online[frames[-1], :3], centres[-1]) / math.hypot(*sight[-1])
        growth_per_s = (depth_ratio - 1) / elapsed_s[-1]
        self._states[frames, 3:] += growth_per_s * (sight + elapsed_s[:, None] * self._states[frames, 3:])
        self._states[frames, :3] += growth_per_s * elapsed_s[:, None] * sight
        self._states[frames, 2] = self._states[frames, 2].clip(BALL_RADIUS_M)

    def _speed_sigmas_of(self, arc: Arc, states: np.ndarray, jacobians: np.ndarray) -> np.ndarray:
        speeds = np.linalg.norm(states[:, 3:], axis=1).clip(1e-3)
        gradients = np.einsum("ni,nij->nj", states[:, 3:] / speeds[:, None], jacobians[:, 3:])
        variances = self._settings.sigma_gain**2 * np.einsum("nj,jk,nk->n", gradients, arc.covariance, gradients)
        return np.sqrt(variances + (self._settings.speed_floor_share * speeds) ** 2)

    def _offsets(self, arc: Arc, times: np.ndarray) -> np.ndarray:
        """What keeps the curve on the detections, where the camera shakes or the ball wobbles: mostly nothing."""
        seen, positions = arc.seen, arc.at(arc.seen.times)[0][:, :3]
        rays, sight = seen.places - seen.centres, positions - seen.centres
        offsets = rays * ((rays * sight).sum(axis=1) / (rays * rays).sum(axis=1))[:, None] - sight
        misses_px = np.linalg.norm(offsets, axis=1) / seen.pixels_m + 1e-9
        offsets *= np.where(seen.certain, 1, 1 - self._settings.free_miss_px / misses_px).clip(0)[:, None]
        nearest_s = np.abs(times[:, None] - seen.times).min(axis=1, keepdims=True)
        between = np.column_stack([np.interp(times, seen.times, axis) for axis in offsets.T])
        return between * np.exp(-((nearest_s / _OFFSET_S) ** 2) / 2)

    def estimates(self) -> list[Estimate]:
        changed = self._fitted | self._fade_out(1) | self._fade_out(-1)
        estimates = [
            self._estimate(index) if changed[index] else estimate for index, (_, estimate) in enumerate(self._pairs)
        ]
        return revise_events(estimates, self._fitted, changed, self._contacts, self._scene.pitch)

    def _fade_out(self, way: int) -> np.ndarray:
        """Unseen frames next to a fitted one move with it, less and less, so that the path has no step."""
        moved, count = np.zeros_like(self._fitted), len(self._fitted)
        for edge in np.flatnonzero(self._fitted & ~np.roll(self._fitted, -way)).tolist():
            end = edge + way
            while 0 <= end < count and not (self._fitted[end] or self._visible[end] or np.isnan(self._sigmas[end])):
                end += way
            frames = np.arange(edge + way, end, way)
            if len(frames):
                span_s = abs(self._times[end] - self._times[edge]) if 0 <= end < count else math.inf
                span_s = max(min(span_s, _FADE_S), 1e-3)
                shares = 1 - np.abs(self._times[frames] - self._times[edge]) / span_s
                frames, shares = frames[shares > 0], shares[shares > 0]
                shift = self._states[edge, :3] - self._online[edge, :3]
                self._states[frames, :3] += np.outer(shares, shift)
                self._states[frames, 3:] -= way * shift / span_s
                self._states[frames, 2] = self._states[frames, 2].clip(BALL_RADIUS_M)
                self._sigmas[frames] = np.maximum(self._sigmas[frames], shares * self._sigmas[edge])
                moved[frames] = True
        return moved

    def _estimate(self, index: int) -> Estimate:
        seen, estimate = self._pairs[index]
        speed_sigma = None if np.isnan(self._speed_sigmas[index]) else float(self._speed_sigmas[index])
        estimate = replace(estimate, sigma=float(self._sigmas[index]), speed_sigma=speed_sigma)
        if self._fitted[index]:
            estimate = replace(estimate, mode="P" if self._held[index] else "W" if self._waiting[index] else "J")
        return moved_to(seen, estimate, self._states[index], self._scene.pitch)


def is_leap(step_m: Any, step_s: Any) -> Any:
    """For numbers, or for arrays of them."""
    return step_m > _LEAP_M + FASTEST_MPS * step_s


def _centres(arc: Arc, times: np.ndarray) -> np.ndarray:
    return arc.seen.centres[np.searchsorted(arc.seen.times, times).clip(0, len(arc.seen.times) - 1)]


def moved_to(seen: Observation, estimate: Estimate, state: np.ndarray, pitch: Pitch) -> Estimate:
    """With this position and velocity, and the pixel and mode that follow from them."""
    x, y, z, vx, vy, vz = state.tolist()
    outside = beyond_lines_m(pitch, x, y) > BALL_RADIUS_M
    mode: Mode | None = "O" if outside else "J" if estimate.mode == "O" else estimate.mode
    pixel = seen.camera.pixel_of((x, y, z)) if seen.camera else None
    return replace(estimate, position=(x, y, z), velocity=(vx, vy, vz), mode=mode, pixel=pixel)
