"""One frame's observation as a JSON object, in observations, corrections and GStreamer's meta."""

import re
import zlib
from typing import Any

from pipeline.files import fields
from pipeline.files.camera_json import MAX_COORDINATE, camera_from_json, camera_to_json, finite_array, is_matrix
from pipeline.files.camera_keys import warn_of_stray_keys
from pipeline.files.notices import warn_once
from pipeline.files.text import parse_json, to_json
from tracker.records import (
    EVENT_KINDS,
    TEAMS,
    BallDetection,
    Box,
    EventKind,
    Observation,
    Person,
    Player,
    Role,
    Scene,
    Team,
)

MAX_BALLS = 1000
MAX_PLAYERS = 1000
MAX_CROPS = 1000
MAX_FRAME = 2_000_000_000
MAX_TIME_S = 1e10

_MOST_ODDS = 100
"""Other values are ignored, as someone else's file may use the key `odds` for something else."""
_COLOUR = re.compile("#([0-9a-fA-F]{6})")
_FRAME_KEYS = frozenset({"frame", "time", "camera", "balls", "players", "cut", "crops", "quality"})
_FRAME_KEYS |= {"captured", "repeat", "playback", "replay", "shift", "no_ball", "rulings", "camera_sigma", "no_camera"}
_FRAME_KEYS |= {"seeming_playback", "kits", "tracked_people"}
_BALL_KEYS = frozenset({"u", "v", "size", "score", "certain", "odds"})
_PLAYER_KEYS = frozenset({"x", "y", "id", "bbox", "team", "role"})
_TEAM_OF_WORD: dict[str | None, Team] = {"a": "a", "b": "b", "home": "a", "away": "b"}
_ROLE_OF_WORD: dict[str | None, Role] = {"goalkeeper": "goalkeeper", "gk": "goalkeeper"}


def observation_to_json(seen: Observation) -> str:
    """One line of the file. What is unknown or usual is left out."""
    balls = [
        _given(u=ball.u, v=ball.v, size=ball.size, score=ball.score, certain=ball.certain or None, odds=ball.odds)
        for ball in seen.balls
    ]
    players = [
        _given(x=one.x, y=one.y, id=one.name or one.id, bbox=one.bbox, team=one.team, role=one.role)
        for one in seen.players
    ]
    line = {"frame": seen.frame, "time": seen.time, "camera": camera_to_json(seen.camera)}
    extras = _given(
        cut=seen.cut or None,
        crops=seen.crops,
        quality=seen.quality,
        captured=seen.captured,
        repeat=seen.repeat or None,
        playback=seen.playback,
        replay=seen.replay or None,
        shift=seen.shift,
        no_ball=seen.no_ball or None,
        rulings=dict(seen.rulings) or None,
        camera_sigma=seen.camera_sigma,
        no_camera=seen.no_camera,
        seeming_playback=seen.seeming_playback,
        kits=seen.kits and {team: "#" + bytes(rgb).hex() for team, rgb in zip(TEAMS, seen.kits, strict=True)},
        tracked_people=[one[: 2 if one.score is None else None] for one in seen.people] or None,
    )
    return to_json(line | {"balls": balls, "players": players} | extras)


def observation_from_json(text: str, scene: Scene, *, players: bool = True) -> Observation:
    """Raises a ValueError that names what is wrong with the line."""
    record = fields.record(parse_json(text), "the line", _FRAME_KEYS)
    if not _FRAME_KEYS.issuperset(record):
        warn_of_stray_keys(record.keys() - _FRAME_KEYS, "a frame")
    frame = fields.integer(record.get("frame"), "frame", 0, MAX_FRAME)
    time = fields.optional_number(record.get("time"), "time in seconds", -MAX_TIME_S, MAX_TIME_S)
    camera, crops = record.get("camera"), record.get("crops")
    return Observation(
        frame,
        frame / scene.fps if time is None else time,
        None if camera is None else camera_from_json(camera, scene),
        tuple(map(_ball, fields.items(record.get("balls"), "balls", MAX_BALLS))),
        tuple(map(_player, fields.items(record.get("players"), "players", MAX_PLAYERS))) if players else (),
        fields.flag(record.get("cut"), "cut"),
        None if crops is None else tuple(map(_box, fields.items(crops, "crops", MAX_CROPS))),
        fields.optional_number(record.get("quality"), "quality", 0, 1),
        captured=fields.optional_number(record.get("captured"), "captured", -MAX_TIME_S, MAX_TIME_S),
        repeat=fields.flag(record.get("repeat"), "repeat"),
        playback=fields.optional_number(record.get("playback"), "playback", 0.01, 100),
        replay=fields.flag(record.get("replay"), "replay"),
        shift=_shift(record) if is_matrix(record.get("shift")) else None,
        no_ball=fields.flag(record.get("no_ball"), "no_ball"),
        rulings=_rulings(record["rulings"]) if record.get("rulings") else (),
        camera_sigma=fields.optional_number(record.get("camera_sigma"), "camera_sigma", 0, MAX_COORDINATE),
        no_camera=fields.word(record.get("no_camera")),
        seeming_playback=fields.optional_number(record.get("seeming_playback"), "seeming_playback", 0.01, 100),
        kits=_kits(record.get("kits")),
        people=_people(record.get("tracked_people")) if players else (),
    )


