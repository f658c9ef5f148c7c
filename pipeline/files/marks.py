"""Marks, version 1: a user's graphics, in TOML. docs/marks.md describes the file."""

import re
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from pipeline.errors import InputError
from pipeline.files.fields import spelt
from pipeline.files.styling import Reader, between, colour, image_beside, one_of, read_toml, words

VERSION = 1
MAX_MARKS = MAX_POINTS = 1000
ON_A_PLAYER = ("ring", "spotlight", "name")

_COMMON = ("kind", "start", "end", "at", "pixels", "colour", "opacity", "text", "fade")
_OWN_KEYS = {
    "image": ("file", "width", "angle"),
    "zone": ("radius",),
    "arrow": ("width",),
    "distance": (),
    "line": (),
    "ring": ("player", "radius"),
    "spotlight": ("player", "radius"),
    "name": ("player",),
}
_NEEDED = {"image": "file", "name": "text"}
_FEWEST_POINTS = {"zone": 3, "arrow": 2, "distance": 2}
_FARTHEST_M, _FARTHEST_PX = 200, 20_000


@dataclass(frozen=True)
class Entry:
    """One mark as it was written, with its values checked."""

    values: dict[str, Any]
    path: Path
    lines: dict[str, int]
    """Of each key, and under "" of the mark's heading."""

    def fault(self, key: str, cause: str) -> InputError:
        return InputError(f"{self.path}, line {self.lines.get(key, self.lines[''])}: {cause}")


def read_marks(path: Path) -> list[Entry]:
    table, text = read_toml(path, "a marks file", 'start each with [[mark]], and put words in quotes: kind = "ring"')
    if (version := str(table.pop("version", VERSION)).strip()) != str(VERSION):
        raise InputError(f"{path} is version {version[:20]}, and this monoball reads {VERSION}; upgrade monoball")
    name, marks = next(iter(table.items()), ("", []))
    marks = [marks] if isinstance(marks, dict) else marks
    is_list = isinstance(marks, list) and all(isinstance(mark, dict) for mark in marks)
    if len(table) != 1 or spelt(name) not in ("mark", "marks") or not is_list:
        stray = next((key for key in table if spelt(key) != "mark"), name)
        found = re.search(rf"(?m)^[ \t\[]*{re.escape(stray)}", text)
        line = text.count("\n", 0, found.start() if found else 0) + 1
        raise InputError(f'{path}, line {line}: start each mark with a line [[mark]], and then such as kind = "ring"')
    if len(marks) > MAX_MARKS:
        raise InputError(f"{path} has over {MAX_MARKS} marks; split it")
    places = _lines_of_keys(text) + [{"": 1}] * len(marks)
    return [_checked(mark, Entry({}, path, lines)) for mark, lines in zip(marks, places, strict=False)]


def _lines_of_keys(text: str) -> list[dict[str, int]]:
    """A TOML parser does not say where a value came from."""
    marks: list[dict[str, int]] = []
    for number, line in enumerate(text.split("\n"), 1):
        if re.match(r"(?i)\s*\[\[?\s*marks?\s*\]", line):
            marks.append({"": number})
        elif marks and (key := re.match(r"\s*([\w-]+)\s*=", line)):
            marks[-1].setdefault(spelt(key[1]), number)
    return marks


def _checked(written: dict[str, Any], entry: Entry) -> Entry:
    readers, values = _readers(entry.path), entry.values
    given = {spelt(key): value for key, value in written.items()}
    if len(given) < len(written):
        raise entry.fault("", "this mark has a key twice, in two spellings; remove one")
    if "kind" not in given:
        raise entry.fault("", f"this mark has no kind; add one of {', '.join(_OWN_KEYS)}")
    for key in sorted(given, key=lambda key: key != "kind"):
        if key != "kind" and key not in (known := _COMMON + _OWN_KEYS[values["kind"]]):
            close = get_close_matches(key, known, 1)
            remedy = f"did you mean {close[0]}?" if close else f"use {', '.join(known)}"
            raise entry.fault(key, f"this {values['kind']} takes no {key[:40]!r}; {remedy}")
        try:
            values[key] = readers[key](given[key])
        except ValueError as remedy:
            raise entry.fault(key, f"{key} is {str(given[key])[:40]!r}; give {remedy}") from None

    kind = values["kind"]
    if kind in _NEEDED and not values.get(_NEEDED[kind]):
        raise entry.fault("", f"this {kind} has no {_NEEDED[kind]}; add one")
    ways = ("at", "pixels", *["player"] * (kind in ON_A_PLAYER))
    if len(places := [key for key in ways if key in values]) != 1:
        raise entry.fault("", f"say where this {kind} is with just one of {', '.join(ways)}")
    if places != ["player"]:
        points, fewest = values[places[0]], 1 if "radius" in values else _FEWEST_POINTS.get(kind, 1)
        if len(points) < fewest or (fewest == 1 and len(points) > 1):
            wanted = "one point" if fewest == 1 else f"{fewest} different points or more"
            raise entry.fault(places[0], f"this {kind} takes {wanted}" + ", or one and a radius" * (fewest == 3))
    return entry


def _readers(path: Path) -> dict[str, Reader]:
    return {
        "kind": one_of({kind: kind for kind in _OWN_KEYS}),
        "start": _time,
        "end": _time,
        "at": _points(_FARTHEST_M, "metres from the centre spot"),
        "pixels": _points(_FARTHEST_PX, "pixels of the video"),
        "player": words,
        "colour": colour,
        "opacity": between(0, 1),
        "text": words,
        "fade": between(0, 10),
        "file": image_beside(path),
        "width": between(0.05, _FARTHEST_M),
        "radius": between(0.05, _FARTHEST_M),
        "angle": between(-360, 360),
    }


def _time(value: Any) -> str:
    """TOML's own 00:41:07 comes out as it was written."""
    return f"{value:.6f}" if isinstance(value, float) else str(value)


def _points(farthest: float, unit: str) -> Reader:
    def read(value: Any) -> list[tuple[float, ...]]:
        number = between(-farthest, farthest)
        rows = value if isinstance(value, list) and value and isinstance(value[0], list) else [value]
        try:
            if len(rows) > MAX_POINTS or not all(isinstance(row, list) and len(row) == 2 for row in rows):
                raise ValueError
            points = [tuple(map(number, row)) for row in rows]
        except ValueError:
            raise ValueError(f"a point such as [30, 5], or a list of them, in {unit}") from None
        return [point for index, point in enumerate(points) if not index or point != points[index - 1]]

    return read
