"""Observations, version 1: JSON Lines, a header and then a line for each frame."""

import json
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import dropwhile, islice
from pathlib import Path
from typing import IO, Any

from calibration.pitch import FULL_SIZED, Pitch
from pipeline.errors import InputError
from pipeline.files import fields
from pipeline.files.camera_json import MAX_COORDINATE
from pipeline.files.camera_keys import warn_of_stray_keys
from pipeline.files.notices import warn_once
from pipeline.files.observation_json import MAX_FRAME, observation_from_json, observation_to_json
from pipeline.files.pitch import layout_from_json, layout_to_json
from pipeline.files.text import MAX_TITLE_LINES, parse_json, read_lines, to_json
from pipeline.files.units import in_our_units
from pipeline.settings import Settings
from tracker.records import (
    Observation,
    Scene,
)

VERSION = 1
MAX_PICTURE_SIDE_PX = 16_384
_LEADING_FRAME = re.compile(r'\{"frame": ?(\d{1,10}),')
_HEADER_KEYS = frozenset({"format", "version", "fps", "width", "height", "pitch", "markings"})


@dataclass(frozen=True)
class Header:
    scene: Scene
    extras: dict[str, Any] = field(default_factory=dict)
    """Every other key. `run` stores `video`, the source's fingerprint, and `settings`."""

    @property
    def settings(self) -> Settings:
        """The saved lag, beam and preset. Someone else's file may use the key for other things, which are ignored."""
        settings = Settings()
        for name in ("lag", "beam", "preset"):
            if (value := self._saved(name)) is not None:
                try:
                    read: Any = fields.word(value) if name == "preset" else fields.integer(value, name, 0, MAX_FRAME)
                    settings = replace(settings, **{name: read})
                except (ValueError, InputError) as error:
                    warn_once(f"the header's {name} is ignored: {error}")
        return settings

    @property
    def hindsight(self) -> bool:
        """Whether the run that saved the file used hindsight."""
        try:
            return fields.flag(self._saved("hindsight"), "hindsight")
        except ValueError as error:
            warn_once(f"the header's hindsight is ignored: {error}")
            return False

    @property
    def had_own_camera(self) -> bool:
        """Whether the run that saved the file was given `--camera`."""
        return bool(self._saved("camera"))

    def _saved(self, name: str) -> Any:
        extras = fields.record(self.extras, "the header", frozenset())
        if name in extras and name != "camera":
            warn_once(f'the header\'s {name} is ignored; put it inside "settings", as in "settings":{{"lag":3}}')
        saved = extras.get("settings")
        return fields.record(saved, "settings", frozenset()).get(name) if isinstance(saved, dict) else None


class ObservationWriter:
    """Writes every digit of each number, so that tracking the file repeats the run exactly."""

    def __init__(self, file: IO[str], header: Header) -> None:
        self._file = file
        file.write(_header_to_json(header) + "\n")

    def write(self, observation: Observation) -> None:
        self._file.write(observation_to_json(observation) + "\n")


def read_observations(
    path: Path | str, *, players: bool = True, first_frame: int = 0
) -> tuple[Header, Iterator[Observation]]:
    """The header now, and the frames as they are asked for. Leaving the players out saves half the time."""
    lines = read_lines(path := Path(path))
    for number, line in islice(lines, MAX_TITLE_LINES):
        if line.startswith("{"):
            try:
                header = _header(parse_json(line))
            except ValueError as error:
                raise _placed(error, path, number) from None
            frames = _read_frames(
                path, dropwhile(lambda item: _is_before(item[1], first_frame), lines), header.scene, players
            )
            return header, (seen for seen in frames if seen.frame >= first_frame)
    raise InputError(
        f'{path} holds no observations; give JSON Lines that start with {{"format":"observations",...}},'
        " or for `track` on another tool's detections add --camera or --video"
    )


def check_scene(scene: Scene) -> None:
    try:
        _header(parse_json(_header_to_json(Header(scene))))
    except (ValueError, TypeError) as error:
        raise InputError(f"the scene: {error}") from None


def as_if_saved(scene: Scene, observations: Iterable[Observation]) -> Iterator[Observation]:
    """Puts a program's own records through the checks that a file gets, and makes their numbers plain."""
    check_scene(scene)

    def checked() -> Iterator[Observation]:
        last = None
        for given in observations:
            try:
                last = _after(last, observation_from_json(observation_to_json(given), scene))
            except ValueError as error:
                raise InputError(f"the observation of frame {given.frame}: {error}") from None
            yield last

    return in_our_units(scene, checked(), "the observations")


def _header_to_json(header: Header) -> str:
    scene = header.scene
    own = {"format": "observations", "version": VERSION, "fps": scene.fps}
    own |= {"width": scene.width, "height": scene.height, "pitch": (scene.pitch.length, scene.pitch.width)}
    own |= {} if scene.pitch.is_full_sized else {"markings": layout_to_json(scene.pitch.layout)}
    return to_json(own | header.extras)


def _header(value: Any) -> Header:
    record = fields.record(value, "the header", _HEADER_KEYS)
    fields.check_format(record, "observations", VERSION)
    warn_of_stray_keys(record.keys() - _HEADER_KEYS, "the header")
    width, height = (fields.integer(record.get(side), side, 1, MAX_PICTURE_SIDE_PX) for side in ("width", "height"))
    sides = record.get("pitch") or [Pitch.length, Pitch.width]
    if not isinstance(sides, list) or len(sides) != 2:
        raise ValueError("pitch is not [length, width]; give metres, such as [105,68]")
    length, across = (fields.number(side, "pitch", 0, MAX_COORDINATE) for side in sides)
    described = isinstance(markings := record.get("markings"), dict) and "goal" in markings
    pitch = Pitch(length, across, layout_from_json(markings) if described else FULL_SIZED)
    scene = Scene(fields.number(record.get("fps"), "fps", 0.01, 10_000), width, height, pitch)
    return Header(scene, {key: extra for key, extra in record.items() if key.lower() not in _HEADER_KEYS})


def _is_before(line: str, frame: int) -> bool:
    """Looks only at the line's start, which is much quicker than parsing it."""
    start = _LEADING_FRAME.match(line)
    return start is not None and int(start[1]) < frame


def _read_frames(path: Path, lines: Iterator[tuple[int, str]], scene: Scene, players: bool) -> Iterator[Observation]:
    last = None
    for number, line in lines:
        if line.startswith(("#", "//")):
            continue
        try:
            last = _after(last, observation_from_json(line, scene, players=players))
        except ValueError as error:
            raise _placed(error, path, number) from None
        yield last


def _after(last: Observation | None, observation: Observation) -> Observation:
    if last and observation.frame <= last.frame:
        raise ValueError(f"frame {observation.frame} follows frame {last.frame}; give each once, in order")
    if last and observation.time <= last.time:
        raise ValueError(f"time {observation.time:g} follows {last.time:g}; make it rise, or leave it out")
    return observation


def _placed(error: ValueError, path: Path, line: int) -> InputError:
    if isinstance(error, json.JSONDecodeError):
        return InputError(f"{path}, line {line}: not valid JSON ({error.msg}); give one whole object on each line")
    return InputError(f"{path}, line {line}: {error}")
