"""A user's corrections as COCO labels with their pictures, in the layout that `training.detector` reads."""

import json
import math
import re
from collections.abc import Iterator
from itertools import zip_longest
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from calibration.pitch import BALL_RADIUS_M
from detectors.detector import BALL, LABELS, Detector
from detectors.loading import load_detector
from detectors.stills import detect_still
from pipeline.errors import InputError
from pipeline.files.atomic import filling, replacing
from pipeline.files.corrections import read_corrections
from pipeline.files.observations import read_observations
from pipeline.jobs.export.mot import ball_diameter_px
from pipeline.threads import cores
from pipeline.video.fingerprint import fingerprint
from pipeline.video.ownership import analysed_video
from pipeline.video.reader import VideoReader
from tracker.records import BallDetection, Box, Observation

LEAST_PERSON_SCORE = 0.4
LEAST_BALL_SCORE = 0.5

_USUAL_BALL_SHARE = 0.012
"""Of the picture's height, for a click with no detection or camera to give the ball's size."""
_DESCRIPTION = "Corrected frames. Boxes whose source is `model` are model-labelled; the others are clicks on the ball."


def write_coco(out: Path, corrections_path: Path, observations_path: Path, video: Path) -> str:
    header, observations = read_observations(observations_path, players=False)
    corrections = read_corrections(corrections_path, header)
    wanted = corrections.clicks.keys() | corrections.rejections.keys()
    if not wanted:
        raise InputError(f"{corrections_path} has no corrections; click on the ball in `review` first")
    corrected = [corrections.apply(seen) for seen in observations if seen.frame in wanted]
    if missing := wanted - {seen.frame for seen in corrected}:
        raise InputError(f"{observations_path} has no frame {min(missing)}; give the observations that were corrected")
    images: list[dict[str, Any]] = []
    annotations: list[dict[str, Any]] = []
    with analysed_video(header, observations_path, video) as reader:
        detector = load_detector(None, None, "cpu", cores())
        # Training takes what comes before the first underscore for the match.
        match = re.sub(r"[^A-Za-z0-9]+", "-", f"{video.stem[:40]}-{fingerprint(video)[:8]}").strip("-")
        with replacing(out) as labels, filling(out.with_suffix("")) as folder:
            for seen, pixels in _with_pictures(corrected, reader):
                name, (height, width) = f"{match}_{seen.frame:06d}.png", pixels.shape[:2]
                (folder / name).write_bytes(cv2.imencode(".png", pixels)[1].tobytes())
                images.append({"id": len(images) + 1, "file_name": name, "width": width, "height": height})
                for label, box, source in _boxes(seen, pixels, detector):
                    ids = {"id": len(annotations) + 1, "image_id": len(images), "category_id": label + 1}
                    annotations.append(ids | _clipped(box, width, height) | {"iscrowd": 0, "source": source})
            categories = [{"id": label + 1, "name": name} for label, name in enumerate(LABELS)]
            document = {"info": {"description": _DESCRIPTION}, "categories": categories}
            labels.write_text(json.dumps(document | {"images": images, "annotations": annotations}), encoding="utf-8")
    clicks = len(corrections.clicks)
    return (
        f"{len(images)} pictures in {out.with_suffix('')},"
        f" with {clicks} clicked balls and {len(annotations) - clicks} model-labelled boxes"
    )


def _with_pictures(observations: list[Observation], reader: VideoReader) -> Iterator[tuple[Observation, np.ndarray]]:
    """Frames are found by number, since observations from another tool may have a clock of their own."""
    for seen, frame in zip_longest(observations, reader.picked(seen.frame for seen in observations)):
        if frame is None or frame.index != seen.frame:
            raise InputError(f"{reader.path} has no frame {seen.frame}; give the video that was analysed")
        yield seen, frame.picture.bgr()


def _boxes(seen: Observation, pixels: np.ndarray, detector: Detector) -> Iterator[tuple[int, Box, str]]:
    height, width = pixels.shape[:2]
    inside = (ball for ball in seen.balls if 0 <= ball.u <= width and 0 <= ball.v <= height)
    ball = max(inside, key=lambda ball: ball.score or 0, default=None)
    if seen.click:
        under = (one.size for one in seen.balls if one.size and math.dist((one.u, one.v), seen.click) <= one.size)
        ball = BallDetection(*seen.click, 1.0, next(under, None), certain=True)
    if ball and (ball.score or 0) >= LEAST_BALL_SCORE:
        size = ball.size or _expected_size(ball, seen, height)
        yield BALL, (ball.u - size / 2, ball.v - size / 2, size, size), "correction" if ball.certain else "model"
    # A person with no box would be taught as background. Most saved boxes are only carried between searches.
    found = detect_still(detector, pixels)
    people = found[(found.labels != BALL) & (found.scores >= LEAST_PERSON_SCORE)]
    for (left, top, right, bottom), label in zip(people.boxes.tolist(), people.labels.tolist(), strict=True):
        yield label, (left, top, right - left, bottom - top), "model"


def _expected_size(ball: BallDetection, seen: Observation, height: int) -> float:
    """As if it lay on the grass, but never much smaller than usual: a high ball is in line with far-off ground."""
    usual = _USUAL_BALL_SHARE * height
    if seen.camera is None:
        return usual
    x, y, z = seen.camera.to_ground(np.array([ball.u, ball.v]), BALL_RADIUS_M).tolist()
    return usual if math.isnan(x) else max(ball_diameter_px(seen.camera, (x, y, z)), usual / 2)


def _clipped(box: Box, width: int, height: int) -> dict[str, Any]:
    left, top = max(box[0], 0), max(box[1], 0)
    across, down = min(box[0] + box[2], width) - left, min(box[1] + box[3], height) - top
    return {"bbox": [round(side, 2) for side in (left, top, across, down)], "area": round(across * down, 2)}
