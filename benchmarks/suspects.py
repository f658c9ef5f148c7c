"""How well the report's suspects find the tracker's real errors, on the labelled scenes in `$MONOBALL_DATA`.

python -m benchmarks.suspects          reports on `test_*`, and fails if the scenes together miss a target
python -m benchmarks.suspects --fit    fits the risk model on `fit_*`, saves it, and reports on those scenes
"""

import argparse
import json
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from overlays.report_page import risk
from overlays.report_page.series import Series, collect
from overlays.report_page.signs import measure_signs
from overlays.report_page.suspects import Suspect, find_suspects
from pipeline import track
from pipeline.files.observations import read_observations
from pipeline.files.results import read_results
from pipeline.files.track import TrackWriter
from pipeline.jobs.report.report import read_true_positions

TOP = 20
PRECISION_TARGET = 0.70
COVERAGE_TARGET = 0.70
FLAGGED_LIMIT = 0.25
RIDGE = 30.0
"""Neighbouring frames are near copies, so the fit has far less evidence than its rows suggest."""


class Tracked(NamedTuple):
    series: Series
    wrong: np.ndarray
    """The frame is scored, and its estimate is missing or over 2 m off."""


def track_scene(observations: Path, cache: Path | None) -> Tracked:
    saved = cache and cache / observations.name.replace(".jsonl.gz", ".track.csv")
    if saved and saved.exists():
        header, results = read_results(saved, observations)
        series = collect(header.scene, results)
    else:
        header, frames = read_observations(observations)
        seen = list(frames)
        estimates = [result.estimate for result in track(header.scene, seen)]
        series = collect(header.scene, zip(seen, estimates, strict=True))
        if saved:
            with saved.open("w", newline="") as file:
                writer = TrackWriter(file)
                for estimate in estimates:
                    writer.write(estimate)
    truth = read_true_positions(observations.with_name(observations.name.split(".")[0] + ".truth.csv"), series)
    close = np.linalg.norm(series.position - truth, axis=1) <= risk.WRONG_M
    return Tracked(series, np.isfinite(truth[:, 0]) & ~close)


def fit_weights(scenes: Sequence[Tracked]) -> dict[str, float]:
    tables = [risk.features(series, measure_signs(series)) for series, _ in scenes]
    inputs = np.concatenate([np.column_stack(list(table.values())) for table in tables]).astype(float)
    wrong = np.concatenate([scene.wrong for scene in scenes])

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        log_odds, shrunk = inputs @ weights, np.r_[0, weights[1:]]
        value = np.logaddexp(0, log_odds).sum() - log_odds[wrong].sum() + RIDGE * shrunk @ shrunk / 2
        return value, inputs.T @ (expit(log_odds) - wrong) + RIDGE * shrunk

    weights = minimize(loss, np.zeros(inputs.shape[1]), jac=True, method="L-BFGS-B").x
    return dict(zip(tables[0], weights.round(3).tolist(), strict=True))


def judge(scenes: Sequence[Tracked]) -> dict[str, float]:
    ranked: list[list[tuple[float, bool]]] = []
    flags = []
    for series, wrong in scenes:
        spans = [(suspect.score, _rows(series, suspect)) for suspect in find_suspects(series)]
        ranked.append([(score, bool(wrong[rows].any())) for score, rows in spans])
        flags.append(np.zeros(len(series), bool))
        for _, rows in spans:
            flags[-1][rows] = True
    flagged, wrong = np.concatenate(flags), np.concatenate([scene.wrong for scene in scenes])
    pooled = sorted((one for scene in ranked for one in scene), key=lambda one: -one[0])
    return {
        "top 20": float(np.mean([hit for _, hit in pooled[:TOP]])),
        "top 20 of each scene": float(np.mean([hit for scene in ranked for _, hit in scene[:TOP]])),
        "errors covered": flagged[wrong].mean(),
        "frames flagged": flagged.mean(),
        "frames wrong": wrong.mean(),
    }


def _rows(series: Series, suspect: Suspect) -> slice:
    return slice(*series.frame.searchsorted((suspect.first_frame, suspect.last_frame + 1)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--fit", action="store_true")
    parser.add_argument("--tracks", type=Path, help="a folder to keep the tracks in; empty it when the tracker changes")
    arguments = parser.parse_args()
    folder, split = Path(os.environ.get("MONOBALL_DATA", "")) / "scenes", "fit" if arguments.fit else "test"
    if not any(folder.glob(f"{split}_*.jsonl.gz")):
        parser.error("set MONOBALL_DATA to the labelled data's folder")
    if arguments.tracks:
        arguments.tracks.mkdir(parents=True, exist_ok=True)
    groups = {
        flavour: [track_scene(path, arguments.tracks) for path in sorted(folder.glob(f"{split}_*.{flavour}.jsonl.gz"))]
        for flavour in ("clear", "half")
    }
    groups["both"] = groups["clear"] + groups["half"]
    if arguments.fit:
        risk.WEIGHTS_FILE.write_text(json.dumps(fit_weights(groups["both"]), indent=2) + "\n")

    table = {name: judge(scenes) for name, scenes in groups.items()}
    print(f"| `{split}_*` | {' | '.join(table['both'])} |\n|{'---|' * (len(table['both']) + 1)}")
    for name, shares in table.items():
        print(f"| {name} | {' | '.join(f'{share:.1%}' for share in shares.values())} |")
    whole = table["both"]
    found = whole["top 20"] >= PRECISION_TARGET and whole["errors covered"] >= COVERAGE_TARGET
    if not (found and whole["frames flagged"] < FLAGGED_LIMIT):
        sys.exit("A target is missed")


if __name__ == "__main__":
    main()
