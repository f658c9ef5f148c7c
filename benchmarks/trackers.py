"""Compares every tracker on the labelled scenes: the methods, the presets at each lag, and the ablation.

    python -m benchmarks.trackers $MONOBALL_DATA/scenes --out build/trackers

Writes trackers.md and latency.png. Each row's scores are kept under --out, and used again for as long as its code and
its scenes are unchanged. Speed is frames per second of processor time, without reading or writing files.
"""

import hashlib
import json
import math
import os
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Annotated, Any

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import typer
from matplotlib.figure import Figure

import tracker
from pipeline.files.atomic import replacing
from pipeline.files.observations import read_observations
from pipeline.files.track import read_truth
from pipeline.jobs.evaluate.table import AIRBORNE_COLUMNS, COVERAGE_COLUMNS, PAPER_COLUMNS, format_table
from pipeline.settings import Settings
from pipeline.tracking import Tracking
from tracker.baselines import METHODS
from tracker.baselines.windows import View, run_baseline
from tracker.metrics import Scores, Truth, compare, pool
from tracker.records import Estimate, Observation, Scene
from tracker.simulation import FLAVOURS, observe, simulate_match
from tracker.tracker import Tracker

PARTS = ("baselines", "presets", "ablation")
LAGS = (0, 1, 10, 25, 50)
PRESETS = ("default", "paper")
SIMULATED_SEEDS = (101, 102)
OTHER_CAMERAS = ((-72.0, 12.0, 18.0), (28.0, 60.0, 15.0))
_WARM_UP_FRAMES = 150
_COLUMNS = {**PAPER_COLUMNS, **AIRBORNE_COLUMNS, **COVERAGE_COLUMNS}
_TRACKER = Path(tracker.__file__).parent

Recording = tuple[list[tuple[Scene, list[Observation]]], Truth]
"""One scene through each of its cameras, and its truth."""


@dataclass(frozen=True)
class Contender:
    name: str
    part: str
    run: Callable[[Sequence[View]], Iterable[Estimate]]
    latency: Callable[[int], int]
    """In frames, from the length of the clip."""
    cameras: int = 1


@dataclass(frozen=True)
class SceneSet:
    name: str
    load: Callable[[], list[Recording]]
    identity: str
    simulated: bool = False


def _estimates(scene: Scene, observations: Iterable[Observation], **options: Any) -> list[Estimate]:
    """An ablation's model is nothing that a user's settings can name."""
    tracker = Tracker(scene, **options)
    return [estimate for seen in observations for estimate in tracker.push(seen)] + tracker.flush()


def _with_hindsight(views: Sequence[View]) -> list[Estimate]:
    scene, observations = views[0]
    return [result.estimate for result in Tracking(scene, Settings(), hindsight=True).process(observations)]


def contenders(parts: Sequence[str], lags: Sequence[int] = LAGS) -> Iterator[Contender]:
    def beam(name: str, part: str, lag: int, **options: Any) -> Contender:
        return Contender(name, part, lambda views: _estimates(*views[0], lag=lag, **options), lambda _: lag)

    if "presets" in parts:
        yield from (beam(f"{preset}, L={lag}", "presets", lag, preset=preset) for preset in PRESETS for lag in lags)
        delay = Tracking(Scene(25, 1920, 1080), Settings(), hindsight=True).delay_frames
        yield Contender("default, hindsight", "hindsight", _with_hindsight, lambda _: delay)
    if "baselines" in parts:
        for name, method in METHODS.items():
            cameras = 1 if method.cameras == 1 else 1 + len(OTHER_CAMERAS)
            label = name if cameras == 1 else f"{name}, {cameras} cameras"
            yield Contender(label, "baselines", partial(run_baseline, name), method.latency_frames, cameras)
    if "ablation" in parts:
        from benchmarks.ablations import ABLATIONS

        yield beam(f"default, L={LAGS[-1]}", "ablation", LAGS[-1], preset="default")
        yield from (beam(name, "ablation", LAGS[-1], model=model) for name, model in ABLATIONS.items())


