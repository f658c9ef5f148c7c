"""Where a camera stands, learned from many of its views. A broadcast camera only pans, tilts and zooms."""

import numpy as np

from calibration.pose import BROADCAST, LOG_FOCAL, PAN, POSITION, TILT, Matches, Prior, normal_equations
from calibration.search import Fit, prior_near, weighted

_MOST_VIEWS = 32
_VIEW_STEPS = np.array([0.07, 0.04, 0.2])
"""Views that differ less in pan, tilt and log focal length repeat each other's errors, so only one is kept."""
_OWN = slice(0, POSITION.start)


class Tripod:
    def __init__(self, first: Fit) -> None:
        self.position = first.pose[POSITION].copy()
        self._prior = prior_near(self.position[0] if abs(self.position[0]) > 15 else 0.0)
        self._information = self._prior.information[POSITION, POSITION]
        self._views: dict[tuple[int, ...], tuple[np.ndarray, Matches]] = {}
        self.add(first)

    def prior(self, slack_m: float) -> Prior:
        """For a view from here, with the position as sure as the views so far make it, less `slack_m`."""
        mean, information = BROADCAST.mean.copy(), BROADCAST.information.copy()
        mean[POSITION] = self.position
        # Real pitches are crowned and their lines bent, which the least squares do not know.
        information[POSITION, POSITION] = np.linalg.inv(4 * np.linalg.inv(self._information) + slack_m**2 * np.eye(3))
        return Prior(mean, information)

    def add(self, view: Fit) -> None:
        key = tuple(np.rint(view.pose[[PAN, TILT, LOG_FOCAL]] / _VIEW_STEPS).astype(int))
        self._views.pop(key, None)
        self._views[key] = view.pose.copy(), weighted(view.ridges)
        if len(self._views) > _MOST_VIEWS:
            del self._views[next(iter(self._views))]
        for _ in range(2):
            self._adjust()

    def _adjust(self) -> None:
        """A step of bundle adjustment, with each view's own numbers eliminated by the Schur complement."""
        prior = self._prior
        total = prior.information[POSITION, POSITION].copy()
        pull = total @ (prior.mean[POSITION] - self.position)
        eliminated = []
        for pose, matches in self._views.values():
            information, gradient = normal_equations(pose, *matches, 0.8)
            own = information[_OWN, _OWN] + prior.information[_OWN, _OWN]
            own_gradient = gradient[_OWN] + prior.information[_OWN, _OWN] @ (prior.mean - pose)[_OWN]
            solved = np.linalg.solve(own, np.c_[own_gradient, information[_OWN, POSITION]])
            reduced = information[POSITION, POSITION] - information[POSITION, _OWN] @ solved[:, 1:]
            total += reduced
            pull += gradient[POSITION] - information[POSITION, _OWN] @ solved[:, 0]
            pull += reduced @ (pose[POSITION] - self.position)
            eliminated.append(solved)
        self.position, self._information = self.position + np.linalg.solve(total, pull), total
        for (pose, _), solved in zip(self._views.values(), eliminated, strict=True):
            pose[_OWN] += solved[:, 0] - solved[:, 1:] @ (self.position - pose[POSITION])
            pose[POSITION] = self.position
