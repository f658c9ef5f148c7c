"""A contact sheet of real clips with the fitted lines drawn, on which a wrong camera shows at a glance.

    python -m benchmarks.cameras $MONOBALL_DATA/views/*.mp4 --out runs/views

A clip whose results are in `--out` already is not run again.
"""

import argparse
from pathlib import Path

import cv2
import numpy as np

from benchmarks.variants import VARIANTS
from detectors.picture import Frame
from pipeline.files.observations import read_observations
from pipeline.video.reader import VideoReader
from tracker.records import Observation, Scene

_TILE = (480, 270)
_SHOWN = (0.02, 0.35, 0.65, 0.95)


def tile(frame: Frame, seen: Observation, scene: Scene, name: str) -> np.ndarray:
    scale = min(_TILE[0] / scene.width, _TILE[1] / scene.height)
    picture = frame.picture.bgr((int(scale * scene.width), int(scale * scene.height)))
    for marking in scene.pitch.markings if seen.camera else ():
        assert seen.camera
        pixels = scale * seen.camera.project(marking.points)
        cv2.polylines(
            picture, [pixels[(np.abs(pixels) < _TILE[0] * 2).all(axis=1)].astype(np.int32)], False, (0, 0, 255)
        )
    padded = cv2.copyMakeBorder(picture, 0, _TILE[1] - len(picture), 0, _TILE[0] - picture.shape[1], 0)
    return cv2.putText(padded, f"{name} {frame.index} {seen.no_camera or ''}", (4, 16), 0, 0.5, (0, 255, 255))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("clips", type=Path, nargs="+")
    parser.add_argument("--out", type=Path, required=True)
    given, rows = parser.parse_args(), []
    print("| Clip | Frames with a camera |\n|---|---|")
    for clip in given.clips:
        if not (saved := given.out / f"{clip.stem}.observations.jsonl").exists():
            VARIANTS["default"].run(clip, given.out / f"{clip.stem}.mp4")
        header, frames = read_observations(saved, players=False)
        observed = list(frames)
        shown = [int(share * len(observed)) for share in _SHOWN]
        with VideoReader(clip) as reader:
            rows.append(
                [tile(one, observed[one.index], header.scene, clip.stem) for one in reader if one.index in shown]
            )
        print(f"| {clip.stem} | {np.mean([seen.camera is not None for seen in observed]):.0%} |", flush=True)
    cv2.imwrite(str(given.out / "cameras.jpg"), np.vstack([np.hstack(row) for row in rows]))


if __name__ == "__main__":
    main()
