"""How well the report's suspects find the tracker's errors, on the labelled data in `$MONOBALL_DATA`.

    python -m benchmarks.suspects RESULTS...          reports on `moments/test` and the `test_*` scenes
    python -m benchmarks.suspects RESULTS... --fit    fits the risk model on the `fit` data, and reports on that

RESULTS are folders in which `run` has written NAME.track.csv for labelled clips, as `benchmarks.moments` does.
"""

import argparse
import json
import math
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from benchmarks.moments import FOLLOWED_PX
from overlays.report_page import risk
from overlays.report_page.causes import JUMP_M
from overlays.report_page.signs import measure_signs
from overlays.report_page.suspects import Suspect, find_suspects
from overlays.series import Series, collect, collect_with_events
from pipeline import track
from pipeline.files.observations import read_observations
from pipeline.files.results import find_observations, read_results
from pipeline.files.track import TrackWriter
from pipeline.passes.report.report import read_true_positions
from tracker.records import Event

TOP = 20
REAL_WEIGHT = 25.0
"""A real clip has a label for about one frame in five, and real data outranks simulated."""
RIDGE = 30.0
"""Neighbouring frames are near copies, so the fit has far less evidence than its rows suggest."""


class Tracked(NamedTuple):
    series: Series
    wrong: np.ndarray
    """The frame is scored, and its estimate is missing, or over 2 m off in a scene, or over 20 px in a real clip."""
    weights: np.ndarray
    events: Sequence[Event] = ()


def real_clips(labels: Path, results: Path) -> Iterator[Tracked]:
    for path in sorted(labels.glob("*.labels.json")):
        if (saved := results / f"{path.name.split('.')[0]}.track.csv").exists():
            given, (header, pairs) = json.loads(path.read_text()), read_results(saved, find_observations(saved))
            series, events = collect_with_events(header.scene, pairs)
            wrong, weights = np.zeros(len(series), bool), np.zeros(len(series))
            for frame, pixel in (given.get("balls") or {given["frame"]: given["ball"]}).items():
                row = series.frame.searchsorted(int(frame))
                wrong[row] = not math.dist(series.pixel[row], pixel) <= FOLLOWED_PX * header.scene.height / 1080
                weights[row] = REAL_WEIGHT * series.has_camera[row]
            yield Tracked(series, wrong, weights, events)


def track_scene(observations: Path, cache: Path | None) -> Tracked:
    saved = cache and cache / observations.name.replace(".jsonl.gz", ".track.csv")
    if saved and saved.exists():
        header, results = read_results(saved, observations)
        series = collect(header.scene, results)
    else:
        header, frames = read_observations(observations)
        seen = list(frames)
        estimates = [result.estimate for result in track(header.scene, seen, hindsight=True)]
        series = collect(header.scene, zip(seen, estimates, strict=True))
        if saved:
            with saved.open("w", newline="") as file:
                writer = TrackWriter(file)
                for estimate in estimates:
                    writer.write(estimate)
    truth = read_true_positions(observations.with_name(observations.name.split(".")[0] + ".truth.csv"), series)
    close = np.linalg.norm(series.position - truth, axis=1) <= risk.WRONG_M
    return Tracked(series, np.isfinite(truth[:, 0]) & ~close, np.ones(len(series)))


def fit_weights(scenes: Sequence[Tracked]) -> dict[str, float]:
    tables = [risk.features(series, measure_signs(series)) for series, *_ in scenes]
    inputs = np.concatenate([np.column_stack(list(table.values())) for table in tables]).astype(float)
    wrong = np.concatenate([scene.wrong for scene in scenes])
    counts = np.concatenate([scene.weights for scene in scenes])

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        log_odds, shrunk = inputs @ weights, np.r_[0, weights[1:]]
        value = counts @ (np.logaddexp(0, log_odds) - log_odds * wrong) + RIDGE * shrunk @ shrunk / 2
        return value, inputs.T @ (counts * (expit(log_odds) - wrong)) + RIDGE * shrunk

    weights = minimize(loss, np.zeros(inputs.shape[1]), jac=True, method="L-BFGS-B").x
    return dict(zip(tables[0], weights.round(3).tolist(), strict=True))


