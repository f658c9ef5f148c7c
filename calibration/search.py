"""Finds a pose from one picture alone, and checks it against that picture.

The network's rough places give a first pose. Its marked pixels then pull each marking near, and the ridges finish.
"""

import math
from dataclasses import dataclass

import numpy as np

from calibration.network import Sighting
from calibration.pitch import Pitch
from calibration.pose import (
    BEND,
    BROADCAST,
    LOG_FOCAL,
    PAN,
    POSITION,
    ROLL,
    TILT,
    Matches,
    Prior,
    back_project,
    fit,
    normal_equations,
    project,
    slopes,
)
from calibration.ridges import Grey, RidgeFinder, Ridges
from monoball_kernels import kernel

RIDGE_WEIGHT = 0.5
"""Neighbouring ridge points share their errors, so each counts as less than a measurement good to a pixel."""

# The checks were set on the training pictures, with close-ups and deliberately misplaced poses as the negatives.
_LEAST_MARKED = 25
_LEAST_HITS = 30
_LEAST_SUPPORT = 0.42
_LEAST_AGREEMENT = 0.82
_LEAST_MERIT = 0.33
_MERIT_PER_LOOSE_PX = 0.025
_AGREEMENT_PX = 9.0
_GOOD_ENOUGH = 0.72
_CLEAR_GAIN = 0.03
_NEAR_ROUNDS = ((4.5, 2.0), (4.5, 1.5), (5, 1.2), (4, 0.8))
_FAR_ROUNDS = ((9, 3.0), (7, 2.0), (6, 1.2), (4, 0.8))
"""How far to look for a ridge, and from how far off one counts as an outlier, in pixels."""
_STARTS = ((0, -65, 17), (-36, -55, 18), (36, -55, 18), (0, -48, 9), (0, -80, 28))
"""The main camera, those level with each penalty area, and a low and a high one."""


@dataclass(frozen=True)
class Fit:
    pose: np.ndarray
    ridges: Ridges
    support: float
    """The share of the drawn lines that lies on paint."""
    agreement: float
    """The share of the network's marked pixels that lies on its own drawn marking."""
    looseness_px: float
    """How far the visible grass could move without the lines objecting."""

    @property
    def merit(self) -> float:
        return self.support * self.agreement

    @property
    def is_good(self) -> bool:
        """There is no need to look for a better one."""
        return self.is_sure and self.merit > _GOOD_ENOUGH

    @property
    def is_sure(self) -> bool:
        pose = self.pose
        plausible = 2 < pose[POSITION][2] < 80 and 300 < math.exp(pose[LOG_FOCAL]) < 15000
        plausible = plausible and abs(pose[ROLL]) < 0.07 and abs(pose[BEND]) < 0.15
        needed = _LEAST_MERIT + _MERIT_PER_LOOSE_PX * self.looseness_px
        enough = self.support * len(self.ridges.markings) >= _LEAST_HITS and self.merit > needed
        return bool(plausible and enough and self.support > _LEAST_SUPPORT and self.agreement > _LEAST_AGREEMENT)


