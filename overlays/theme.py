"""What a user can choose about the look of the graphics. `pipeline/files/theme.py` reads it from a file."""

from dataclasses import dataclass, field

Colour = tuple[int, int, int]
"""Blue, green and red."""
SPEED_UNITS = {"km/h": 3.6, "mph": 3600 / 1609.344}
"""Of each in a metre a second."""


@dataclass(frozen=True)
class Colours:
    trail: Colour = (60, 214, 255)
    """On the grass. It is also the accent of labels, cards and the minimap."""
    high: Colour = (64, 104, 255)
    """The trail turns to this with height."""
    shot: Colour = (48, 56, 255)
    hidden: Colour = (255, 236, 214)
    text: Colour = (255, 255, 255)
    panel: Colour = (24, 16, 10)

    @property
    def muted(self) -> Colour:
        """For units and captions."""
        blue, green, red = (round(0.78 * ink + 0.22 * under) for ink, under in zip(self.text, self.panel, strict=True))
        return blue, green, red


@dataclass(frozen=True)
class Parts:
    trail: bool = True
    shots: bool = True
    """Without it a shot has the trail of any other flight."""
    shadow: bool = True
    drop_lines: bool = True
    ring: bool = True
    label: bool = True
    minimap: bool = True
    occlusion: bool = True
    card: bool = True
    replay: bool = True


@dataclass(frozen=True)
class Theme:
    units: str = "km/h"
    trail_seconds: float = 2.8
    """Long enough to show a lofted pass whole."""
    trail_width: float = 8.0
    """Pixels, in a picture 1080 high."""
    colours: Colours = field(default_factory=Colours)
    show: Parts = field(default_factory=Parts)

    def speed(self, speed_mps: float) -> str:
        return f"{speed_mps * SPEED_UNITS[self.units]:.0f}"


DEFAULT_THEME = Theme()