def labelled_set(folder: Path, split: str, flavour: str) -> SceneSet:
    truths = sorted(folder.glob(f"{split}*.truth.csv"))
    if not truths:
        raise typer.BadParameter(f"{folder} has no {split}*.truth.csv")
    sources = [path.with_name(path.name.replace("truth.csv", f"{flavour}.jsonl.gz")) for path in truths]
    return SceneSet(f"{split}, {flavour}", lambda: list(map(_load, sources, truths)), _digest(sources + truths))


def real_set(folder: Path) -> SceneSet:
    truths = sorted(folder.glob("*.truth.csv"))
    sources = [path.with_name(path.name.replace("truth.csv", "jsonl.gz")) for path in truths]
    return SceneSet(folder.name, lambda: list(map(_load, sources, truths)), _digest(sources + truths))


def _load(source: Path, truth: Path) -> Recording:
    header, frames = read_observations(source)
    return [(header.scene, list(frames))], Truth.from_rows(read_truth(truth))


def simulated_set(seconds: float) -> SceneSet:
    def load(seed: int) -> Recording:
        match = simulate_match(seed, seconds)
        views = [match, *map(match.seen_from, OTHER_CAMERAS)]
        return [observe(view, seed=index) for index, view in enumerate(views)], match.truth

    identity = _digest((_TRACKER / "simulation").glob("*.py")) + str(seconds)
    return SceneSet("simulated, clear", lambda: list(map(load, SIMULATED_SEEDS)), identity, simulated=True)


def measure(contender: Contender, recordings: list[Recording]) -> Scores:
    # Imports and compilation happen here, off the clock.
    list(contender.run([(scene, frames[:_WARM_UP_FRAMES]) for scene, frames in recordings[0][0][: contender.cameras]]))
    comparisons, seconds, lengths = [], 0.0, []
    for views, truth in recordings:
        started = time.process_time()
        estimates = list(contender.run(views[: contender.cameras]))
        seconds += time.process_time() - started
        comparisons.append(compare(estimates, truth))
        lengths.append(len(estimates))
    return pool(comparisons) | {"fps": sum(lengths) / seconds, "latency": contender.latency(max(lengths))}


def score_set(scenes: SceneSet, field: list[Contender], kept: Path, fresh: bool) -> list[tuple[Contender, Scores]]:
    load, rows, measured = cache(scenes.load), [], set()
    for contender in field:
        # The labelled scenes have one camera. The simulated ones, rich in flights, add only what those cannot show.
        shorter_lag = contender.part == "presets" and contender.latency(0) != LAGS[-1]
        if shorter_lag if scenes.simulated else contender.cameras > 1:
            continue
        path = kept / f"{hashlib.sha256(f'{scenes.name} {contender.name}'.encode()).hexdigest()[:16]}.json"
        identity = scenes.identity + _code_digest(contender.part == "baselines")
        saved = json.loads(path.read_text()) if path.exists() and (not fresh or path in measured) else {}
        if saved.get("identity") != identity:
            print(f"{scenes.name}: {contender.name}", flush=True)
            saved = {"scenes": scenes.name, "method": contender.name, "identity": identity}
            saved["scores"] = measure(contender, load())
            measured.add(path)
            with replacing(path) as unfinished:
                unfinished.write_text(json.dumps(saved))
        rows.append((contender, saved["scores"]))
    return rows


def tables(results: dict[str, list[tuple[Contender, Scores]]]) -> str:
    sections = []
    for title, parts in (("Methods", ("presets", "hindsight", "baselines")), ("Ablation", ("ablation",))):
        for scenes, rows in results.items():
            if chosen := [(contender.name, _shown(scores)) for contender, scores in rows if contender.part in parts]:
                sections.append(f"## {title}: {scenes}\n\n{format_table('Method', chosen, _COLUMNS)}\n")
    return "\n".join(sections)


