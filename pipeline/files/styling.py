"""What themes and marks have in common: TOML as people type it, and its values.

A value's reader raises a ValueError whose text says what to give instead.
"""

import re
import tomllib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from overlays.theme import Colour, read_image
from pipeline.errors import InputError
from pipeline.files.fields import spelt
from pipeline.files.text import WORD_PROCESSED, read_text

MAX_CHARACTERS = 1_000_000
MAX_TEXT_CHARACTERS = 80

Reader = Callable[[Any], Any]


def read_toml(path: Path, what: str, remedy: str) -> tuple[dict[str, Any], str]:
    """The table, and the text that it came from."""
    text = read_text(path, MAX_CHARACTERS)
    # Curly quotes are kept where they can be part of someone's words.
    with suppress(ValueError, RecursionError):
        return tomllib.loads(text), text
    try:
        return tomllib.loads(text.translate(WORD_PROCESSED)), text
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not {what} in TOML: {error}; {remedy}") from None


def one_of(choices: dict[str, Any], remedy: str = "") -> Reader:
    def read(value: Any) -> Any:
        if spelt(value) not in choices:
            raise ValueError(remedy or f"one of {', '.join(choices)}")
        return choices[spelt(value)]

    return read


def between(least: float, most: float) -> Reader:
    def read(value: Any) -> float:
        text = str(value).strip().replace(",", ".")
        if not re.fullmatch(r"[-+]?[0-9]{1,9}(\.[0-9]+)?(e-[0-9]+)?", text) or not least <= float(text) <= most:
            raise ValueError(f"a number from {least:g} to {most:g}")
        return float(text)

    return read


def colour(value: Any) -> Colour:
    from matplotlib.colors import CSS4_COLORS

    text = str(value).strip().lower()
    if numbers := re.fullmatch(r"(?:rgb\(|\[)(\d{1,3}), *(\d{1,3}), *(\d{1,3})[)\]]", text):
        text = "".join(f"{int(level):02x}" for level in numbers.groups())
    digits = str(CSS4_COLORS.get(text.replace(" ", ""), text)).lower().removeprefix("#")
    if not re.fullmatch(r"[0-9a-f]{3}|[0-9a-f]{6}", digits) or (len(digits) == 3 and "#" not in text):
        raise ValueError('a colour such as "#ffd63c", "gold" or [255, 214, 60]')
    red, green, blue = bytes.fromhex(digits if len(digits) == 6 else "".join(2 * digit for digit in digits))
    return blue, green, red


def words(value: Any) -> str:
    text = " ".join(str(value).split())
    if isinstance(value, list | dict | bool) or len(text) > MAX_TEXT_CHARACTERS:
        raise ValueError(f"text in quotes, of up to {MAX_TEXT_CHARACTERS} characters")
    return text


def image_beside(path: Path) -> Reader:
    """Reads the name of an image, relative to the file that names it."""

    def read(value: Any) -> str:
        name = str((path.parent / str(value)).absolute())
        read_image(name)
        return name

    return read
