"""A table of kicks: how each left the boot, how high it went and how far."""

import csv
import math
from collections.abc import Iterable, Iterator
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pipeline.files.atomic import open_text, replacing
from tracker.records import Estimate, Observation, Scene

LAUNCH_S = 0.13
"""The launch is the fastest moment this soon after a kick, whose own frame may still show the incoming ball."""
SAME_MOTION = 0.15
"""A kick's own frame shows the launch if its velocity is within this share of the next frame's."""


class Kick(NamedTuple):
    """docs/exports.md describes the columns."""

    frame: int
    time: float
    x: float
    y: float
    z: float
    speed_mps: float
    angle_deg: float
    direction_deg: float
    apex_m: float
    distance_m: float
    duration_s: float
    ended_by: str
    visible_share: float
    sigma_m: float | None


def write_kicks(out: Path, scene: Scene, frames: Iterable[tuple[Observation, Estimate]]) -> str:
    kicks = list(find_kicks(estimate for _, estimate in frames))
    with replacing(out) as temporary, open_text(temporary) as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(Kick._fields)
        writer.writerows([round(cell, 3) if isinstance(cell, float) else cell for cell in kick] for kick in kicks)
    return f"{len(kicks)} kicks"


def find_kicks(estimates: Iterable[Estimate]) -> Iterator[Kick]:
    path: list[Estimate] = []
    for estimate in estimates:
        if path:
            ending = _ending(path[-1], estimate)
            if estimate.position is not None:
                path.append(estimate)
            if ending:
                yield _measure(path, ending)
                path = []
        if estimate.event == "kick" and estimate.position is not None:
            path = [estimate]
    if path:
        yield _measure(path, "end")


def _ending(previous: Estimate, estimate: Estimate) -> str | None:
    if estimate.position is None:
        return "lost"
    if estimate.event == "kick":
        return "kick"
    if estimate.event == "out" or (estimate.mode == "O" and previous.mode != "O"):
        return "out"
    if estimate.mode == "P" and previous.mode in ("J", "W"):
        return "control"
    return None


def _measure(path: list[Estimate], ending: str) -> Kick:
    start, positions = path[0], np.array([estimate.position for estimate in path])
    vx, vy, vz = _launch_velocity(path[:-1] if ending == "kick" else path)
    x, y, z = positions[0].tolist()
    sigmas = [estimate.sigma for estimate in path if estimate.sigma is not None]
    return Kick(
        *(start.frame, start.time, x, y, z),
        speed_mps=math.hypot(vx, vy, vz),
        angle_deg=math.degrees(math.atan2(vz, math.hypot(vx, vy))),
        direction_deg=math.degrees(math.atan2(vy, vx)),
        apex_m=float(positions[:, 2].max()),
        distance_m=math.dist(positions[0, :2], positions[-1, :2]),
        duration_s=path[-1].time - start.time,
        ended_by=ending,
        visible_share=sum(estimate.visible for estimate in path) / len(path),
        sigma_m=float(np.median(sigmas)) if sigmas else None,
    )


def _launch_velocity(path: list[Estimate]) -> tuple[float, float, float]:
    soon = path[:2] + list(takewhile(lambda estimate: estimate.time - path[0].time <= LAUNCH_S, path[2:]))
    own, *later = [estimate.velocity or (0.0, 0.0, 0.0) for estimate in soon]
    if not later or math.dist(own, later[0]) <= SAME_MOTION * math.hypot(*later[0]):
        later.append(own)
    return max(later, key=lambda velocity: math.hypot(*velocity))
