"""How the analysis does on real clips: cameras, their jitter, and the ball where a clip has labels.

    python -m benchmarks.footage $MONOBALL_DATA/clips/*.mp4 --quality fast balanced best

Labels are `NAME.labels.csv` (frame,u,v) beside `NAME.mp4`.
"""

import argparse
import math
import os
import time
from pathlib import Path

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import cv2
import numpy as np

from calibration.camera import Camera
from calibration.pitch import GROUND_MARKINGS, Pitch
from detectors.search_plan import EFFORTS
from pipeline import Settings, analyse
from pipeline.files.text import read_table

_MARKINGS = Pitch().markings[:GROUND_MARKINGS]
_POINTS = np.concatenate([marking.points[::8] for marking in _MARKINGS])
_AHEAD = np.concatenate([(marking.points + np.gradient(marking.points, axis=0) / 5)[::8] for marking in _MARKINGS])


def jitter_px(before: tuple[np.ndarray, Camera], after: tuple[np.ndarray, Camera]) -> float:
    """How differently the drawn lines and the picture under them move, across the lines, at 1080p: the median point.

    The picture's motion comes from optical flow at full size on the lines themselves, which the calibration never uses.
    """
    height, width = before[0].shape
    start, end = before[1].project(_POINTS), after[1].project(_POINTS)
    shown = ((start > 30) & (start < (width - 30, height - 30)) & np.isfinite(end)).all(axis=1)
    if shown.sum() < 8:
        return math.nan
    along, start, end = (before[1].project(_AHEAD) - start)[shown], start[shown], end[shown]
    guess = (end - 0.5).astype(np.float32)
    moved, found, _ = cv2.calcOpticalFlowPyrLK(
        before[0], after[0], (start - 0.5).astype(np.float32), guess, maxLevel=1, flags=cv2.OPTFLOW_USE_INITIAL_FLOW
    )
    across = ((moved + 0.5 - end) * along[:, ::-1] * (-1, 1)).sum(axis=1) / np.linalg.norm(along, axis=1)
    return float(np.median(np.abs(across[found.ravel() > 0]))) * 1080 / height if found.any() else math.nan


def describe(clip: Path, settings: Settings) -> str:
    labels_path = clip.with_suffix(".labels.csv")
    rows = read_table(labels_path, ("frame", "u", "v")) if labels_path.exists() else ()
    labels = {row.integer("frame"): (row.number("u"), row.number("v")) for row in rows}
    started, measuring_s = time.process_time(), 0.0
    cameras, seen, jitters, near, last = [], [], [], [], None
    for result in analyse(clip, settings, pictures=True):
        observation, estimate, paused = result.observation, result.estimate, time.thread_time()
        assert result.frame
        view = (result.frame.picture.y, observation.camera) if observation.camera else None
        if view and last and not observation.cut:
            jitters.append(jitter_px(last, view))
        if estimate.frame in labels:
            near.append(estimate.pixel is not None and math.dist(estimate.pixel, labels[estimate.frame]) <= 20)
        cameras.append(view is not None)
        seen.append(estimate.visible)
        last, measuring_s = view, measuring_s + time.thread_time() - paused
    core_ms = 1000 * (time.process_time() - started - measuring_s) / len(seen)
    jitter = "{:.2f} / {:.2f}".format(*np.nanpercentile(jitters, (50, 95))) if np.isfinite(jitters).any() else ""
    within = f"{np.mean(near):.3f}" if near else ""
    return f"| {len(seen)} | {np.mean(cameras):.1%} | {jitter} | {np.mean(seen):.0%} | {within} | {core_ms:.0f} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("clips", type=Path, nargs="+")
    parser.add_argument("--quality", choices=EFFORTS, nargs="+", default=["balanced"])
    given = parser.parse_args()
    print("| Clip | Quality | Frames | Camera | Jitter px, median / 95th | Ball seen | Within 20 px | Core-ms |")
    print("|---" * 8 + "|")
    for clip in given.clips:
        for quality in given.quality:
            print(f"| {clip.stem} | {quality} {describe(clip, Settings(quality=quality))}", flush=True)


if __name__ == "__main__":
    main()
