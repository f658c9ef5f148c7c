"""Finds a pose from one picture alone.

The network's rough places give a first pose, and its marked pixels pull each marking near. Outside the main stand, the
paint proposes poses too, and pulls each near. The ridges finish either.
"""

import math
from collections.abc import Iterator
from itertools import chain

import numpy as np

from calibration.evidence import Fit, PoseScorer, crooked_px, weighted
from calibration.goal_frame import goal_matches
from calibration.line_mask import LineMask
from calibration.network import Sighting
from calibration.pitch import Pitch
from calibration.pose import BROADCAST, CROP, LOG_FOCAL, PAN, POSITION, TILT, Matches, Prior, fit
from calibration.priors import anywhere, by_convention, is_in_main_stand, is_low, main_stand
from calibration.proposals import Proposals
from calibration.ridges import RidgeFinder

_CLEAR_GAIN, _CLEAR_MISFIT = 0.03, 0.1
_HOPELESS = 0.45
"""A proposal that explains less of the paint is not polished."""
_NEAR_ROUNDS = ((4.5, 2.0), (4.5, 1.5), (5, 1.2), (4, 0.8))
_FAR_ROUNDS = ((9, 3.0), (7, 2.0), (6, 1.2), (4, 0.8))
"""How far to look for a ridge, and from how far off one counts as an outlier, in pixels."""
_STARTS = ((0, -65, 17), (-36, -55, 18), (36, -55, 18), (0, -48, 9), (0, -80, 28))
"""The main camera, those level with each penalty area, and a low and a high one."""
_STANDOFFS_M = ((14, 1.5), (18, 7), (40, 5), (40, 18), (30, 32))
"""How far back from the grass that it sees any other camera may stand, and how high."""
_ZOOMS = (-0.1, -0.05, 0.0, 0.05, 0.1)
_CROPS_PX, _CROP_SPREAD_PX = (-100.0, -35.0, 35.0, 100.0), 30.0
_MOST_SIGHTED, _WORTH_POLISHING = 2, 0.6


