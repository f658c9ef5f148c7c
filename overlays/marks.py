"""The graphics of a marks file, each as a layer. `pipeline/passes/marking.py` places them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from overlays.canvas import INK, UNDER_ALL_M, circle
from overlays.drawing import Drawing
from overlays.occlusion.people import HEIGHT_M
from overlays.theme import Colour, read_image

_CIRCLE = circle()
_RING_M, _SPOT_M, _BEAM_M = 0.95, 1.3, 9.0
_ARROW_M = 0.7


@dataclass(frozen=True, eq=False, kw_only=True)
class Mark:
    kind: str
    points: np.ndarray
    """On the grass, (n, 2)."""
    first_s: float
    last_s: float
    path: Mapping[int, np.ndarray] | None = None
    """For a mark on a player: their place in each frame in which it is known."""
    fade_s: tuple[float, float] = (0.0, 0.0)
    """In, and out."""
    colour: Colour | None = None
    opacity: float | None = None
    text: str = ""
    file: str = ""
    width: float | None = None
    radius: float | None = None
    angle: float = 0.0

    def draw(self, on: Drawing) -> None:
        seen, points = on.observation, self.points
        if not (on.camera and self.first_s <= seen.time <= self.last_s):
            return
        if self.path is not None:
            if seen.frame not in self.path:
                return
            points = self.path[seen.frame][None]
        since_s = seen.time - self.first_s, self.last_s - seen.time
        fade = min(
            1.0, *((gone + 0.04) / whole if whole else 1 for gone, whole in zip(since_s, self.fade_s, strict=True))
        )
        label = _PAINTERS[self.kind](self, on, points, self.colour or on.theme.colours.trail, fade)
        if text := self.text or (f"{_length_m(points):.1f} m" if self.kind == "distance" else ""):
            on.text(label, text, on.theme.colours.text, opacity=fade)

    @cached_property
    def pixels(self) -> np.ndarray:
        return read_image(self.file)

    def strength(self, usual: float) -> float:
        return usual if self.opacity is None else self.opacity


# Each painter returns where the mark's text goes.


def _image(mark: Mark, on: Drawing, points: np.ndarray, _: Colour, fade: float) -> np.ndarray:
    on.image(mark.pixels, points[0], mark.width or 10, angle=mark.angle, opacity=mark.strength(0.85) * fade)
    return points[0]


def _zone(mark: Mark, on: Drawing, points: np.ndarray, colour: Colour, fade: float) -> np.ndarray:
    outline = points[0] + mark.radius * _CIRCLE if mark.radius else np.vstack([points, points[:1]])
    on.area(outline, colour, opacity=mark.strength(0.3) * fade)
    on.line(outline, colour, width=3, opacity=0.9 * fade)
    return points.mean(axis=0)


def _arrow(mark: Mark, on: Drawing, points: np.ndarray, colour: Colour, fade: float) -> np.ndarray:
    width_m, last = mark.width or _ARROW_M, points[-1] - points[-2]
    neck = points[-1] - last * min(4 * width_m / np.linalg.norm(last), 0.8)
    shaft = np.vstack([points[:-1], neck])
    ways = np.diff(shaft, axis=0)
    ways /= np.linalg.norm(ways, axis=1, keepdims=True)
    sides = (np.vstack([ways[:1], ways]) + np.vstack([ways, ways[-1:]]))[:, ::-1] * (-1, 1) * width_m / 4
    head = [neck + 3.5 * sides[-1], points[-1], neck - 3.5 * sides[-1]]
    outline = np.vstack([shaft + sides, head, (shaft - sides)[::-1], shaft[:1] + sides[:1]])
    on.line(outline, INK, width=3, opacity=0.3 * mark.strength(1) * fade)
    on.area(outline, colour, opacity=mark.strength(0.92) * fade)
    return points.mean(axis=0)


def _distance(mark: Mark, on: Drawing, points: np.ndarray, colour: Colour, fade: float) -> np.ndarray:
    on.line(points, colour, opacity=mark.strength(1) * fade)
    for end in points[[0, -1]]:
        on.area(end + 0.3 * _CIRCLE[::3], colour, opacity=mark.strength(1) * fade)
    return points.mean(axis=0)


def _line(mark: Mark, on: Drawing, points: np.ndarray, colour: Colour, fade: float) -> np.ndarray:
    on.line([(points[0, 0], side * on.pitch.width / 2) for side in (-1, 1)], colour, opacity=mark.strength(1) * fade)
    return points[0]


def _ring(mark: Mark, on: Drawing, points: np.ndarray, colour: Colour, fade: float) -> np.ndarray:
    outline, strength = points[0] + (mark.radius or _RING_M) * _CIRCLE, mark.strength(1) * fade
    on.area(outline, colour, opacity=0.22 * strength)
    on.line(outline, colour, width=4.5, opacity=strength)
    return _overhead(points)


def _spotlight(mark: Mark, on: Drawing, points: np.ndarray, _: Colour, fade: float) -> np.ndarray:
    assert on.camera
    colour, radius_m, strength = mark.colour or (235, 250, 255), mark.radius or _SPOT_M, mark.strength(1) * fade
    for share in (1.0, 0.88, 0.76):
        on.area(points[0] + share * radius_m * _CIRCLE, colour, opacity=0.16 * strength)
    feet, rise = np.append(points[0], 0), np.linspace(0, 1, 8)[:, None]
    middle = feet + rise * (0, 0, _BEAM_M)
    for side in (-1, 1):
        edge = middle + side * radius_m * (1 - 0.6 * rise) * on.camera.R[0]
        glow = strength * np.minimum(1 - rise, 8 * rise) * (0.42, 0.1)
        on.canvas.sheet(on.camera.project(np.stack([middle, edge], axis=1)), colour, glow, UNDER_ALL_M)
    return _overhead(points)


def _name(_: Mark, __: Drawing, points: np.ndarray, *___: object) -> np.ndarray:
    return _overhead(points)


def _overhead(points: np.ndarray) -> np.ndarray:
    return np.append(points[0], HEIGHT_M + 0.2)


def _length_m(points: np.ndarray) -> float:
    return float(np.linalg.norm(np.diff(points, axis=0), axis=1).sum())


_PAINTERS: dict[str, Callable[[Mark, Drawing, np.ndarray, Colour, float], np.ndarray]] = {
    "image": _image,
    "zone": _zone,
    "arrow": _arrow,
    "distance": _distance,
    "line": _line,
    "ring": _ring,
    "spotlight": _spotlight,
    "name": _name,
}
