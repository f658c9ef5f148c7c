"""Height and error over time."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from tracker.metrics import AIRBORNE_M, Comparison

_ERROR_RANGE_M = (0.01, 100)


def plot_errors(path: Path, comparisons: Sequence[tuple[str, Comparison]]) -> None:
    figure = Figure(figsize=(14, 4.5 * len(comparisons)), layout="constrained")
    panels = figure.subfigures(len(comparisons), squeeze=False)[:, 0]
    for panel, (name, comparison) in zip(panels, comparisons, strict=True):
        truth, errors = comparison.truth, comparison.errors_m
        heights, misses = panel.subplots(2, sharex=True, height_ratios=(2, 3))
        heights.set_title(name, loc="left", parse_math=False)
        heights.plot(truth.frames, np.where(truth.scored, truth.positions[:, 2], np.nan), "k", lw=1.5, label="truth")
        heights.plot(truth.frames, comparison.positions[:, 2], "C1", lw=1, label="track")
        heights.set_ylabel("height (m)")

        shown = np.where(truth.scored & np.isfinite(errors), errors.clip(*_ERROR_RANGE_M), np.nan)
        misses.plot(truth.frames, shown, "C3", lw=1, label="error")
        misses.plot(truth.frames, 2 * comparison.sigmas, "C0", lw=0.7, alpha=0.7, label="2 sigma")
        spells = (
            ("airborne", truth.scored & (truth.positions[:, 2] > AIRBORNE_M), "C8"),
            ("not scored", ~truth.scored, "C7"),
            ("no position", truth.scored & np.isinf(errors), "C3"),
        )
        for label, frames, colour in spells:
            misses.fill_between(truth.frames, *_ERROR_RANGE_M, where=frames, color=colour, alpha=0.2, lw=0, label=label)
        misses.set(yscale="log", ylim=_ERROR_RANGE_M, xlabel="frame", ylabel="3D error (m)")
        for axes in (heights, misses):
            axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
            axes.grid(alpha=0.3)
            axes.margins(x=0)
    figure.savefig(path, dpi=100)
