"""A goal's frame and net, and what a line of sight says of the ball near them.

Places are in the goal's own axes: metres beyond the line, across, and up.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from calibration.pitch import BALL_RADIUS_M, GOAL_HALF_WIDTH_M, GOAL_HEIGHT_M
from tracker.events.samples import Sample
from tracker.records import Vector

NET_DEPTH_M = 2.4
"""Nets are 1.5 to 2.5 m deep, and give."""

_HALF_BAR_M = 0.06


@dataclass(frozen=True)
class Goal:
    end: int
    """The sign of its x."""
    line_m: float
    post_m: float = GOAL_HALF_WIDTH_M
    bar_m: float = GOAL_HEIGHT_M

    @cached_property
    def _frame(self) -> np.ndarray:
        post, bar = self.post_m + _HALF_BAR_M, self.bar_m + _HALF_BAR_M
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
        place, ray = self.sight(sample)
        box = np.array([(0, -self.post_m, margin_m), (NET_DEPTH_M, self.post_m, self.bar_m)])
        ends = (box + np.array([[-margin_m], [margin_m]]) - place) / np.where(ray == 0, 1e-9, ray)
        return bool(ends.min(axis=0).max() <= ends.max(axis=0).min())

    def on_grass(self, sample: Sample) -> np.ndarray:
        """Where the ball is if it is on the grass. In the air it is nearer the camera than this, never further."""
        place, ray = self.sight(sample)
        return place + ray * (place[2] - BALL_RADIUS_M) / max(-ray[2], 1e-3)

    def in_view(self, sample: Sample) -> np.ndarray:
        """Metres right of and below the goal in the picture, which neither depth nor a pan changes."""
        assert sample.camera
        points = np.array([sample.position, (self.end * self.line_m, 0, 0)]) @ sample.camera.R.T + sample.camera.T
        ball, goal = points[:, :2] / np.maximum(points[:, 2:], 1e-3)
        return (ball - goal) * points[1, 2]

    def nearest_woodwork(self, sample: Sample) -> tuple[np.ndarray, float]:
        """The point of the posts and bar that is nearest the line of sight, and how near."""
        place, ray = self.sight(sample)
        gaps = np.linalg.norm(np.cross(self._frame - place, ray), axis=1)
        return self._frame[gaps.argmin()], float(gaps.min())

    def inside_mouth_m(self, place: np.ndarray) -> float:
        """Negative for a ball that is wide or high."""
        return float(min(self.post_m - abs(place[1]), self.bar_m - place[2]))

    def inside_floor_m(self, place: np.ndarray) -> float:
        """Negative for a place on the grass outside the net."""
        return float(min(place[0] - BALL_RADIUS_M, NET_DEPTH_M + 0.4 - place[0], self.post_m + 0.1 - abs(place[1])))
