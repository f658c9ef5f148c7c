"""MOTChallenge rows: frame, id, left, top, width, height, confidence, x, y, z. Frames and pixels count from one."""

import csv
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import count
from pathlib import Path

import numpy as np

from calibration.camera import Camera
from calibration.pitch import BALL_RADIUS_M
from pipeline.files.atomic import replacing_text
from pipeline.files.player_cells import player_cell
from pipeline.jobs.export.numbering import NumbersForNames
from tracker.records import Box, Estimate, Observation, PlayerId, Scene, Vector

BALL_ID = 1
NO_ID = -1
_BALL = -1
"""Among the players' own ids, of which negative ones count as none."""


def write_mot(out: Path, scene: Scene, frames: Iterable[tuple[Observation, Estimate]]) -> str:
    numbers, names = NumbersForNames(), {}

    def rows() -> Iterator[tuple[int, int, Box, bool, str]]:
        for observation, estimate in frames:
            for who, box, seen, place in _objects(scene, observation, estimate):
                identity = BALL_ID if who == _BALL else NO_ID if who is None else numbers.of(who) + BALL_ID + 1
                names[identity] = who
                yield estimate.frame, identity, box, seen, ",".join(f"{metres:.3f}" for metres in place)

    written = _write_rows(out, rows())
    return f"{written} boxes with their places (for TrackEval, use `export trackeval`){_write_names(out, names)}"


def write_for_trackeval(out: Path, scene: Scene, frames: Iterable[tuple[Observation, Estimate]]) -> str:
    """TrackEval takes x for a class, refuses an id that a frame has twice, and makes a table as long as the last id."""
    unused = count(BALL_ID + 1)
    numbers: dict[PlayerId | None, int] = defaultdict(unused.__next__, {_BALL: BALL_ID})

    def rows() -> Iterator[tuple[int, int, Box, bool, str]]:
        for observation, estimate in frames:
            taken: set[PlayerId | None] = {None}
            for who, box, seen, _ in _objects(scene, observation, estimate):
                yield estimate.frame, next(unused) if who in taken else numbers[who], box, seen, "-1,-1,-1"
                taken.add(who)

    written = _write_rows(out, rows())
    return f"{written} boxes{_write_names(out, {number: who for who, number in numbers.items()})}"


def _write_names(out: Path, players: dict[int, PlayerId | None]) -> str:
    """The format has only numbers, so the ids that stand for names are listed beside it. Returns a few words."""
    if not (named := [(number, player_cell(who)) for number, who in players.items() if isinstance(who, str)]):
        return ""
    with replacing_text(path := out.with_suffix(".names.csv")) as file:
        csv.writer(file, lineterminator="\n").writerows([("id", "name"), *named])
    return f"; the players' names are in {path.name}"


def _write_rows(out: Path, rows: Iterable[tuple[int, int, Box, bool, str]]) -> int:
    written = 0
    with replacing_text(out) as file:
        for frame, identity, (left, top, width, height), seen, place in rows:
            file.write(
                f"{frame + 1},{identity},{left + 1:.2f},{top + 1:.2f},{width:.2f},{height:.2f},{seen:d},{place}\n"
            )
            written += 1
    return written


def ball_diameter_px(camera: Camera, position: Vector) -> float:
    return float(2 * BALL_RADIUS_M * camera.px_per_m(np.array(position)))


def _objects(
    scene: Scene, observation: Observation, estimate: Estimate
) -> Iterator[tuple[PlayerId | None, Box, bool, Vector]]:
    if observation.camera and estimate.position and estimate.pixel:
        (u, v), size = estimate.pixel, ball_diameter_px(observation.camera, estimate.position)
        if 0 <= u <= scene.width and 0 <= v <= scene.height and size > 0:
            yield _BALL, (u - size / 2, v - size / 2, size, size), estimate.visible, estimate.position
    for player in observation.players:
        if player.bbox:
            who = None if player.id is None or player.id < 0 else player.label
            yield who, player.bbox, True, (player.x, player.y, 0.0)
