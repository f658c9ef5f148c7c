"""Scores as a table, which reads well in a terminal and is Markdown too."""

import math
from collections.abc import Mapping, Sequence

from tracker.metrics import AIRBORNE_THRESHOLDS_M, THRESHOLDS_M, Scores

Columns = Mapping[str, tuple[str, int]]
"""For each heading, the score's name and its decimals."""

PAPER_COLUMNS: Columns = {
    **{f"Acc@{metres}": (f"acc@{metres}", 3) for metres in THRESHOLDS_M},
    "Kick F1": ("kick_f1", 3),
    "Out F1": ("out_f1", 3),
    "fps": ("fps", 0),
    "Latency": ("latency", 0),
}
AIRBORNE_COLUMNS: Columns = {f"Air@{metres}": (f"air_acc@{metres}", 3) for metres in AIRBORNE_THRESHOLDS_M}
COVERAGE_COLUMNS: Columns = {"In 2 sigma": ("within_2_sigma", 3), "Air in 2 sigma": ("air_within_2_sigma", 3)}
UNKNOWN = "-"


def format_table(corner: str, rows: Sequence[tuple[str, Scores]], columns: Columns) -> str:
    lines = [[corner, *columns]]
    lines += [[name, *(_cell(scores, *column) for column in columns.values())] for name, scores in rows]
    widths = [max(map(len, cells)) for cells in zip(*lines, strict=True)]
    lines.insert(1, ["-" * widths[0], *("-" * (width - 1) + ":" for width in widths[1:])])
    padded = ([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])] for name, *cells in lines)
    return "\n".join(f"| {' | '.join(cells)} |" for cells in padded)


def _cell(scores: Scores, name: str, decimals: int) -> str:
    value, kind = scores.get(name, math.nan), name.removesuffix("_f1")
    no_events = kind != name and not scores[f"{kind}_true"] + scores[f"{kind}_reported"]
    return UNKNOWN if math.isnan(value) or no_events else f"{value:.{decimals}f}"
