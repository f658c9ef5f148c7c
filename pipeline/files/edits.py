"""The entries of a corrections file: what a user said of a frame, and what a search from there found."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple, cast

import orjson

from calibration.points import landmarks
from pipeline.files import fields
from pipeline.files.observations import MAX_FRAME, observation_from_json, observation_to_json
from tracker.events.rulings import RULED_KINDS
from tracker.records import EventKind, Observation, Scene

Pixel = tuple[float, float]

_MOST_FOUND = 100_000
_FARTHEST_FRAMES = 5000
_KEYS = frozenset({"frame", "action", "u", "v", "last", "kind", "points", "found"})
_ACTIONS = ("ball", "reject", "no_ball", "event", "no_event", "camera")


class Sighting(NamedTuple):
    frame: int
    u: float
    v: float


@dataclass(frozen=True)
class Click:
    """The ball is at this pixel."""

    frame: int
    pixel: Pixel
    found: tuple[Sighting, ...] | None = field(default=None, compare=False)
    """The same ball in the frames around. None until it has been sought."""


@dataclass(frozen=True)
class Rejection:
    """The detection at this pixel is not the ball."""

    frame: int
    pixel: Pixel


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


Edit = Click | Rejection | NoBall | Ruling | PitchPoints


def edit_from_json(value: Any, scene: Scene) -> Edit:
    """Raises a ValueError that names what is wrong with it."""
    entry = fields.record(value, "it", _KEYS)
    frame, action = fields.integer(entry.get("frame"), "frame", 0, MAX_FRAME), fields.word(entry.get("action"))
    found = None if entry.get("found") is None else fields.items(entry["found"], "found", _MOST_FOUND)
    match action and action.replace(" ", "_").replace("-", "_"):
        case "ball":
            sightings = None if found is None else tuple(_sighting(one, frame, scene) for one in found)
            return Click(frame, _pixel(entry.get("u"), entry.get("v"), scene), sightings)
        case "reject":
            # A detection's centre may lie just outside the picture.
            return Rejection(frame, _pixel(entry.get("u"), entry.get("v"), scene, beyond=1))
        case "no_ball":
            return NoBall(frame, fields.integer(entry.get("last", frame), "last", frame, MAX_FRAME))
        case "event" | "no_event":
            return Ruling(frame, _kind(entry.get("kind")), action == "event")
        case "camera":
            shot = None if found is None else tuple(observation_from_json(_text(one), scene) for one in found)
            return PitchPoints(frame, _points(entry.get("points"), scene), shot)
    raise ValueError(f"action is {fields.describe(action)}; give one of {', '.join(_ACTIONS)}")


def edit_to_json(edit: Edit, *, with_found: bool = True) -> dict[str, Any]:
    match edit:
        case Click(frame, (u, v), sightings):
            entry = {"frame": frame, "action": "ball", "u": u, "v": v}
            return entry | {"found": list(map(list, sightings))} if with_found and sightings is not None else entry
        case Rejection(frame, (u, v)):
            return {"frame": frame, "action": "reject", "u": u, "v": v}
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


def _sighting(value: Any, clicked: int, scene: Scene) -> Sighting:
    if type(value) is not list or len(value) != 3:
        raise ValueError('"found" is not a list of [frame, u, v]; remove it, and the ball is sought again')
    frame = fields.integer(value[0], "a found frame", clicked - _FARTHEST_FRAMES, clicked + _FARTHEST_FRAMES)
    return Sighting(frame, *_pixel(value[1], value[2], scene, beyond=1))


def _kind(value: Any) -> EventKind:
    kind = (fields.word(value) or "").replace(" ", "_").replace("-", "_")
    if kind not in RULED_KINDS:
        raise ValueError(f"kind is {fields.describe(value)}; give one of {', '.join(RULED_KINDS)}")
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


def _text(value: Any) -> str:
    return orjson.dumps(value).decode()
