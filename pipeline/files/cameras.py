"""A user's own calibration: one camera for the whole video, or one for each frame."""

import json
import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Any

from calibration.camera import Camera
from calibration.soccernet import from_soccernet, to_soccernet
from pipeline.errors import InputError
from pipeline.files import fields
from pipeline.files.atomic import replacing
from pipeline.files.camera_json import camera_from_json, camera_to_json
from pipeline.files.camera_keys import in_our_keys, warn_of_stray_keys
from pipeline.files.names import frame_in_name
from pipeline.files.notices import warn_once
from pipeline.files.observations import read_observations
from pipeline.files.storage import is_binary, read_storage
from pipeline.files.text import MAX_JSON_CHARACTERS, MAX_TITLE_LINES, read_lines
from pipeline.files.units import distance_fault, in_our_units, size_fault
from tracker.records import Observation

VERSION = 1

_SIDES = ("width", "height")
_LARGEST_SIDE_PX = 100_000
_SHAPE_TOLERANCE = 0.02
_OFF_CENTRE = 0.12


class Cameras:
    """Read as the video plays, so frames must be asked for in order."""

    def __init__(self, fixed: Camera | None = None, by_frame: Iterator[tuple[int, Camera | None, bool]] | None = None):
        self._fixed, self._by_frame = fixed, by_frame or iter(())
        self._next = next(self._by_frame, None)

    def at(self, frame: int) -> tuple[Camera | None, bool]:
        """The frame's camera, and whether a new shot starts there."""
        while self._next and self._next[0] < frame:
            self._next = next(self._by_frame, None)
        return self._next[1:] if self._next and self._next[0] == frame else (self._fixed, False)


def read_cameras(path: Path, size: tuple[int, int], pictures: Sequence[Path] = ()) -> Cameras:
    """Scaled to a picture of `size`. docs/calibration.md lists the forms that `path` may take.

    `pictures` are the frames' files, where the video is a folder of them.
    """
    if path.is_dir():
        by_frame = _of_pictures(_numbered_files(path), pictures)
        return Cameras(None, ((frame, _read_one(by_frame[frame], size), False) for frame in sorted(by_frame)))
    if not holds_observations(path):
        return Cameras(_read_one(path, size))
    header, observations = read_observations(path, players=False)
    only_cameras = (
        Observation(seen.frame, seen.frame / header.scene.fps, seen.camera, cut=seen.cut) for seen in observations
    )
    observations = in_our_units(header.scene, only_cameras, path, check_size=not header.had_own_camera)
    scale = _scale(path, (header.scene.width, header.scene.height), size)
    return Cameras(None, ((seen.frame, seen.camera and seen.camera.scaled(*scale), seen.cut) for seen in observations))


def holds_observations(path: Path) -> bool:
    if path.is_dir() or is_binary(path):
        return False
    with closing(read_lines(path, max_characters=MAX_JSON_CHARACTERS)) as lines:
        first = next((line for _, line in islice(lines, MAX_TITLE_LINES) if line.startswith("{")), "")
    return '"observations"' in first.lower()


def stated_size(path: Path) -> tuple[int, int] | None:
    """Of the picture that the cameras are for, if they say."""
    if holds_observations(path):
        scene = read_observations(path)[0].scene
        return scene.width, scene.height
    _, size = _read_unscaled(next(iter(_numbered_files(path).values())) if path.is_dir() else path)
    return size and (round(size[0]), round(size[1]))


def check_cameras(path: Path, size: tuple[int, int]) -> None:
    """Reads to the end, so that a fault in the last minute does not end a long run."""
    read_cameras(path, size).at(sys.maxsize)


def write_camera(path: Path, camera: Camera, size: tuple[int, int]) -> None:
    record = {"format": "camera", "version": VERSION, "width": size[0], "height": size[1]}
    with replacing(path) as unfinished:
        unfinished.write_text(json.dumps(record | {"camera": camera_to_json(camera)}, indent=1) + "\n")


