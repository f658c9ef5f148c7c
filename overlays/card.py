"""The card of a highlight: what happened, its numbers, and where it crossed the goal mouth."""

import numpy as np

from calibration.pitch import Pitch
from overlays.canvas import Canvas, plate
from overlays.report_page.moments import Moment
from overlays.theme import Theme

# For a picture 1080 high.
_PAD_PX, _COLUMN_PX, _MOUTH_PX, _HEIGHT_PX, _TITLE_ONLY_PX = 30, 220, 330, 190, 92
_SHOWN_M = 1.85
"""The goal's drawing spans this many goal widths."""


def draw_card(moment: Moment, pitch: Pitch, theme: Theme, unit: float) -> np.ndarray:
    """A sprite for `Canvas.paste`."""
    figures = _figures(moment, theme)
    text_px = max(len(figures) * _COLUMN_PX, 26 * len(moment.title))
    size = np.array(
        [
            2 * _PAD_PX + text_px + _MOUTH_PX * bool(moment.crossing),
            _HEIGHT_PX if figures or moment.crossing else _TITLE_ONLY_PX,
        ]
    )
    width, height = (size * unit).round().astype(int).tolist()
    card, colours = Canvas((width, height)), theme.colours
    card.paste(plate(width, height, 16 * unit, colours.panel, 0.86), 0, 0)
    card.text(moment.title.upper(), _PAD_PX * unit, 59 * unit, 38 * unit, colours.trail, bold=True)
    for column, (caption, number, units) in enumerate(figures):
        left = (_PAD_PX + column * _COLUMN_PX) * unit
        end = card.text(number, left, 128 * unit, 52 * unit, colours.text, bold=True)
        card.text(units, end + 6 * unit, 128 * unit, 24 * unit, colours.muted)
        card.text(caption, left, 162 * unit, 22 * unit, colours.muted)
    if moment.crossing:
        _draw_mouth(
            card, np.array([width - (_MOUTH_PX + _PAD_PX) / 2 * unit, 150 * unit]), moment.crossing, pitch, theme, unit
        )
    return card.layer


def _figures(moment: Moment, theme: Theme) -> list[tuple[str, str, str]]:
    figures = [("Speed", theme.speed(moment.speed_mps), theme.units)] if moment.speed_mps else []
    figures += [("Distance", f"{moment.distance_m:.0f}", "m")] if moment.distance_m else []
    return figures + ([("Highest point", f"{moment.highest_m:.1f}", "m")] if moment.highest_m else [])


def _draw_mouth(
    card: Canvas, foot: np.ndarray, crossing: tuple[float, float], pitch: Pitch, theme: Theme, unit: float
) -> None:
    """As the shooter sees it. `foot` is the middle of the goal line."""
    width_m, height_m = pitch.layout.goal
    scale = np.array([1, -1]) * _MOUTH_PX * unit / (_SHOWN_M * width_m)
    frame = np.array([(-1, 0), (-1, 1), (1, 1), (1, 0)]) * (width_m / 2, height_m)
    cords = [[(x, 0), (x, height_m)] for x in np.linspace(-width_m / 2, width_m / 2, 13)]
    cords += [[(-width_m / 2, z), (width_m / 2, z)] for z in np.linspace(0, height_m, 5)]
    card.lines(foot + scale * np.array(cords), unit, theme.colours.muted, 0.3)
    card.stroke(foot + scale * np.array([(-0.85, 0), (0.85, 0)]) * width_m, 2 * unit, theme.colours.muted, 0.7)
    card.stroke(foot + scale * frame, 4 * unit, theme.colours.text)
    card.dots(foot + scale * crossing, 22 * unit, theme.colours.text)
    card.dots(foot + scale * crossing, 16 * unit, theme.colours.shot)
