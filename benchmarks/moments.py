"""How well the ball is followed through labelled moments of real video, and why it is lost where it is.

    python -m benchmarks.moments $MONOBALL_DATA/moments/test --out runs/moments
    python -m benchmarks.moments $MONOBALL_DATA/moments/test --out runs/moments --variants all

Each `NAME.labels.json` gives its `video`, the ball's pixel in some frames (`balls`) and its `moments`, as kind, first
frame and last frame. A clip whose results are in `--out` already is not run again.
"""

import argparse
import json
import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.variants import VARIANTS
from pipeline.files.events import events_path, read_events
from pipeline.files.observations import read_observations
from pipeline.files.track import read_track
from tracker.records import Observation

FOLLOWED_PX, ASTRAY_PX = 20, 50
"""In a picture 1080 high."""
KINDS = ("play", "cross", "shot", "goal", "rebound")
CAUSES = ("no camera", "not searched", "missed", "unused")
WHOLE_SHARE = 0.8
_SURE_M = 1.0
_SAME_GOAL_S = 0.5


@dataclass(frozen=True)
class LabelledFrame:
    clip: str
    frame: int
    kind: str
    moment: int | None
    """The first frame of the moment that it is in."""
    error_px: float
    sigma: float
    cause: str | None
    """Of being wrong."""


def labelled_frames(labels: Path, results: Path) -> Iterator[LabelledFrame]:
    given, name = json.loads(labels.read_text()), labels.name.split(".")[0]
    header, observations = read_observations(results / f"{name}.observations.jsonl", players=False)
    unit_px, looked = header.scene.height / 1080, None
    for seen, estimate in zip(observations, read_track(results / f"{name}.track.csv"), strict=True):
        # Fast video is not searched in every frame, nor is a repeated picture.
        looked = looked if looked and seen.crops == () and seen.time - looked.time < 0.045 else seen
        if (true := given["balls"].get(str(seen.frame))) is None:
            continue
        within = ((kind, first) for kind, first, last in given["moments"] if first <= seen.frame <= last)
        kind, moment = next(within, ("play", None))
        error_px = math.dist(estimate.picture_pixel, true) / unit_px if estimate.picture_pixel else math.inf
        cause = _cause(looked, true, FOLLOWED_PX * unit_px) if error_px > FOLLOWED_PX else None
        yield LabelledFrame(name, seen.frame, kind, moment, error_px, estimate.sigma or math.inf, cause)


def _cause(seen: Observation, true: tuple[float, float], near_px: float) -> str:
    if seen.camera is None:
        return "no camera"
    if any(math.dist((ball.u, ball.v), true) <= near_px for ball in seen.balls):
        return "unused"
    inside = (
        0 <= true[0] - left <= width and 0 <= true[1] - top <= height for left, top, width, height in seen.crops or ()
    )
    return "missed" if seen.crops is None or any(inside) else "not searched"


def goal_f1(clips: list[Path], results: Path) -> float:
    matched = claimed = 0
    for labels in clips:
        track = results / f"{labels.name.split('.')[0]}.track.csv"
        times = {estimate.frame: estimate.time for estimate in read_track(track)}
        true = [times[first] for kind, first, _ in json.loads(labels.read_text())["moments"] if kind == "goal"]
        found = [event.time for event in read_events(events_path(track)) if event.kind == "goal"]
        matched += sum(any(abs(time - other) <= _SAME_GOAL_S for other in found) for time in true)
        claimed += len(true) + len(found)
    return 2 * matched / max(claimed, 1)


def table_row(clips: list[Path], results: Path) -> list[str]:
    frames = [frame for labels in clips for frame in labelled_frames(labels, results)]
    moments: dict[tuple[str, int], list[bool]] = {}
    for frame in frames:
        if frame.moment is not None:
            moments.setdefault((frame.clip, frame.moment), []).append(frame.cause is None)
    groups = [frames, *([frame for frame in frames if frame.kind == kind] for kind in KINDS)]
    whole = np.mean([np.mean(hits) >= WHOLE_SHARE for hits in moments.values() if len(hits) > 1])
    astray = np.mean([ASTRAY_PX < frame.error_px < math.inf and frame.sigma <= _SURE_M for frame in frames])
    causes = Counter(frame.cause for frame in frames)
    return [
        *(f"{np.mean([frame.cause is None for frame in group]):.2f}" if group else "" for group in groups),
        *(f"{whole:.2f}", f"{astray:.3f}", f"{goal_f1(clips, results):.2f}"),
        *(str(causes[cause]) for cause in CAUSES),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("labels", type=Path, help="the folder of labels")
    parser.add_argument("--out", type=Path, required=True, help="the folder for each variant's results")
    parser.add_argument("--variants", nargs="+", choices=[*VARIANTS, "all"], default=["default"])
    parser.add_argument("--clips", nargs="+", help="only those with these names")
    parser.add_argument("--list", action="store_true", help="also print each wrong frame")
    given = parser.parse_args()
    clips = sorted(given.labels.glob("*.labels.json"))
    clips = [labels for labels in clips if not given.clips or labels.name.split(".")[0] in given.clips]
    columns = ("variant", "all", *KINDS, "whole", "sure and wrong", "goal F1", *CAUSES)
    print("|", " | ".join(columns), "|\n" + "|---" * len(columns) + "|")
    for variant in VARIANTS if "all" in given.variants else given.variants:
        results = given.out / variant
        for labels in clips:
            if not (results / f"{(name := labels.name.split('.')[0])}.track.csv").exists():
                VARIANTS[variant].run(labels.parent / json.loads(labels.read_text())["video"], results / f"{name}.mp4")
        print("|", " | ".join([variant, *table_row(clips, results)]), "|", flush=True)
        for labels in clips if given.list else ():
            for wrong in (frame for frame in labelled_frames(labels, results) if frame.cause):
                print(wrong.clip, wrong.frame, wrong.kind, wrong.cause, f"{wrong.error_px:.0f} px, {wrong.sigma:.1f} m")


if __name__ == "__main__":
    main()
