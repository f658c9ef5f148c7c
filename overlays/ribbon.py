"""Draws the trail: a glowing line, its shadow, and vertical ribs or a translucent sheet between the two.

Lengths in pixels are for a picture 1080 high, and are multiplied by `unit`.
"""

from typing import NamedTuple

import numpy as np

from calibration.camera import Camera
from calibration.pitch import BALL_RADIUS_M
from overlays.canvas import INK, UNDER_ALL_M, WHITE, Canvas
from overlays.raster import essential_rows
from overlays.theme import Theme
from overlays.trail import Curve

HIGH_M = 4.0
DASH_EVERY_S = 0.07
RIB_EVERY_S = 0.12
UP_M = (0.35, 0.8)
"""What shows the ball's height fades in between these."""
SHOT_WIDTHS = (1.5, 3.5)
"""In widths of the trail. Between these, a shot is as wide as its ball."""
ON_GRASS = np.array([1.0, 1.0, 0.0])

_LOW_M, _LOW_BEHIND_M = (0.15, 0.45), (0.6, 0.0)
"""A low trail can be in front of little but boots, so it counts as further away than it is."""
_JOINT_PX, _JOINT_SHARE = 0.35, 0.03


class _Light(NamedTuple):
    pixels: np.ndarray
    depth_m: np.ndarray
    width: np.ndarray
    colour: np.ndarray
    opacity: np.ndarray
    core: np.ndarray
    """The strength of the white along its middle."""
    hidden: np.ndarray
    bold: np.ndarray


def draw_trail(canvas: Canvas, camera: Camera, curve: Curve, theme: Theme, unit: float) -> None:
    feet, height_m = curve.points * ON_GRASS, curve.points[:, 2]
    pixels, shadow = camera.project(np.stack([curve.points, feet]))
    depth_m = standing_depth_m(camera, curve.points)
    up = np.interp(height_m, UP_M, (0, 1))
    # A rolling ball's trail dies sooner than a flight's, which is worth seeing whole.
    life = curve.life ** (1.7 - np.interp(height_m, (BALL_RADIUS_M, 1.0), (0, 0.8)))
    ball_px = 2 * BALL_RADIUS_M * camera.px_per_m(curve.points)
    width, opacity = _width_and_opacity(curve, life, theme.trail_width * unit, ball_px)
    placed = opacity * curve.sureness
    # A stroke costs by its joints, and most of a smooth path's can be spared.
    joints = _joints(pixels, shadow, opacity, placed, curve.hidden, curve.bold)

    if theme.show.shadow:
        strength = placed * (0.3 + 0.12 * up + 0.08 * curve.bold)
        shadow_px = width * (0.9 - 0.25 * curve.bold)
        canvas.stroke(shadow[joints], shadow_px[joints], INK, strength[joints], 4 * unit, UNDER_ALL_M)
    if theme.show.drop_lines:
        edges, standing = np.stack([pixels, shadow], axis=1), placed * (1 - curve.hidden)
        if curve.bold.any():
            veil = (standing * curve.bold)[joints, None] * (0.3, 0.04)
            canvas.sheet(edges[joints], theme.colours.shot, veil, depth_m[joints, None])
        ribs = np.flatnonzero(np.diff(curve.time // RIB_EVERY_S) * up[1:]) + 1
        if len(ribs):
            strength = (standing * up)[ribs, None] * (0.42, 0.06)
            canvas.lines(edges[ribs], 1.3 * unit, WHITE, strength, depth_m=depth_m[ribs, None])
    if theme.show.trail:
        colour = _mixed(theme.colours.trail, theme.colours.high, np.minimum(height_m / HIGH_M, 1))
        colour = _mixed(colour, theme.colours.shot, curve.bold)
        core = np.maximum(life, curve.bold * (0.6 + 0.4 * curve.progress))
        parts = pixels, depth_m, width, colour, opacity, core, curve.hidden, curve.bold
        _draw_light(canvas, _Light(*(part[joints] for part in parts)), unit)
        _draw_dashes(canvas, pixels, depth_m, curve.time, opacity * curve.hidden, theme, unit)


def draw_flat_trail(canvas: Canvas, curve: Curve, theme: Theme, unit: float) -> None:
    """For a curve of pixels. With no depth, it has one colour and no shadow, and nothing hides it."""
    pixels, depth_m = curve.points, np.zeros_like(curve.time)
    width, opacity = _width_and_opacity(curve, curve.life, theme.trail_width * unit, 0.0)
    colour = np.tile(theme.colours.trail, (len(pixels), 1))
    _draw_light(canvas, _Light(pixels, depth_m, width, colour, opacity, curve.life, curve.hidden, curve.bold), unit)
    _draw_dashes(canvas, pixels, depth_m, curve.time, opacity * curve.hidden, theme, unit)


def standing_depth_m(camera: Camera, points: np.ndarray) -> np.ndarray:
    """People and posts stand upright, so who is in front is settled on the grass below."""
    return np.maximum(camera.depth(points * ON_GRASS), 0.1) + np.interp(points[..., 2], _LOW_M, _LOW_BEHIND_M)


def _width_and_opacity(
    curve: Curve, life: np.ndarray, trail_px: float, ball_px: np.ndarray | float
) -> tuple[np.ndarray, np.ndarray]:
    width = trail_px * (0.15 + 0.85 * life)
    shot_px = np.clip(ball_px, *np.multiply(SHOT_WIDTHS, trail_px)) * (0.5 + 0.5 * np.sqrt(curve.progress))
    return width + curve.bold * (shot_px - width), np.maximum(np.minimum(2.2 * life, 1), curve.bold) * curve.presence


def _mixed(one: np.ndarray | tuple[int, ...], other: tuple[int, ...], share: np.ndarray) -> np.ndarray:
    return one + share[:, None] * np.subtract(other, one)


def _joints(pixels: np.ndarray, shadow: np.ndarray, *shares: np.ndarray) -> np.ndarray:
    tolerances = np.array([_JOINT_PX] * 4 + [_JOINT_SHARE] * len(shares))
    return np.flatnonzero(essential_rows(np.column_stack([pixels, shadow, *shares]), tolerances))


def _draw_light(canvas: Canvas, light: _Light, unit: float) -> None:
    pixels, depth_m, width, colour, opacity, core, hidden, bold = light
    seen = opacity * (1 - hidden)
    canvas.stroke(pixels, width * 1.7, colour, seen * 0.3, 9 * unit, depth_m)
    # A shot is one line, so it is only paler where it was hidden.
    canvas.stroke(pixels, width, colour, seen * 0.95 + 0.6 * opacity * hidden * bold, 1, depth_m)
    canvas.stroke(pixels, width * 0.34, WHITE, seen * core * 0.9, (1.6 + 1.4 * bold.max()) * unit, depth_m)


def _draw_dashes(
    canvas: Canvas,
    pixels: np.ndarray,
    depth_m: np.ndarray,
    time: np.ndarray,
    opacity: np.ndarray,
    theme: Theme,
    unit: float,
) -> None:
    """Dashes are laid by the clock, so they stay where they are on the pitch."""
    if opacity.any():
        places = DASH_EVERY_S * (np.arange(time[0] // DASH_EVERY_S, time[-1] / DASH_EVERY_S)[:, None] + (0, 0.22, 0.44))
        across, down, strength, depths = (np.interp(places, time, column) for column in (*pixels.T, opacity, depth_m))
        canvas.lines(np.stack([across, down], axis=-1), 3 * unit, theme.colours.hidden, 0.9 * strength, depth_m=depths)
