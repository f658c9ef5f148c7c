"""The ball's recent 3D path. It is kept in world coordinates, and projected through each frame's camera."""

import math
from collections import deque
from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from calibration.camera import Camera
from calibration.pitch import BALL_RADIUS_M, Pitch
from overlays.shots import Shot, ShotSpotter, boldness_along
from tracker.records import Estimate, Observation

FASTEST_BALL_MPS = 50.0
JUMP_SLACK_M = 0.75
"""A step longer than the fastest ball's, plus this, joins two unrelated positions."""
LONGEST_JOINED_S = 0.5
"""Frames further apart than this say nothing of the path between them."""
SURE_SIGMA_M, LOST_SIGMA_M = 1.5, 6.0
"""Whatever rests on depth fades between these. Beyond the second, a ball that is not seen is lost."""
FARTHEST_M = 300.0
"""So is one this far from the centre spot."""
BLINK_S = 0.2
"""A detector misses a few frames all the time. The ball counts as wholly hidden only after this long."""
SPEED_WINDOW_S = 0.2
"""The speed shown is a mean over this long, so that its digits can be read."""
SHORTEST_KEPT_S = 0.25
"""A path that ends after fewer seconds of sightings was most likely not the ball's."""

_CURVE_POINTS_PER_S = 75
_BRIDGED_S, _BRIDGED_PRESENCE = 1.0, 0.7
"""Across a gap this short, the sightings at its ends fix the path in the picture, whatever its depth."""
_GUESS_FADES_S = 0.3


class Sample(NamedTuple):
    time: float
    x: float
    y: float
    z: float
    sureness: float
    """Of its depth: one for a narrow sigma, falling to zero."""
    unseen_s: float
    speed_mps: float
    corner: bool
    """A kick or a bounce, which smoothing must not round off."""

    @property
    def presence(self) -> float:
        """How well its place in the picture is known. While it is seen, doubt about depth does not matter."""
        return max(self.sureness, min(2 - self.unseen_s / BLINK_S, 1.0))


class Curve(NamedTuple):
    """A smooth path, oldest point first, as parallel arrays."""

    time: np.ndarray
    points: np.ndarray
    life: np.ndarray
    """One at the ball, and zero where the trail ends."""
    presence: np.ndarray
    sureness: np.ndarray
    hidden: np.ndarray
    """One along a stretch in which the ball was not seen, else zero."""
    bold: np.ndarray
    """One along a shot."""
    progress: np.ndarray
    """Along a shot, from zero at the boot to one at the ball."""


class Trail:
    """The ball's recent positions, as one or more continuous paths.

    A path ends when the ball is lost or its position jumps. It then stays until it has faded, or until a cut.
    """

    _now: float
    _spotter: ShotSpotter
    _ended: list[deque[Sample]]

    def __init__(self, pitch: Pitch, seconds: float, *, shots: bool = True) -> None:
        self.pitch, self._seconds, self._spots_shots = pitch, seconds, shots
        self.known_shots: Sequence[Shot] = ()
        """Drawn boldly, as well as those that are spotted."""
        self._clear()

    def add(self, observation: Observation, estimate: Estimate) -> None:
        time = observation.capture_time
        if observation.cut or not 0 <= time - self._now <= LONGEST_JOINED_S:
            self._clear()
        elif time == self._now:
            return
        self._now = time
        if estimate.position is not None and math.hypot(*estimate.position) < FARTHEST_M:
            self._extend(estimate, observation.camera)
        else:
            self._end_path()
        self._spotter.forget(time)
        oldest_s = min([time - self._seconds, *(start_s for start_s, _, _ in self._shots())])
        for path in (*self._ended, self.samples):
            while path and path[0].time < oldest_s - 1e-6:
                path.popleft()
        self._ended = [path for path in self._ended if len(path) > 1]

    @property
    def head(self) -> Sample | None:
        """None while the ball is lost."""
        return self.samples[-1] if self.samples and self.samples[-1].presence > 0 else None

    @property
    def hidden(self) -> float:
        """How hidden the ball is now, from 0 to 1."""
        return min(self.samples[-1].unseen_s / BLINK_S, 1.0)

    @property
    def speed_mps(self) -> float:
        speeds = []
        for sample in reversed(self.samples):
            speeds.append(sample.speed_mps)
            if sample.corner or self.samples[-1].time - sample.time >= SPEED_WINDOW_S:
                break
        return sum(speeds) / len(speeds)

    def curves(self) -> list[Curve]:
        paths, shots = [path for path in (*self._ended, self.samples) if len(path) > 1], self._shots()
        return [curve_through(path, self._now, self._seconds, shots) for path in paths]

    def _clear(self) -> None:
        self.samples: deque[Sample] = deque()
        self._ended = []
        self._spotter, self._now = ShotSpotter(self.pitch), -math.inf

    def _shots(self) -> list[tuple[float, float, float]]:
        shots = [*self._spotter.shots, *self.known_shots] if self._spots_shots else []
        return [(one.start_s, min(one.end_s, self._now), bold) for one in shots if (bold := one.boldness(self._now))]

    def _end_path(self) -> None:
        seen_s = [sample.time for sample in self.samples if not sample.unseen_s]
        if seen_s and seen_s[-1] - seen_s[0] >= SHORTEST_KEPT_S:
            self._ended.append(self.samples)
        self.samples = deque()
        self._spotter.lose()

    def _extend(self, estimate: Estimate, camera: Camera | None) -> None:
        assert estimate.position
        sureness, unseen_s, velocity = sureness_of(estimate.sigma), BLINK_S, estimate.velocity
        if self.samples:
            last = self.samples[-1]
            step_s, step = self._now - last.time, np.subtract(estimate.position, last[1:4])
            reach_m = FASTEST_BALL_MPS * step_s + JUMP_SLACK_M
            if math.hypot(*step) > reach_m and across_sight_m(step, estimate.position, camera) > reach_m:
                self._end_path()
            else:
                unseen_s, velocity = last.unseen_s + step_s, velocity or tuple(step / step_s)
                if math.hypot(*step) > reach_m:  # A leap in depth alone breaks the shadow, and not the trail.
                    self.samples[-1], sureness = last._replace(sureness=0.0), 0.0
        velocity, unseen_s = velocity or (0.0, 0.0, 0.0), unseen_s * (not estimate.visible)
        corner = estimate.event in ("kick", "bounce")
        if corner and self.samples:  # The contact came before this frame, and may lie nearer to the last.
            self.samples[-1] = self.samples[-1]._replace(corner=True)
        self.samples.append(Sample(self._now, *estimate.position, sureness, unseen_s, math.hypot(*velocity), corner))
        free, struck = estimate.mode != "P", estimate.event == "kick"
        self._spotter.add(self._now, estimate.position, velocity, seen=estimate.visible, free=free, struck=struck)


