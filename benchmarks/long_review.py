"""How long a click in `review` takes in a whole match, beside the same click in the clip that the match repeats.

    python -m benchmarks.long_review $MONOBALL_DATA/clips/kickoff.mp4 [--minutes 90]

The looped video takes as much disk as a real match.
"""

import argparse
import math
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import orjson

from benchmarks.clicks import plant
from pipeline import run
from pipeline.files.edits import Click, edit_to_json
from pipeline.files.observations import Header, ObservationWriter
from pipeline.files.results import find_observations, read_results
from pipeline.files.track import TrackWriter
from pipeline.jobs.review.review import opened

CLICKS = 5


def repeat(clip: Path, track: Path, loops: int, match: Path) -> None:
    """Writes the video and the results that a run on it would give, but for the joins."""
    looping = ["-stream_loop", str(loops - 1), "-i", str(clip), "-an", "-c", "copy", str(match)]
    subprocess.run(["ffmpeg", "-v", "error", *looping], check=True)
    header, pairs = read_results(track, find_observations(track))
    results = list(pairs)
    with match.with_suffix(".track.csv").open("w") as rows, match.with_suffix(".observations.jsonl").open("w") as lines:
        estimates = TrackWriter(rows)
        observations = ObservationWriter(lines, Header(header.scene, {"settings": header.extras["settings"]}))
        for frame in range(loops * len(results)):
            (seen, estimate), time_s = results[frame % len(results)], frame / header.scene.fps
            observations.write(replace(seen, frame=frame, time=time_s, captured=None, cut=seen.cut or not seen.frame))
            estimates.write(replace(estimate, frame=frame, time=time_s))


def time_clicks(video: Path, track: Path, clicks: list[Click]) -> list[float]:
    """Each comes at once after another edit, so the suspects are being ranked again beside it."""
    times_s = []
    with opened(video, track) as answers, ThreadPoolExecutor(1) as other:
        for click in clicks:
            started = time.monotonic()
            other.submit(answers.suspects)
            orjson.dumps(answers.obey("add", orjson.dumps([edit_to_json(click, with_found=False)])))
            times_s.append(time.monotonic() - started)
    return times_s


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("clip", type=Path)
    parser.add_argument("--minutes", type=float, default=90)
    given = parser.parse_args()
    with TemporaryDirectory() as folder:
        summary, match = run(given.clip, Path(folder, "clip.mp4"), video=False), Path(folder, "match.mp4")
        header, pairs = read_results(summary.track, summary.observations)
        seen = [Click(estimate.frame, estimate.pixel) for _, estimate in pairs if estimate.visible and estimate.pixel]
        clicks = [seen[(2 * number + 1) * len(seen) // (2 * CLICKS)] for number in range(CLICKS)]
        for click in clicks:  # A click on the track needs no search.
            plant(summary.track, summary.observations, click.frame, summary.track)
        loops = math.ceil(60 * given.minutes * header.scene.fps / summary.frames)
        repeat(given.clip, summary.track, loops, match)
        starts = summary.frames * np.linspace(0, loops - 1, CLICKS).astype(int)
        spread = [replace(click, frame=click.frame + int(start)) for click, start in zip(clicks, starts, strict=True)]
        short_s = time_clicks(given.clip, summary.track, clicks)
        long_s = time_clicks(match, match.with_suffix(".track.csv"), spread)
    print(f"In {given.minutes:g} minutes a click takes {np.median(long_s):.1f} s, and {max(long_s):.1f} s at most:")
    print(f"{np.median(long_s) / np.median(short_s):.2f} times the clip's {np.median(short_s):.1f} s")


if __name__ == "__main__":
    main()
