"""Fits the weights of the signs of a goal, on simulated attempts and on the real clips that are kept for fitting.

    python -m benchmarks.goal_weights RESULTS...

RESULTS are folders in which `run` has written NAME.track.csv for `$MONOBALL_DATA/moments/fit` and `penalties/fit`.
Prints the weights for tracker/events/signs.py.
"""

import argparse
import json
import os
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import numpy as np
from scipy.optimize import minimize

from benchmarks.shots import GOALS, OUTCOMES, simulate_attempt
from pipeline import read_track, track
from pipeline.files.observations import read_observations
from tracker.events import EventReader
from tracker.events.signs import Signs
from tracker.events.visits import Visit
from tracker.records import Estimate, Observation, Scene
from tracker.simulation import observe

_JUDGED = Signs(-1.4, 2.6, -1.4, 2.0, -2.5, 3.0, -3.5, 1.5, -3.0, -3.0, 0.6, -0.8, -0.8, -0.7)
"""The fit is drawn towards these, as the simulation is not the real thing and real clips are few."""
_PULL = 1.0
_REAL_CLIP_COUNTS = 8
_LOST_SHARE = 0.2
"""Of attempts whose ball is not detected again soon after the line, as happens against a real net."""


def visits_in(scene: Scene, pairs: Iterable[tuple[Observation, Estimate]]) -> list[Visit]:
    with patch.object(Visit, "judge", autospec=True, return_value=[]) as judge:
        reader = EventReader(scene)
        for pair in pairs:
            reader.push(*pair)
        reader.flush()
    return [call.args[0] for call in judge.call_args_list]


def simulated(seeds: int) -> Iterator[tuple[Signs, bool, float]]:
    rng = np.random.default_rng(0)
    for seed in range(seeds):
        for outcome in OUTCOMES:
            match, line_s = simulate_attempt(outcome, seed, behind=seed % 4 == 3)
            scene, observed = observe(match)
            lost_s = line_s + rng.uniform(0, 0.5) if rng.random() < _LOST_SHARE else np.inf
            observed = [seen if seen.time < lost_s else replace(seen, balls=()) for seen in observed]
            results = track(scene, observed, hindsight=seed % 3 > 0)
            visits = visits_in(scene, ((result.observation, result.estimate) for result in results))
            if outcome in GOALS:
                visits = [visit for visit in visits if visit.entry.time < line_s + 0.3][-1:]
            yield from ((visit.signs(), outcome in GOALS, 1.0) for visit in visits)


def real(folders: list[Path]) -> Iterator[tuple[Signs, bool, float]]:
    for labels in Path(os.environ["MONOBALL_DATA"]).glob("*/fit/*.labels.json"):
        given, name = json.loads(labels.read_text()), labels.name.split(".")[0]
        scored = given.get("outcome") == "goal" or any(kind == "goal" for kind, *_ in given.get("moments", ()))
        runs = [folder for folder in folders if (folder / f"{name}.track.csv").exists()]
        for folder in runs:
            header, observed = read_observations(folder / f"{name}.observations.jsonl")
            visits = visits_in(header.scene, zip(observed, read_track(folder / f"{name}.track.csv"), strict=True))
            for visit in visits[-1:] if scored else visits:
                yield visit.signs(), scored, _REAL_CLIP_COUNTS / len(runs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("results", type=Path, nargs="+")
    parser.add_argument("--seeds", type=int, default=48)
    given = parser.parse_args()
    rows = [*real(given.results), *simulated(given.seeds)]
    signs, scored, counts = (np.array(column, float) for column in zip(*rows, strict=True))

    def loss(weights: np.ndarray) -> float:
        log_odds = signs @ weights
        return counts @ (np.logaddexp(0, log_odds) - scored * log_odds) + _PULL * np.sum((weights - _JUDGED) ** 2) / 2

    weights = minimize(loss, np.array(_JUDGED)).x
    print(Signs(*weights.round(1).tolist()))
    for kind, part in (("real", counts > 1), ("simulated", counts == 1)):
        print(f"Right: {((signs @ weights > 0) == scored)[part].sum()} of {part.sum()} {kind} visits")


if __name__ == "__main__":
    main()
