"""A table of kicks: how each left the boot, how high it went and how far."""

import csv
import math
from collections.abc import Iterable, Iterator
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pipeline.files.atomic import replacing_text
from pipeline.files.player_cells import player_cell
from tracker.events.kicks import curve_m, ending_of
from tracker.records import Estimate, Observation, PlayerId, Scene, Team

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
    player: PlayerId | None
    team: Team | None
    receiver: PlayerId | None
    end_frame: int
    end_x: float
    end_y: float
    end_z: float
    curve_m: float


def write_kicks(out: Path, scene: Scene, frames: Iterable[tuple[Observation, Estimate]]) -> str:
    kicks = list(find_kicks(estimate for _, estimate in frames))
    with replacing_text(out) as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(Kick._fields)
        for kick in kicks:
            cells = kick._replace(player=player_cell(kick.player), receiver=player_cell(kick.receiver))
            writer.writerow(round(cell, 3) if isinstance(cell, float) else cell for cell in cells)
    return f"{len(kicks)} kicks"


def find_kicks(estimates: Iterable[Estimate]) -> Iterator[Kick]:
    path: list[Estimate] = []
    for estimate in estimates:
        if path:
            ending = ending_of(path[-1], estimate, estimate.event)
            if estimate.position is not None:
                path.append(estimate)
            if ending:
                yield _measure(path, ending)
                path = []
        if estimate.event == "kick" and estimate.position is not None:
            path = [estimate]
    if path:
        yield _measure(path, "end")


def _measure(path: list[Estimate], ending: str) -> Kick:
    start, positions = path[0], np.array([estimate.position for estimate in path])
    vx, vy, vz = _launch_velocity(path[:-1] if ending == "kick" else path)
    x, y, z = positions[0].tolist()
    end_x, end_y, end_z = positions[-1].tolist()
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
        player=start.player,
        team=start.team,
        receiver=path[-1].player if ending in ("kick", "control") else None,
        end_frame=path[-1].frame,
        end_x=end_x,
        end_y=end_y,
        end_z=end_z,
        curve_m=curve_m(positions.tolist()),
    )


def _launch_velocity(path: list[Estimate]) -> tuple[float, float, float]:
    soon = path[:2] + list(takewhile(lambda estimate: estimate.time - path[0].time <= LAUNCH_S, path[2:]))
    own, *later = [estimate.velocity or (0.0, 0.0, 0.0) for estimate in soon]
    if not later or math.dist(own, later[0]) <= SAME_MOTION * math.hypot(*later[0]):
        later.append(own)
    return max(later, key=lambda velocity: math.hypot(*velocity))
