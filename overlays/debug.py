"""The debug style: the camera, detections, searched areas and hypotheses of one frame."""

import math

import numpy as np

from calibration.camera import Camera
from overlays.canvas import INK, WHITE, Canvas, Colour, circle, plate
from overlays.lettering import font_for
from overlays.team_colours import team_colours
from tracker.records import MODES, BallDetection, Box, Estimate, Hypotheses, Observation, Scene

LINES: Colour = (255, 240, 60)
PLAYERS: Colour = (255, 190, 150)
CROPS: Colour = (200, 200, 200)
UNUSED: Colour = (220, 110, 255)
CHOSEN: Colour = (110, 255, 110)
GOLD: Colour = (60, 214, 255)
MUTED: Colour = (214, 204, 196)

_STATES = {True: "in play", False: "not in play", None: ""}
_RING = circle(24)
_DARK_KIT = 130
"""A box this dark would not show on grass without a light rim."""
_SQUARE = np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)])
MODE_MARKS: dict[str, tuple[str, Colour, np.ndarray]] = {
    "J": ("free", (30, 150, 255), circle(3)[:, ::-1] * (1.2, -1.2)),
    "P": ("with a player", (255, 180, 70), circle(8)),
    "W": ("waiting", (90, 245, 245), (_SQUARE - 0.5) * 1.7),
    "O": ("out", (90, 70, 255), np.array([(-1, -1), (1, 1), (0, 0), (1, -1), (-1, 1)])),
}
"""Each mode's name, colour and outline: the shapes differ, so that no meaning rests on colour alone."""