class PoseSearch:
    def __init__(self, pitch: Pitch) -> None:
        self.pitch, self.finder = pitch, RidgeFinder(pitch)
        self.scorer, self._proposals = PoseScorer(pitch, self.finder), Proposals(pitch, self.finder)

    def search(
        self, line_mask: LineMask, sighting: Sighting, known: Prior | None = None, starts: int = 5
    ) -> Fit | None:
        """The best sure fit in the main stand. `known` is what is known of the camera, such as where it stands."""
        if not sighting.is_enough:
            return None
        best = None
        for position in [known.mean[POSITION]] if known else _STARTS[:starts]:
            prior = known or main_stand(position[0])
            found = self.polish(
                line_mask, self.pull_markings(sighting, np.array(position, float), prior), prior, sighting
            )
            best = _best_sure(best, found)
            if best and best.is_good:
                break
        return self._at_best_distance(line_mask, best, sighting) if best and not known else best

    def search_anywhere(self, line_mask: LineMask, sighting: Sighting | None = None) -> Fit | None:
        """The best sure fit from any place."""
        best = None
        sighted = self._sighted(sighting) if sighting and sighting.is_enough else ()
        for proposed in chain(self._proposals.propose(line_mask), sighted):
            pose, explained = self._pull_paint(line_mask, by_convention(proposed, self.pitch))
            if explained > _HOPELESS:
                best = _best_sure(best, self.polish(line_mask, pose, anywhere(pose), sighting))
            if best and best.is_good:
                break
        return best and self._at_best_distance(line_mask, best, sighting)

    def as_cropped(self, line_mask: LineMask, found: Fit) -> Fit:
        """A fit with its principal point off the centre, if that is clearly better. From near, a crop is no pan."""
        rivals = []
        for crop_px in _CROPS_PX:
            pose = _nudged(found, CROP, crop_px)
            free = anywhere(pose)
            free.information[CROP, CROP] = _CROP_SPREAD_PX**-2
            pose = self.polish(line_mask, pose, free).pose
            rivals.append(self.scorer.weigh(line_mask, pose, anywhere(pose), 0.0))
        best = _closest([found, *rivals])
        return best if _misfit(best) < _misfit(found) - _CLEAR_MISFIT else found

    def polish(
        self,
        line_mask: LineMask,
        pose: np.ndarray,
        prior: Prior,
        sighting: Sighting | None = None,
        *,
        followed: bool = False,
    ) -> Fit:
        """Lettering on the boards can pass for the far touchline, so a long reach is only the second try.

        `followed` says that the pose was carried here from a sure one, so it is known which line is which.
        """
        fits = []
        for rounds in (_NEAR_ROUNDS, _FAR_ROUNDS):
            pulled = pose
            for reach_px, outlier_px in rounds:
                ridges = self.finder.find(line_mask.grey, pulled, reach_px)
                pulled = fit(pulled, weighted(ridges), prior, max(outlier_px, crooked_px(pulled, ridges)))
            agreement = self._agreement(pulled, sighting) if sighting else None if followed else 0.0
            fits.append(self.scorer.weigh(line_mask, pulled, prior, agreement))
            if fits[-1].is_good:
                break
        return max(fits, key=lambda found: (found.is_sure, found.score, found.support))

    def pull_markings(self, sighting: Sighting, position: np.ndarray, prior: Prior) -> np.ndarray:
        """A rough pose from the network alone."""
        pose = self._first_pose(sighting, position)
        cells = Matches.of_points(self._cell_points(sighting), sighting.cell_pixels, 250.0**-2)
        near_start = prior.and_also(Prior.of_spreads(pose, [9, 9, 0.003, 9, 0.001, 4, 4, 2]))
        final = prior.and_also(Prior.of_spreads(BROADCAST.mean, [9, 9, 9, 9, 0.006, 1e3, 1e3, 1e3]))
        for outlier_px in (80, 40, 20, 12, 8, 5, 4, 3):
            marked, _ = self.finder.nearest(pose, sighting.marked_pixels, sighting.markings)
            marked.weights[:] = max(outlier_px, 5.0) ** -2
            matches = marked.and_also(cells) if outlier_px > 10 else marked
            pose = fit(pose, matches, near_start if outlier_px > 30 else final, float(outlier_px), steps=2)
        return pose

    def _sighted(self, sighting: Sighting) -> Iterator[np.ndarray]:
        """The network's best rough poses, from wherever the camera may stand."""
        points = self._cell_points(sighting)
        terms = np.c_[sighting.cell_pixels, np.ones(len(points))]
        right_x, right_y, _ = np.linalg.lstsq(terms, points, rcond=None)[0][0]
        back = np.array([right_y, -right_x, 0]) / (math.hypot(right_x, right_y) + 1e-9)
        poses = []
        for back_m, height_m in _STANDOFFS_M:
            position = np.median(points, axis=0) + back_m * back + (0, 0, height_m)
            poses.append(self.pull_markings(sighting, position, anywhere(self._first_pose(sighting, position))))
        agreements = np.array([sighting.agreement(self.finder, pose) for pose in poses])
        for index in np.argsort(-agreements, kind="stable")[:_MOST_SIGHTED]:
            if agreements[index] > _WORTH_POLISHING:
                yield poses[index]

    def _at_best_distance(self, line_mask: LineMask, found: Fit, sighting: Sighting | None) -> Fit:
        """From low down, most lines suit a nearer camera with a wider lens too, so a fit can stop short of the rest."""
        if not is_low(found.pose):
            return found
        poses = (_nudged(found, LOG_FOCAL, zoom) for zoom in _ZOOMS)
        fits = [found, *(self.polish(line_mask, pose, anywhere(pose), sighting) for pose in poses)]
        return _closest(fits)

    def _pull_paint(self, line_mask: LineMask, pose: np.ndarray) -> tuple[np.ndarray, float]:
        """Draws the nearest lines to the paint, and says how much of it they reach. A loose pose keeps its place."""
        prior = anywhere(pose).and_also(Prior.of_spreads(pose, [9, 9, 9, 0.1, 0.02, 4, 4, 2]))
        corners = goal_matches(line_mask, pose, self.pitch)
        for outlier_px in (8.0, 6.0, 3.0):
            matches, distances = self.finder.nearest(pose, line_mask.samples)
            matches = matches._replace(weights=(distances < 4 * outlier_px) / 25)
            pose = fit(pose, matches.and_also(corners) if corners else matches, prior, outlier_px, steps=2)
        return pose, float((distances < 6).mean())

    def _agreement(self, pose: np.ndarray, sighting: Sighting) -> float:
        """From elsewhere, or a low mast, the network only proposes: it would agree with a pose that is a metre out."""
        if is_low(pose) or not (len(sighting.markings) and is_in_main_stand(pose, self.pitch)):
            return 0.0
        return sighting.agreement(self.finder, pose)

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

    def _cell_points(self, sighting: Sighting) -> np.ndarray:
        places = sighting.cell_places * (self.pitch.length / 105, self.pitch.width / 68)
        return np.c_[places, np.zeros(len(places))]


def _nudged(found: Fit, parameter: int, step: float) -> np.ndarray:
    """With one of its parameters moved, and the rest fitted to the same lines."""
    pose, lines = found.pose.copy(), weighted(found.ridges)
    pose[parameter] += step
    held = anywhere(pose)
    held.information[parameter, parameter] += 1e6
    return fit(fit(pose, lines, held, 1e3), lines, held, 1.5)


def _misfit(found: Fit) -> float:
    return found.ridges.misfit(found.pose)


def _closest(fits: list[Fit]) -> Fit:
    """The first is sure. Of it and the others that are about as good, the one that lies best on its lines."""
    return min((one for one in fits if one.is_sure and one.score > fits[0].score - _CLEAR_GAIN), key=_misfit)


def _best_sure(best: Fit | None, found: Fit) -> Fit | None:
    return found if found.is_sure and (best is None or found.score > best.score + _CLEAR_GAIN) else best
