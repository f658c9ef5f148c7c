"""Processor time for each frame, by stage, where the ball is followed and where it is not.

    python -m benchmarks.stages CLIP

It times a default `run` with one worker, after its start-up.
"""

import argparse
import os
import threading
import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import wraps
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import cv2
import numpy as np

from calibration.calibrator import Calibrator
from detectors.ball.motion_compensation import MotionCompensator
from detectors.ball.verifier import Verifier
from detectors.observer import Observer
from detectors.picture import Frame
from detectors.players.online import PlayerTracker
from detectors.search_plan import RegionOfInterest
from overlays.overlay import Overlay
from pipeline import read_track, run
from pipeline.analyser import Analyser
from pipeline.process_settings import tune_memory
from pipeline.video.decoding import Decoder
from pipeline.video.encoding import SegmentEncoder
from pipeline.video.true_time.stage import TrueTime

_UNKNOWN = -1

STAGES: list[tuple[str, type, str, Callable[..., int] | None]] = [
    # A stage's name, a method of it, and how its arguments give the frame, unless it shares its caller's.
    ("true time", TrueTime, "push", lambda _, frame: frame.index),
    ("other preprocessing", Analyser, "_preprocess", lambda _, frame, skip: frame.index),
    ("calibration", Calibrator, "calibrate", None),
    ("motion compensation", MotionCompensator, "push", None),
    ("guiding tracker", Analyser, "_step", lambda _, prepared: prepared.frame.index),
    ("other ball search", Observer, "observe", None),
    ("verifier", Verifier, "search", None),
    ("players", PlayerTracker, "advance", None),
    ("players", PlayerTracker, "update", None),
    ("drawing", Overlay, "draw", lambda _, planes, seen, *rest: seen.frame),
    ("encoding", SegmentEncoder, "write", lambda _, frame: frame.index),
]


class Stopwatch(threading.local):
    """Charges each thread's working time to the stage that it is in, less that of the stages inside."""

    spent_s: defaultdict[tuple[str, int], float] = defaultdict(float)  # noqa: RUF012, shared by all threads
    frame, inner_s = _UNKNOWN, 0.0

    def timed(self, stage: str, function: Callable[..., Any], frame_of: Callable[..., int] | None) -> Any:
        @wraps(function)
        def wrapper(*arguments: Any, **options: Any) -> Any:
            self.frame = frame_of(*arguments) if frame_of else self.frame
            outer_s, self.inner_s, started = self.inner_s, 0.0, time.thread_time()
            try:
                return function(*arguments, **options)
            finally:
                whole_s = time.thread_time() - started
                self.spent_s[stage, self.frame] += whole_s - self.inner_s
                self.inner_s = outer_s + whole_s

        return wrapper

    def attach(self) -> None:
        for stage, owner, name, frame_of in STAGES:
            setattr(owner, name, self.timed(stage, getattr(owner, name), frame_of))
        decode, detect, frames_of = Decoder.frames, RegionOfInterest.detect, dict[int, int]()

        def frames(*arguments: Any) -> Iterator[Frame]:
            started = time.thread_time()
            for frame in decode(*arguments):
                self.spent_s["decoding, in all passes", frame.index] += time.thread_time() - started
                frames_of[id(frame.picture)] = frame.index
                yield frame
                started = time.thread_time()

        timed_detect = self.timed("detector", detect, lambda _, model, picture: frames_of.get(id(picture), _UNKNOWN))
        Decoder.frames, RegionOfInterest.detect = frames, timed_detect  # type: ignore[method-assign, assignment]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("clip", type=Path)
    clip = parser.parse_args().clip
    os.environ["LOKY_MAX_CPU_COUNT"] = "1"  # A decoder's own threads could not be timed.
    cv2.setNumThreads(1)
    tune_memory()
    with TemporaryDirectory() as folder:
        run(clip, Path(folder, "warm.mp4"), end="25f")
        (stopwatch := Stopwatch()).attach()
        started = time.process_time()
        rows = list(read_track(run(clip, Path(folder, "out.mp4"), workers=1).track))
        whole_s = time.process_time() - started
    kinds = {
        "followed": [row.frame for row in rows if row.position and row.visible],
        "unseen": [row.frame for row in rows if row.position and not row.visible],
        "no 3D position": [row.frame for row in rows if not row.position],
        "all": [row.frame for row in rows],
    }
    kinds = {name: frames for name, frames in kinds.items() if frames}
    spent_s, table = stopwatch.spent_s, {}
    for stage in dict.fromkeys(stage for stage, _ in spent_s):
        table[stage] = np.array([1000 * np.mean([spent_s.get((stage, at), 0) for at in one]) for one in kinds.values()])
    rest_ms = 1000 * (whole_s - sum(spent_s.values())) / len(rows)
    table["the track pass, the report and the rest"] = np.full(len(kinds), rest_ms)
    table["all"] = np.sum(list(table.values()), axis=0)
    print(f"| ms a frame | {' | '.join(f'{name} ({len(one)} frames)' for name, one in kinds.items())} |")
    print("|---" * (1 + len(kinds)) + "|")
    for stage, times_ms in sorted(table.items(), key=lambda row: (row[0] == "all", -row[1][-1])):
        print(f"| {stage} | {' | '.join(f'{time_ms:.1f}' for time_ms in times_ms)} |")
    whole_ms = dict(zip(kinds, table["all"], strict=True))
    print(f"\nUnseen over followed: {whole_ms.get('unseen', np.nan) / whole_ms.get('followed', np.nan):.2f}")


if __name__ == "__main__":
    main()