class DebugLayer:
    def __init__(self, scene: Scene, size: tuple[int, int], unit: float) -> None:
        self._scale = np.divide(size, (scene.width, scene.height))
        self._unit = max(unit, 0.55)
        pen_up = np.full((1, 3), np.nan)
        self._markings = np.concatenate(
            [part for line in scene.pitch.markings for part in (line.points[:-1:3], line.points[-1:], pen_up)]
        )
        self._legend = self._draw_legend()

    def draw(
        self,
        canvas: Canvas,
        camera: Camera | None,
        observation: Observation,
        estimate: Estimate,
        hypotheses: Hypotheses | None,
    ) -> None:
        """`camera` is the observation's, scaled to the canvas."""
        unit = self._unit
        if camera:
            canvas.stroke(camera.project(self._markings), 1.5 * unit, LINES, 0.85)
        self._draw_players(canvas, observation, estimate)
        self._draw_boxes(canvas, list(observation.crops or ()), CROPS)
        if camera and hypotheses is not None:
            self._draw_hypotheses(canvas, camera, hypotheses)
        if camera and estimate.position and estimate.sigma:
            reach = 2 * estimate.sigma * np.pad(circle(), ((0, 0), (0, 1)))
            canvas.stroke(camera.project(np.add(estimate.position, reach)), 1.5 * unit, GOLD, 0.9)
        chosen = chosen_detection(observation, estimate)
        for ball in observation.balls:
            centre = self._scale * (ball.u, ball.v)
            colour, outline = (CHOSEN, 44 * (_SQUARE - 0.5)) if ball is chosen else (UNUSED, 11 * _RING)
            canvas.stroke(centre + unit * outline, 2 * unit, colour)
            if ball.certain or ball.score is not None:
                note = "user" if ball.certain else f"{ball.score:.2f}"
                left, baseline = centre + unit * np.array([outline.max() + 4, 5])
                self._draw_note(canvas, note, left, baseline, colour)
        self._draw_status(canvas, observation, estimate)

    def _draw_players(self, canvas: Canvas, observation: Observation, estimate: Estimate) -> None:
        """Each box is in its team's colour, under the id and the team. That of whoever has the ball is thick."""
        unit = self._unit
        colours = {team: (blue, green, red) for team, (red, green, blue) in team_colours(observation.kits).items()}
        for player in observation.players:
            if not player.bbox:
                continue
            colour = colours[player.team] if player.team else PLAYERS
            has_ball = estimate.mode == "P" and estimate.player is not None and estimate.player == player.label
            width = 5 if has_ball else 2.2
            if max(colour) < _DARK_KIT:
                self._draw_boxes(canvas, [player.bbox], WHITE, width + 2)
            self._draw_boxes(canvas, [player.bbox], colour, width)
            if note := _words(player.label, player.team, player.role and "GK"):
                left, baseline = self._scale * (player.bbox[0] + player.bbox[2] / 2, player.bbox[1]) - (0, 5 * unit)
                self._draw_note(canvas, _writable(note), left, baseline, GOLD if has_ball else WHITE, align=0.5)

    def _draw_note(
        self, canvas: Canvas, note: str, left: float, baseline: float, colour: Colour, align: float = 0.0
    ) -> None:
        """With a shadow, so that it shows on anything."""
        for shift, ink in ((1, INK), (0, colour)):
            canvas.text(note, left + shift, baseline + shift, 16 * self._unit, ink, bold=True, align=align)

    def _draw_boxes(self, canvas: Canvas, boxes: list[Box], colour: Colour, width: float = 1.3) -> None:
        table = np.reshape(boxes, (-1, 1, 4))
        canvas.lines((table[..., :2] + table[..., 2:] * _SQUARE) * self._scale, width * self._unit, colour, 0.85)

    def _draw_hypotheses(self, canvas: Canvas, camera: Camera, hypotheses: Hypotheses) -> None:
        if not len(hypotheses.weights):
            return
        pixels = camera.project(hypotheses.positions)
        share = (hypotheses.weights / max(hypotheses.weights.max(), 1e-300)) ** 0.25
        for index, mode in enumerate(MODES):
            _, colour, outline = MODE_MARKS[mode]
            ours = hypotheses.modes == index
            marks = pixels[ours, None] + outline * self._unit * (3 + 4 * share[ours, None, None])
            canvas.lines(marks, 1.5 * self._unit, colour, 0.45 + 0.55 * share[ours, None])

    def _draw_status(self, canvas: Canvas, observation: Observation, estimate: Estimate) -> None:
        unit = self._unit
        camera = "camera" if observation.quality is None else f"camera {observation.quality:.2f}"
        searched = "whole picture" if observation.crops is None else f"crops {len(observation.crops)}"
        view = [camera if observation.camera else "no camera", searched, "cut" * observation.cut]
        ball = ["no estimate"]
        if estimate.position:
            sigma = "" if estimate.sigma is None else f"sigma {estimate.sigma:.2f} m"
            ball = [estimate.mode or "", "seen" if estimate.visible else "hidden", sigma, estimate.event or ""]
        left, top = 24 * unit, canvas.size[1] - len(self._legend) - 24 * unit
        canvas.paste(self._legend, left, top)
        owner = _words(estimate.player, estimate.team)
        game = [owner and f"{'held by' if estimate.mode == 'P' else 'last touch'} {owner}", _STATES[estimate.in_play]]
        for row, words in enumerate(([f"frame {observation.frame}", f"{observation.time:.2f} s"], view, ball, game)):
            line = _writable("   ".join(filter(None, words)))
            canvas.text(line, left + 14 * unit, top + (28 + 23 * row) * unit, 17 * unit, bold=row == 0)

    def _draw_legend(self) -> np.ndarray:
        unit, box, dash = self._unit, (_SQUARE - 0.5) * 2, np.array([(-1, 0), (1, 0)])
        entries = [(f"{mode}  {name}", colour, outline) for mode, (name, colour, outline) in MODE_MARKS.items()]
        entries += [("2 sigma", GOLD, _RING * (1.2, 0.5)), ("chosen detection", CHOSEN, box)]
        entries += [("other detection", UNUSED, _RING), ("player, no team", PLAYERS, box * (0.5, 1.1))]
        entries += [("crop searched", CROPS, box), ("fitted lines", LINES, dash)]
        rows = math.ceil(len(entries) / 2)
        legend = Canvas((round(340 * unit), round((121 + 21 * rows) * unit)))
        legend.paste(plate(*legend.size, 12 * unit), 0, 0)
        for index, (name, colour, outline) in enumerate(entries):
            place = unit * np.array([22 + 156 * (index // rows), 123 + 21 * (index % rows)])
            legend.stroke(place + 6 * unit * outline, 1.5 * unit, colour)
            legend.text(name, place[0] + 15 * unit, place[1] + 5 * unit, 15 * unit, MUTED)
        legend.stroke(unit * np.array([(14, 108), (326, 108)]), unit, WHITE, 0.2)
        return legend.layer


def _words(*parts: object) -> str:
    return " ".join(str(part)[:16] for part in parts if part is not None)


def _writable(text: str) -> str:
    """Another tracker may name its players in a script that no installed font has. That must not stop the drawing."""
    try:
        font_for(text, None)
    except ValueError:
        return text.encode("ascii", "replace").decode()
    return text


def chosen_detection(observation: Observation, estimate: Estimate) -> BallDetection | None:
    """The detection that supports the estimate. A track does not name it, but it is the nearest one."""
    if not estimate.visible or (pixel := estimate.pixel) is None:
        return None
    return min(observation.balls, key=lambda ball: math.dist((ball.u, ball.v), pixel), default=None)
