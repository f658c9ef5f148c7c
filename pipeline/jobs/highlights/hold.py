"""The still picture of a whole flight, with its card."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from calibration.camera import Camera
from detectors.picture import Picture
from overlays.canvas import Canvas
from overlays.card import draw_card, place_card
from overlays.fly_around import View
from overlays.moments import Moment
from overlays.overlay import Overlay
from overlays.panorama import panorama
from overlays.theme import Theme
from overlays.trail import Curve
from pipeline.video.reframing import Reframing, transformed
from tracker.records import Observation, Pair, Scene

_HOLD_S, _CARD_FROM_S, _CARD_FADES_S = 2.8, 0.3, 0.25
_HELD_UNTIL_S = 0.15
"""The latest frame to hold on, after the flight's end."""
_LATENESS_WEIGHT = 0.3
"""Of being at the flight's end, against showing all of it, in choosing that frame."""
_ENOUGH_SHOWN, _FILLED_SHARE, _WIDEST_ZOOM = 0.9, 0.82, 0.35


def frame_to_hold(scene: Scene, pairs: Sequence[Pair], flight: Sequence[Pair]) -> Pair:
    """A camera that pans with a shot may have left its start behind by the end."""
    (first, _), (last, _) = flight[0], flight[-1]
    places = np.array([estimate.position for _, estimate in flight if estimate.position]).reshape(-1, 3)

    def worth(pair: Pair) -> float:
        if not first.time <= (seen := pair[0]).time <= last.time + _HELD_UNTIL_S:
            return -2.0
        shown = _share_shown(seen.camera.project(places), (scene.width, scene.height)) if seen.camera else -1.0
        lateness = (seen.time - first.time) / (last.time + _HELD_UNTIL_S - first.time)
        # If the picture must be widened anyway, the flight's end is the moment to show.
        return float(shown >= _ENOUGH_SHOWN) + min(shown, 0) + _LATENESS_WEIGHT * lateness

    return max(pairs, key=worth)


def hold(
    moment: Moment,
    seen: Observation,
    real: Picture,
    views: Mapping[int, View],
    curves: list[Curve],
    reframing: Reframing,
    theme: Theme,
    fps: float,
) -> Iterator[Picture]:
    """`real` is the picture of the frame `seen`. `views` are of that and others of its take, by frame."""
    scene, places = reframing.scene, np.vstack([np.zeros((0, 3)), *(curve.points for curve in curves)])
    size, pixels = (scene.width, scene.height), np.zeros((0, 2))
    if seen.camera and len(places):
        framed = replace(seen.camera, K=reframing.matrix(seen.frame) @ seen.camera.K)
        others = [view for frame, view in views.items() if frame != seen.frame]
        still, camera = _whole_flight(real, [views[seen.frame], *others], framed, places, size)
        Overlay(scene, size, theme=theme).draw_curves(still.planes, replace(seen, camera=camera), curves)
        pixels = camera.project(places)
    else:
        still = reframing.picture(seen.frame, real)
    card, canvas = draw_card(moment, scene.pitch, theme, size), Canvas(size)
    picture, shown, corner = still, 0.0, place_card(card, pixels, theme, size)
    for time_s in np.arange(0, _HOLD_S, 1 / fps):
        opacity = float(np.clip((time_s - _CARD_FROM_S) / _CARD_FADES_S, 0, 1))
        # Once the card has faded in, the same picture is given again.
        if theme.show.card and opacity > shown:
            picture, shown = still.resized(size), opacity
            canvas.paste(card, *corner, shown)
            canvas.blend_into(picture.planes)
        yield picture


def _whole_flight(
    real: Picture, views: Sequence[View], framed: Camera, places: np.ndarray, size: tuple[int, int]
) -> tuple[Picture, Camera]:
    """The picture as the play was framed, or else moved and widened until it has the flight; and its camera."""
    source, camera = views[0].camera, framed
    if _share_shown(framed.project(places), size) < _ENOUGH_SHOWN:
        pixels = replace(framed, distortion=()).project(
            np.vstack([places * (1, 1, 0), places, places[:1] + np.eye(3)[2] * 2])
        )
        low, high = np.fmin.reduce(pixels), np.fmax.reduce(pixels)
        zoom = max(min(1.0, *(_FILLED_SHARE * np.array(size) / (high - low + 1))), _WIDEST_ZOOM)
        # No further from the play's own framing than it must be.
        slack = np.maximum(_FILLED_SHARE * np.array(size) - zoom * (high - low), 0) / 2
        centred = np.divide(size, 2) - zoom * (low + high) / 2
        shift = np.clip((1 - zoom) * np.divide(size, 2), centred - slack, centred + slack)
        if np.isfinite(shift).all():
            camera = replace(framed, K=np.array([[zoom, 0, shift[0]], [0, zoom, shift[1]], [0, 0, 1]]) @ framed.K)
    matrix = camera.K @ np.linalg.inv(source.K)
    if (matrix[:2, 2] < 1).all() and ((matrix @ (*real.size, 1))[:2] > np.subtract(size, 1)).all():
        return transformed(real, matrix, size), camera
    camera = replace(camera, distortion=())
    return Picture(*panorama(views, camera, size)), camera


def _share_shown(pixels: np.ndarray, size: tuple[int, int]) -> float:
    return float(((pixels > 0) & (pixels < size)).all(axis=1).sum() / max(len(pixels), 1))
