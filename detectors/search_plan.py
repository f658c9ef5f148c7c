"""Where, how sharply and how often to run the detector."""

import math
from dataclasses import dataclass

import numpy as np

from calibration.camera import Camera
from calibration.pitch import Pitch
from detectors.detector import STRIDE, Detections, Detector
from detectors.picture import Picture, Region
from tracker.records import Expectation


@dataclass(frozen=True)
class Effort:
    """docs/accuracy.md has what each gains."""

    full_frame_every_s: float
    """Between searches of all the visible pitch, for players and ball."""
    full_frame_px_per_m: float
    """The scale of the detector's input at the middle of the picture."""
    search_every_s: float
    """Between frames in which the ball is sought."""
    crop_px: int
    crop_px_per_m: float
    check_every_s: float
    """Between wider searches while the ball is plainly seen."""
    sweep_every_s: float
    """Between wider searches for a ball that has long been lost, and between searches of a close-up."""
    patches: int
    """For each of the verifier's wider searches."""
    lost_every_s: float
    """Between the detector's wide crops while the ball is unseen."""
    crowd_needs: tuple[float, ...]
    """An entry for each look at the players between full-frame detections: how many of them must need it."""


EFFORTS = {
    "fast": Effort(1.0, 13, 1 / 15, 128, 32, 0.4, 0.16, 12, 0.8, (2,)),
    "balanced": Effort(0.56, 14, 1 / 30, 160, 38, 0.24, 0.08, 20, 0.4, (5, 1)),
    "best": Effort(0.16, 26, 1 / 30, 224, 46, 0.0, 0.0, 40, 0.2, ()),
}

_LEAST_SCORE = 0.12
_LOST_AFTER_S = 0.3
_WIDE_CROP_PX = (448, 320)
_WIDE_PX_PER_M = 30.0
_CROWD_CROP_PX, _CROWD_PX_PER_M = (352, 160), 25.0
_FAINTEST_GUESS = 1e-3
_NARROWEST_FULL_FRAME_PX, _MOST_FULL_FRAME_PX = 512, 2048 * 1152
_MOST_ENLARGEMENT = 2.2
_HEAD_ROOM_M = 3.0


@dataclass(frozen=True)
class RegionOfInterest:
    region: Region
    size: tuple[int, int]
    """Of the detector's input."""

    def detect(self, detector: Detector, picture: Picture) -> Detections:
        found = detector.detect(picture.cropped(self.region).bgr(self.size), _LEAST_SCORE)
        return found.placed(np.divide(self.region[2:], self.size), self.region[:2])


class Metronome:
    """Ticks on the video's own clock, so that a run that starts midway keeps the same beat."""

    def __init__(self, period_s: float, ticks: int = 1) -> None:
        """With several `ticks` to a period, the first falls where a single one would."""
        self._period_s, self._ticks, self.beat = period_s, ticks, -1

    def is_due(self, time_s: float) -> bool:
        if self._period_s == 0:
            return True
        beat, self.beat = self.beat, math.floor(self._ticks * (time_s / self._period_s + 0.26))
        return beat != self.beat


