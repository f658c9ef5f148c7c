"""Draws each frame's results on its picture."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from calibration.camera import Camera
from overlays.ball import draw_ball, draw_drop_line, draw_landing, draw_ring
from overlays.canvas import Canvas, Planes
from overlays.debug import DebugLayer
from overlays.flat_trail import FlatTrail
from overlays.minimap import Minimap
from overlays.occlusion import GoalFrames, People
from overlays.ribbon import draw_flat_trail, draw_trail
from overlays.shots import Shot
from overlays.theme import DEFAULT_THEME, Theme
from overlays.trail import Curve, Trail
from tracker.records import Estimate, Hypotheses, Observation, Scene

Style = Literal["broadcast", "debug"]

MINIMAP_FADE_S = 0.3


class Overlay:
    """Give it every frame once, in order, through `draw`, `key` or `remember`.

    `size` is that of the pictures drawn on, which may differ from the scene's. `landing` marks where a flight will end.
    `shots` are drawn boldly, as well as those that the overlay spots itself.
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
    ) -> None:
        unit = unit_of(size)
        self._scene, self._unit, self._landing, self._theme, self._shots = scene, unit, landing, theme, shots
        self._scale = size[0] / scene.width, size[1] / scene.height
        self._canvas = Canvas(size)
        self._people, self._goals = People(scene.pitch, size), GoalFrames(scene.pitch)
        self._minimap = Minimap(scene, size, unit, theme) if theme.show.minimap else None
        self._debug = DebugLayer(scene, size, unit) if style == "debug" else None
        self.reset()

    def reset(self) -> None:
        """Forgets the frames so far, as after a seek."""
        self._trail = Trail(self._scene.pitch, self._theme.trail_seconds, shots=self._theme.show.shots)
        self._trail.known_shots = self._shots
        self._flat = FlatTrail(self._scene, self._theme.trail_seconds)
        self._time: float | None = None
        self._minimap_opacity = 0.0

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
        """The graphics alone, as BGRA with straight alpha. With the picture's planes, they have their holes."""
        self._paint(planes, observation, estimate, hypotheses)
        return self._canvas.lift()

    def remember(self, observation: Observation, estimate: Estimate) -> None:
        """Takes in a frame that is not shown, so that the next one has its trail."""
        estimate = _as_saved(estimate)
        self._trail.add(observation, estimate)
        self._flat.add(observation, estimate)
        # A close-up has no camera, and gets no minimap.
        wanted = float(observation.camera is not None)
        step = 1.0 if self._time is None or observation.cut else abs(observation.time - self._time) / MINIMAP_FADE_S
        self._minimap_opacity += min(max(wanted - self._minimap_opacity, -step), step)
        self._time = observation.time

    def draw_curves(self, planes: Planes, observation: Observation, curves: list[Curve]) -> None:
        """Draws these in place, and nothing else."""
        if observation.camera:
            camera = observation.camera.scaled(*self._scale)
            for curve in curves:
                draw_trail(self._canvas, camera, curve, self._theme, self._unit)
            self._hide(planes, camera, observation)
            self._canvas.blend_into(planes)

    def _paint(
        self, planes: Planes | None, observation: Observation, estimate: Estimate, hypotheses: Hypotheses | None
    ) -> None:
        self.remember(observation, estimate)
        estimate = _as_saved(estimate)
        canvas, trail, curves, theme, unit = self._canvas, self._trail, self._trail.curves(), self._theme, self._unit
        camera, head = observation.camera and observation.camera.scaled(*self._scale), trail.head
        if camera:
            if head and self._landing:
                draw_landing(canvas, camera, estimate, head.sureness, theme, unit)
            for curve in curves:
                draw_trail(canvas, camera, curve, theme, unit)
            if head and theme.show.drop_lines:
                draw_drop_line(canvas, camera, head, unit)
            if planes:
                self._hide(planes, camera, observation)
            if head:
                draw_ball(canvas, camera, trail, theme, unit, label=theme.show.label and not self._debug)
        else:
            self._paint_flat()
        if self._debug:
            self._debug.draw(canvas, camera, observation, estimate, hypotheses)
        if self._minimap and (opacity := self._minimap_opacity):
            opacity *= self._minimap.yielding(camera.project(np.array(head[1:4]))) if camera and head else 1
            self._minimap.draw(canvas, observation, trail, curves, opacity)

    def _paint_flat(self) -> None:
        canvas, flat, theme, unit = self._canvas, self._flat, self._theme, self._unit
        for curve in flat.curves() if theme.show.trail else ():
            draw_flat_trail(canvas, curve._replace(points=curve.points * self._scale), theme, unit)
        if flat.head:
            centre, radius = np.multiply(flat.head, self._scale), flat.ball_px * self._scale[1] / 2
            draw_ring(canvas, centre, radius, 1.0, flat.hidden, theme, unit)

    def _hide(self, planes: Planes, camera: Camera, observation: Observation) -> None:
        self._canvas.check_fits(planes)
        if self._theme.show.occlusion:
            self._people.hide(self._canvas, planes, camera, observation.players)
            self._goals.hide(self._canvas, planes, camera)


def unit_of(size: tuple[int, int]) -> float:
    """What lengths that are meant for a 1080p picture are multiplied by."""
    return min(size[1] / 1080, size[0] / 1440)


def _as_saved(estimate: Estimate) -> Estimate:
    """With only the digits that a track file keeps, so that saved results are drawn exactly as fresh ones."""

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
