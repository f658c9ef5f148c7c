"""The cells of a table, read as people and spreadsheets spell them."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from pipeline.errors import InputError

MAX_MAGNITUDE = 1e12

_MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-"}
_FLAGS = {"true": True, "yes": True, "y": True, "false": False, "no": False, "n": False}
_SPELLING = str.maketrans({"\u2212": "-", "\u2013": "-", "\u00a0": " ", "\u202f": " ", "\u2019": "'"})
_DECIMAL = re.compile(r"[+-]?\d*([.,])\d+(?:[eE][+-]?\d+)?")
_DECIMAL_OR_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")


@dataclass(frozen=True)
class TableLayout:
    path: Path
    columns: dict[str, int]
    decimal_mark: str | None
    """None where the table does not show whether 1,234 is a fraction or a thousand."""


def find_decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark in the first number that can be read in only one way."""
    for cell in map(str.strip, cells):
        if (number := _DECIMAL.fullmatch(cell)) and not _DECIMAL_OR_THOUSANDS.fullmatch(cell):
            return number[1]
    return None


@dataclass(slots=True)
class Row:
    """One line of a table. A column that the table lacks reads as an empty cell."""

    layout: TableLayout
    line: int
    cells: list[str]

    def __contains__(self, column: str) -> bool:
        return column in self.layout.columns

    def fault(self, cause: str) -> InputError:
        return InputError(f"{self.layout.path}, line {self.line}: {cause}")

    def text(self, column: str) -> str:
        try:
            cell = self.cells[self.layout.columns[column]].strip()
        except LookupError:
            return ""
        return "" if cell.lower() in _MISSING else cell

    def word(self, column: str) -> str:
        """A name such as `kick`, in lower case."""
        cell = self.text(column)
        if "\ufffd" in cell or not cell.isprintable():
            raise self.fault(f"{column} has characters that cannot be read; save the file as UTF-8")
        return unicodedata.normalize("NFKC", cell).lower().removesuffix(".")

    def optional_number(self, column: str, remedy: str = "mend it or leave it empty") -> float | None:
        if not (cell := self.text(column)):
            return None
        try:
            value = self._parse(column, cell)
        except ValueError:
            raise self.fault(f"{column} is {cell[:40]!r}, which is no number; {remedy}") from None
        if not abs(value) <= MAX_MAGNITUDE:
            raise self.fault(f"{column} is {cell[:40]!r}, which is out of range; {remedy}")
        return value

    def number(self, column: str) -> float:
        if (value := self.optional_number(column, "give a number")) is None:
            raise self.fault(f"{column} is empty; give a number")
        return value

    def numbers(self, *columns: str) -> tuple[float, ...] | None:
        """Cells that mean something only together, such as x, y and z. None if all are empty."""
        remedy = f"mend it, or leave all of {', '.join(columns)} empty"
        values = tuple(value for column in columns if (value := self.optional_number(column, remedy)) is not None)
        if values and len(values) < len(columns):
            raise self.fault(f"only some of {', '.join(columns)} are given; give all or none")
        return values or None

    def integer(self, column: str) -> int:
        if not (value := self.number(column)).is_integer():
            raise self.fault(f"{column} is {self.text(column)[:40]!r}; give a whole number")
        return int(value)

    def flag(self, column: str, *, default: bool) -> bool:
        cell = self.text(column).lower()
        if not cell or cell in _FLAGS:
            return _FLAGS.get(cell, default)
        if (value := self.optional_number(column, "give 0 or 1")) not in (0, 1):
            raise self.fault(f"{column} is {cell[:40]!r}; give 0 or 1")
        return bool(value)

    def _parse(self, column: str, cell: str) -> float:
        if "_" in cell:  # Python alone reads 1_0 as ten.
            raise ValueError(cell)
        if self.layout.decimal_mark == ".":
            try:
                return float(cell)
            except ValueError:
                pass
        return float(self._respell(column, cell))

    def _respell(self, column: str, cell: str) -> str:
        cell = cell.translate(_SPELLING)
        if either := _DECIMAL_OR_THOUSANDS.fullmatch(cell):
            if self.layout.decimal_mark is None:
                raise self.fault(
                    f"{column} is {cell!r}, which may be a fraction or over a thousand; "
                    "save with commas between the columns and a decimal point"
                )
            if either[1] == self.layout.decimal_mark:
                return cell.replace(",", ".")
        if grouped := _GROUPED.fullmatch(cell):
            cell = cell.replace(grouped[1], "")
        return cell.replace(",", ".")
