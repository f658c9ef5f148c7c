"""The fields of JSON records. Each check raises a ValueError that names the cause, for the reader to place."""

import re
from typing import Any


def number(value: Any, name: str, low: float, high: float) -> float:
    if type(value) is not float:
        try:
            value = float(None if isinstance(value, bool) else value)  # type: ignore[arg-type]
        except (TypeError, ValueError):
            raise ValueError(f"{name} is {describe(value)}; give a number") from None
    if not low <= value <= high:
        raise ValueError(f"{name} is {value:g}; give {low:,.12g} to {high:,.12g}")
    return value


def optional_number(value: Any, name: str, low: float, high: float) -> float | None:
    return None if value is None else number(value, name, low, high)


def integer(value: Any, name: str, low: int, high: int) -> int:
    if not (whole := number(value, name, low, high)).is_integer():
        raise ValueError(f"{name} is {whole:g}; give a whole number")
    return int(whole)


def flag(value: Any, name: str) -> bool:
    spelt = value.lower() if isinstance(value, str) else value
    if spelt not in (None, False, True, "false", "true"):
        raise ValueError(f"{name} is {describe(value)}; give true or false")
    return spelt in (True, "true")


def word(value: Any) -> str | None:
    return value.strip().lower() if isinstance(value, str) else None


def spelt(key: Any) -> str:
    """A key or a kind as we spell it: `Free-kick` is `free_kick`, and `color` is `colour`."""
    return re.sub(r"[- ]", "_", str(key).strip().lower()).replace("color", "colour").replace("center", "centre")


def items(value: Any, name: str, limit: int) -> list[Any]:
    if value is None:
        return []
    if type(value) is not list:
        raise ValueError(f"{name} is {describe(value)}; give a list")
    if len(value) > limit:
        raise ValueError(f"{len(value):,} {name} are over the limit of {limit:,}; keep the best")
    return value


def json_object(value: Any, name: str) -> dict[str, Any]:
    if type(value) is not dict:
        raise ValueError(f"{name} is {describe(value)}; give an object in braces")
    return value


def record(value: Any, name: str, known_keys: frozenset[str]) -> dict[str, Any]:
    """An object, with its keys in the letter case that we write them in."""
    if known_keys.issuperset(json_object(value, name)):
        return value
    return {key.strip().lower(): field for key, field in value.items()} | value


def check_format(header: dict[str, Any], name: str, version: int) -> None:
    if word(header.get("format")) != name:
        raise ValueError(f'this is no {name} file; one starts with {{"format":"{name}","version":{version},...}}')
    if (found := integer(header.get("version"), "version", 1, 1_000_000)) > version:
        raise ValueError(f"version {found} is newer than this program, which reads version {version}; upgrade monoball")


def describe(value: Any) -> str:
    if isinstance(value, list | dict):
        return "a list" if isinstance(value, list) else "an object"
    return "missing" if value is None else repr(value)[:40]
