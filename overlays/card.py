"""The card of a highlight: what happened, its numbers, and where it crossed the goal mouth."""

import numpy as np

from calibration.pitch import Pitch
from overlays.canvas import Canvas, plate
from overlays.moments import Moment
from overlays.overlay import unit_of
from overlays.theme import Theme, corner_at

# For a picture 1080 high.
_PAD_PX, _GAP_PX, _TITLE_PX, _FIGURES_PX, _MOUTH_PX = 30, 48, 92, 98, (330, 170)
_SHOWN_M = 1.85
"""The goal's drawing spans this many goal widths."""
_WIDEST_SHARE, _UPRIGHT_ZOOM = 0.89, 1.45


def draw_card(moment: Moment, pitch: Pitch, theme: Theme, size: tuple[int, int]) -> np.ndarray:
    """A sprite for `Canvas.paste`, for a picture of this size. In an upright one, the goal is above the numbers."""
    figures, ruler = _figures(moment, theme), Canvas((1, 1), theme.font)
    title = ", ".join(filter(None, map(theme.word, moment.kinds))).upper()
    crossing = moment.crossing if "goal_mouth" in theme.card.numbers else None
    columns = [
        max(ruler.text_width(number, 52, bold=True) + 6 + ruler.text_width(units, 24), ruler.text_width(caption, 22))
        for caption, number, units in figures
    ]
    lefts = _PAD_PX + np.cumsum([0, *columns]) + _GAP_PX * np.arange(len(columns) + 1)
    title_px, figures_px = ruler.text_width(title, 38, bold=True), lefts[-1] - _PAD_PX - _GAP_PX
    mouth_px, is_stacked = (_MOUTH_PX[0] + _PAD_PX) * bool(crossing), size[0] < size[1]
    across = 2 * _PAD_PX + (
        max(title_px + mouth_px, figures_px) if is_stacked else max(title_px, figures_px) + mouth_px
    )
    upper = _MOUTH_PX[1] - 20 if crossing and is_stacked and figures else _TITLE_PX
    down = max(upper + _FIGURES_PX * bool(figures), _MOUTH_PX[1] * bool(crossing))

    unit = min(unit_of(size) * (_UPRIGHT_ZOOM if size[1] > 1.5 * size[0] else 1), _WIDEST_SHARE * size[0] / across)
    width, height = max(round(across * unit), 1), max(round(down * unit), 1)
    card, colours = Canvas((width, height), theme.font), theme.colours
    card.paste(plate(width, height, 16 * unit, colours.panel, 0.86), 0, 0)
    card.text(title, _PAD_PX * unit, (upper / 2 + 13) * unit, 38 * unit, colours.trail, bold=True)
    for left, (caption, number, units) in zip(lefts * unit, figures, strict=False):
        end = card.text(number, left, (upper + 36) * unit, 52 * unit, colours.text, bold=True)
        card.text(units, end + 6 * unit, (upper + 36) * unit, 24 * unit, colours.muted)
        card.text(caption, left, (upper + 70) * unit, 22 * unit, colours.muted)
    if crossing:
        foot = across - _PAD_PX - _MOUTH_PX[0] / 2, upper - 34 if upper > _TITLE_PX else down - 40
        _draw_mouth(card, np.array(foot) * unit, crossing, pitch, theme, unit)
    return card.layer


def place_card(card: np.ndarray, flight_pixels: np.ndarray, theme: Theme, size: tuple[int, int]) -> tuple[float, float]:
    """Its top left corner: where the theme says, or else at the bottom unless that covers more of the flight."""
    box = card.shape[1], card.shape[0]
    positions = ("bottom", "top") if theme.card.position == "auto" else (theme.card.position,)

    def covered(corner: tuple[float, float]) -> int:
        return int(
            (np.abs(flight_pixels - corner - np.divide(box, 2)) < np.divide(box, 2) + 0.04 * size[1]).all(axis=1).sum()
        )

    return min((corner_at(position, box, size, unit_of(size)) for position in positions), key=covered)


def _figures(moment: Moment, theme: Theme) -> list[tuple[str, str, str]]:
    """Caption, number and units of those that the theme wants and that are sure enough."""
    known = {
        "speed": moment.speed_mps and (theme.speed(moment.speed_mps), theme.units),
        "distance": moment.distance_m and (f"{moment.distance_m:.0f}", "m"),
        "height": moment.highest_m and (f"{moment.highest_m:.1f}", "m"),
    }
    return [(theme.word(name), *figure) for name in theme.card.numbers if (figure := known.get(name))]


def _draw_mouth(
    card: Canvas, foot: np.ndarray, crossing: tuple[float, float], pitch: Pitch, theme: Theme, unit: float
) -> None:
    """As the shooter sees it. `foot` is the middle of the goal line."""
    width_m, height_m = pitch.layout.goal
    scale = np.array([1, -1]) * _MOUTH_PX[0] * unit / (_SHOWN_M * width_m)
    frame = np.array([(-1, 0), (-1, 1), (1, 1), (1, 0)]) * (width_m / 2, height_m)
    cords = [[(x, 0), (x, height_m)] for x in np.linspace(-width_m / 2, width_m / 2, 13)]
    cords += [[(-width_m / 2, z), (width_m / 2, z)] for z in np.linspace(0, height_m, 5)]
    card.lines(foot + scale * np.array(cords), unit, theme.colours.muted, 0.3)
    card.stroke(foot + scale * np.array([(-0.85, 0), (0.85, 0)]) * width_m, 2 * unit, theme.colours.muted, 0.7)
    card.stroke(foot + scale * frame, 4 * unit, theme.colours.text)
    card.dots(foot + scale * crossing, 22 * unit, theme.colours.text)
    card.dots(foot + scale * crossing, 16 * unit, theme.colours.shot)