class PoseSearch:
    def __init__(self, pitch: Pitch) -> None:
        self.pitch, self.finder = pitch, RidgeFinder(pitch)
        self._first_points = np.searchsorted(self.finder.markings, np.arange(len(pitch.markings) + 1))

    def search(self, grey: Grey, sighting: Sighting, known: Prior | None = None, starts: int = 5) -> Fit | None:
        """The best sure fit. `known` is what is known of the camera already, such as where it stands."""
        if len(sighting.markings) < _LEAST_MARKED or len(sighting.cell_places) < 8:
            return None
        best = None
        for position in [known.mean[POSITION]] if known else _STARTS[:starts]:
            prior = known or prior_near(position[0])
            pose = self._pull_markings(self._first_pose(sighting, np.array(position, float)), sighting, prior)
            found = self.polish(grey, sighting, pose, prior)
            if found.is_sure and (best is None or found.merit > best.merit + _CLEAR_GAIN):
                best = found
            if best and best.is_good:
                break
        return best

    def polish(self, grey: Grey, sighting: Sighting, pose: np.ndarray, prior: Prior) -> Fit:
        """Lettering on the boards can pass for the far touchline, so a long reach is only the second try."""
        near = self._pull_ridges(grey, sighting, pose, prior, _NEAR_ROUNDS)
        if near.is_good:
            return near
        far = self._pull_ridges(grey, sighting, pose, prior, _FAR_ROUNDS)
        return far if far.merit > near.merit else near

    def _pull_ridges(
        self, grey: Grey, sighting: Sighting, pose: np.ndarray, prior: Prior, rounds: tuple[tuple[float, float], ...]
    ) -> Fit:
        for reach_px, outlier_px in rounds:
            pose = fit(pose, weighted(self.finder.find(grey, pose, reach_px)), prior, outlier_px)
        ridges = self.finder.find(grey, pose, 4)
        looseness = self.looseness_px(grey, pose, ridges, prior)
        return Fit(pose, ridges, ridges.support(pose), self.agreement(pose, sighting), looseness)

    def agreement(self, pose: np.ndarray, sighting: Sighting) -> float:
        points, pixels, _, _ = self._nearest(pose, sighting)
        near = np.linalg.norm(project(pose, points) - pixels, axis=1) < _AGREEMENT_PX
        return float(near.mean()) if len(near) else 0.0

    def looseness_px(self, grey: Grey, pose: np.ndarray, ridges: Ridges, prior: Prior) -> float:
        points = back_project(pose, grid(grey), 400.0)
        points = points[self.pitch.contains(points, margin_m=3)]
        if not len(points):
            return math.inf
        covariance = np.linalg.inv(normal_equations(pose, *weighted(ridges), 1.0)[0] + prior.information)
        moves = slopes(pose, points)
        return float(np.sqrt(np.abs(((moves @ covariance) * moves).sum(axis=(1, 2))).mean()))

    def _first_pose(self, sighting: Sighting, position: np.ndarray) -> np.ndarray:
        points = self._cell_points(sighting)
        sights = points - position
        pans, tilts = np.arctan2(sights[:, 0], sights[:, 1]), np.arccos(-sights[:, 2] / np.linalg.norm(sights, axis=1))
        focal = sighting.cell_pixels[:, 0].std() / max(pans.std(), 0.01) + 1
        pose = BROADCAST.mean.copy()
        pose[POSITION], pose[LOG_FOCAL] = position, math.log(focal)
        pose[PAN] = np.median(pans - sighting.cell_pixels[:, 0] / focal)
        pose[TILT] = np.median(tilts + sighting.cell_pixels[:, 1] / focal)
        held = Prior.of_spreads(pose, [2, 1, 0.002, 1, 0.001, 2, 2, 1])
        return fit(pose, Matches.of_points(points, sighting.cell_pixels, 60.0**-2), held, 60.0, steps=4)

    def _pull_markings(self, pose: np.ndarray, sighting: Sighting, prior: Prior) -> np.ndarray:
        cells = Matches.of_points(self._cell_points(sighting), sighting.cell_pixels, 250.0**-2)
        unbent = Prior.of_spreads(BROADCAST.mean, [9, 9, 9, 9, 0.006, 1e3, 1e3, 1e3])
        near_start = prior.and_also(Prior.of_spreads(pose, [9, 9, 0.003, 9, 0.001, 4, 4, 2]))
        final = prior.and_also(unbent)
        for outlier_px in (80, 40, 20, 12, 8, 5, 4, 3):
            marked = self._nearest(pose, sighting)
            marked.weights[:] = max(outlier_px, 5.0) ** -2
            matches = Matches(*map(np.concatenate, zip(marked, cells, strict=True))) if outlier_px > 10 else marked
            pose = fit(pose, matches, near_start if outlier_px > 30 else final, float(outlier_px), steps=2)
        return pose

    def _cell_points(self, sighting: Sighting) -> np.ndarray:
        places = sighting.cell_places * (self.pitch.length / 105, self.pitch.width / 68)
        return np.c_[places, np.zeros(len(places))]

    def _nearest(self, pose: np.ndarray, sighting: Sighting) -> Matches:
        """Pairs each marked pixel with the nearest drawn point of its own marking."""
        drawn = project(pose, self.finder.points)
        nearest = _nearest_of_marking(drawn, self._first_points, sighting.marked_pixels, sighting.markings)
        along = project(pose, self.finder.ahead[nearest]) - drawn[nearest]
        normals = along[:, ::-1] * (-1, 1) / (np.linalg.norm(along, axis=1, keepdims=True) + 1e-9)
        # Beyond a marking's end, the pull is towards that end.
        offsets = sighting.marked_pixels - drawn[nearest]
        distances = np.linalg.norm(offsets, axis=1, keepdims=True) + 1e-9
        normals = np.where(distances > 12, offsets / distances, normals)
        return Matches(self.finder.points[nearest], sighting.marked_pixels, normals, np.ones(len(nearest)))


def prior_near(x_m: float) -> Prior:
    """For a camera in the main stand, about this far along the pitch."""
    mean = BROADCAST.mean.copy()
    mean[POSITION.start] = x_m
    return Prior(mean, BROADCAST.information)


def weighted(ridges: Ridges) -> Matches:
    """The found ridges, with long lines counting for less so that a short one keeps its say."""
    found = ridges.matches.weights > 0
    points, pixels, normals, weights = (part[found] for part in ridges.matches)
    markings = ridges.markings[found]
    return Matches(
        points, pixels, normals, RIDGE_WEIGHT * weights * (30 / (10 + np.bincount(markings)[markings])) ** 0.5
    )


def grid(grey: Grey) -> np.ndarray:
    """Pixels spread evenly over the picture."""
    left, top, right, bottom = grey.window
    return _GRID * (right - left, bottom - top) + (left, top)


_GRID = np.array([(across, down) for across in np.linspace(0.05, 0.95, 5) for down in np.linspace(0.15, 0.95, 5)])


@kernel
def _nearest_of_marking(drawn: np.ndarray, firsts: np.ndarray, pixels: np.ndarray, markings: np.ndarray) -> np.ndarray:
    nearest = np.empty(len(pixels), np.int64)
    for index in range(len(pixels)):
        least, nearest[index] = math.inf, firsts[markings[index]]
        for point in range(firsts[markings[index]], firsts[markings[index] + 1]):
            squared = (drawn[point, 0] - pixels[index, 0]) ** 2 + (drawn[point, 1] - pixels[index, 1]) ** 2
            if squared < least:
                least, nearest[index] = squared, point
    return nearest
