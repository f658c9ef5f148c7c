"""How well capture times are recovered, on copies of real clips whose true times are known.

    python -m benchmarks.true_time $MONOBALL_DATA/clips/kickoff.mp4 --frames 200

Each clip should have an even rate and no repeats of its own. The copies are small, grey and hard compressed.
"""

import argparse
import time
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.conversions import CONVERSIONS, Conversion, write
from detectors.picture import Frame, shrink
from pipeline.video.reader import VideoReader
from pipeline.video.true_time.stage import TrueTime

SIZE = 640, 360
RIGHT_S = 0.005


def timed(path: Path, costs_s: list[float]) -> Iterator[Frame]:
    with VideoReader(path) as reader:
        stage = TrueTime(reader.info.fps, look_ahead=True)
        for frame in reader:
            started = time.thread_time()
            ready = stage.push(frame)
            costs_s.append(time.thread_time() - started)
            yield from ready
    yield from stage.flush()


def step_errors_s(frames: list[Frame], conversion: Conversion, fps: float) -> tuple[np.ndarray, np.ndarray]:
    """Of each step that the tracker takes: by the file's clock, and by the recovered one."""
    true_s = conversion.shown.round() / fps
    recovered = [frame.capture_time - true_s[frame.index] for frame in frames if not frame.repeat]
    return np.abs(np.diff([frame.time for frame in frames] - true_s)), np.abs(np.diff(recovered))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("clips", type=Path, nargs="+")
    parser.add_argument("--frames", type=int, default=200, help="of each clip")
    given = parser.parse_args()
    errors, costs_s = defaultdict(list), list[float]()
    with TemporaryDirectory() as folder:
        for clip in given.clips:
            with VideoReader(clip, end=f"{given.frames}f") as reader:
                pictures, fps = [shrink(frame.picture.y, SIZE) for frame in reader], reader.info.fps
            for name, convert in CONVERSIONS.items():
                write(copy := Path(folder, "copy.mp4"), pictures, conversion := convert(len(pictures), fps))
                errors[name].append(step_errors_s(list(timed(copy, costs_s)), conversion, fps))
    print(f"| Copy | Steps within {1000 * RIGHT_S:g} ms, by the file | Recovered |\n|---|---|---|")
    for name, pairs in errors.items():
        shares = (f"{np.mean(np.concatenate(side) < RIGHT_S):.1%}" for side in zip(*pairs, strict=True))
        print(f"| {name} | {' | '.join(shares)} |")
    print(f"\n{1000 * np.mean(costs_s):.2f} core-ms a frame")


if __name__ == "__main__":
    main()
