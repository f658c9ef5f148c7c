"""Accuracy on real flights, and the error of the numbers on a highlight's card.

    python -m benchmarks.flights $MONOBALL_DATA/flights [--fit]

The folder has NAME.jsonl.gz and NAME.truth.csv for several cameras that film the same play. So `--fit` splits it by
time: it chooses settings on one half of the airborne frames, and scores them on the other.
"""

import argparse
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from overlays.moments import find_moments
from overlays.series import collect_with_events
from pipeline import track
from pipeline.files.observations import read_observations
from pipeline.files.track import read_truth
from tracker.default.settings import DefaultSettings
from tracker.hindsight.settings import HindsightSettings
from tracker.hindsight.stage import Hindsight
from tracker.metrics import AIRBORNE_M, Truth, compare, pool
from tracker.records import Estimate, Observation, Scene
from tracker.tracker import Tracker

Recording = tuple[Scene, list[Observation], Truth]
Choice = tuple[tuple[str, Any], ...]

# The first value of each is the guess that was made without these flights.
ONLINE = {"drag_per_m": (0.013, 0.0105), "touch_m": (0.05, 0.2)}
HINDSIGHT: dict[str, tuple[float, ...]] = {
    "independent_per_s": (16, 8),
    "reach_m": (0.6, 0.45),
    "loft_share": (0.25, 0.4),
    "kink_odds": (2, 3.5),
    "online_m": (0.8, 1.3, 2.0),
}

_SPEED_FRAMES = 3


def online(recording: Recording, choice: Choice = ()) -> list[Estimate]:
    tracker = Tracker(recording[0], model=replace(DefaultSettings.fitted(), **dict(choice)))
    return [estimate for seen in recording[1] for estimate in tracker.push(seen)] + tracker.flush()


def with_hindsight(recording: Recording, estimates: Sequence[Estimate], choice: Choice) -> list[Estimate]:
    stage = Hindsight(recording[0], HindsightSettings(**dict(choice)))
    pairs = [fitted for pair in zip(recording[1], estimates, strict=True) for fitted in stage.push(*pair)]
    return [estimate for _, estimate in pairs + stage.flush()]


def cross_validate(
    recordings: Sequence[Recording], grid: Mapping[str, tuple[float, ...]], run: Callable[[int, Choice], list[Estimate]]
) -> str:
    """Each setting is chosen with the others at their guesses. `run` tracks the recording of that index."""
    truths = [recording[2] for recording in recordings]
    frames = np.concatenate([truth.frames[truth.scored] for truth in truths])
    airborne = np.concatenate([truth.positions[truth.scored, 2] for truth in truths]) > AIRBORNE_M
    early, guesses = frames < np.median(frames[airborne]), {name: values[0] for name, values in grid.items()}

    @cache
    def hits(choice: Choice) -> np.ndarray:
        errors = [compare(run(index, choice), truth).errors_m[truth.scored] for index, truth in enumerate(truths)]
        return np.concatenate(errors) <= 1

    held_out, choices = np.zeros(len(frames), bool), list[dict[str, float]]()
    for half in (early, ~early):
        choices.append({})
        for name, values in grid.items():
            scores = [hits(tuple((guesses | {name: value}).items()))[half & airborne].mean() for value in values]
            choices[-1][name] = values[int(np.argmax(scores))]
        held_out[~half] = hits(tuple(choices[-1].items()))[~half]
    return f"{held_out.mean():.2f} within 1 m, {held_out[airborne].mean():.2f} in the air; the halves chose {choices}"


def card_errors(recording: Recording, pairs: list[tuple[Observation, Estimate]]) -> Iterator[tuple[float, ...]]:
    """For each kick that leaves the grass: the errors of its speed (a share), distance and height. NaN if not shown."""
    scene, _, truth = recording
    kicks = np.array([frame for frame, event in truth.events.items() if event == "kick"])
    for moment in find_moments(*collect_with_events(scene, iter(pairs)), ["kick"]):
        kick, path = (
            kicks[np.abs(kicks - moment.first_row).argmin()],
            truth.positions[moment.first_row : moment.last_row + 1],
        )
        if abs(kick - moment.first_row) <= _SPEED_FRAMES and path[:, 2].max() > AIRBORNE_M:
            speed = np.linalg.norm(truth.positions[kick + 1 + _SPEED_FRAMES] - truth.positions[kick + 1])
            yield (
                (moment.speed_mps or np.nan) / (speed * scene.fps / _SPEED_FRAMES) - 1,
                (moment.distance_m or np.nan) - np.linalg.norm(path[-1, :2] - path[0, :2]),
                (moment.highest_m or np.nan) - path[:, 2].max(),
            )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--fit", action="store_true")
    given, recordings = parser.parse_args(), []
    for path in sorted(given.folder.glob("*.jsonl.gz")):
        header, observations = read_observations(path)
        truth = Truth.from_rows(read_truth(path.with_name(f"{path.name.split('.')[0]}.truth.csv")))
        recordings.append((header.scene, list(observations), truth))
    if given.fit:
        print("online:", cross_validate(recordings, ONLINE, lambda index, choice: online(recordings[index], choice)))
        tracks = [online(recording) for recording in recordings]
        fit = cross_validate(
            recordings, HINDSIGHT, lambda at, choice: with_hindsight(recordings[at], tracks[at], choice)
        )
        print("hindsight:", fit)
        return
    for name, hindsight in (("online", False), ("hindsight", True)):
        comparisons, errors = [], list[tuple[float, ...]]()
        for recording in recordings:
            pairs = [(one.observation, one.estimate) for one in track(*recording[:2], hindsight=hindsight)]
            comparisons.append(compare([estimate for _, estimate in pairs], recording[2]))
            errors += card_errors(recording, pairs) if recording[2].events else ()
        scores = pool(comparisons)
        print(f"{name}:", ", ".join(f"{key} {scores[key]:.3f}" for key in ("acc@1", "air_acc@1", "within_2_sigma")))
        for number, column in zip(("speed, as a share", "distance, m", "height, m"), np.abs(errors).T, strict=False):
            median, worst = np.nanquantile(column, (0.5, 0.95))
            shown = f"shown for {np.isfinite(column).sum()} of {len(column)} kicks"
            print(f"  {number}: {shown}; off by {median:.2f} at the median, {worst:.2f} at 95%")


if __name__ == "__main__":
    main()