def sureness_of(sigma: float | None) -> float:
    return max(0.0, min((LOST_SIGMA_M - (sigma or 0)) / (LOST_SIGMA_M - SURE_SIGMA_M), 1.0))


def across_sight_m(step: np.ndarray, position: Sequence[float], camera: Camera | None) -> float:
    """The part of a step that shows in the picture."""
    if camera is None:
        return float(np.linalg.norm(step))
    ray = np.subtract(position, camera.position)
    return float(np.linalg.norm(np.cross(step, ray)) / (np.linalg.norm(ray) + 1e-6))


def curve_through(
    samples: Sequence[Sample], now_s: float, seconds: float, shots: list[tuple[float, float, float]]
) -> Curve:
    """`seconds` is the trail's length. `shots` are each a start, an end and a boldness."""
    table = np.fromiter(chain.from_iterable(samples), float).reshape(len(samples), -1)
    time, points, (sureness, unseen_s, _, corner) = table[:, 0], table[:, 1:4], table[:, 4:].T
    free = 1 - corner[1:-1, None]
    for _ in range(2):
        points[1:-1] += free * np.diff(points, 2, axis=0) / 4

    # Each unseen sample takes the length of its whole gap, so a gap is drawn in one manner from end to end.
    unseen = unseen_s > 0
    gap = np.cumsum(~unseen)
    gap_s = unseen * unseen_s[np.searchsorted(gap, gap, side="right") - 1]
    hidden = gap_s >= BLINK_S
    presence = np.where(hidden, np.maximum(sureness, _BRIDGED_PRESENCE * (gap_s < _BRIDGED_S)), 1.0)
    # What follows the last sighting is a guess, which goes when the ball is lost.
    guess = unseen & (gap == gap[-1])
    presence[guess] = samples[-1].presence * max(1 - (now_s - time[-1]) / _GUESS_FADES_S, 0)

    steps = max(round(_CURVE_POINTS_PER_S * (time[-1] - time[0]) / (len(time) - 1)), 1)
    places = np.arange((len(time) - 1) * steps + 1) / steps
    time, presence, sureness, hidden = (
        np.interp(places, np.arange(len(table)), column) for column in (time, presence, sureness, hidden)
    )
    points = _spline(points, free, steps)
    points[:, 2] = np.maximum(points[:, 2], BALL_RADIUS_M)
    life = np.maximum(1 - (now_s - time) / seconds, 0)
    return Curve(time, points, life, presence, sureness, hidden, *boldness_along(time, shots))


def _spline(points: np.ndarray, free: np.ndarray, steps: int) -> np.ndarray:
    """Catmull-Rom through the points, with `steps` pieces between each two, and sharp where `free` is zero."""
    chords = np.diff(points, axis=0)
    bends = free * np.diff(chords, axis=0) / 2
    leaving, arriving = np.zeros((2, *chords.shape))
    leaving[1:], arriving[:-1] = bends, bends
    t = (np.arange(steps) / steps)[:, None]
    bow = t * (1 - t) * ((1 - t) * leaving[:, None] + t * arriving[:, None])
    return np.concatenate([(points[:-1, None] + t * chords[:, None] - bow).reshape(-1, points.shape[1]), points[-1:]])