def _of_pictures(files: dict[int, Path], pictures: Sequence[Path]) -> dict[int, Path]:
    """By frame. The files' numbers are the pictures', unless they start lower or say that they are frames."""
    frames = {frame_in_name(picture.name) or 0: frame for frame, picture in enumerate(pictures)}
    if not files.keys() & frames.keys() or len(frames) < len(pictures) or min(files) == 0 < min(frames):
        return files
    if isinstance(first := read_storage(files[min(files)]), dict) and first.get("frame") == min(files):
        return files  # As `export soccernet` writes them.
    return {frames[number]: file for number, file in files.items() if number in frames}


def _numbered_files(folder: Path) -> dict[int, Path]:
    files = sorted(file for file in folder.iterdir() if re.fullmatch(r"(?i)camera_.*\.(json|ya?ml|xml|npz)", file.name))
    if not files:
        raise InputError(
            f"{folder} has no camera_FRAME.json files; give a folder of SoccerNet cameras, or name one file"
        )
    by_frame: dict[int, Path] = {}
    for file in files:
        number = frame_in_name(file.name)
        if number is None or by_frame.setdefault(number, file) != file:
            raise InputError(f"{file} has no frame number of its own; name it like camera_000120.json")
    return by_frame


def _read_one(path: Path, size: tuple[int, int]) -> Camera:
    camera, made_for = _read_unscaled(path)
    if fault := size_fault(camera, made_for or size):
        if not made_for:
            raise InputError(f'{path}: {fault}; add the "width" and "height" of the picture that was calibrated')
        warn_once(f"{path}: {fault}; unless the picture is a crop, mend the width and height")
    elif not made_for and max(abs(camera.K[:2, 2] / size - 0.5)) > _OFF_CENTRE:
        warn_once(f'{path}: K is far off centre; if it is for another picture size, add that "width" and "height"')
    return camera.scaled(*_scale(path, made_for or size, size))


def _read_unscaled(path: Path) -> tuple[Camera, tuple[float, float] | None]:
    """With the size of its picture, if the file gives that."""
    made_for = None
    try:
        given = fields.json_object(read_storage(path), "the camera")
        record = fields.record(given, "the camera", frozenset())
        if "pan_degrees" in record:
            camera = _soccernet_camera(record)
            made_for = 2 * camera.K[0, 2], 2 * camera.K[1, 2]
            warn_of_stray_keys({key.lower() for key in given} - {*to_soccernet(camera), *_SIDES, "frame"}, str(path))
        else:
            if "format" in record:
                fields.check_format(record, "camera", VERSION)
            record = in_our_keys(given, our_format="format" in record)
            camera = camera_from_json(record)
        if all(side in record for side in _SIDES):
            width, height = (fields.number(record[side], side, 1, _LARGEST_SIDE_PX) for side in _SIDES)
            made_for = width, height
        elif any(side in record for side in _SIDES):
            warn_once(f"{path} gives only one of width and height, which is ignored")
        if fault := distance_fault(camera):
            raise ValueError(fault)
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    return camera, made_for


def _soccernet_camera(record: dict[str, Any]) -> Camera:
    checked: dict[str, Any] = {}
    for name in ("pan_degrees", "tilt_degrees", "roll_degrees", "x_focal_length", "y_focal_length"):
        checked[name] = fields.number(record.get(name), name, -1e6, 1e6)
    lengths = {"position_meters": 3, "principal_point": 2}
    optional = {"radial_distortion": 6, "tangential_distortion": 2, "thin_prism_distortion": 4}
    for name, length in (lengths | optional).items():
        low = 0.5 if name == "principal_point" else -1e6
        checked[name] = [fields.number(term, name, low, 1e6) for term in fields.items(record.get(name), name, length)]
        if name in lengths and len(checked[name]) != length:
            raise ValueError(f"{name} needs {length} numbers; give them all")
    if checked["position_meters"][2] >= 0:
        raise ValueError("the camera is under the pitch; SoccerNet's z points down, so its height is negative")
    return camera_from_json(camera_to_json(from_soccernet(checked)))


def _scale(path: Path, made_for: tuple[float, float], size: tuple[int, int]) -> tuple[float, float]:
    across, down = size[0] / made_for[0], size[1] / made_for[1]
    if abs(across / down - 1) > _SHAPE_TOLERANCE:
        raise InputError(
            f"{path} is for a picture of {made_for[0]:g}x{made_for[1]:g}, but the video is {size[0]}x{size[1]}; "
            "calibrate a picture of the same shape"
        )
    return across, down