def id_of_name(name: str) -> int:
    """The number that stands for a player whom someone else's tracker has named."""
    return zlib.crc32(name.encode())


def _kits(value: Any) -> Any:
    """Anything else is ignored, as someone else's file may use the key for other things."""
    colours = [_COLOUR.fullmatch(str(value.get(team))) for team in TEAMS] if type(value) is dict else [None]
    return tuple(tuple(bytes.fromhex(found[1])) for found in colours if found) if all(colours) else None


def _frozen(cell: Any) -> Any:
    return tuple(cell) if type(cell) is list else cell


def _people(value: Any) -> tuple[Person, ...]:
    rows = fields.items(value, "tracked_people", MAX_PLAYERS)
    try:
        return tuple(Person(*map(_frozen, row)) for row in rows)
    except TypeError:
        raise ValueError("tracked_people is not as `run` writes it; remove that key") from None


def _shift(record: dict[str, Any]) -> Any:
    return tuple(map(tuple, finite_array(record, "shift", (3, 3)).tolist()))


def _rulings(value: Any) -> tuple[tuple[EventKind, bool], ...]:
    said = fields.record(value, "rulings", frozenset(EVENT_KINDS))
    return tuple((kind, fields.flag(said[kind], kind)) for kind in EVENT_KINDS if kind in said)


def _ball(value: Any) -> BallDetection:
    record = fields.record(value, "a ball", _BALL_KEYS)
    return BallDetection(
        fields.number(record.get("u"), "a ball's u", -MAX_COORDINATE, MAX_COORDINATE),
        fields.number(record.get("v"), "a ball's v", -MAX_COORDINATE, MAX_COORDINATE),
        fields.optional_number(record.get("score"), "a ball's score", 0, 1),
        fields.optional_number(record.get("size"), "a ball's size", 0, MAX_COORDINATE) or None,
        "certain" in record and fields.flag(record["certain"], "certain"),
        odds if isinstance(odds := record.get("odds"), int | float) and abs(odds) < _MOST_ODDS else None,
    )


def _player(value: Any) -> Player:
    record = fields.record(value, "a player", _PLAYER_KEYS)
    identity, box, name = record.get("id"), record.get("bbox"), None
    if identity is not None and type(identity) is not int:
        # Trackers also name players, as in "home_7".
        if isinstance(identity, str) and not identity.isdecimal():
            name = identity
            identity = id_of_name(name)
        else:
            identity = fields.integer(identity, "an id", -(2**53), 2**53)
    team = _TEAM_OF_WORD.get(fields.word(record.get("team")))
    if team is None and record.get("team") is not None:
        warn_once('a player\'s team is ignored unless it is "a" or "b" (or "home" or "away")')
    return Player(
        fields.number(record.get("x"), "a player's x", -MAX_COORDINATE, MAX_COORDINATE),
        fields.number(record.get("y"), "a player's y", -MAX_COORDINATE, MAX_COORDINATE),
        identity,
        None if box is None else _box(box),
        team,
        _ROLE_OF_WORD.get(fields.word(record.get("role"))),
        name,
    )


def _box(value: Any) -> Box:
    try:
        left, top, width, height = map(float, value if type(value) is list else ())
    except (TypeError, ValueError):
        raise ValueError("a box is not four numbers; give [left, top, width, height]") from None
    if not abs(left) + abs(top) + abs(width) + abs(height) <= MAX_COORDINATE:
        raise ValueError("a box is out of range; give [left, top, width, height] in pixels")
    # Whole numbers stay so, or a file that is read and written again would change.
    return tuple(value) if all(type(side) is int for side in value) else (left, top, width, height)


def _given(**values: Any) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value is not None}
