"""The marks that go with the ball: its drop line, ring, label and landing.

Lengths in pixels are for a picture 1080 high, and are multiplied by `unit`.
"""

import math

import numpy as np

from calibration.camera import Camera
from calibration.pitch import BALL_RADIUS_M
from overlays.canvas import INK, UNDER_ALL_M, WHITE, Canvas, circle, plate
from overlays.ribbon import ON_GRASS, UP_M, standing_depth_m
from overlays.theme import Theme
from overlays.trail import Sample, Trail
from tracker.physics import predict_landing
from tracker.records import Estimate

QUICK_MPS = 9.0
"""On the grass the label shows only above this speed, so that it does not cover a dribble."""
CLEAR_OF_GOAL_M = (3.0, 6.0)
"""The label fades out between these distances from a goal, so that it does not cover the save or the net."""
LABEL_FADE_S = 0.25
LABEL_LEAN_S = 0.5

_CIRCLE = circle()
_FLAT_CIRCLE = np.pad(_CIRCLE, ((0, 0), (0, 1)))


def draw_drop_line(canvas: Canvas, camera: Camera, head: Sample, unit: float) -> None:
    if opacity := float(np.interp(head.z, UP_M, (0, 1))) * head.sureness:
        position = np.array(head[1:4])
        foot = position * ON_GRASS
        spot, ring = camera.project(foot + 0.16 * _FLAT_CIRCLE[::4]), camera.project(foot + 0.55 * _FLAT_CIRCLE)
        canvas.stroke(spot, 5 * unit, INK, 0.5 * opacity, 4 * unit, UNDER_ALL_M)
        canvas.stroke(ring, 1.8 * unit, WHITE, 0.85 * opacity, depth_m=UNDER_ALL_M)
        line = np.linspace(position, foot, 5)
        canvas.stroke(camera.project(line), 2 * unit, WHITE, 0.85 * opacity, depth_m=standing_depth_m(camera, line))


def draw_ball(canvas: Canvas, camera: Camera, trail: Trail, theme: Theme, unit: float, *, label: bool) -> None:
    head = trail.samples[-1]
    position = np.array(head[1:4])
    centre = camera.project(position)
    if not np.isfinite(centre).all():
        return
    ball_px = BALL_RADIUS_M * camera.px_per_m(position)
    radius = draw_ring(canvas, centre, ball_px, head.presence, trail.hidden, theme, unit)

    up = float(np.interp(head.z, UP_M, (0, 1)))
    quick = [sample.speed_mps > QUICK_MPS for sample in trail.samples if sample.time > head.time - LABEL_FADE_S]
    shown = max(up, sum(quick) / len(quick)) * head.sureness
    line_m, post_m = trail.pitch.length / 2, trail.pitch.layout.goal[0] / 2
    to_goal_m = math.hypot(max(line_m - abs(head.x), 0), max(abs(head.y) - post_m, 0))
    shown *= float(np.interp(to_goal_m, CLEAR_OF_GOAL_M, (0, 1)))
    if label and shown and (centre > 0).all() and (centre < canvas.size).all():
        # The label leans ahead of the ball, off its trail.
        earlier = next(sample for sample in trail.samples if sample.time >= head.time - LABEL_LEAN_S)
        lean = np.tanh(np.subtract(position, earlier[1:4]) @ camera.R[0] / 3)
        _place_label(canvas, _label(trail, up, theme, max(unit, 0.5)), centre, radius, lean, shown, max(unit, 0.5))


def draw_ring(
    canvas: Canvas, centre: np.ndarray, ball_px: float, opacity: float, hidden: float, theme: Theme, unit: float
) -> float:
    """Solid round a seen ball, and broken where a hidden one should be. The ball stays clear. Returns the radius."""
    if not theme.show.ring:
        canvas.erase(centre, radius := min(ball_px + unit, 60 * unit))
        return radius
    radius = min(max(ball_px + 7 * unit, 12 * unit), 60 * unit)
    canvas.erase(centre, radius)
    ring = centre + radius * _CIRCLE
    canvas.stroke(ring, 4 * unit, INK, 0.3 * opacity * (1 - hidden), blur=3 * unit)
    canvas.stroke(ring, 2.4 * unit, WHITE, opacity * (1 - hidden))
    if hidden:
        canvas.lines(ring[:-1].reshape(8, -1, 2)[:, :4], 2 * unit, theme.colours.hidden, opacity * hidden)
    return radius


def draw_landing(canvas: Canvas, camera: Camera, estimate: Estimate, opacity: float, theme: Theme, unit: float) -> None:
    """A target where the flight will meet the grass, with an outer ring that closes on it as the ball comes down."""
    if estimate.mode != "J" or estimate.position is None or estimate.velocity is None:
        return
    if not (landing := predict_landing(estimate.position, estimate.velocity)):
        return
    spot, seconds = landing[0] * ON_GRASS, landing[1]
    opacity *= float(np.interp(estimate.position[2], UP_M, (0, 1)))
    target, outer = (camera.project(spot + radius_m * _FLAT_CIRCLE) for radius_m in (0.8, 0.8 + min(seconds, 2)))
    canvas.stroke(target, 6 * unit, INK, 0.3 * opacity, 4 * unit, UNDER_ALL_M)
    canvas.stroke(target, 3 * unit, theme.colours.trail, opacity, depth_m=UNDER_ALL_M)
    canvas.stroke(outer, 1.6 * unit, WHITE, 0.7 * opacity, depth_m=UNDER_ALL_M)
    cross = camera.project(spot + 0.4 * _FLAT_CIRCLE[[[6, 30], [18, 42]]])
    canvas.lines(cross, 2 * unit, WHITE, opacity, depth_m=UNDER_ALL_M)


def readings(trail: Trail, theme: Theme) -> tuple[str, str]:
    """The speed, and the gap under the ball in metres. A tilde marks a guess at a hidden ball."""
    guess = "~" if trail.hidden == 1 else ""
    return guess + theme.speed(trail.speed_mps), f"{max(trail.samples[-1].z - BALL_RADIUS_M, 0):.1f}"


def _label(trail: Trail, up: float, theme: Theme, unit: float) -> Canvas:
    (speed, height), colours = readings(trail, theme), theme.colours
    width, tall = round((112 + 80 * up) * unit), round(34 * unit)
    label = Canvas((width, tall), theme.font)
    label.paste(plate(width, tall, tall / 2, colours.panel), 0, 0)
    baseline = 24 * unit
    label.text(speed, 54 * unit, baseline, 21 * unit, colours.text, bold=True, align=1)
    label.text(theme.units, 59 * unit, baseline, 15 * unit, colours.muted)
    label.stroke(unit * np.array([(107, 9), (107, 25)]), unit, colours.text, 0.3 * up)
    has_room = float(np.interp(up, (0.7, 1), (0, 1)))
    label.text(height, 159 * unit, baseline, 21 * unit, colours.trail, has_room, bold=True, align=1)
    label.text("m", 164 * unit, baseline, 15 * unit, colours.muted, has_room)
    return label


def _place_label(
    canvas: Canvas, label: Canvas, centre: np.ndarray, radius: float, lean: float, opacity: float, unit: float
) -> None:
    (width, tall), margin = label.size, 8 * unit
    left = min(max(centre[0] + (0.36 * lean - 0.5) * width, margin), canvas.size[0] - width - margin)
    top = centre[1] - radius - 14 * unit - tall
    if top < margin:
        top = centre[1] + radius + 14 * unit
    canvas.paste(label.layer, left, top, opacity)
