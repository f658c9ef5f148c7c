"""The paper's setting, rendered: one fixed 6K camera sees the whole pitch. Its 3D error is set beside that at 1080p.

    python -m benchmarks.whole_pitch --out runs/whole_pitch

Videos that are in `--out` already are not filmed again. Needs ffmpeg.
"""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.processes import measure
from benchmarks.speed import FFMPEG
from calibration.camera import look_at
from pipeline import read_track, run
from pipeline.jobs.demo.filming import film_match
from tracker.simulation import Match, simulate_match

SIZE = (5760, 3240)
_SECONDS = 10.0
_POSITION, _TARGET, _FOCAL_PX = np.array([0.0, -90.0, 30.0]), np.array([0.0, -5.0, 0.0]), 3150.0
_TO_1080P = ("-vf", "scale=1920:1080:flags=area", "-c:v", "libx264", "-preset", "veryfast", "-crf", "18")


def fixed_view(seed: int) -> Match:
    match = simulate_match(seed, _SECONDS, script=("pass", "lofted_pass", "dribble"), size=SIZE)
    return replace(match, cameras=(look_at(_POSITION, _TARGET, _FOCAL_PX, SIZE),) * len(match.times))


def errors_m(video: Path, match: Match) -> np.ndarray:
    track = read_track(run(video, video.with_suffix(".out.mp4"), video=False).track)
    return np.linalg.norm([one.position or (np.inf,) * 3 for one in track] - match.ball, axis=1)[match.truth.scored]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--out", type=Path, required=True)
    parser.add_argument("--count", type=int, default=3)
    given = parser.parse_args()
    given.out.mkdir(parents=True, exist_ok=True)
    errors: dict[str, list[float]] = {"6K": [], "1080p": []}
    for seed in range(given.count):
        match, (large, small) = fixed_view(seed), (given.out / f"{seed}_{name}.mp4" for name in errors)
        if not small.exists():
            film_match(large, match)
            measure(*FFMPEG, "-i", large, *_TO_1080P, small)
        for found, video in zip(errors.values(), (large, small), strict=True):
            found.extend(errors_m(video, match))
    print("| Video | Within 0.5 m | Within 1 m | Median m |\n|---|---|---|---|")
    for name, found in errors.items():
        shares = " | ".join(f"{np.mean(np.array(found) <= limit_m):.2f}" for limit_m in (0.5, 1))
        print(f"| {name} | {shares} | {np.median(found):.2f} |")


if __name__ == "__main__":
    main()
