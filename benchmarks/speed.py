"""Whole runs, timed in turn with ffmpeg and with another release on the same input.

    python -m benchmarks.speed CLIP... --release FOLDER

The clips are of 1080p or less, and the first is also scaled up for the 6K part. `--release` is a clone of the release
to compare with. Needs ffmpeg.
"""

import argparse
import os
import shutil
import statistics
import sys
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.processes import MONOBALL, Cost, measure
from pipeline.video.encoding import X264

FFMPEG = ("ffmpeg", "-v", "error", "-nostdin", "-y")
OUR_ENCODER = ("-c:v", "libx264", *(part for name, value in X264.items() for part in (f"-{name}", value)))
SIX_K = (
    *("-vf", "scale=6144:3456:flags=bicubic:out_color_matrix=bt709,noise=c0s=3:c0f=t", "-colorspace", "bt709", "-an"),
    *("-c:v", "libx264", "-preset", "superfast", "-b:v", "80M", "-maxrate", "80M", "-bufsize", "80M"),
)
"""With grain, as an enlarged picture alone would not fill a camera's bit rate."""
_SIX_K_S = 30


class Race:
    def __init__(self, clips: Sequence[Path], release: Path | None, folder: Path, repeats: int) -> None:
        self._clips, self._folder, self._repeats = [clip.resolve() for clip in clips], folder, repeats
        self._places = {"run": None} | ({"the release": release} if release else {})

    def warm_up(self) -> None:
        for place in self._places.values():
            self._run(self._clips[0], "--end", "3", place=place)

    def full_hd(self) -> None:
        jobs = self._runs() | {
            "ffmpeg, with our encoder": lambda clip: measure(*FFMPEG, "-i", clip, *OUR_ENCODER, self._folder / "f.mp4"),
        }
        self._report("1080p and less", jobs, self._clips)

    def six_k(self) -> None:
        measure(*FFMPEG, "-i", self._clips[0], "-t", _SIX_K_S, *SIX_K, large := self._folder / "6k.mp4")
        jobs = {"run": self._run, "ffmpeg, decoding": lambda clip: measure(*FFMPEG, "-i", clip, "-f", "null", "-")}
        self._report("6K", jobs, [large])

    def start_up(self) -> None:
        def one_frame(place: Path | None, fresh: bool) -> Callable[[Path], Cost]:
            def job(clip: Path) -> Cost:
                with TemporaryDirectory() as empty:
                    variables = {"NUMBA_CACHE_DIR": empty} if fresh else {}
                    return self._run(clip, "--end", "1f", place=place, variables=variables)

            return job

        for title, fresh in (("One frame", False), ("One frame, after installing", True)):
            self._report(
                title, {name: one_frame(place, fresh) for name, place in self._places.items()}, self._clips[:1]
            )

    def one_core(self) -> None:
        core = str(min(os.sched_getaffinity(0)))
        pinned = ("taskset", "-c", core, *MONOBALL, "run", "--out", self._folder / "out.mp4")
        self._report("Cores", {"run": self._run, "on one": lambda clip: measure(*pinned, clip)}, self._clips[:1])

    def _runs(self) -> dict[str, Callable[[Path], Cost]]:
        return {name: partial(self._run, place=place) for name, place in self._places.items()}

    def _run(
        self, clip: Path, *options: str, place: Path | None = None, variables: dict[str, str] | None = None
    ) -> Cost:
        out = self._folder / ("release.mp4" if place else "out.mp4")
        return measure(*MONOBALL, "run", clip, "--out", out, *options, cwd=place, variables=variables)

    def _report(self, title: str, jobs: dict[str, Callable[[Path], Cost]], clips: Sequence[Path]) -> None:
        """Each job's time is the median, over the repeats, of its sum over the clips."""
        costs = np.array([[[job(clip) for job in jobs.values()] for clip in clips] for _ in range(self._repeats)])
        seconds = [statistics.median(column) for column in costs[..., 0].sum(axis=1).T]
        print(f"\n| {title} | Seconds | `run` over this | Peak GB |\n|---|---|---|---|")
        for name, time_s, peak_gb in zip(jobs, seconds, costs[..., 2].max(axis=(0, 1)), strict=True):
            print(f"| {name} | {time_s:.1f} | {seconds[0] / time_s:.2f} | {peak_gb:.2f} |", flush=True)


PARTS = {"1080p": Race.full_hd, "6k": Race.six_k, "start-up": Race.start_up, "cores": Race.one_core}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("clips", type=Path, nargs="+")
    parser.add_argument("--release", type=Path, help=f"its code is run with {Path(sys.executable).name}'s packages")
    parser.add_argument("--part", choices=PARTS, nargs="+", default=list(PARTS))
    parser.add_argument("--repeats", type=int, default=3)
    given = parser.parse_args()
    if not shutil.which(FFMPEG[0]):
        parser.error("ffmpeg is the baseline, and is not on the PATH: install it")
    with TemporaryDirectory() as folder:
        race = Race(given.clips, given.release, Path(folder), given.repeats)
        race.warm_up()
        for part in given.part:
            PARTS[part](race)


if __name__ == "__main__":
    main()
