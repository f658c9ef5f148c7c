"""What a picture says for and against a pose."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from calibration.goal_frame import count_posts_in_place
from calibration.line_mask import LineMask
from calibration.pitch import Pitch
from calibration.pose import POSITION, Matches, Prior, back_project, jacobians, normal_equations, project, px_per_m
from calibration.priors import is_low, is_plausible
from calibration.ridges import Grey, RidgeFinder, Ridges

RIDGE_WEIGHT = 0.5
"""Neighbouring ridge points share their errors, so each counts as less than a measurement good to a pixel."""
WIDEST_SIGMA_M = 30.0

# Set on the training pictures, the fitting clips and rendered views, with close-ups and wrong poses as the negatives.
_LEAST_HITS = 30
_LEAST_SUPPORT = 0.42
_LEAST_AGREEMENT = 0.82
_LEAST_SCORE = 0.33
_SCORE_PER_UNCERTAIN_PX = 0.025
_LEAST_EXPLAINED = 0.6
_LEAST_GRASSY = 0.6
_LEAST_GOAL, _PLAIN_GOAL = 0.15, 0.6
_TALLEST_M = 3.2
_PROOF_SUPPORT = 0.7
_PROOF_NEARNESS = 0.85
_PROOF_EXPLAINED = 0.82
_PROOF_GOAL = 0.3
_PROOF_CONSTRAINTS = 10
_GOAL_CONSTRAINTS, _GOAL_EXPLAINED = 8, 0.9
_MANY_CONSTRAINTS = 16
_CLEAN_SCORE = 0.8
_LOOSEST_M = 1.5
_GOOD_ENOUGH, _GOOD_FROM_LOW = 0.72, 0.88
_CLEAR_GAIN = 0.06

_EXPLAINED_PX = 5.0
_OFF_PITCH_WEIGHT = 0.3
"""Of paint beyond the drawn pitch, which may be a technical area or the next pitch."""
_BENEFIT_OF_DOUBT = 8
"""This many samples count as explained, so that a sock cannot object where little paint is found."""
_NET_DEPTH_M = 2.5
_FEW_GOAL_POINTS = 12
_THINNEST_PX = 0.25
"""Where lines are thinner, they crowd so that any of them passes for any other."""
_FEW_PEOPLE = 3
_CROOKED_M = 0.045
UNEVENNESS = 3.0
"""Real pitches are crowned and their lines bent, so they pin a camera this much less than least squares believe."""


@dataclass(frozen=True)
class Fit:
    pose: np.ndarray
    ridges: Ridges
    support: float
    """The share of the drawn lines that lies on paint."""
    nearness: float
    """The share that lies within a few pixels of it."""
    agreement: float
    """The share of the paint that is on the marking it was named for, by the network or earlier frames; else 0."""
    explained: float
    """The share of the paint that lies under a drawn line."""
    grassy: float
    """The share of the drawn pitch that is grass."""
    goal: float | None
    """The share of the drawn goal frame that lies on something white, if one is in view."""
    posts_in_place: Callable[[], int | None]
    """Of a goal that is found on the drawn goal line, how many posts are where they are drawn. It is slow to ask."""
    people_m: float | None
    """How tall the figures on the pitch would be, if there are any."""
    constraints: int
    """How many of a pose's parameters the markings that were found could fix. Those beyond eight are a test."""
    uncertainty_px: float
    """How far the visible grass could move without the lines objecting."""
    sigma_m: float
    """The uncertainty that this leaves in a place on that grass."""

    @property
    def score(self) -> float:
        return self.support * max(self.agreement, self.explained if self.is_proven else 0.0)

    @property
    def is_good(self) -> bool:
        """There is no need to look for a better one. From low down, far lines crowd, and pass for each other."""
        return self.is_sure and self.score > (_GOOD_FROM_LOW if is_low(self.pose) else _GOOD_ENOUGH)

    @property
    def is_contradicted(self) -> bool:
        if self.goal is not None and self.goal < _PLAIN_GOAL and self.posts_in_place() == 0:
            return True
        if self._is_beyond_chance:
            return False
        frameless = self.goal is not None and self.goal < _LEAST_GOAL and self.constraints < _PROOF_CONSTRAINTS
        giants = self.people_m is not None and self.people_m > _TALLEST_M
        return self.explained < _LEAST_EXPLAINED or self.grassy < _LEAST_GRASSY or frameless or giants

    @property
    def is_proven(self) -> bool:
        """Whether the lines and the goal fix the pose alone, without the network's labels."""
        return self._is_fixed_by_the_lines or self._is_fixed_by_the_goal

    @property
    def _is_fixed_by_the_lines(self) -> bool:
        if self.constraints < _PROOF_CONSTRAINTS or (self.goal is not None and self.goal < _PROOF_GOAL):
            return False
        # A cropped or stretched picture fits no camera exactly, but so much is not all near by chance.
        rough = self.nearness > _PROOF_NEARNESS and (
            self.constraints >= _MANY_CONSTRAINTS or (self.goal or 0) > _PLAIN_GOAL
        )
        return self._is_beyond_chance or (
            (rough or self.support > _PROOF_SUPPORT) and self.explained > _PROOF_EXPLAINED
        )

    @property
    def is_sure(self) -> bool:
        if (
            not is_plausible(self.pose)
            or self.is_contradicted
            or self.support * len(self.ridges.markings) < _LEAST_HITS
        ):
            return False
        if not (self.is_proven or (self.support > _LEAST_SUPPORT and self.agreement > _LEAST_AGREEMENT)):
            return False
        # The less the lines pin the view down, the better the rest must be.
        clean = self.score * self.explained**0.5 > _CLEAN_SCORE and self.sigma_m < _LOOSEST_M and self.constraints >= 6
        return clean or self.score > _LEAST_SCORE + _SCORE_PER_UNCERTAIN_PX * self.uncertainty_px

    @property
    def _is_fixed_by_the_goal(self) -> bool:
        """Its posts were found with no camera in mind, so fewer lines, and fainter ones, will do."""
        framed = (self.goal or 0) > _PLAIN_GOAL and self.constraints >= _GOAL_CONSTRAINTS
        fits = self.support > _LEAST_SUPPORT and self.explained > _GOAL_EXPLAINED
        return framed and fits and self.posts_in_place() == 2

    @property
    def _is_beyond_chance(self) -> bool:
        """Other sports' lines may be left over."""
        return self.support > 0.78 and self.constraints >= _MANY_CONSTRAINTS + 4 and self.explained > 0.4


