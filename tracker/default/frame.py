"""An observation as the kernels take it.

Places in the picture are on the undistorted plane at a depth of one metre, so no kernel needs the lens.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from calibration.pitch import BALL_RADIUS_M
from monoball_kernels import kernel
from tracker.default.players import Player
from tracker.default.state import NONE
from tracker.layouts import Floats, Record
from tracker.records import Observation, Scene, Vector

PICTURE_WIDTH_PX, PICTURE_HEIGHT_PX = 1920, 1080
"""Every number in pixels is for a picture of this size."""
_SHARPEST_HEIGHT_PX = 480
"""Detections in a smaller picture are no finer than its pixels allow."""


class View(Record):
    rotation: Annotated[np.ndarray, Floats((3, 3))]
    centre: Annotated[np.ndarray, Floats((3,))]
    pixel: float
    """A pixel's size on the plane."""
    left: float
    """With the next three, the picture's edges."""
    top: float
    right: float
    bottom: float


class Detection(Record):
    x: float
    y: float
    score: float
    """NaN if not given."""
    odds: float
    """Likewise."""
    size_depth_m: float
    """The depth that its size implies, or NaN."""
    awaited: bool
    """`CornerWatch` takes it for a ball that waits for a restart."""
    spot: np.int64
    """The earlier detection that it repeats. `clutter.weigh_detections` sets this and the next two."""
    log_odds: float
    log_clutter: float


class Area(Record):
    left: float
    top: float
    right: float
    bottom: float


class HalfPitch(NamedTuple):
    x: float
    y: float


class Frame(NamedTuple):
    camera: View
    """Numba refuses a field named `view`."""
    detections: NDArray[Detection]
    searched: NDArray[Area]
    players: NDArray[Player]
    step_s: float
    half_pitch: HalfPitch


def reference_pixel(scene: Scene) -> float:
    """How many of the source's pixels make one of those that the settings are given in."""
    return max(scene.height, _SHARPEST_HEIGHT_PX) / PICTURE_HEIGHT_PX


def pack_picture(observation: Observation, scene: Scene) -> tuple[View, NDArray[Detection], NDArray[Area]]:
    camera, balls = observation.camera, observation.balls
    if camera is None:
        return np.zeros(1, View.layout)[0], np.zeros(0, Detection.layout), np.zeros(0, Area.layout)
    whole = (0, 0, scene.width, scene.height)
    crops = (whole,) if observation.crops is None else observation.crops
    pixels = [(ball.u, ball.v) for ball in balls]
    for left, top, width, height in (whole, *crops):
        pixels += (left, top), (left + width, top + height)
    plane, focal_px = camera.to_plane(np.array(pixels, float).reshape(-1, 2)), camera.K[1, 1]
    detections = np.zeros(len(balls), Detection.layout)
    for index, ball in enumerate(balls):
        depth_m = 2 * BALL_RADIUS_M * focal_px / ball.size if ball.size and ball.size > 0 else math.nan
        score, odds = (math.nan if given is None else given for given in (ball.score, ball.odds))
        detections[index] = *plane[index].tolist(), score, odds, depth_m, False, NONE, 0, 0
    areas = plane[len(balls) :].ravel().view(Area.layout)
    pixel = reference_pixel(scene) / focal_px
    return np.array([(camera.R, camera.position, pixel, *areas[0].item())], View.layout)[0], detections, areas[1:]


@kernel
def to_plane(view: View, x: float, y: float, z: float) -> Vector:
    """A world point's place on the plane, and its depth: (a / d, b / d, d), where (a, b, d) = R (point - centre)."""
    r, centre = view.rotation, view.centre
    x, y, z = x - centre[0], y - centre[1], z - centre[2]
    depth = r[2, 0] * x + r[2, 1] * y + r[2, 2] * z
    scale = 1 / max(depth, 1e-3)
    return (r[0, 0] * x + r[0, 1] * y + r[0, 2] * z) * scale, (r[1, 0] * x + r[1, 1] * y + r[1, 2] * z) * scale, depth


@kernel
def ray(view: View, detection: Detection) -> Vector:
    """R' (x, y, 1): the way from the camera for each metre of depth."""
    r, x, y = view.rotation, detection.x, detection.y
    return r[0, 0] * x + r[1, 0] * y + r[2, 0], r[0, 1] * x + r[1, 1] * y + r[2, 1], r[0, 2] * x + r[1, 2] * y + r[2, 2]
