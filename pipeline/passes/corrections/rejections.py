"""From one rejected detection to the whole object, for as long as it stays in its place on the screen or the pitch."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from pipeline.files.edits import Pixel, Rejection, Sighting
from pipeline.passes.corrections.clicks import Tracked
from tracker.records import Observation, Scene

REACH_S = 30.0
"""Of video, on each side of a rejection."""

_SAME_PLACE_SHARE, _OBJECT_SHARE = 0.004, 0.016
"""Of the picture's height: how far a still object's detections jitter, and how far apart a logo's several lie."""
_LONGEST_GAP_S = 2.0
_STAYS_S = 0.3
"""An object stays if it is detected in its place in this much video. A boot beside the ball does not."""

Places = Callable[[Observation], np.ndarray]
"""Where an object's parts would be in a frame; NaN if that is not known."""


def same_object(
    rejection: Rejection, around: Sequence[Observation], tracked: Tracked, scene: Scene
) -> tuple[Sighting, ...]:
    """`around` are the frames near the rejected one, in order, with it among them."""
    at = next(index for index, seen in enumerate(around) if seen.frame == rejection.frame)
    here, jitter_px, object_px = around[at], _SAME_PLACE_SHARE * scene.height, _OBJECT_SHARE * scene.height
    parts = np.array(_touching(rejection.pixel, here, 1.5 * object_px))

    def stay(places: Places) -> set[int]:
        return {*_stay(around[at::-1], places, jitter_px), *_stay(around[at:], places, jitter_px)}

    on_screen = stay(_on_the_screen(parts[:1]))
    on_pitch = stay(_on_the_pitch(parts[:1], here)) if here.camera else set()
    if max(len(on_screen), len(on_pitch)) < _STAYS_S * scene.fps:
        return tuple(_near(here, parts[:1], jitter_px))
    # No ball keeps its place on the screen while the camera turns. Anywhere else, one may lie beside the object.
    is_a_graphic = len(on_screen) > len(on_pitch)
    places = _on_the_screen(parts) if is_a_graphic else _on_the_pitch(parts, here)
    frames, found = stay(places) if is_a_graphic else on_pitch, []
    first, last = min(frames), max(frames)
    for seen in (seen for seen in around if first <= seen.frame <= last):
        spots, ball = places(seen), tracked(seen.frame)
        is_beside = not is_a_graphic and ball and math.dist(ball.pixel, spots[0]) > jitter_px
        spared = _near(seen, np.array([ball.pixel]), jitter_px) if ball and is_beside else []
        found += [sighting for sighting in _near(seen, spots, object_px) if sighting not in spared]
    return tuple(found)


def _touching(pixel: Pixel, seen: Observation, within_px: float) -> list[Pixel]:
    """The pixel, then each detection that a chain of such short steps leads to."""
    parts = [pixel]
    for part in parts:
        near = ((ball.u, ball.v) for ball in seen.balls if math.dist(part, (ball.u, ball.v)) <= within_px)
        parts += [other for other in near if other not in parts]
    return parts


def _on_the_screen(parts: np.ndarray) -> Places:
    return lambda _: parts


def _on_the_pitch(parts: np.ndarray, here: Observation) -> Places:
    """A broadcast camera only turns and zooms, so any point of the line of sight will do."""
    assert here.camera
    points = here.camera.position + 100 * here.camera.rays(parts)
    return lambda seen: seen.camera.project(points) if seen.camera else np.full_like(parts, np.nan)


def _stay(onward: Sequence[Observation], places: Places, jitter_px: float) -> Iterator[int]:
    """The frames in which a part is detected in its place."""
    last_s = onward[0].time
    for seen in onward:
        if abs(seen.time - last_s) > _LONGEST_GAP_S:
            return
        if seen.balls and _near(seen, places(seen), jitter_px):
            last_s = seen.time
            yield seen.frame


def _near(seen: Observation, places: np.ndarray, within_px: float) -> list[Sighting]:
    spots = places.tolist()
    return [
        Sighting(seen.frame, ball.u, ball.v)
        for ball in seen.balls
        if any(math.dist((ball.u, ball.v), spot) <= within_px for spot in spots)
    ]