def plot_latency(path: Path, results: dict[str, list[tuple[Contender, Scores]]]) -> None:
    figure = Figure(figsize=(11, 3.6 * len(results)), layout="constrained")
    grid = figure.subplots(len(results), 2, squeeze=False)
    for panels, (scenes, rows) in zip(grid, results.items(), strict=True):
        for axes, (score, title) in zip(panels, (("acc@1", "all frames"), ("air_acc@1", "airborne")), strict=True):
            for preset in PRESETS:
                line = [each for who, each in rows if who.part == "presets" and who.name.startswith(preset)]
                axes.plot([each["latency"] for each in line], [each[score] for each in line], "o-", label=preset)
            baselines = [(who.name, each) for who, each in rows if who.part == "baselines"]
            for (name, each), marker in zip(baselines, "s^vDPX*h", strict=False):
                axes.plot(each["latency"], each[score], marker, label=name, alpha=0.8)
            axes.set_xscale("symlog", linthresh=1, linscale=0.4)
            ticks = (*LAGS, 500, 4500)
            axes.set_xticks(ticks, map(str, ticks))
            axes.set(title=f"{scenes}: {title}", xlabel="latency (frames)", ylabel="Accuracy@1 m", ylim=(0, 1))
            axes.grid(alpha=0.3)
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside right upper", frameon=False)
    figure.savefig(path, dpi=100)


def _shown(scores: Scores) -> Scores:
    """A method that reports no events has no F1."""
    return scores if scores["kick_reported"] else scores | {"kick_f1": math.nan, "out_f1": math.nan}


def _digest(paths: Iterable[Path]) -> str:
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(paths))).hexdigest()[:16]


@cache
def _code_digest(baselines: bool) -> str:
    files = {path for pattern in ("*.py", "*.json") for path in _TRACKER.rglob(pattern)}
    theirs = set((_TRACKER / "baselines").glob("*.py"))
    return _digest(theirs | {_TRACKER / "metrics.py", _TRACKER / "physics.py"} if baselines else files - theirs)


def main(
    scenes: Annotated[Path, typer.Argument(help="The folder of labelled scenes.")],
    out: Annotated[Path, typer.Option(help="The folder for the tables, the plot and the kept scores.")],
    part: Annotated[list[str] | None, typer.Option(help=f"Only these of: {', '.join(PARTS)}.")] = None,
    split: Annotated[str, typer.Option(help="How the scenes' names begin: test, fit, or fit_1 for one.")] = "test",
    flavour: Annotated[list[str] | None, typer.Option(help=f"Only these of: {', '.join(FLAVOURS)}.")] = None,
    simulated: Annotated[float, typer.Option(help="Seconds of each of two simulated matches; 0 for none.")] = 180,
    real: Annotated[Path | None, typer.Option(help="A folder of real cameras' observations and truth, too.")] = None,
    lag: Annotated[list[int] | None, typer.Option(help="Only these of the presets' lags.")] = None,
    fresh: Annotated[bool, typer.Option("--fresh", help="Measure again, whatever is kept.")] = False,
) -> None:
    """Write the tables of all methods and of the ablation, and the plot of accuracy against latency."""
    if unknown := (set(part or ()) - set(PARTS)) | (set(flavour or ()) - set(FLAVOURS)):
        raise typer.BadParameter(f"there is no part or flavour {min(unknown)!r}")
    sets = [labelled_set(scenes, split, name) for name in flavour or FLAVOURS] + [simulated_set(simulated)] * (
        simulated > 0
    )
    sets += [real_set(real)] if real else []
    field, kept = list(contenders(part or PARTS, lag or LAGS)), out / "scores"
    kept.mkdir(parents=True, exist_ok=True)
    results = {each.name: score_set(each, field, kept, fresh) for each in sets}
    (out / "trackers.md").write_text(tables(results), encoding="utf-8")
    if any(contender.part != "ablation" for contender in field):
        plot_latency(out / "latency.png", {each.name: results[each.name] for each in sets if not each.simulated})
    print(f"\n{tables(results)}")


if __name__ == "__main__":
    typer.run(main)
