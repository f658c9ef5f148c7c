"""Suspect moments: the stretches most likely to be wrong, each with the stage at fault and the reason."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from overlays.report_page.causes import Finding, Stage, explain, find_faults
from overlays.report_page.glaring import find_glaring
from overlays.report_page.risk import estimate_risk
from overlays.report_page.signs import find_stretches, measure_signs
from overlays.series import Series
from tracker.records import Event

MIN_RISK = 0.015
MAX_FLAGGED_SHARE = 0.2
"""A list that flags everything helps nobody, so on hard footage the least risky frames are let go."""
SHORT_CLIP_ALLOWANCE_S = 1.0
JOIN_GAP_S = 0.2
MAX_SUSPECTS = 5000

FAULT_RISKS = {
    "slip": 0.6,
    "poor fit": 0.3,
    "camera lost": 0.3,
    "close-up": 0.06,
    "jump": 0.3,
    "unused": 0.3,
    "gravity": 0.3,
    "rivals": 0.15,
    "lost": 0.2,
}
"""What each plain fault adds to the risk. These are judged, not fitted: the scenes have too few of them."""


@dataclass(frozen=True)
class Suspect:
    first_frame: int
    last_frame: int
    frame: int
    """The frame that shows it best."""
    time: float
    score: float
    """Higher is more suspect, from 0 to 1."""
    kind: str
    stage: Stage
    reason: str
    focus: tuple[float, float] | None
    """The pixel to look at. None for the whole picture."""


def find_suspects(series: Series, events: Sequence[Event] = ()) -> list[Suspect]:
    """The most suspect first. They never overlap."""
    if not len(series):
        return []
    signs = measure_signs(series)
    faults = find_faults(series, signs)
    # Broadcasts are full of close-ups, and they must not crowd out the failures that can be mended.
    risk = np.where(series.has_camera, estimate_risk(series, signs), 0)
    risk += (1 - risk) * np.max([FAULT_RISKS[name] * found for name, found in faults.items()], axis=0)
    found = [
        Finding(
            rows,
            _score(series, risk[rows]),
            explain(series, signs, {name: at[rows] for name, at in faults.items()}, rows, risk),
        )
        for rows in _flag(series, risk)
    ]
    suspects = [
        Suspect(
            int(series.frame[rows.start]),
            int(series.frame[rows.stop - 1]),
            int(series.frame[cause.row]),
            float(series.time[cause.row]),
            score,
            cause.kind,
            cause.stage,
            cause.reason,
            tuple(cause.focus.tolist()) if cause.focus is not None and np.isfinite(cause.focus).all() else None,
        )
        for rows, score, cause in _joined(found, list(find_glaring(series, signs, events)))
    ]
    return sorted(suspects, key=lambda suspect: -suspect.score)[:MAX_SUSPECTS]


def _joined(risky: list[Finding], glaring: list[Finding]) -> Iterator[Finding]:
    """Those that overlap become one, with their highest score. It is named for the worst glaring one, if any."""
    groups: list[list[Finding]] = []
    stop = 0
    for finding in sorted(risky + glaring, key=lambda finding: finding.rows.start):
        if finding.rows.start >= stop:
            groups.append([])
        groups[-1].append(finding)
        stop = max(stop, finding.rows.stop)
    named_first = set(map(id, glaring))
    for group in groups:
        rows = slice(group[0].rows.start, max(one.rows.stop for one in group))
        cause = max(group, key=lambda one: (id(one) in named_first, one.score)).cause
        yield Finding(rows, max(one.score for one in group), cause)


def _score(series: Series, risk: np.ndarray) -> float:
    """The mean risk of the worst half second, so that a flicker ranks below a lasting fault."""
    count = series.rows_in(0.5)
    return float(np.sort(risk)[-count:].sum() / (min(len(risk), count) + count) * 2)


def _flag(series: Series, risk: np.ndarray) -> list[slice]:
    allowed_rows = max(MAX_FLAGGED_SHARE * len(series), series.rows_in(SHORT_CLIP_ALLOWANCE_S))
    stretches: list[slice] = []
    # Joining neighbours adds rows, so the threshold may have to rise a little further than the share suggests.
    for threshold in np.quantile(risk, np.linspace(max(1 - allowed_rows / len(series), 0), 1, 50)).clip(MIN_RISK):
        stretches = find_stretches(risk >= threshold, series.rows_in(JOIN_GAP_S))
        if sum(rows.stop - rows.start for rows in stretches) <= allowed_rows:
            break
    return stretches
