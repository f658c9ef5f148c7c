"""Tracking data for kloppy, in Second Spectrum's format: it has our axes, any frame rate and a ball in 3D."""

import json
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from pipeline.files.atomic import replacing, replacing_text
from pipeline.files.outputs import beside
from pipeline.jobs.export.numbering import NumbersForNames
from tracker.records import Estimate, Observation, Scene, Team

_SIDES = {"a": "home", "b": "away"}
_LOOK_AHEAD_FRAMES = 1500
"""To learn whether the video has teams at all."""


def metadata_path(out: Path) -> Path:
    return beside(out, ".meta.xml")


def write_kloppy(out: Path, scene: Scene, frames: Iterable[tuple[Observation, Estimate]]) -> str:
    last = 0
    with replacing(metadata_path(out)) as metadata, replacing_text(out) as file:
        for record in _records(frames):
            print(json.dumps(record, separators=(",", ":")), file=file)
            last = record["frameIdx"]
        root = ElementTree.Element("TracabMetaData")
        match = ElementTree.SubElement(
            root,
            "match",
            iFrameRateFps=str(max(round(scene.fps), 1)),
            fPitchXSizeMeters=str(scene.pitch.length),
            fPitchYSizeMeters=str(scene.pitch.width),
        )
        ElementTree.SubElement(match, "period", iId="1", iStartFrame="0", iEndFrame=str(last + 1))
        ElementTree.ElementTree(root).write(metadata, encoding="utf-8")
    return f"tracking data for kloppy.secondspectrum.load, with its metadata in {metadata_path(out).name}"


def _records(frames: Iterable[tuple[Observation, Estimate]]) -> Iterator[dict[str, Any]]:
    """The format cannot say that a team is unknown. Such players are left out, or all are home if nobody has a team."""
    rest = iter(frames)
    first = list(islice(rest, _LOOK_AHEAD_FRAMES))
    has_teams = any(player.team for seen, _ in first for player in seen.players)
    numbers, last_touch = defaultdict[Team | None, NumbersForNames](NumbersForNames), "home"
    for observation, estimate in chain(first, rest):
        has_teams = has_teams or any(player.team for player in observation.players)
        last_touch = _SIDES[estimate.team] if estimate.team else last_touch
        players: dict[str, list[dict[str, Any]]] = {"home": [], "away": []}
        for slot, player in enumerate(observation.players):
            if player.team or not has_teams:
                number = numbers[player.team].of(slot if player.label is None else player.label)
                place = {"xyz": [player.x, player.y, 0], "speed": None}
                entry = {"playerId": player.name or f"track{number}", "number": number} | place
                players[_SIDES[player.team or "a"]].append(entry)
        speed = estimate.velocity and round(math.hypot(*estimate.velocity), 3)
        yield {
            "period": 1,
            "frameIdx": estimate.frame,
            "gameClock": estimate.time,
            "live": estimate.mode not in (None, "O") if estimate.in_play is None else estimate.in_play,
            "ball": {"xyz": estimate.position, "speed": speed},
            "lastTouch": last_touch,
            "homePlayers": players["home"],
            "awayPlayers": players["away"],
        }
