"""Named pitch points and their pixels, from which a fixed camera is fitted."""

import difflib
import re
from pathlib import Path

import numpy as np

from calibration.pitch import Pitch
from calibration.points import landmarks
from pipeline.errors import InputError
from pipeline.files.text import read_table


def read_points(path: Path, pitch: Pitch, size: tuple[int, int]) -> dict[str, np.ndarray]:
    """Each landmark's pixel, by its proper name. Letter case, separators and word order are free."""
    names = {_words(name): name for name in landmarks(pitch)}
    pixels: dict[str, np.ndarray] = {}
    for row in read_table(path, ("name", "u", "v")):
        typed = row.text("name")
        name = names.get(_words(typed))
        if name is None:
            closest = difflib.get_close_matches(typed.lower()[:80], names.values(), n=1, cutoff=0)[0]
            raise row.fault(
                f"there is no point {typed[:80]!r}; did you mean {closest!r}? docs/calibration.md lists them"
            )
        if name in pixels:
            raise row.fault(f"{name!r} is given twice; remove one")
        pixels[name] = np.array([row.number("u"), row.number("v")])
        if (pixels[name] < 0).any() or (pixels[name] > size).any():
            raise row.fault(f"{name!r} is outside the picture; give pixels of the {size[0]}x{size[1]} source")
    if not pixels:
        raise InputError(f"{path} has no points; add rows of name,u,v")
    if np.max(list(pixels.values())) <= 1:
        raise InputError(
            f"{path}: u and v run from 0 to 1, as if normalised; give pixels of the {size[0]}x{size[1]} source"
        )
    return pixels


def _words(name: str) -> tuple[str, ...]:
    return tuple(sorted(re.findall(r"[a-z]+", name.lower().replace("center", "centre"))))
