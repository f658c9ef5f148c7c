"""MOTChallenge rows: frame, id, left, top, width, height, confidence, x, y, z. Frames and pixels count from one."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import count
from pathlib import Path

import numpy as np

from calibration.camera import Camera
from calibration.pitch import BALL_RADIUS_M
from pipeline.files.atomic import open_text, replacing
from tracker.records import Box, Estimate, Observation, Scene, Vector

BALL_ID = 1
NO_ID = -1


def write_mot(out: Path, scene: Scene, frames: Iterable[tuple[Observation, Estimate]]) -> str:
    rows = (
        (estimate.frame, identity, box, seen, ",".join(f"{metres:.3f}" for metres in place))
        for observation, estimate in frames
        for identity, box, seen, place in _objects(scene, observation, estimate)
    )
    return f"{_write_rows(out, rows)} boxes with their places (for TrackEval, use `export trackeval`)"


def write_for_trackeval(out: Path, scene: Scene, frames: Iterable[tuple[Observation, Estimate]]) -> str:
    """TrackEval takes x for a class, refuses an id that a frame has twice, and makes a table as long as the last id."""

    def rows() -> Iterator[tuple[int, int, Box, bool, str]]:
        unused = count(BALL_ID + 1)
        numbers = defaultdict(unused.__next__, {BALL_ID: BALL_ID})
        for observation, estimate in frames:
            taken = {NO_ID}
            for identity, box, seen, _ in _objects(scene, observation, estimate):
                yield estimate.frame, next(unused) if identity in taken else numbers[identity], box, seen, "-1,-1,-1"
                taken.add(identity)

    return f"{_write_rows(out, rows())} boxes"


def _write_rows(out: Path, rows: Iterable[tuple[int, int, Box, bool, str]]) -> int:
    written = 0
    with replacing(out) as temporary, open_text(temporary) as file:
        for frame, identity, (left, top, width, height), seen, place in rows:
            file.write(
                f"{frame + 1},{identity},{left + 1:.2f},{top + 1:.2f},{width:.2f},{height:.2f},{seen:d},{place}\n"
            )
            written += 1
    return written


def ball_diameter_px(camera: Camera, position: Vector) -> float:
    return float(2 * BALL_RADIUS_M * camera.K[1, 1] / camera.depth(np.array(position)))


def _objects(scene: Scene, observation: Observation, estimate: Estimate) -> Iterator[tuple[int, Box, bool, Vector]]:
    if observation.camera and estimate.position and estimate.pixel:
        (u, v), size = estimate.pixel, ball_diameter_px(observation.camera, estimate.position)
        if 0 <= u <= scene.width and 0 <= v <= scene.height and size > 0:
            yield BALL_ID, (u - size / 2, v - size / 2, size, size), estimate.visible, estimate.position
    for player in observation.players:
        if player.bbox:
            identity = NO_ID if player.id is None or player.id < 0 else player.id + BALL_ID + 1
            yield identity, player.bbox, True, (player.x, player.y, 0.0)
