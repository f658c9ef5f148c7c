"""Draws each frame's results on its picture, as a list of layers."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from overlays import layers as ours
from overlays.canvas import Canvas, Planes
from overlays.drawing import Drawing, Layer
from overlays.minimap import Minimap
from overlays.ribbon import draw_trail
from overlays.shots import Shot
from overlays.theme import DEFAULT_THEME, Theme
from overlays.trail import Curve
from tracker.records import Estimate, Hypotheses, Observation, Scene

Style = Literal["broadcast", "debug"]


class Overlay:
    """Draws the graphics of one video, frame by frame.

    The trail depends on earlier frames, so pass every frame once, in order, to `draw`, `key` or `remember`.

    `size` is the size of the pictures to draw on, which may differ from the scene's. `landing` marks where a flight
    will end. `shots` are known shots, drawn in bold like those that the overlay detects itself. `layers` are a user's,
    and are drawn under the standard ones.
    """

    def __init__(
        self,
        scene: Scene,
        size: tuple[int, int],
        *,
        style: Style = "broadcast",
        landing: bool = False,
        theme: Theme = DEFAULT_THEME,
        shots: Sequence[Shot] = (),
        layers: Sequence[Layer] = (),
    ) -> None:
        self._scene, self._unit, self._theme, self._shots = scene, unit_of(size), theme, shots
        self._style, self._landing, self._own_layers = style, landing, layers
        self._scale = size[0] / scene.width, size[1] / scene.height
        self._canvas = Canvas(size, theme.font)
        self.occludes = True
        """Whether people and posts may hide the graphics, which is a third of the work."""
        self.reset()

    def reset(self) -> None:
        """Forgets the frames so far, as after a seek."""
        scene, size, unit, theme = self._scene, self._canvas.size, self._unit, self._theme
        debug = self._style == "debug"
        history = self._history = ours.History(scene, theme)
        history.trail.known_shots = self._shots
        layers: list[Layer | None] = [
            *self._own_layers,
            ours.Landing(history) if self._landing else None,
            ours.Trails(history),
            ours.Occlusion(scene.pitch, size),
            ours.Ball(history, self._scale, label=theme.show.label and not debug),
            ours.Labels(),
            ours.Debug(scene, size, unit) if debug else None,
            ours.Panel(history, Minimap(scene, size, unit, theme)) if theme.show.minimap else None,
            ours.Logo(theme, size, unit) if theme.logo else None,
        ]
        self._layers = [layer for layer in layers if layer is not None]

    def draw(
        self, planes: Planes, observation: Observation, estimate: Estimate, hypotheses: Hypotheses | None = None
    ) -> None:
        """Draws in place on the Y, U and V planes of a 4:2:0 picture. They may be strided views."""
        self._paint(planes, observation, estimate, hypotheses)
        self._canvas.blend_into(planes)

    def key(
        self,
        observation: Observation,
        estimate: Estimate,
        hypotheses: Hypotheses | None = None,
        planes: Planes | None = None,
    ) -> np.ndarray:
        """The graphics alone, as BGRA with straight alpha. Given the picture's `planes`, people are cut out of them."""
        self._paint(planes, observation, estimate, hypotheses)
        return self._canvas.lift()

    def remember(self, observation: Observation, estimate: Estimate) -> None:
        """Takes in a frame that is not shown, so that the next one has its trail."""
        self._history.add(observation, _as_saved(estimate))

    def draw_curves(self, planes: Planes, observation: Observation, curves: list[Curve]) -> None:
        """Draws these in place, and nothing else."""
        drawing = self._drawing(planes, observation, Estimate(observation.frame, observation.time))
        if drawing.camera:
            for curve in curves:
                draw_trail(self._canvas, drawing.camera, curve, self._theme, self._unit)
            ours.Occlusion(self._scene.pitch, self._canvas.size).draw(drawing)
            self._canvas.blend_into(planes)

    def _paint(
        self, planes: Planes | None, observation: Observation, estimate: Estimate, hypotheses: Hypotheses | None
    ) -> None:
        self.remember(observation, estimate)
        drawing = self._drawing(planes, observation, _as_saved(estimate))
        drawing.hypotheses = hypotheses
        for layer in self._layers:
            if self.occludes or not isinstance(layer, ours.Occlusion):
                layer.draw(drawing)

    def _drawing(self, planes: Planes | None, observation: Observation, estimate: Estimate) -> Drawing:
        camera = observation.camera and observation.camera.scaled(*self._scale)
        return Drawing(observation, estimate, self._scene.pitch, camera, self._canvas, self._theme, self._unit, planes)


def unit_of(size: tuple[int, int]) -> float:
    """The scale factor for lengths that are given in pixels of a 1080p picture."""
    return min(size) / 1080


def _as_saved(estimate: Estimate) -> Estimate:
    """Rounds to the digits that a track file keeps, so that saved results are drawn exactly as fresh ones are."""

    def rounded(values: tuple[float, ...] | None, digits: int = 4) -> Any:
        return values and tuple(round(float(value), digits) for value in values)

    return replace(
        estimate,
        time=round(float(estimate.time), 6),
        position=rounded(estimate.position),
        velocity=rounded(estimate.velocity),
        flat_pixel=rounded(estimate.flat_pixel, 2),
        sigma=estimate.sigma and round(float(estimate.sigma), 4),
    )
