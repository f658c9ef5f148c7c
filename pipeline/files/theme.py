"""A theme, in TOML. docs/overlay.md lists its keys."""

import hashlib
from collections.abc import Iterator
from dataclasses import fields, replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from overlays.lettering import font_for, letters_of
from overlays.theme import DEFAULT_THEME, NUMBERS, POSITIONS, WORDS, Card, Colours, Parts, Theme
from pipeline.errors import InputError
from pipeline.files.fields import spelt
from pipeline.files.styling import Reader, between, colour, image_beside, one_of, read_toml, words

TRAIL_SECONDS = (0.1, 8.0)
"""No longer than the warm-up of a piece, or a trail would be cut short where two pieces join."""
TRAIL_WIDTH_PX = (1.0, 40.0)

_UNITS = {"km/h": "km/h", "kmh": "km/h", "kph": "km/h", "mph": "mph"}
_FLAGS = {"true": True, "yes": True, "on": True, "1": True, "false": False, "no": False, "off": False, "0": False}


def read_theme(path: Path | None) -> Theme:
    """What the file leaves out stays as it is in the default theme."""
    if path is None:
        return DEFAULT_THEME
    table, _ = read_toml(path, "a theme", 'write lines such as units = "mph", with colours in quotes')
    readers = _readers(path)
    chosen: dict[str, dict[str, Any]] = {"": {}, "colours": {}, "show": {}, "card": {}, "words": {}}
    for key, value in _entries(table):
        if key not in readers:
            leaf = key.rpartition(".")[2]
            close = [name for name in readers if name.rpartition(".")[2] == leaf] or get_close_matches(key, readers, 1)
            remedy = f"did you mean {' or '.join(close)}?" if close else f"use {', '.join(readers)}"
            raise InputError(f"{path}: a theme has no {key[:40]!r}; {remedy}")
        section, _, name = key.rpartition(".")
        if name in chosen[section]:
            raise InputError(f"{path}: {key} is given twice; remove one")
        try:
            chosen[section][name] = readers[key](value)
        except ValueError as remedy:
            raise InputError(f"{path}: {key} is {str(value)[:40]!r}; give {remedy}") from None
    theme = Theme(
        **chosen[""],
        colours=Colours(**chosen["colours"]),
        show=Parts(**chosen["show"]),
        card=Card(**chosen["card"]),
        words=tuple(sorted(chosen["words"].items())),
    )
    try:
        for _, text in theme.words:
            font_for(text, theme.font)
            font_for(text.upper(), theme.font)  # as in a card's title
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    files = [Path(name).read_bytes() for name in (theme.font, theme.logo) if name]
    return replace(theme, files_digest=hashlib.sha256(b"".join(files)).hexdigest()) if files else theme


def _entries(table: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from ((f"{spelt(key)}.{spelt(inner)}", each) for inner, each in value.items())
        else:
            yield spelt(key), value


def _readers(path: Path) -> dict[str, Reader]:
    def font(value: Any) -> str:
        if not letters_of(name := str((path.parent / str(value)).absolute())):
            raise ValueError("a TrueType or OpenType file, relative to the theme")
        return name

    def numbers(value: Any) -> tuple[str, ...]:
        number = one_of({name: name for name in NUMBERS}, f"a list of some of {', '.join(NUMBERS)}")
        return tuple(dict.fromkeys(map(number, value if isinstance(value, list) else str(value).split(","))))

    positions = {name: name for name in POSITIONS}
    return {
        "units": one_of(_UNITS, '"km/h" or "mph"'),
        "trail_seconds": between(*TRAIL_SECONDS),
        "trail_width": between(*TRAIL_WIDTH_PX),
        "font": font,
        "logo": image_beside(path),
        "logo_position": one_of(positions),
        "card.position": one_of({"auto": "auto"} | positions),
        "card.numbers": numbers,
        **{f"colours.{each.name}": colour for each in fields(Colours)},
        **{f"show.{part.name}": one_of(_FLAGS, "true or false") for part in fields(Parts)},
        **{f"words.{name}": words for name in WORDS},
    }