class PoseScorer:
    def __init__(self, pitch: Pitch, finder: RidgeFinder) -> None:
        self._pitch, self._finder = pitch, finder
        self._constraints = np.array([2 if marking.is_straight else 4 for marking in pitch.markings])

    def weigh(self, line_mask: LineMask, pose: np.ndarray, prior: Prior, agreement: float | None) -> Fit:
        """An `agreement` of None says that earlier frames have named the lines."""
        ridges, grass = self._finder.find(line_mask.grey, pose, 4), self.visible_grass(line_mask, pose)
        hits, near = ridges.hits(pose), ridges.near()
        in_goal, explained = ridges.markings >= len(self._pitch.painted), self._explained(line_mask, pose)
        goal = float(hits[in_goal].mean()) if in_goal.sum() >= _FEW_GOAL_POINTS else None
        return Fit(
            pose,
            ridges,
            ridges.support(pose),
            float(near.mean()) if len(near) else 0.0,
            explained if agreement is None else agreement,
            explained,
            float(line_mask.is_on_grass(project(pose, grass)).mean()) if len(grass) else 0.0,
            goal,
            cache(partial(count_posts_in_place, line_mask, pose.copy(), self._pitch)),
            self._people_m(line_mask, pose),
            self._count_constraints(ridges, near),
            *uncertainty(pose, ridges, prior, grass),
        )

    def visible_grass(self, line_mask: LineMask, pose: np.ndarray) -> np.ndarray:
        points = back_project(pose, grid(line_mask.grey), 400.0)
        return points[self._pitch.contains(points, margin_m=3) & (points[:, 2] < 0.01)]

    def _explained(self, line_mask: LineMask, pose: np.ndarray) -> float:
        near = self._finder.nearest(pose, line_mask.samples)[1] < _EXPLAINED_PX
        places = back_project(pose, line_mask.samples, 400.0)
        weights = np.where(self._pitch.contains(places), 1, _OFF_PITCH_WEIGHT) * ~self._is_netted(pose, places)
        explained = near.sum() + _BENEFIT_OF_DOUBT
        return float(explained / (explained + weights[~near].sum()))

    def _is_netted(self, pose: np.ndarray, places: np.ndarray) -> np.ndarray:
        """Which are seen through the nearer goal's mouth or the back of its net."""
        camera, (post, bar) = pose[POSITION], self._pitch.goal_frame_m
        netted = np.zeros(len(places), bool)
        for x_m in np.copysign(self._pitch.length / 2 + np.array([0, _NET_DEPTH_M]), camera[0]):
            shares = (x_m - camera[0]) / (places[:, :1] - camera[0] + 1e-9)
            _, y, z = (camera + shares * (places - camera)).T
            netted |= (shares[:, 0] > 0) & (np.abs(y) < post) & (z > 0) & (z < bar)
        return netted

    def _people_m(self, line_mask: LineMask, pose: np.ndarray) -> float | None:
        feet, heights_px = line_mask.figures
        places = back_project(pose, feet, 400.0)
        heights_m = (heights_px / px_per_m(pose, places))[self._pitch.contains(places) & (places[:, 2] < 0.01)]
        return float(np.median(heights_m)) if len(heights_m) >= _FEW_PEOPLE else None

    def _count_constraints(self, ridges: Ridges, near: np.ndarray) -> int:
        clear = ridges.widths_px > _THINNEST_PX
        drawn = np.bincount(ridges.markings[clear], minlength=len(self._constraints))
        found = np.bincount(ridges.markings[clear & near], minlength=len(self._constraints))
        # A few points of an arc are no more than a line.
        return int(np.minimum(self._constraints, found // 3)[found > 0.6 * drawn].sum())


def better(standing: Fit | None, rival: Fit | None) -> Fit | None:
    """The standing one, unless the rival is sure and clearly better."""
    if rival is None or not rival.is_sure:
        return standing
    return standing if standing and standing.is_sure and rival.score <= standing.score + _CLEAR_GAIN else rival


def uncertainty(pose: np.ndarray, ridges: Ridges, prior: Prior, points: np.ndarray) -> tuple[float, float]:
    """How far points on the grass could be from where the pose puts them, in pixels and in metres."""
    if not len(points):
        return math.inf, WIDEST_SIGMA_M
    information, moves = normal_equations(pose, *weighted(ridges), 1.0)[0], np.nan_to_num(jacobians(pose, points))

    def variances(shifts: np.ndarray, of_lines: np.ndarray) -> np.ndarray:
        return np.abs(((shifts @ np.linalg.inv(of_lines + prior.information)) * shifts).sum(axis=(1, 2)))

    # Moving a point is the opposite of moving the camera, so these two columns turn pixels into metres.
    on_grass = np.linalg.solve(moves[:, :, 5:7] + 1e-9 * np.eye(2), moves)
    sigma_m = np.sqrt(variances(on_grass, information / UNEVENNESS**2)).mean()
    return float(np.sqrt(variances(moves, information).mean())), float(np.fmin(sigma_m, WIDEST_SIGMA_M))


def weighted(ridges: Ridges) -> Matches:
    """The found ridges, with long lines counting for less so that a short one keeps its say."""
    found = ridges.matches.weights > 0
    points, pixels, normals, weights = (part[found] for part in ridges.matches)
    markings = ridges.markings[found]
    return Matches(
        points, pixels, normals, RIDGE_WEIGHT * weights * (30 / (10 + np.bincount(markings)[markings])) ** 0.5
    )


def crooked_px(pose: np.ndarray, ridges: Ridges) -> float:
    """How far true lines may be off in this view. From near, a line that is off by a little is no outlier."""
    return _CROOKED_M * float(np.median(px_per_m(pose, ridges.matches.points))) if len(ridges.markings) else 0.0


def grid(grey: Grey) -> np.ndarray:
    """Pixels spread evenly over the picture."""
    left, top, right, bottom = grey.window
    return _GRID * (right - left, bottom - top) + (left, top)


_GRID = np.array([(across, down) for across in np.linspace(0.05, 0.95, 5) for down in np.linspace(0.15, 0.95, 5)])
