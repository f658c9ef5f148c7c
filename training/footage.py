"""Makes training data of video that monoball has been run on: patches for the verifier, pictures for the detector."""

import argparse
import json
from functools import partial
from pathlib import Path
from typing import Any

import cv2
import loky
import numpy as np

from detectors.detector import BALL, LABELS, PLAYER
from training.footage_labels import LabelledFrame, labelled_frames
from training.verifier.footage import patches_of_frame
from training.verifier.patches import Patches

_PICTURE_EVERY = 4
_BOX_BALLS = 1.25
"""The labelled pictures' ball boxes are this loose."""


def prepare(clip: Path, results: Path, out: Path) -> None:
    """Writes NAME.npz, and COCO labels as NAME.json with their pictures in NAME/."""
    name, rng = clip.name.split(".")[0], np.random.default_rng(0)
    labels: dict[str, Any] = json.loads(clip.read_text()) if clip.suffix == ".json" else {"video": clip.name}
    given = {int(frame): np.array(pixel) for frame, pixel in labels.get("balls", {}).items()}
    (out / name).mkdir(parents=True, exist_ok=True)
    patches, images, annotations = [], [], []
    for one in labelled_frames(clip.parent / labels["video"], results / f"{name}.mp4", given):
        patches.append(patches_of_frame(one, rng))
        is_seen = any(np.array_equal((found.u, found.v), one.ball) for found in one.seen.balls)
        if is_seen and one.seen.camera and not one.is_a_mark and one.frame.index % _PICTURE_EVERY == 0:
            images.append({"id": one.frame.index, "file_name": f"{name.replace('_', '')}_{one.frame.index}.jpg"})
            cv2.imwrite(str(out / name / str(images[-1]["file_name"])), one.frame.picture.bgr())
            annotations += _annotations(one)
    categories = [{"id": index, "name": label} for index, label in enumerate(LABELS)]
    coco = {"images": images, "annotations": annotations, "categories": categories}
    (out / f"{name}.json").write_text(json.dumps(coco))
    if patches:
        Patches.joined(patches).save(out / f"{name}.npz")


def _annotations(one: LabelledFrame) -> list[dict[str, Any]]:
    side = _BOX_BALLS * float(one.ball_sizes_px(one.ball[None])[0])
    boxes = [(BALL, [*(one.ball - side / 2).tolist(), side, side])]
    boxes += [(PLAYER, list(player.bbox)) for player in one.seen.players if player.bbox]
    return [{"image_id": one.frame.index, "category_id": label, "bbox": box} for label, box in boxes]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", type=Path, nargs="+", help="videos, or NAME.labels.json files that name theirs")
    parser.add_argument("--results", type=Path, required=True, help="the folder of each clip's `run --out NAME.mp4`")
    parser.add_argument("--out", type=Path, required=True)
    arguments = parser.parse_args()
    with loky.ProcessPoolExecutor() as pool:
        list(pool.map(partial(prepare, results=arguments.results, out=arguments.out), arguments.clips))


if __name__ == "__main__":
    main()