def judge(scenes: Sequence[Tracked]) -> dict[str, float]:
    ranked: list[list[tuple[float, bool]]] = []
    flags = []
    for series, wrong, _, events in scenes:
        spans = [(suspect.score, _rows(series, suspect)) for suspect in find_suspects(series, events)]
        ranked.append([(score, bool(wrong[rows].any())) for score, rows in spans])
        flags.append(np.zeros(len(series), bool))
        for _, rows in spans:
            flags[-1][rows] = True
    flagged, wrong = np.concatenate(flags), np.concatenate([scene.wrong for scene in scenes])
    pooled = sorted((one for scene in ranked for one in scene), key=lambda one: -one[0])
    return {
        "top 20": float(np.mean([hit for _, hit in pooled[:TOP]])),
        "errors covered": flagged[wrong].mean(),
        "frames flagged": flagged.mean(),
    }


def glaring_errors(labels: Path, results: Path) -> Iterator[tuple[str, bool]]:
    """Each missed goal, false goal and leap, and whether one of its clip's top three suspects shows it."""
    for path in sorted(labels.glob("*.labels.json")):
        if not (saved := results / f"{path.name.split('.')[0]}.track.csv").exists():
            continue
        given, (header, pairs) = json.loads(path.read_text()), read_results(saved, find_observations(saved))
        series, events = collect_with_events(header.scene, pairs)
        top = find_suspects(series, events)[:3]
        true = [(first, last) for kind, first, last in given.get("moments", ()) if kind == "goal"]
        called = [event.frame for event in events if event.kind == "goal"]
        leaps = (measure_signs(series).jump_m > JUMP_M) & series.visible & np.r_[False, series.visible[:-1]]
        errors = [("leaps", frame, frame) for frame in series.frame[leaps].tolist()]
        if true and not called:
            errors.append(("missed goals", *true[0]))
        elif given.get("outcome") == "goal" and not called:  # The label has no time, so the suspect must say so.
            yield "missed goals", any(one.kind == "Possible goal" for one in top)
        elif not true and given.get("outcome") not in ("goal", "unknown"):
            errors += [("false goals", frame, frame) for frame in called]
        for kind, first, last in errors:
            yield kind, any(one.first_frame <= last and first <= one.last_frame for one in top)


def _rows(series: Series, suspect: Suspect) -> slice:
    return slice(*series.frame.searchsorted((suspect.first_frame, suspect.last_frame + 1)))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("results", type=Path, nargs="+")
    parser.add_argument("--fit", action="store_true")
    parser.add_argument("--scenes", type=int, default=2, help="of each flavour")
    parser.add_argument(
        "--tracks", type=Path, help="a folder to keep their tracks in; empty it when the tracker changes"
    )
    given = parser.parse_args()
    data, split = Path(os.environ.get("MONOBALL_DATA", "")), "fit" if given.fit else "test"
    if not (data / "scenes").is_dir():
        parser.error("set MONOBALL_DATA to the labelled data's folder")
    if given.tracks:
        given.tracks.mkdir(parents=True, exist_ok=True)
    groups = {
        name: [clip for results in given.results for clip in real_clips(data / name, results)]
        for name in (f"moments/{split}", *["penalties/fit"] * given.fit)
    }
    for flavour in ("clear", "half"):
        paths = sorted(data.glob(f"scenes/{split}_*.{flavour}.jsonl.gz"))[: given.scenes]
        groups[f"scenes, {flavour}"] = [track_scene(path, given.tracks) for path in paths]
    if given.fit:
        weights = fit_weights([one for group in groups.values() for one in group])
        risk.WEIGHTS_FILE.write_text(json.dumps(weights, indent=2) + "\n")

    print("| Data | Wrong frames | Top 20 | Errors covered | Frames flagged |\n|---|---|---|---|---|")
    for name, group in groups.items():
        if wrong := sum(int(one.wrong.sum()) for one in group):
            print(f"| {name} | {wrong} | {' | '.join(f'{share:.0%}' for share in judge(group).values())} |")
    folders = [data / name for name in (f"moments/{split}", f"penalties/{split}", *["chances"] * given.fit)]
    errors = [error for labels in folders for results in given.results for error in glaring_errors(labels, results)]
    for kind in sorted({kind for kind, _ in errors}):
        shown = [is_shown for other, is_shown in errors if other == kind]
        print(f"Of {len(shown)} {kind}, {sum(shown)} are among their clip's top three suspects")


if __name__ == "__main__":
    main()
