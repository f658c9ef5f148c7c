"""The one place that decodes users' text: compression, encodings, line ends, JSON and tables."""

import csv
import gzip
import io
import json
import re
import zlib
from collections import Counter
from collections.abc import Generator, Iterator, Sequence
from itertools import chain, islice
from pathlib import Path, PurePath
from typing import Any

import orjson
import pyjson5

from pipeline.errors import InputError
from pipeline.files.cells import Row, TableLayout, find_decimal_mark

MAX_LINE_CHARACTERS = 1_000_000
MAX_ROW_CHARACTERS = 20_000
MAX_JSON_CHARACTERS = 50_000_000
MAX_GZIP_RATIO = 200
"""Real observations shrink about 6 times."""
WORD_PROCESSED = str.maketrans({"\u201c": '"', "\u201d": '"', "\u2018": "'", "\u2019": "'", "\u00a0": " "})
"""Undoes a word processor's quotes and spaces."""
MAX_TITLE_LINES = 50

_GZIP_GRACE_BYTES = 4_000_000
_DECIMAL_SAMPLE_CELLS = 50_000
_UNITS = ("", "m", "s", "px", "m/s")
"""Only those that we assume may label a column, so that `x (cm)` is never read as metres."""
_DELIMITERS = ",;\t| "
_PADDING = " \r\n\ufeff\u00a0\u200b\x1a"
_NUMBER = re.compile(r"\s*[-+\u2212]?[\d.]+([eE][-+]?\d+)?\s*")


class NoSuchColumns(InputError):
    """For a reader that has other headings to try."""


def read_lines(
    path: Path, *, max_characters: int = MAX_LINE_CHARACTERS, keep_ends: bool = False
) -> Generator[tuple[int, str], None, None]:
    """Each line that is not blank, trimmed, with its number counted from 1."""
    for number, line in _raw_lines(Path(path), max_characters):
        if (trimmed := line.strip(_PADDING)) and not trimmed.isspace():
            yield number, trimmed + "\n" * (keep_ends and line.endswith("\n"))


def read_text(path: Path, max_characters: int) -> str:
    """A small file whole."""
    text = io.StringIO()
    for _, line in _raw_lines(path, max_characters):
        text.write(line.rstrip(_PADDING) + "\n")
        if text.tell() > max_characters:
            raise InputError(f"{path} is over the limit of {max_characters:,} characters; give the right file")
    return text.getvalue().rstrip().lstrip("\ufeff\u200b")


def parse_json(text: str) -> Any:
    """JSON5, which allows comments, trailing commas and NaN. Raises a JSONDecodeError."""
    try:
        return orjson.loads(text)  # Several times faster, for the strict JSON that programs write.
    except orjson.JSONDecodeError as strict:
        try:
            return orjson.loads(orjson.dumps(pyjson5.decode(text.removesuffix(","))))  # NaN becomes null.
        except (pyjson5.Json5Exception, orjson.JSONEncodeError) as error:
            near = re.search(r"near (\d+)", str(error))
            raise json.JSONDecodeError(strict.msg, text, int(near[1]) - 1 if near else strict.pos) from None


def to_json(value: Any) -> str:
    """On one line, with every digit of each number. It may hold NumPy's values and paths."""
    return orjson.dumps(value, default=_plain).decode()


def read_json(path: Path, *, max_characters: int = MAX_JSON_CHARACTERS) -> Any:
    if not (text := read_text(path, max_characters)):
        raise InputError(f"{path} is empty; give a JSON file")
    try:
        return parse_json(text)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not valid JSON ({error.msg}); mend it") from None


def read_table(path: Path, required: Sequence[str] = ()) -> Iterator[Row]:
    """The rows below the first line that names every `required` column. Names are in lower case."""
    lines = read_lines(path, max_characters=MAX_ROW_CHARACTERS, keep_ends=True)
    delimiter, names = _find_header(path, lines, required)
    rows = _split_rows(path, lines, delimiter, names)
    first_rows, mark, cells_seen = [], None, 0
    while not mark and cells_seen < _DECIMAL_SAMPLE_CELLS and (row := next(rows, None)):
        first_rows.append(row)
        mark, cells_seen = find_decimal_mark(row[1]), cells_seen + len(row[1])
    mark = mark or ("." if delimiter == "," else None)
    layout = TableLayout(path, {name: place for place, name in enumerate(names)}, mark)
    for number, cells in chain(first_rows, rows):
        yield Row(layout, number, cells)


def read_numbers(path: Path, columns: Sequence[str], least: int) -> Iterator[Row]:
    """The rows of a table that has no header, as programs write them. Lines of words above it are passed over."""
    layout, started = TableLayout(path, {name: place for place, name in enumerate(columns)}, "."), False
    fewest = 0
    for number, line in read_lines(path, max_characters=MAX_ROW_CHARACTERS, keep_ends=True):
        cells = split_numbers(line.removesuffix("\n"))
        if line.startswith("#") or not any(cells) or (not started and number < MAX_TITLE_LINES and is_words(cells)):
            continue
        row, started = Row(layout, number, cells), True
        if len(cells) < least:
            raise row.fault(f"there are only {len(cells)} cells; give {', '.join(columns[:least])}")
        fewest = _check_whole(path, number, line, cells, fewest or len(cells))
        yield row


