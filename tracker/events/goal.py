"""A goal's frame and net, and what a line of sight says of the ball near them.

Places are in the goal's own axes: metres beyond the line, across, and up.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from calibration.pitch import BALL_RADIUS_M, GOAL_HALF_WIDTH_M, GOAL_HEIGHT_M, HALF_BAR_M, Pitch
from tracker.events.samples import Sample
from tracker.records import Event, Vector

NET_DEPTH_M = 2.4
"""Nets are 1.5 to 2.5 m deep, and give."""


@dataclass(frozen=True)
class Goal:
    end: int
    """The sign of its x."""
    line_m: float
    post_m: float = GOAL_HALF_WIDTH_M
    bar_m: float = GOAL_HEIGHT_M

    @cached_property
    def _frame(self) -> np.ndarray:
        post, bar = self.post_m + HALF_BAR_M, self.bar_m + HALF_BAR_M
        corners = np.array([(0, -post, 0), (0, -post, bar), (0, post, bar), (0, post, 0)])
        return np.vstack([np.linspace(corners[i], corners[i + 1], count) for i, count in enumerate((25, 75, 25))])

    def local(self, point: Vector | np.ndarray) -> np.ndarray:
        return np.asarray(point) * (self.end, 1, 1) - (self.line_m, 0, 0)

    def world(self, place: np.ndarray) -> Vector:
        beyond, across, up = place.tolist()
        return round(self.end * (self.line_m + beyond), 4), round(across, 4), round(up, 4)

    def sight(self, sample: Sample) -> tuple[np.ndarray, np.ndarray]:
        """The ball's place, and the unit vector from the camera towards it."""
        assert sample.camera
        place = self.local(sample.position)
        ray = place - self.local(sample.camera.position)
        return place, ray / np.linalg.norm(ray)

    def is_against_net(self, sample: Sample, margin_m: float) -> bool:
        """Whether the line of sight passes through the net's box, as it must for a ball inside."""
        first_m, last_m = self.through_net_m(*self.sight(sample), margin_m)
        return first_m <= last_m

    def through_net_m(self, place: np.ndarray, ray: np.ndarray, margin_m: float) -> tuple[float, float]:
        """How far along the ray from this place it enters the net's box, and how far it leaves it."""
        box = np.array([(0, -self.post_m, margin_m), (NET_DEPTH_M, self.post_m, self.bar_m)])
        ends = (box + np.array([[-margin_m], [margin_m]]) - place) / np.where(ray == 0, 1e-9, ray)
        return float(ends.min(axis=0).max()), float(ends.max(axis=0).min())

    def is_in_net(self, sample: Sample, margin_m: float) -> bool:
        place = self.local(sample.position)
        return bool(0 < place[0] < NET_DEPTH_M + margin_m and self.inside_mouth_m(place) > -margin_m)

    def nearest_woodwork(self, place: np.ndarray) -> np.ndarray:
        """The nearest point of the posts and the bar."""
        return self._frame[np.linalg.norm(self._frame - place, axis=1).argmin()]

    def nearest_in_mouth(self, place: np.ndarray) -> np.ndarray:
        """For a ball that is just wholly over the line."""
        radius = BALL_RADIUS_M
        return place.clip((radius, radius - self.post_m, radius), (radius, self.post_m - radius, self.bar_m - radius))

    def distance_m(self, place: np.ndarray) -> float:
        """From the mouth."""
        return math.dist(place, self.nearest_in_mouth(place))

    def placed(self, event: Event, place: np.ndarray) -> Event:
        """The event at another place, and less sure by as far as it was moved."""
        position = self.world(place)
        moved_m = math.dist(position, event.position)
        return replace(event, position=position, sigma=event.sigma and round(max(event.sigma, moved_m), 4))

    def inside_mouth_m(self, places: np.ndarray) -> np.ndarray:
        """Negative for a ball that is wide or high."""
        return np.minimum(self.post_m - np.abs(places[..., 1]), self.bar_m - places[..., 2])

    def crossing(self, path: Sequence[Sample]) -> tuple[Sample, np.ndarray] | None:
        """The first sample that is wholly over the line, and the place at which the ball got there."""
        for before, after in pairwise(path):
            start, end = self.local(before.position), self.local(after.position)
            if start[0] <= BALL_RADIUS_M < end[0]:
                return after, start + (end - start) * (BALL_RADIUS_M - start[0]) / (end[0] - start[0])
        return None


def goals_of(pitch: Pitch) -> list[Goal]:
    """The one at negative x first."""
    width_m, bar_m = pitch.layout.goal
    return [Goal(end, pitch.length / 2, width_m / 2, bar_m) for end in (-1, 1)]
