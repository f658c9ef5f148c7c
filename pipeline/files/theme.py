"""A theme, in TOML. docs/overlay.md lists its keys."""

import re
import tomllib
from collections.abc import Callable, Iterator
from dataclasses import fields
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from overlays.theme import DEFAULT_THEME, Colour, Colours, Parts, Theme
from pipeline.errors import InputError
from pipeline.files.text import WORD_PROCESSED, read_text

MAX_CHARACTERS = 100_000
TRAIL_SECONDS = (0.1, 8.0)
"""No longer than the warm-up of a piece, or a trail would be cut short where two pieces join."""
TRAIL_WIDTH_PX = (1.0, 40.0)

_UNITS = {"km/h": "km/h", "kmh": "km/h", "kph": "km/h", "mph": "mph"}
_FLAGS = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}


def read_theme(path: Path | None) -> Theme:
    """What the file leaves out stays as it is in the default theme."""
    if path is None:
        return DEFAULT_THEME
    try:
        table = tomllib.loads(read_text(path, MAX_CHARACTERS).translate(WORD_PROCESSED))
    except (ValueError, RecursionError) as error:
        raise InputError(
            f'{path} is not a theme in TOML: {error}; write lines such as units = "mph", with colours in quotes'
        ) from None
    chosen: dict[str, dict[str, Any]] = {"": {}, "colours": {}, "show": {}}
    for key, value in _entries(table):
        if key not in _READERS:
            leaf = key.rpartition(".")[2]
            close = [name for name in _READERS if name.rpartition(".")[2] == leaf] or get_close_matches(
                key, _READERS, 1
            )
            remedy = f"did you mean {' or '.join(close)}?" if close else f"use {', '.join(_READERS)}"
            raise InputError(f"{path}: a theme has no {key[:40]!r}; {remedy}")
        section, _, name = key.rpartition(".")
        if name in chosen[section]:
            raise InputError(f"{path}: {key} is given twice; remove one")
        try:
            chosen[section][name] = _READERS[key](str(value).strip().lower())
        except ValueError as remedy:
            raise InputError(f"{path}: {key} is {str(value)[:40]!r}; give {remedy}") from None
    return Theme(**chosen[""], colours=Colours(**chosen["colours"]), show=Parts(**chosen["show"]))


def _entries(table: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    def spelt(key: str) -> str:
        return re.sub(r"[- ]", "_", key.strip().lower()).replace("colors", "colours")

    for key, value in table.items():
        if isinstance(value, dict):
            yield from ((f"{spelt(key)}.{spelt(inner)}", each) for inner, each in value.items())
        else:
            yield spelt(key), value


def _one_of(choices: dict[str, Any], remedy: str) -> Callable[[str], Any]:
    def read(text: str) -> Any:
        if text not in choices:
            raise ValueError(remedy)
        return choices[text]

    return read


def _between(least: float, most: float) -> Callable[[str], float]:
    def read(text: str) -> float:
        if not re.fullmatch(r"[0-9]{1,9}([.,][0-9]+)?", text) or not least <= float(text.replace(",", ".")) <= most:
            raise ValueError(f"a number from {least:g} to {most:g}")
        return float(text.replace(",", "."))

    return read


def _colour(text: str) -> Colour:
    from matplotlib.colors import CSS4_COLORS

    if numbers := re.fullmatch(r"(?:rgb\(|\[)(\d{1,3}), *(\d{1,3}), *(\d{1,3})[)\]]", text):
        text = "".join(f"{int(level):02x}" for level in numbers.groups())
    digits = str(CSS4_COLORS.get(text.replace(" ", ""), text)).lower().removeprefix("#")
    if not re.fullmatch(r"[0-9a-f]{3}|[0-9a-f]{6}", digits) or (len(digits) == 3 and "#" not in text):
        raise ValueError('a colour such as "#ffd63c", "gold" or [255, 214, 60]')
    red, green, blue = bytes.fromhex(digits if len(digits) == 6 else "".join(2 * digit for digit in digits))
    return blue, green, red


_READERS: dict[str, Callable[[str], Any]] = {
    "units": _one_of(_UNITS, '"km/h" or "mph"'),
    "trail_seconds": _between(*TRAIL_SECONDS),
    "trail_width": _between(*TRAIL_WIDTH_PX),
    **{f"colours.{colour.name}": _colour for colour in fields(Colours)},
    **{f"show.{part.name}": _one_of(_FLAGS, "true or false") for part in fields(Parts)},
}