def split_numbers(line: str) -> list[str]:
    """A comma is a decimal mark where something else parts the cells."""
    delimiter = next((mark for mark in ";\t|" if mark in line), ",")
    if delimiter == "," and re.match(r"[^\s,]+ +[^\s,]", line):
        delimiter = " "
    cells = _split(line.rstrip(delimiter), delimiter)
    return [cell.replace(",", ".") for cell in cells] if delimiter != "," or '"' in line else cells


def is_words(cells: Sequence[str]) -> bool:
    return sum(bool(_NUMBER.fullmatch(cell)) for cell in cells) < len(cells) / 2


def _find_header(path: Path, lines: Iterator[tuple[int, str]], required: Sequence[str]) -> tuple[str, list[str]]:
    missing = list(required)
    for number, line in islice(lines, MAX_TITLE_LINES):
        for delimiter in sorted(_DELIMITERS, key=lambda mark: (mark == " ", -line.count(mark))):
            names = [_column_name(cell) for cell in _split(line.removeprefix("#").lstrip(" "), delimiter)]
            absent = [name for name in required if name not in names]
            if not absent:
                if twice := [name for name, count in Counter(names).items() if name and count > 1]:
                    raise InputError(f"{path}, line {number}: two columns are named {twice[0][:40]!r}; remove one")
                return delimiter, names
            missing = min(missing, absent, key=len)
    raise NoSuchColumns(f"{path} has no column {', '.join(missing)}; give a table headed {','.join(required)}")


def _column_name(cell: str) -> str:
    return re.sub(rf" ?[(\[]({'|'.join(_UNITS)})[)\]]$", "", cell.strip(_PADDING + "\t").lower())


def _split(line: str, delimiter: str) -> list[str]:
    line = line.removesuffix("\n")
    if '"' not in line:
        return line.split(None if delimiter == " " else delimiter)
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=delimiter != " "))


def _split_rows(
    path: Path, lines: Iterator[tuple[int, str]], delimiter: str, names: list[str]
) -> Iterator[tuple[int, list[str]]]:
    fewest = len(names)
    for number, line in lines:
        if line.startswith("#") or not line.strip(_DELIMITERS + '"\n'):
            continue
        # A quoted cell may hold line breaks.
        opens_quote = line.count('"') % 2 and (line.startswith('"') or delimiter + '"' in line)
        while opens_quote and line.count('"') % 2:
            if not (more := next(lines, None)) or len(line) > MAX_ROW_CHARACTERS:
                raise InputError(f"{path}, line {number}: a quote is never closed; close it")
            line = line.removesuffix("\n") + " " + more[1]
        cells = _split(line, delimiter)
        if len(cells) > len(names) and "".join(cells[len(names) :]).strip():
            raise InputError(
                f"{path}, line {number}: {len(cells)} cells under {len(names)} column names; "
                "with decimal commas, separate the columns by semicolons"
            )
        if _column_name(cells[0]) == names[0] and [_column_name(cell) for cell in cells] == names:
            continue
        if all(cell.strip(" ()[]") in _UNITS for cell in cells):
            continue
        fewest = _check_whole(path, number, line, cells, fewest)
        yield number, cells


def _check_whole(path: Path, number: int, line: str, cells: list[str], fewest: int) -> int:
    """Refuses a last line that has no line end and fewer cells than any above. Returns the fewest so far."""
    if len(cells) < fewest and not line.endswith("\n"):
        raise InputError(
            f"{path}, line {number}: the file is cut off in the middle of this row; copy or write it again,"
            " or end the line if the row is whole"
        )
    return min(fewest, len(cells))


def _raw_lines(path: Path, max_characters: int) -> Iterator[tuple[int, str]]:
    number = 0
    try:
        with path.open("rb") as file:
            stream: Any = gzip.open(file) if file.peek(2).startswith(b"\x1f\x8b") else file  # noqa: SIM115
            left = _GZIP_GRACE_BYTES + MAX_GZIP_RATIO * path.stat().st_size
            limited = stream is not file and path.is_file()  # A pipe has no size.
            # Every name and value that we read is ASCII, so a legacy code page can only spoil titles and notes.
            text = io.TextIOWrapper(stream, json.detect_encoding(stream.peek(4)[:4]), errors="replace")
            while line := text.readline(max_characters + 1):
                number, left = number + 1, left - len(line)
                if "\0" in line:
                    raise InputError(f"{path}, line {number}: this is not text; give a CSV or JSON file, as asked")
                if len(line) > max_characters:
                    raise InputError(f"{path}, line {number}: over the limit of {max_characters:,} characters a line")
                if limited and left < 0:
                    raise InputError(f"{path} unpacks to over {MAX_GZIP_RATIO} times its size; unpack it first")
                yield number, line
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError(f"{path}: the gzip data is damaged or ends early, at line {number}; copy it again") from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the name") from None


def _plain(value: Any) -> Any:
    # A path that is not UTF-8 cannot be held in JSON as it is.
    return str(value).encode(errors="replace").decode() if isinstance(value, PurePath) else value.tolist()
