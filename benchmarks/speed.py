"""The whole job against ffmpeg on the same input, in the same run: time, memory, start-up, stages and latency.

    python -m benchmarks.speed $MONOBALL_DATA/clips/kickoff.mp4 --out out/speed

Needs ffmpeg. It makes its own 6K input from the clip, and keeps it under --out. Exits with 1 if a limit is passed.
"""

import argparse
import os
import statistics
import sys
import time
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

from benchmarks.processes import MONOBALL, Cost, measure
from calibration.calibrator import Calibrator
from detectors.observer import Observer
from overlays.overlay import Overlay
from pipeline import Analyser, Scene, Settings
from pipeline.video.drawing import draw
from pipeline.video.reader import VideoReader
from pipeline.video.writer import VideoWriter
from tracker.tracker import Tracker

PARTS = ("1080p", "6k", "start-up", "stages")
FFMPEG = ("ffmpeg", "-v", "error", "-nostdin", "-y")


def report(name: str, cost: Cost, baseline: Cost, most_ratio: float, most_gb: float) -> bool:
    ratio = cost.seconds / baseline.seconds
    times = f"{cost.seconds:.1f} s / {baseline.seconds:.1f} s = {ratio:.2f} (limit {most_ratio})"
    print(f"{name:22} {times}, peak {cost.peak_gb:.2f} GB (limit {most_gb})", flush=True)
    return ratio <= most_ratio and cost.peak_gb <= most_gb


def at_1080p(clip: Path, folder: Path) -> bool:
    baseline = measure(*FFMPEG, "-i", clip, "-c:v", "libx264", "-preset", "veryfast", folder / "baseline.mp4")
    run = (*MONOBALL, "run", clip, "--out", folder / "run.mp4")
    drawn = report("run / transcode", measure(*run), baseline, 1.4, 1)
    return report("--no-video / transcode", measure(*run, "--no-video"), baseline, 1.0, 1) and drawn


def at_6k(clip: Path, folder: Path) -> bool:
    source = folder / f"{clip.stem}-6k.mp4"
    if not source.exists():
        # Grain, as an enlarged picture alone would not fill the bit rate.
        picture = "fps=25,scale=6144:3456:out_color_matrix=bt709,crop=6144:3240,noise=c0s=3:c0f=t"
        rate = ("-b:v", "80M", "-maxrate", "80M", "-bufsize", "80M", "-colorspace", "bt709")
        codec = ("-an", "-c:v", "libx264", "-preset", "superfast", *rate)
        measure(*FFMPEG, "-i", clip, "-t", 12, "-vf", picture, *codec, folder / "unfinished.mp4")
        (folder / "unfinished.mp4").replace(source)
    baseline = measure(*FFMPEG, "-i", source, "-f", "null", "-")
    return report("6K run / decode", measure(*MONOBALL, "run", source, "--out", folder / "6k.mp4"), baseline, 2.0, 3)


def start_up(clip: Path, folder: Path) -> bool:
    python = measure(sys.executable, "-c", "", repeats=5).seconds
    helps = measure(*MONOBALL, "--help", repeats=5).seconds
    first = measure(*MONOBALL, "run", clip, "--out", folder / "first.mp4", "--end", "1f", repeats=3).seconds
    print(f"--help {helps:.2f} s (limit 0.5); a whole run of one frame {first:.2f} s (limit 3); Python {python:.2f} s")
    return helps <= 0.5 and first <= 3


def stages(clip: Path, folder: Path) -> bool:
    """One stage after another. Decoding and encoding have threads of their own, so they share what is left over."""
    spent: dict[str, float] = defaultdict(float)

    def timed(name: str, function: Callable[..., Any]) -> Callable[..., Any]:
        def run(*arguments: Any, **keywords: Any) -> Any:
            started = time.thread_time()
            result = function(*arguments, **keywords)
            spent[name] += time.thread_time() - started
            return result

        return run

    for name, owner, method in (
        ("calibrate", Calibrator, "calibrate"),
        ("sweep", Observer, "survey"),
        ("crops and players", Observer, "observe"),
        ("track", Tracker, "push"),
        ("draw", Overlay, "draw"),
    ):
        setattr(owner, method, timed(name, getattr(owner, method)))
    settings, delays = Settings(), []
    with VideoReader(clip) as reader, VideoWriter(folder / "stages.mp4", reader) as writer:
        scene, started = Scene(reader.info.fps, reader.info.width, reader.info.height), time.process_time()
        analyser = Analyser(scene, settings, picture_size=(scene.width, scene.height))
        overlay = Overlay(scene, (scene.width, scene.height))
        for frame in reader:
            pushed = time.monotonic()
            results = analyser.push(frame)
            delays.append(time.monotonic() - pushed)
            for result in results:
                assert result.frame
                draw(overlay, result, result.frame.picture)
                writer.write(result.frame)
    spent["decode, copy, encode"] = time.process_time() - started - sum(spent.values())
    for name, seconds in spent.items():
        print(f"{name:22} {1000 * seconds / len(delays):5.1f} core-ms a frame")
    median, worst = (1000 * statistics.quantiles(delays, n=100)[index] for index in (49, 98))
    print(
        f"latency: {settings.lag} frames, plus {median:.0f} ms at the median and {worst:.0f} ms at the 99th percentile"
    )
    return True


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("clip", type=Path, help="a 1080p broadcast clip")
    parser.add_argument("--out", type=Path, default=Path("out/speed"))
    parser.add_argument("--part", choices=PARTS, nargs="+", default=PARTS)
    given = parser.parse_args()
    given.out.mkdir(parents=True, exist_ok=True)
    measure(*MONOBALL, "run", given.clip, "--out", given.out / "first.mp4", "--end", "3")  # warms the caches
    parts = dict(zip(PARTS, (at_1080p, at_6k, start_up, stages), strict=True))
    passed = [parts[name](given.clip, given.out) for name in PARTS if name in given.part]
    sys.exit(not all(passed))


if __name__ == "__main__":
    main()
