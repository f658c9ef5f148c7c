"""MOTChallenge: frame, id, left, top, width, height, and then perhaps a confidence and a class."""

import re
from array import array
from pathlib import Path

import numpy as np

from pipeline.errors import InputError
from pipeline.files.detections.boxes import NONE, Boxes, as_scores
from pipeline.files.text import is_words, read_lines, read_numbers, split_numbers

_COLUMNS = ("frame", "id", "left", "top", "width", "height", "confidence", "class")
_HEADINGS = re.compile(r"(?i)\W*frame\w*\W+\w*id\W+(bb_|bbox_)?(left|x)\W+(bb_|bbox_)?(top|y)\W+(bb_|bbox_)?w")


def starts_like_mot(lines: list[str]) -> bool:
    """Rows of six numbers or more, under no headings but MOT's own."""
    for line in lines:
        cells = split_numbers(line)
        if _HEADINGS.match(line):
            return True
        if not is_words(cells):
            return len(cells) >= 6
        if len(cells) >= 3 and re.search(r"(?i)\b(x|u|x1|xmin)\b", line):
            return False
    return False


def read_mot(path: Path) -> Boxes:
    numbers = array("d")
    for row in read_numbers(path, _COLUMNS, 6):
        numbers.extend((row.integer("frame"), row.integer("id"), *map(row.number, _COLUMNS[2:6])))
        numbers.extend(NONE if (value := row.optional_number(name)) is None else value for name in _COLUMNS[6:])
        if min(numbers[-4:-2]) < 0:
            raise row.fault("a box has a negative size; give left, top, width and height")
    if not numbers:
        raise InputError(f"{path} has no rows; give MOT rows of {', '.join(_COLUMNS[:7])}")
    table = np.frombuffer(numbers).reshape(-1, len(_COLUMNS))
    numbered = range(int(table[:, 0].min()), int(table[:, 0].max()) + 1)
    if table[:, 6].any():
        table = table[table[:, 6] != 0]  # A confidence of 0 says to ignore the box.
    frames, ids, corners, sizes, classes = table[:, 0], table[:, 1], table[:, 2:4], table[:, 4:6], table[:, 7]
    normalised = bool(table[:, 2:6].max() <= 1)
    if not normalised and (sizes > corners).all() and np.median(sizes / np.maximum(corners, 1)) < 2 and len(table) > 9:
        raise InputError(f"{path} seems to give each box's right and bottom; give its width and height")
    # The eighth column is a class in some files, and a coordinate or a constant in others.
    are_classes = (classes % 1 == 0).all() and classes.min() >= 0 and np.ptp(classes) > 0
    fps, size = _sequence_info(path)
    return Boxes(
        path,
        "MOT",
        frames.astype(int),
        corners + sizes / 2 - (0 if normalised else 1),
        sizes,
        as_scores(table[:, 6]),
        np.maximum(ids, NONE).astype(int),
        classes.astype(int) if are_classes else np.full(len(table), NONE),
        numbered,
        usual_first_frame=1,
        normalised=normalised,
        fps=fps,
        size=size,
    )


def _sequence_info(path: Path) -> tuple[float | None, tuple[int, int] | None]:
    """A sequence is laid out as seqinfo.ini, det/det.txt and gt/gt.txt."""
    folder = path.absolute().parent
    info = (folder.parent if folder.name in ("det", "gt") else folder) / "seqinfo.ini"
    lines = [line for _, line in read_lines(info)] if info.is_file() else []
    found = {m[1].lower(): float(m[2]) for line in lines if (m := re.fullmatch(r"(\w+)\s*=\s*(\d+\.?\d*)", line))}
    width, height = found.get("imwidth"), found.get("imheight")
    return found.get("framerate"), (int(width), int(height)) if width and height else None
