"""The panel in the corner: the pitch from above with players, ball and the camera's view, over speed and height."""

import cv2
import numpy as np

from calibration.camera import Camera
from overlays.ball import readings
from overlays.canvas import Canvas, circle, plate
from overlays.team_colours import team_colours
from overlays.theme import Theme
from overlays.trail import Curve, Trail
from tracker.records import Observation, Scene

PITCH_LENGTH_PX = 280
BORDER_PX = 16
FOOTER_PX = 36
MARGIN_PX = (56, 44)
"""From the right and the bottom of a 1080p picture: beyond the 3.5% that a television may crop."""
SMALLEST_TEXT_UNIT = 0.45
"""In a smaller picture the footer could not be read, and is left out."""

_YIELD_PX, _YIELDED_OPACITY = 60, 0.25
_VIEW_GRID = (42, 28)
_VIEW_EDGE_M = 4.0
_VIEW_LIGHT = np.array([22, 44, 20, 8])
_FORESHORTENING = 3.0
_RING = circle(16)


class Minimap:
    def __init__(self, scene: Scene, size: tuple[int, int], unit: float, theme: Theme) -> None:
        self._scene, self._unit, self._theme = scene, unit, theme
        self._half_m = np.array([scene.pitch.length, scene.pitch.width]) / 2
        self._px_per_m = PITCH_LENGTH_PX * unit / scene.pitch.length
        self._field = np.maximum(2 * self._half_m * self._px_per_m, 1).round().astype(int)
        self._has_footer = unit >= SMALLEST_TEXT_UNIT
        border = round(BORDER_PX * unit)
        panel = self._field + 2 * border + (0, round(FOOTER_PX * unit) * self._has_footer)
        self._corner = size - panel - np.round(np.multiply(MARGIN_PX, unit) * (1.22, 1))
        self._centre = border + self._field / 2
        self._panel = Canvas((panel[0], panel[1]), theme.font)
        self._field_pixels = self._panel.layer[border : border + self._field[1], border : border + self._field[0]]
        self._backdrop = self._draw_backdrop()
        across, down = ((np.arange(count) + 0.5) / count * 2 - 1 for count in _VIEW_GRID)
        self._grass = np.stack(np.meshgrid(across * self._half_m[0], -down * self._half_m[1], 0), axis=-1)[:, :, 0]

    def draw(self, canvas: Canvas, observation: Observation, trail: Trail, curves: list[Curve], opacity: float) -> None:
        panel, unit, colours = self._panel, self._unit, self._theme.colours
        panel.layer[:] = self._backdrop
        if observation.camera:
            cv2.add(self._field_pixels, self._view(observation.camera), dst=self._field_pixels)
        self._draw_players(observation)
        for curve in curves:
            strength = curve.life * curve.sureness * curve.presence
            panel.stroke(self._place(curve.points), unit * (1 + 2 * curve.life), colours.trail, strength)
        if head := trail.head:
            ball = self._place(np.array([head.x, head.y]))
            panel.dots(ball, 13 * unit, colours.panel, 0.8 * head.sureness)
            panel.dots(ball, 9 * unit, colours.trail, head.sureness * (1 - trail.hidden))
            panel.stroke(ball + 4.2 * unit * _RING, 1.5 * unit, colours.hidden, head.sureness * trail.hidden)
        if self._has_footer:
            self._draw_footer(trail)
        canvas.paste(panel.layer, self._corner[0], self._corner[1], opacity)

    def yielding(self, ball_pixel: np.ndarray) -> float:
        """The opacity that lets a ball under the panel show through."""
        half = np.divide(self._panel.size, 2)
        gap_px = np.nan_to_num((np.abs(ball_pixel - self._corner - half) - half).max(), nan=np.inf)
        return float(np.interp(gap_px, (0, _YIELD_PX * self._unit), (_YIELDED_OPACITY, 1)))

    def _place(self, points: np.ndarray) -> np.ndarray:
        """A ball far outside the lines waits at the panel's edge."""
        limit = self._half_m + 3.5
        return self._centre + np.clip(points[..., :2], -limit, limit) * (self._px_per_m, -self._px_per_m)

    def _draw_players(self, observation: Observation) -> None:
        """A light rim shows a dark kit. Beside known teams, a player of unknown team is a smaller dot."""
        panel, unit, text = self._panel, self._unit, self._theme.colours.text
        places = np.reshape([(player.x, player.y) for player in observation.players], (-1, 2))
        teams = np.array([player.team or "" for player in observation.players], str)
        shown = self._scene.pitch.contains(places, 3.0)
        points, teams = self._place(places[shown]), teams[shown]
        if (teams == "").any():
            panel.dots(points[teams == ""], (4 if (teams != "").any() else 6.5) * unit, text, 0.88)
        for team, (red, green, blue) in team_colours(observation.kits).items():
            if (teams == team).any():
                panel.dots(points[teams == team], 8.5 * unit, text, 0.6)
                panel.dots(points[teams == team], 6.8 * unit, (blue, green, red))

    def _draw_backdrop(self) -> np.ndarray:
        panel, unit, colours = self._panel, self._unit, self._theme.colours
        panel.paste(plate(*panel.size, 12 * unit, colours.panel), 0, 0)
        lines = [marking.points for marking in self._scene.pitch.painted]
        joined = np.concatenate([part for line in lines for part in (line, np.full((1, 3), np.nan))])
        panel.stroke(self._place(joined), 1.2 * unit, colours.text, 0.45)
        goal = np.array([(self._half_m[0] + 0.5, side * self._scene.pitch.goal_frame_m[0]) for side in (-1, 1)])
        panel.lines(self._place(np.array([goal, -goal])), 2.5 * unit, colours.text, 0.8)
        return panel.layer.copy()

    def _view(self, camera: Camera) -> np.ndarray:
        """Lights the grass that is in the picture: players elsewhere are unknown, not absent."""
        half = np.array([self._scene.width, self._scene.height]) / 2
        inside = half - np.abs(camera.project(self._grass) - half)
        px_per_m = camera.px_per_m(self._grass)
        inside_m = np.minimum(inside[..., 0], _FORESHORTENING * inside[..., 1]) / px_per_m
        light = np.fmin(np.fmax(inside_m / _VIEW_EDGE_M + 0.5, 0), 1)
        return cv2.resize((light[..., None] * _VIEW_LIGHT).astype(np.uint8), self._field.tolist())

    def _draw_footer(self, trail: Trail) -> None:
        panel, unit, colours = self._panel, self._unit, self._theme.colours
        width, baseline = panel.size[0], panel.size[1] - 17 * unit
        if not trail.head:
            panel.text(
                self._theme.word("ball_not_found"), width / 2, baseline - unit, 17 * unit, colours.muted, align=0.5
            )
            return
        speed, height = readings(trail, self._theme)
        ink, sureness = colours.hidden if trail.hidden == 1 else colours.text, trail.head.sureness
        for value, name, place in ((speed, self._theme.units, 0.24), (height, self._theme.word("m_high"), 0.72)):
            panel.text(value, width * place, baseline, 25 * unit, ink, sureness, bold=True, align=1)
            panel.text(name, width * place + 6 * unit, baseline, 16 * unit, colours.muted, sureness)
        panel.text(
            self._theme.word("depth_unsure"),
            width / 2,
            baseline - unit,
            17 * unit,
            colours.muted,
            1 - 4 * sureness,
            align=0.5,
        )
