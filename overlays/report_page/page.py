"""Puts the page together: one file, with its data, style and script inside it."""

import base64
import hashlib
import html
import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from importlib.resources import files
from string import Template
from typing import Any

import numpy as np

from calibration.pitch import Pitch
from overlays.moments import Moment, find_moments
from overlays.report_page.packing import pack_series
from overlays.report_page.risk import WRONG_M
from overlays.report_page.signs import find_stretches
from overlays.report_page.suspects import Suspect
from overlays.series import Series, excerpt
from overlays.team_colours import team_colours
from tracker.records import TEAMS, Event

THUMBNAIL_SIZE = (240, 180)
THUMBNAIL_HEIGHTS = 0.2
"""The share of the picture's height that a zoomed thumbnail shows."""

_STRENGTHS = {"strong": 0.3, "moderate": 0.12, "slight": 0.0}
_SCRIPTS = ("data", "drawing", "playhead", "stage", "timeline", "views", "suspects", "events", "shots")
_SERVED_SCRIPTS = ("corrections", "stills", "pitch_points", "player_tools")


@dataclass(frozen=True)
class LinkedVideo:
    label: str
    name: str
    url: str
    """Relative to the page."""
    first_s: float
    """The time of its first frame in the track."""
    offset_s: float
    """Added to a frame's time, it gives the frame's timestamp in this video."""
    plays_everywhere: bool
    """False if only some browsers have its codec."""
    later: tuple["LinkedVideo", ...] = ()
    """The files in which the recording goes on."""


def thumbnail_region(series: Series, suspect: Suspect) -> tuple[float, float, float, float]:
    """Left, top, width and height in the source's pixels."""
    size = np.array([series.scene.width, series.scene.height])
    tallest = min(size[1], size[0] * THUMBNAIL_SIZE[1] / THUMBNAIL_SIZE[0])
    region = np.array(THUMBNAIL_SIZE) / THUMBNAIL_SIZE[1] * tallest * (THUMBNAIL_HEIGHTS if suspect.focus else 1)
    left, top = np.clip(np.array(suspect.focus or size / 2) - region / 2, 0, size - region).round(1).tolist()
    return left, top, *region.round(1).tolist()


def render_page(
    series: Series,
    suspects: Sequence[Suspect],
    *,
    name: str,
    events: Sequence[Event] = (),
    videos: Sequence[LinkedVideo] = (),
    thumbnails: Mapping[int, bytes] | None = None,
    truth: np.ndarray | None = None,
    served: Mapping[str, Any] | None = None,
) -> str:
    """`thumbnails` are JPEGs by frame; the page cuts the others from the video. `truth` is NaN where not scored.

    With `served`, which assets/corrections.js reads, the page sends its edits to the server that it came from.
    """
    scene = series.scene
    data = {
        "name": name,
        "scene": asdict(scene),
        "markings": _markings(scene.pitch),
        "videos": [asdict(video) for video in videos],
        "wrongM": WRONG_M,
        **describe_events(series, events),
        "teamColours": ["#" + bytes(colour).hex() for colour in team_colours(series.kits).values()],
        "playerStride": series.player_stride,
        "thumbnailSize": THUMBNAIL_SIZE,
        "suspects": describe_suspects(series, suspects, thumbnails),
        "served": served,
        "columns": pack_series(series, truth),
    }
    assets = files("overlays.report_page") / "assets"
    parts = (*_SCRIPTS, *(_SERVED_SCRIPTS if served else ()), "passes", "main")
    script = "\n".join((assets / f"{part}.js").read_text(encoding="utf-8") for part in parts)
    return Template((assets / "page.html").read_text(encoding="utf-8")).substitute(
        title=html.escape(name),
        style=(assets / "page.css").read_text(encoding="utf-8"),
        script=script,
        own_images=" 'self'" if served else "",
        own_server="'self'" if served else "'none'",
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        # With no "<" in it, nothing that a user wrote can close the element that holds it.
        data=json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
    )


def describe_rows(series: Series, rows: slice) -> dict[str, Any]:
    """For a page to put in the place of those that it has."""
    stride = series.player_stride
    first = rows.start // stride * stride
    part = excerpt(series, slice(first, min(-(-rows.stop // stride) * stride, len(series))))
    return {"first": first, "columns": pack_series(part, None)}


def describe_events(series: Series, events: Sequence[Event]) -> dict[str, Any]:
    listed = [_describe_event(series, event) for event in events]
    listed += [{"row": int(rows.start), "name": "slow motion"} for rows in find_stretches(series.replay)]
    return {
        "events": list(series.events.items()),
        "matchEvents": sorted(listed, key=lambda event: event["row"]),
        "shots": [_describe_shot(moment) for moment in find_moments(series, events)],
    }


def describe_suspects(
    series: Series, suspects: Sequence[Suspect], thumbnails: Mapping[int, bytes] | None = None
) -> list[dict[str, Any]]:
    return [_describe(series, suspect, (thumbnails or {}).get(suspect.frame)) for suspect in suspects]


def _describe(series: Series, suspect: Suspect, jpeg: bytes | None) -> dict[str, Any]:
    first, last, row = np.searchsorted(series.frame, (suspect.first_frame, suspect.last_frame, suspect.frame)).tolist()
    return {
        "first": first,
        "last": last,
        "row": row,
        "strength": next(name for name, least in _STRENGTHS.items() if suspect.score >= least),
        "kind": suspect.kind,
        "stage": suspect.stage,
        "reason": suspect.reason,
        "region": thumbnail_region(series, suspect),
        "thumbnail": jpeg and "data:image/jpeg;base64," + base64.b64encode(jpeg).decode(),
    }


def _describe_event(series: Series, event: Event) -> dict[str, Any]:
    row = int(series.frame.searchsorted(event.frame))
    told = {"row": row, "name": event.kind.replace("_", " "), "speed": event.speed, "confidence": event.confidence}
    told |= {"player": event.player}
    return told | ({"pass": _describe_pass(series, event)} if event.kind == "pass" else {})


def _describe_pass(series: Series, event: Event) -> dict[str, Any] | None:
    """None unless its end is known. It is lost if it left the pitch, or the other team touched it next."""
    if event.end_frame is None or event.end_position is None:
        return None
    last = min(int(series.frame.searchsorted(event.end_frame)), len(series) - 1)
    team = None if event.team is None else TEAMS.index(event.team)
    after = min(last + series.rows_in(0.1), len(series) - 1)
    lost = series.dead[after] or (team is not None and series.team[after] == 1 - team)
    start, end = (np.round(place[:2], 1).tolist() for place in (event.position, event.end_position))
    return {"team": team, "start": start, "end": end, "lastRow": last, "lost": bool(lost)}


def _describe_shot(moment: Moment) -> dict[str, Any]:
    numbers = {"distance": moment.distance_m, "highest": moment.highest_m, "crossing": moment.crossing}
    return {"row": moment.first_row, "lastRow": moment.last_row, "goal": moment.outcome == "goal", **numbers}


def _markings(pitch: Pitch) -> list[list[list[float]]]:
    """A point every metre is enough to draw a circle, or a line that the lens bends."""
    return [np.r_[marking.points[:-1:4], marking.points[-1:]].round(2).tolist() for marking in pitch.markings]
