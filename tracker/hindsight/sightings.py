"""The detections that the online track followed, as the fit takes them."""

import math
from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tracker.default.frame import reference_pixel
from tracker.hindsight.settings import HindsightSettings
from tracker.records import Pair, Scene

_FOLLOWED_PX, _FAINTLY_FOLLOWED_PX = 30.0, 10.0
_NOISE_WINDOW = 41  # sightings
_MEDIAN_THIRD_DIFFERENCE = math.sqrt(20 * 2 * math.log(2))  # its length, for a noise of one along each of two axes
_MOST_NOISE_PX = 5.0


class Sightings(NamedTuple):
    """Parallel arrays, in order of time."""

    indices: np.ndarray
    """Into the stretch's frames."""
    times: np.ndarray
    centres: np.ndarray
    """The camera's."""
    planes: np.ndarray
    """Rows a, b and d, such that a point q from the camera misses the detection by (a q, b q) / d q pixels."""
    places: np.ndarray
    """On the detection's ray, at the online track's depth."""
    flat: np.ndarray
    """Metres across and up in a picture from which the camera's movement has been taken out."""
    pixels_m: np.ndarray
    """A pixel's size at the ball."""
    noises_px: np.ndarray
    certain: np.ndarray

    def part(self, first: int, end: int) -> "Sightings":
        return Sightings(*(column[first:end] for column in self))

    def misses_px(self, positions: np.ndarray) -> np.ndarray:
        across, down, depth = np.einsum("nij,nj->in", self.planes, positions - self.centres)
        return np.hypot(across, down) / np.maximum(depth, 1e-3)


def collect_sightings(pairs: Sequence[Pair], scene: Scene, settings: HindsightSettings) -> Sightings | None:
    """None if there are too few to fit anything to."""
    pixel = reference_pixel(scene)
    rows, last_time = [], -math.inf
    for index, (seen, estimate) in enumerate(pairs):
        if seen.camera and seen.balls and (at := estimate.pixel) and seen.time > last_time:
            miss, _, ball = min(
                (math.dist((ball.u, ball.v), at), order, ball)
                for order, ball in enumerate([ball for ball in seen.balls if ball.certain] or seen.balls)
            )
            # A path of mostly faint detections is not reported as visible, but its better ones still say where it went.
            is_on_path = miss < _FAINTLY_FOLLOWED_PX * pixel and (ball.odds or 0) > 0
            if is_on_path or (estimate.visible and (miss < _FOLLOWED_PX * pixel or ball.certain)):
                camera, last_time = seen.camera, seen.time
                plane, scale = camera.to_plane(np.array([ball.u, ball.v])), camera.K[1, 1] / pixel
                rows.append(
                    (index, seen.time, camera.position, camera.R, plane, scale, estimate.position, ball.certain)
                )
    if len(rows) < 4:
        return None
    indices, times, centres, rotations, plane, scales, online, certain = map(np.array, zip(*rows, strict=True))
    forward = rotations[:, 2]
    normals = scales[:, None, None] * (rotations[:, :2] - plane[:, :, None] * forward[:, None])
    depths = np.einsum("ni,ni->n", online - centres, forward).clip(1.0)
    places = centres + depths[:, None] * (np.einsum("ni,nij->nj", plane, rotations[:, :2]) + forward)
    flat, pixels_m = _steadied(places, centres), depths / scales
    jitter_px = np.linalg.norm(np.diff(flat, 3, axis=0), axis=1) / pixels_m[3:] / _MEDIAN_THIRD_DIFFERENCE
    noises_px = _medians(np.pad(jitter_px, (2, 1), "edge"), _NOISE_WINDOW, "reflect")
    noises_px = np.hypot(noises_px.clip(settings.least_noise_px, _MOST_NOISE_PX), settings.noise_m / pixels_m)
    speeds_mps = np.linalg.norm(np.gradient(flat, times, axis=0), axis=1)
    noises_px = np.hypot(noises_px, settings.blur_s * _medians(speeds_mps, 3, "edge") / pixels_m)
    planes = np.concatenate([normals, forward[:, None]], axis=1)
    return Sightings(indices, times, centres, planes, places, flat, pixels_m, noises_px, certain)


def _medians(values: np.ndarray, window: int, ends: Literal["edge", "reflect"]) -> np.ndarray:
    """SciPy's filter takes a third of a second to import."""
    return np.median(sliding_window_view(np.pad(values, window // 2, ends), window), axis=1)


def _steadied(places: np.ndarray, centres: np.ndarray) -> np.ndarray:
    """Sums each step's part at right angles to the line of sight, so that errors of depth leave no mark."""
    sight = (places[1:] + places[:-1] - centres[1:] - centres[:-1]) / 2
    across = np.cross(sight, (0, 0, 1)) + np.array([1e-9, 0, 0])
    axes = np.stack([across, np.cross(across, sight)], axis=1)
    steps = np.einsum("nij,nj->ni", axes / np.linalg.norm(axes, axis=2, keepdims=True), np.diff(places, axis=0))
    return np.vstack([np.zeros(2), np.cumsum(steps, axis=0)])
