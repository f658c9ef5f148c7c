"""`--pitch`: a size, or a file that describes the markings and the goal. docs/calibration.md lists its keys."""

import json
import re
import tomllib
from dataclasses import asdict
from dataclasses import fields as dataclass_fields
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from calibration.pitch import Layout, Pitch
from pipeline.errors import InputError
from pipeline.files import fields
from pipeline.files.text import WORD_PROCESSED, read_text
from pipeline.settings import parse_pitch

_MAX_CHARACTERS = 100_000
_MOST_LINES_ACROSS = 4
_PAIRS = {"goal": "width and height", "penalty_area": "depth and width", "goal_area": "depth and width"}
_MARKINGS = [field.name for field in dataclass_fields(Layout)]


def pitch_settings(text: str | None) -> dict[str, Any]:
    """The fields of `Settings` that the option sets."""
    if text is None:
        return {}
    if not (Path(text).is_file() or re.search(r"\.[a-z]{3,4}$", text, re.IGNORECASE)):
        return {"pitch": parse_pitch(text), "measure_pitch": False}
    pitch = read_pitch(Path(text))
    markings = None if pitch.is_full_sized else pitch.layout
    return {"pitch": (pitch.length, pitch.width), "markings": markings, "measure_pitch": False}


def read_pitch(path: Path) -> Pitch:
    text = read_text(path, _MAX_CHARACTERS).translate(WORD_PROCESSED)
    try:
        table = json.loads(text) if text.lstrip().startswith("{") else tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not a pitch in TOML: {error}; write lines such as goal = [3, 2]") from None
    try:
        given = _in_our_spelling(table)
        length, width = (_metres(given.pop(side, None), side) for side in ("length", "width"))
        return Pitch(length, width, layout_from_json(given))
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None


def layout_from_json(value: Any) -> Layout:
    """What is left out is not painted. Raises a ValueError that names what is wrong."""
    chosen: dict[str, Any] = {**dict.fromkeys(_MARKINGS), "lines_across": ()}
    for name, size in _in_our_spelling(value).items():
        if name not in _MARKINGS:
            closest = get_close_matches(name[:40], _MARKINGS, 1, cutoff=0)[0]
            raise ValueError(f"a pitch has no {name[:40]!r}; did you mean {closest}?")
        if size is None or size is False:
            continue
        if name in _PAIRS:
            pair = re.split(r"[x\u00d7]", size.lower()) if isinstance(size, str) else size
            if not isinstance(pair, list) or len(pair) != 2:
                raise ValueError(f"{name} is {fields.describe(size)}; give its {_PAIRS[name]}, such as [5, 2]")
            chosen[name] = tuple(_metres(side, name) for side in pair)
        elif name == "lines_across":
            distances = fields.items(size if isinstance(size, list) else [size], name, _MOST_LINES_ACROSS)
            chosen[name] = tuple(_metres(distance, name) for distance in distances)
        else:
            chosen[name] = _metres(size, name)
    if not chosen["goal"]:
        raise ValueError("goal is missing; give its inner width and height in metres, such as goal = [3, 2]")
    return Layout(**chosen)


def layout_to_json(layout: Layout) -> dict[str, Any]:
    return {name: size for name, size in asdict(layout).items() if size}


def _in_our_spelling(value: Any) -> dict[str, Any]:
    given = fields.json_object(value, "the pitch")
    spelt = {fields.spelt(key): size for key, size in given.items()}
    if len(spelt) < len(given):
        raise ValueError("a key is given twice, in two spellings; remove one")
    return spelt


def _metres(value: Any, name: str) -> float:
    typed = value.replace(",", ".").strip().removesuffix("m") if isinstance(value, str) else value
    return fields.number(typed, f"{name} in metres", 0, 130)
