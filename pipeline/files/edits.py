"""The entries of a corrections file: what a user said of a frame, and what a search from there found."""

import re
from dataclasses import dataclass, field
from typing import Any, NamedTuple, cast

import orjson

from calibration.points import landmarks
from pipeline.files import fields
from pipeline.files.observation_json import MAX_FRAME, observation_from_json, observation_to_json
from pipeline.files.text import to_json
from tracker.records import EVENT_KINDS, TEAMS, EventKind, Observation, PlayerId, Scene, Team

Pixel = tuple[float, float]

_MOST_FOUND = 100_000
_FARTHEST_FRAMES = 50_000
_MOST_ODDS = 100
_LONGEST_NAME = 200
_KEYS = frozenset({"frame", "action", "u", "v", "last", "kind", "points", "found"})
_KEYS |= {"player", "players", "team", "teams", "goalkeeper", "on_track"}
_ACTIONS = ("ball", "reject", "no_ball", "event", "no_event", "camera", "team", "swap", "kicker")


class Sighting(NamedTuple):
    frame: int
    u: float
    v: float
    odds: float | None = None
    """The log odds that this is the ball. Without them, as in version 2, it drives out the frame's detections."""


@dataclass(frozen=True)
class Click:
    """The ball is at this pixel."""

    frame: int
    pixel: Pixel
    found: tuple[Sighting, ...] | None = field(default=None, compare=False)
    """The same ball in the frames around, and its centre in this one. None until it has been sought."""
    on_track: bool = field(default=False, compare=False)
    """The track was there already, so the tracker is told nothing, and only this frame changes."""


@dataclass(frozen=True)
class Rejection:
    """The detection at this pixel is not the ball."""

    frame: int
    pixel: Pixel
    found: tuple[Sighting, ...] | None = field(default=None, compare=False)
    """The other detections of the same object, in this frame and those around."""


@dataclass(frozen=True)
class NoBall:
    frame: int
    last: int


@dataclass(frozen=True)
class Ruling:
    frame: int
    kind: EventKind
    happened: bool


@dataclass(frozen=True)
class PitchPoints:
    """These landmarks are at these pixels."""

    frame: int
    points: tuple[tuple[str, Pixel], ...]
    found: tuple[Observation, ...] | None = field(default=None, compare=False)
    """The shot, observed again through the camera that they give. None until it has been."""


@dataclass(frozen=True)
class TeamChange:
    """This player is in this team, in every frame."""

    frame: int
    player: PlayerId
    team: Team


@dataclass(frozen=True)
class Swap:
    """From this frame on, each of these two ids belongs to the person who has the other."""

    frame: int
    players: tuple[PlayerId, PlayerId]
    teams: tuple[Team | None, Team | None] = (None, None)
    """Of the two ids. Where one is None, whoever takes that id keeps their own team and role."""
    goalkeeper: PlayerId | None = None
    """Which of the two ids is a goalkeeper's."""


@dataclass(frozen=True)
class Kicker:
    """The kick in this frame is this player's."""

    frame: int
    player: PlayerId


Sought = Click | Rejection | PitchPoints
Edit = Sought | NoBall | Ruling | TeamChange | Swap | Kicker


def frames_reached(edit: Edit) -> tuple[int, int]:
    """The first and last frame that it names, with those that a search from it found."""
    found = edit.found if isinstance(edit, Sought) else None
    frames = [edit.frame, edit.last if isinstance(edit, NoBall) else edit.frame, *(one.frame for one in found or ())]
    return min(frames), max(frames)


def edit_from_json(value: Any, scene: Scene) -> Edit:
    """Raises a ValueError that names what is wrong with it."""
    entry = fields.record(value, "it", _KEYS)
    frame, action = fields.integer(entry.get("frame"), "frame", 0, MAX_FRAME), fields.word(entry.get("action"))
    found = None if entry.get("found") is None else fields.items(entry["found"], "found", _MOST_FOUND)
    match fields.spelt(action):
        case "ball":
            pixel, on_track = _pixel(entry.get("u"), entry.get("v"), scene), entry.get("on_track")
            return Click(frame, pixel, _sightings(found, frame, scene), fields.flag(on_track, "on_track"))
        case "reject":
            # A detection's centre may lie just outside the picture.
            pixel = _pixel(entry.get("u"), entry.get("v"), scene, beyond=1)
            return Rejection(frame, pixel, _sightings(found, frame, scene))
        case "no_ball":
            return NoBall(frame, fields.integer(entry.get("last", frame), "last", frame, MAX_FRAME))
        case "event" | "no_event":
            return Ruling(frame, _kind(entry.get("kind")), action == "event")
        case "camera":
            shot = None if found is None else tuple(observation_from_json(to_json(one), scene) for one in found)
            return PitchPoints(frame, _points(entry.get("points"), scene), shot)
        case "team":
            return TeamChange(frame, _player(entry.get("player")), _team(entry.get("team")))
        case "swap":
            one, other = map(_player, _pair(entry.get("players"), "players"))
            if one == other:
                raise ValueError(f"players has {fields.describe(one)} twice; give two ids")
            first, second = (team and _team(team) for team in _pair(entry.get("teams") or [None, None], "teams"))
            keeper = None if entry.get("goalkeeper") is None else _player(entry["goalkeeper"])
            return Swap(frame, (one, other), (first or None, second or None), keeper)
        case "kicker":
            return Kicker(frame, _player(entry.get("player")))
    raise ValueError(f"action is {fields.describe(action)}; give one of {', '.join(_ACTIONS)}")


