"""MOTChallenge rows: frame, id, left, top, width, height, confidence, x, y, z. Frames and pixels count from one."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from calibration.camera import Camera
from calibration.pitch import BALL_RADIUS_M
from pipeline.files.atomic import replacing
from tracker.records import Box, Estimate, Observation, Scene, Vector

BALL_ID = 1
NO_ID = -1


def write_mot(out: Path, scene: Scene, frames: Iterable[tuple[Observation, Estimate]]) -> str:
    count = 0
    with replacing(out) as temporary, temporary.open("w", encoding="utf-8") as file:
        for observation, estimate in frames:
            for identity, (left, top, width, height), seen, place in _objects(scene, observation, estimate):
                box = f"{left + 1:.2f},{top + 1:.2f},{width:.2f},{height:.2f}"
                print(estimate.frame + 1, identity, box, int(seen), *(f"{m:.3f}" for m in place), sep=",", file=file)
                count += 1
    return f"{count} boxes"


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