class SearchPlan:
    def __init__(self, effort: Effort, pitch: Pitch, size: tuple[int, int]) -> None:
        self._effort, self._size = effort, size
        across, along = np.meshgrid(np.linspace(-1, 1, 31), np.linspace(-1, 1, 21))
        grass = np.c_[across.ravel() * (pitch.length / 2 + 1), along.ravel() * (pitch.width / 2 + 1), 0 * along.ravel()]
        self._grass, self._heads = grass, grass + np.array([0, 0, _HEAD_ROOM_M])
        self._awaited_turn = 0
        self._wide_beat = Metronome(effort.lost_every_s)

    def full_frame(self, camera: Camera) -> RegionOfInterest:
        """All the rows in which a player can be."""
        width, height = self._size
        heads, feet = camera.project(self._heads), camera.project(self._grass)
        near = np.abs(heads[:, 0] - width / 2) < 0.6 * width
        top, bottom = 0.0, float(height)
        if near.any():
            top, bottom = np.clip([heads[near, 1].min(), np.nanmax(feet[near, 1]) + 0.05 * height], 0, height)
        in_view = near & (np.abs(feet[:, 1] - height / 2) < height / 2)
        depth = np.median(camera.depth(self._grass[in_view])) if in_view.any() else 60.0
        rows = max(bottom - top, height / 4)
        scale = max(self._scale(camera, depth, self._effort.full_frame_px_per_m), _NARROWEST_FULL_FRAME_PX / width)
        scale = _whole_strides(min(scale, math.sqrt(_MOST_FULL_FRAME_PX / (width * rows))) * width) / width
        return self._roi((width / 2, (top + bottom) / 2), (round(scale * width), _whole_strides(scale * rows)), scale)

    def crop(self, camera: Camera, expected: Expectation) -> RegionOfInterest | None:
        """Small and sharp, at the best guess that is in the picture."""
        pixels, _, weights = self._in_picture(camera, expected)
        if not weights.sum() > _FAINTEST_GUESS:
            return None
        return self.crop_at(pixels[weights.argmax()], camera.px_per_m(expected.positions[weights.argmax()]))

    def awaited(self, camera: Camera, expected: Expectation) -> RegionOfInterest | None:
        """The same at each place in turn where the ball may wait. The verifier alone misses it there."""
        pixels = camera.project(expected.awaited)
        shown = np.flatnonzero(((pixels > 0) & (pixels < self._size)).all(axis=1))
        if not len(shown):
            return None
        self._awaited_turn += 1
        chosen = shown[self._awaited_turn % len(shown)]
        return self.crop_at(pixels[chosen], camera.px_per_m(expected.awaited[chosen]))

    def crop_at(self, pixel: np.ndarray, source_px_per_m: float | np.ndarray) -> RegionOfInterest:
        side, scale = self._effort.crop_px, self._limited(self._effort.crop_px_per_m / float(source_px_per_m))
        # Raised a little, to hold the whole of a player who has the ball at his feet.
        return self._roi(pixel - (0, 0.08 * side / scale), (side, side), scale)

    def crowd(self, camera: Camera, place: np.ndarray) -> RegionOfInterest:
        """Sharper than the full frame, at the players around a place on the grass."""
        hips = np.array([*place, 1.0])
        scale = self._scale(camera, float(camera.depth(hips)), _CROWD_PX_PER_M)
        return self._roi(camera.project(hips), _CROWD_CROP_PX, scale)

    def _in_picture(self, camera: Camera, expected: Expectation) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        pixels, margin = camera.project(expected.positions), 0.03 * self._size[1]
        shown = ((pixels > -margin) & (pixels < np.array(self._size) + margin)).all(axis=1)
        return pixels, camera.depth(expected.positions), expected.weights * shown

    def wide(self, camera: Camera, expected: Expectation, time_s: float) -> RegionOfInterest | None:
        """Now and then while the ball is unseen: around the best guess at first, and later across the picture too."""
        if expected.unseen_s <= _LOST_AFTER_S or not self._wide_beat.is_due(time_s):
            return None
        (pixels, depths, weights), unseen_s = self._in_picture(camera, expected), expected.unseen_s
        turn = self._wide_beat.beat
        known = weights.sum() > 0
        scale = self._scale(camera, depths[weights.argmax()] if known else 70.0, _WIDE_PX_PER_M)
        span = np.array(_WIDE_CROP_PX) / scale
        if known and (unseen_s < 0.8 or turn % 3 == 0):
            return self._roi(pixels[weights.argmax()] - (0, 0.15 * span[1]), _WIDE_CROP_PX, scale)
        across, down = np.ceil(self._size / span - 0.1).clip(1).astype(int)
        tile = (turn - turn // 3 if known else turn) % (across * down)
        return self._roi(
            (np.array([tile % across, tile // across]) + 0.5) / (across, down) * self._size, _WIDE_CROP_PX, scale
        )

    def _scale(self, camera: Camera, depth_m: float, px_per_m: float) -> float:
        """Input pixels for each of the source's."""
        return self._limited(px_per_m * depth_m / camera.K[1, 1])

    def _limited(self, scale: float) -> float:
        return float(np.clip(scale, 200 / self._size[1], _MOST_ENLARGEMENT))

    def _roi(self, centre: np.ndarray | tuple[float, float], size: tuple[int, int], scale: float) -> RegionOfInterest:
        limits = [side // 2 * 2 or side for side in self._size]
        spans = [min(max(round(side / scale / 2) * 2, 2), limit) for side, limit in zip(size, limits, strict=True)]
        left, top = (int(min(max(centre[i] - spans[i] / 2, 0), limits[i] - spans[i])) // 2 * 2 for i in range(2))
        width, height = (
            side if span < limit else max(round(span * scale), 1)
            for side, span, limit in zip(size, spans, limits, strict=True)
        )
        return RegionOfInterest((left, top, spans[0], spans[1]), (min(width, size[0]), min(height, size[1])))


def _whole_strides(pixels: float) -> int:
    return max(round(pixels / STRIDE), 1) * STRIDE