def edit_to_json(edit: Edit, *, with_found: bool = True) -> dict[str, Any]:
    entry: dict[str, Any]
    match edit:
        case Click(frame, (u, v), sightings) | Rejection(frame, (u, v), sightings):
            entry = {"frame": frame, "action": "ball" if isinstance(edit, Click) else "reject", "u": u, "v": v}
            if with_found and sightings is not None:
                entry["found"] = [[part for part in sighting if part is not None] for sighting in sightings]
            return entry | {"on_track": True} if isinstance(edit, Click) and edit.on_track else entry
        case TeamChange(frame, player, team):
            return {"frame": frame, "action": "team", "player": player, "team": team}
        case Swap(frame, players, teams, keeper):
            return {"frame": frame, "action": "swap", "players": players, "teams": teams, "goalkeeper": keeper}
        case Kicker(frame, player):
            return {"frame": frame, "action": "kicker", "player": player}
        case NoBall(frame, last):
            return {"frame": frame, "action": "no_ball", "last": last}
        case Ruling(frame, kind, happened):
            return {"frame": frame, "action": "event" if happened else "no_event", "kind": kind}
        case PitchPoints(frame, points, shot):
            entry = {"frame": frame, "action": "camera", "points": dict(points)}
            if with_found and shot is not None:
                entry["found"] = [orjson.Fragment(observation_to_json(seen)) for seen in shot]
            return entry


def _pixel(u: Any, v: Any, scene: Scene, beyond: int = 0) -> Pixel:
    across = fields.number(u, "u", -beyond * scene.width, (1 + beyond) * scene.width)
    return across, fields.number(v, "v", -beyond * scene.height, (1 + beyond) * scene.height)


def _sightings(found: list[Any] | None, clicked: int, scene: Scene) -> tuple[Sighting, ...] | None:
    return None if found is None else tuple(_sighting(one, clicked, scene) for one in found)


def _sighting(value: Any, clicked: int, scene: Scene) -> Sighting:
    if type(value) is not list or len(value) not in (3, 4):
        raise ValueError('"found" is not a list of [frame, u, v]; remove it, and the ball is sought again')
    frame = fields.integer(value[0], "a found frame", clicked - _FARTHEST_FRAMES, clicked + _FARTHEST_FRAMES)
    odds = fields.number(value[3], "a found ball's odds", -_MOST_ODDS, _MOST_ODDS) if len(value) > 3 else None
    return Sighting(frame, *_pixel(value[1], value[2], scene, beyond=1), odds)


def _pair(value: Any, name: str) -> list[Any]:
    if type(value) is not list or len(value) != 2:
        raise ValueError(f"{name} is {fields.describe(value)}; give a list of two")
    return value


def _player(value: Any) -> PlayerId:
    if isinstance(value, str) and 0 < len(value) <= _LONGEST_NAME and not re.fullmatch(r"-?[0-9]+", value):
        return value
    return fields.integer(value, "player", -(2**53), 2**53)


def _team(value: Any) -> Team:
    if (team := fields.word(value)) not in TEAMS:
        raise ValueError(f"team is {fields.describe(value)}; give {' or '.join(TEAMS)}")
    return cast(Team, team)


def _kind(value: Any) -> EventKind:
    if (kind := fields.spelt(value)) not in EVENT_KINDS:
        raise ValueError(f"kind is {fields.describe(value)}; give one of {', '.join(EVENT_KINDS)}")
    return cast(EventKind, kind)


def _points(value: Any, scene: Scene) -> tuple[tuple[str, Pixel], ...]:
    known, points = landmarks(scene.pitch), {}
    for spelt, pixel in fields.json_object(value, "points").items():
        if (name := spelt.strip().lower()) not in known:
            raise ValueError(f"there is no pitch point {spelt[:40]!r}; give a name such as 'left penalty spot'")
        if type(pixel) is not list or len(pixel) != 2:
            raise ValueError(f"{name} is {fields.describe(pixel)}; give [u, v]")
        points[name] = _pixel(pixel[0], pixel[1], scene)
    return tuple(points.items())
