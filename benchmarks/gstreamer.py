"""The GStreamer elements against `run`, on one video and with like encoder settings.

python -m benchmarks.gstreamer $MONOBALL_DATA/clips/kickoff.mp4
"""

import argparse
import math
import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import av

from pipeline import gst_env
from pipeline.files.track import read_track

LAG = 25
AGREEMENT_M = 0.10
AGREEMENT_TARGET = 0.95
TIME_RATIO_LIMIT = 1.3
PIPELINE = (
    f"filesrc location=match ! decodebin ! videoconvert ! monoballtrack lag={LAG} track-file=track.csv"
    " ! monoballoverlay ! videoconvert ! x264enc speed-preset=ultrafast pass=quant quantizer=23"
    " ! mp4mux ! filesink location=out.mp4"
)


def timed(command: list[str], folder: Path, variables: dict[str, str] | None = None) -> float:
    started = time.monotonic()
    subprocess.run(command, cwd=folder, env=os.environ | (variables or {}), stdout=subprocess.DEVNULL, check=True)
    return time.monotonic() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("video", type=Path)
    video = parser.parse_args().video.resolve(strict=True)
    run = [sys.executable, "-m", "pipeline", "run", "match", "--lag", str(LAG), "--size", "source", "--out", "run.mp4"]
    run.append("--no-hindsight")  # as the elements have none
    with TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "match").symlink_to(video)
        # This fills the tracker's compiled cache and GStreamer's registry, so that neither side pays for them.
        timed([sys.executable, "-m", "pipeline", "doctor"], folder)
        run_s = timed(run, folder)
        pipeline_s = timed(["gst-launch-1.0", "--quiet", *PIPELINE.split()], folder, gst_env.variables())
        with av.open(folder / "out.mp4") as output:
            frames = sum(1 for _ in output.decode(video=0))
        expected = [row.position for row in read_track(folder / "run.track.csv")]
        found = [row.position for row in read_track(folder / "track.csv")]
    pairs = zip(expected, found, strict=False)
    agreement = sum(math.dist(a, b) <= AGREEMENT_M if a and b else a == b for a, b in pairs) / len(expected)
    print(f"frames: {frames} of {len(expected)}, with {len(found)} rows")
    print(f"within {AGREEMENT_M * 100:.0f} cm of run: {agreement:.1%} (at least {AGREEMENT_TARGET:.0%})")
    print(f"time: {pipeline_s:.1f} s / {run_s:.1f} s = {pipeline_s / run_s:.2f} (at most {TIME_RATIO_LIMIT})")
    complete = frames == len(found) == len(expected)
    sys.exit(not (complete and agreement >= AGREEMENT_TARGET and pipeline_s <= TIME_RATIO_LIMIT * run_s))


if __name__ == "__main__":
    main()
