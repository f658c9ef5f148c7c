"""The one way from a result to its graphics, for `run`, `render` and GStreamer."""

from collections.abc import Sequence

import numpy as np

from detectors.picture import Picture
from overlays.drawing import Layer
from overlays.overlay import Overlay
from pipeline.errors import InputError
from pipeline.tracking import Result


def check_layers(layers: Sequence[Layer]) -> None:
    """Before any work, as drawing comes last."""
    if not isinstance(layers, Sequence) or any(isinstance(one, type) or not hasattr(one, "draw") for one in layers):
        raise InputError("layers is not a list of objects with a method draw(drawing); give such as [MyLayer()]")


def draw(overlay: Overlay, result: Result, picture: Picture | None) -> None:
    """Draws in place. A frame that is not shown has no picture, and only adds to the trail of later ones."""
    if picture:
        overlay.draw(picture.planes, result.observation, result.estimate, result.hypotheses)
    else:
        overlay.remember(result.observation, result.estimate)


def draw_key(overlay: Overlay, result: Result, picture: Picture) -> np.ndarray:
    """The graphics alone, as BGRA with straight alpha, and with holes for what stands in the picture."""
    return overlay.key(result.observation, result.estimate, result.hypotheses, picture.planes)
