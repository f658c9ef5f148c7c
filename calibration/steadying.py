"""Carries calibration's corrections back in time, so that the pitch never jumps under a picture that does not.

The online calibrator takes a better fit as soon as it finds one, which can move the camera by metres in one frame.
"""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from calibration.camera import Camera
from calibration.pose import POSITION, WIDTH, Matches, Prior, back_project, fit, from_camera, project, to_camera

_REACH_S = 1.0
"""A correction fades to nothing this long before it was made. It fits earlier views less well than their own did."""
_LEAST_JUMP_M, _LEAST_MOVE_M = 0.25, 1.0
"""The least jump that is carried back: of the grass in the picture, and of the camera's position."""
_MOST_MOVE_M = 30.0
"""Farther apart, two fits are different readings of the pitch, and nothing between them is right."""
_FARTHEST_M = 160.0
_GRID = np.array([(across, down) for across in (-0.35, 0, 0.35) for down in (-0.1, 0.1, 0.35)])


class View(NamedTuple):
    time_s: float
    camera: Camera | None
    is_new_picture: bool
    is_cut: bool


@dataclass
class _Held:
    time_s: float
    pose: np.ndarray
    places: np.ndarray
    """The world points under a grid of pixels. The last row is the camera's position."""
    shift: np.ndarray = field(default_factory=lambda: np.zeros((len(_GRID) + 1, 3)))


def steadied(views: Iterable[View], size: tuple[int, int]) -> Iterator[Camera | None]:
    """A camera for each view, a few seconds later. Those that no jump follows are returned as they came."""
    pixels = _GRID * size * WIDTH / max(size)
    waiting, take = deque[tuple[View, _Held | None]](), deque[_Held]()
    for view in views:
        if view.is_cut or not view.camera:
            take.clear()
        if view.camera and (view.is_new_picture or not take):
            pose = from_camera(view.camera, size)
            take.append(_Held(view.time_s, pose, np.vstack([back_project(pose, pixels, _FARTHEST_M), pose[POSITION]])))
            _carry_back(take)
        waiting.append((view, take[-1] if take else None))
        while view.time_s - waiting[0][0].time_s > 2 * _REACH_S:
            yield _shifted(*waiting.popleft(), pixels, size)
        while len(take) > 4 and view.time_s - take[0].time_s > 2 * _REACH_S:
            take.popleft()
    yield from (_shifted(*pair, pixels, size) for pair in waiting)


def _carry_back(take: deque[_Held]) -> None:
    """If the camera jumped into the last frame but one, adds that jump to the earlier frames, fading with age.

    A jump is how far that step differs from the median of itself and its two neighbours, so a steady pan is none.
    """
    if len(take) < 4:
        return
    steps = np.diff([take[index].places for index in range(-4, 0)], axis=0)
    jump = steps[1] - np.median(steps, axis=0)
    lengths_m = np.linalg.norm(jump, axis=1)
    if (np.median(lengths_m[:-1]) > _LEAST_JUMP_M or lengths_m[-1] > _LEAST_MOVE_M) and lengths_m[-1] < _MOST_MOVE_M:
        for held in list(take)[:-2]:
            held.shift += jump * max(1 - (take[-3].time_s - held.time_s) / _REACH_S, 0)


def _shifted(view: View, held: _Held | None, pixels: np.ndarray, size: tuple[int, int]) -> Camera | None:
    if held is None or not held.shift.any():
        return view.camera
    places, pose = held.places + held.shift, held.pose.copy()
    pose[POSITION] = places[-1]
    matches = Matches.of_points(places[:-1], pixels, 1.0)
    matches.weights[:] *= np.tile(np.where(np.abs(places[:-1, 2]) < 0.01, 1, 1e-4), 2)  # The grass comes first.
    pose = fit(pose, matches, Prior.of_spreads(pose, [9, 9, 9, 9, 1e-4, 1e-3, 1e-3, 1e-3]), 1e3, steps=4)
    return to_camera(pose, size) if np.isfinite(project(pose, places[:-1])).all() else view.camera
