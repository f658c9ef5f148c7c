"""Rendered corner kicks, from the flag to a header: the real data has none."""

import argparse
import math
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from pipeline import read_events, read_track, run
from pipeline.jobs.demo.filming import film_match
from tracker.simulation import Match, simulate_match

SIZE = (1280, 720)
_SECONDS, _STILL_S, _VIEW_M = 4.5, 1.5, 48.0
_CROWD = 13
_FOLLOWED_PX = 20 * SIZE[1] / 1080


def crowded_corner(seed: int) -> Match:
    """The simulator's players keep their shape, so most of those who never touch the ball are moved into the box."""
    match = simulate_match(seed, _SECONDS, script=["corner"], size=SIZE, view_m=_VIEW_M, still_s=_STILL_S)
    rng, people = np.random.default_rng(seed), match.people.copy()
    idle = np.argsort(-np.linalg.norm(people - match.ball[:, None, :2], axis=2).min(axis=0))
    idle = idle[~np.isin(idle, match.goalkeepers)][:_CROWD]
    places = rng.normal((math.copysign(44, match.ball[0, 0]), 0), (2.5, 4.5), (_CROWD, 2))
    people[:, idle] = places + match.times[:, None, None] * rng.normal(0, 0.8, (_CROWD, 2))
    return replace(match, people=people)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=6)
    print("| Seed | Within 20 px | Within 2 m | Called a corner |\n|---|---|---|---|")
    for seed in range(parser.parse_args().count):
        match = crowded_corner(seed)
        with TemporaryDirectory() as folder:
            film_match(video := Path(folder, "corner.mp4"), match)
            summary = run(video, Path(folder, "out.mp4"), video=False)
            assert summary.events_file
            track, kinds = list(read_track(summary.track)), [one.kind for one in read_events(summary.events_file)]
        pixels = np.array([camera.project(ball) for camera, ball in zip(match.cameras, match.ball, strict=True)])
        shown = ((pixels > 0) & (pixels < SIZE)).all(axis=1)
        misses_px = np.linalg.norm([one.picture_pixel or (math.inf,) * 2 for one in track] - pixels, axis=1)[shown]
        errors_m = np.linalg.norm([one.position or (math.inf,) * 3 for one in track] - match.ball, axis=1)[shown]
        shares = f"{np.mean(misses_px < _FOLLOWED_PX):.2f} | {np.mean(errors_m < 2):.2f}"
        print(f"| {seed} | {shares} | {'yes' if 'corner' in kinds else 'no'} |", flush=True)


if __name__ == "__main__":
    main()
