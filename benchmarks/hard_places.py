"""How often the detector finds what is pasted into pictures that it was not trained on.

    python -m benchmarks.hard_places $MONOBALL_DATA/detect/val.json [DETECTOR.onnx ...]

The balls and people are cut from those pictures, but the hands and flags are drawn as in training, so real ones are
harder.
"""

import argparse
from collections.abc import Callable
from pathlib import Path

import cv2
import numpy as np

from detectors.detector import BALL, MODEL, Detector, overlaps
from training.ball_pasting import cut_sprite
from training.detector_staging import Stage
from training.labelled_pictures import LabelledPicture, read_coco
from training.people_pasting import cut_person

SIDE_PX, PERSON_PX, LEAST_SCORE = 160, 60, 0.4


def stage_of(picture: LabelledPicture, rng: np.random.Generator) -> Stage:
    """A crop around one of its people, who is its only label."""
    box = rng.choice(picture.boxes[picture.classes != BALL])
    scale, middle = PERSON_PX / (box[3] - box[1]), (box[:2] + box[2:]) / 2
    window = cv2.getRectSubPix(picture.pixels, (round(SIDE_PX / scale),) * 2, middle.tolist())
    placed = (box - np.tile(middle, 2)) * scale + SIDE_PX / 2
    return Stage(cv2.resize(window, (SIDE_PX, SIDE_PX)), placed[None].clip(0, SIDE_PX), np.ones(1, int), PERSON_PX, rng)


def is_found(detector: Detector, stage: Stage) -> bool:
    found, is_ball = detector.detect(stage.pixels, LEAST_SCORE), stage.classes[-1] == BALL
    found = found[(found.labels == BALL) == is_ball]
    return bool((overlaps(stage.boxes[-1:], found.boxes) > (0.2 if is_ball else 0.5)).any())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("labels", type=Path)
    parser.add_argument("detectors", type=Path, nargs="*", default=[MODEL])
    given, rng = parser.parse_args(), np.random.default_rng(0)
    pictures = [one for one in read_coco(given.labels, given.labels.with_suffix("")) if (one.classes != BALL).any()]
    cut = [(label, one.pixels, box) for one in pictures for label, box in zip(one.classes, one.boxes, strict=True)]
    balls = [sprite for label, *place in cut if label == BALL and (sprite := cut_sprite(*place)) is not None]
    cast = [(sprite, label) for label, *place in cut if label != BALL and (sprite := cut_person(*place)) is not None]
    ways: dict[str, Callable[[Stage], None]] = {
        "a ball in hands": lambda stage: stage.add_hands(balls),
        "a ball at a flag": lambda stage: stage.add_corner(balls),
        "someone lying": lambda stage: stage.add_lying(cast),
    }
    detectors = [Detector(path) for path in given.detectors]
    for name, add in ways.items():
        stages = [stage_of(picture, rng) for picture in 2 * pictures]
        for stage in stages:
            add(stage)
        stages = [stage for stage in stages if len(stage.classes) > 1]
        shares = (np.mean([is_found(detector, stage) for stage in stages]) for detector in detectors)
        print(f"{name}, in {len(stages)} crops:", *(f"{share:.2f}" for share in shares))


if __name__ == "__main__":
    main()
