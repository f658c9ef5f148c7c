"""Pairs saved results with the files of their recording, and refuses those that belong to another video."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pipeline.errors import InputError
from pipeline.files.observations import Header
from pipeline.video.fingerprint import fingerprint
from pipeline.video.reader import VideoReader


@contextmanager
def analysed_video(header: Header, observations: Path, path: Path) -> Iterator[VideoReader]:
    """The whole recording that saved observations were made from. A folder of images gets their frame rate."""
    with _open_first(header, path) as reader:
        check_video(header, observations, reader)
        yield reader


def check_video(header: Header, observations: Path, reader: VideoReader) -> None:
    """Observations from another detector carry no fingerprint, so only their picture size can be checked.

    If they are of a recording in several files, `reader` has the first, and is made to continue in the others.
    """
    scene, info, saved = header.scene, reader.info, header.extras.get("video")
    remedy = "give the video that they were made from"
    if saved and saved != fingerprint(reader.path):
        raise InputError(f"{observations} belongs to another video than {reader.path}; {remedy}")
    if (scene.width, scene.height) != (info.width, info.height):
        raise InputError(
            f"{observations} is for a {scene.width}x{scene.height} picture,"
            f" and {reader.path} is {info.width}x{info.height}; {remedy}"
        )
    reader.continue_in(_later_files(header, reader.path))


def describe_later_files(first: Path, later: Sequence[Path]) -> dict[str, Any]:
    """For the header of the observations. Names are relative to the first file, so they can all be moved together."""
    files = [{"file": _relative(path, first.absolute().parent), "video": fingerprint(path)} for path in later]
    return {"continued_in": files} if files else {}


@contextmanager
def open_recording(header: Header, first: Path) -> Iterator[VideoReader]:
    """With the later files that the header names. `first` itself is not checked."""
    with _open_first(header, first) as reader:
        reader.continue_in(_later_files(header, first))
        yield reader


def file_starts_s(header: Header, first: Path) -> list[tuple[Path, float]]:
    """Each file of the recording, with the time of its first frame. A single file is not opened."""
    if not _later_files(header, first):
        return [(first, 0.0)]
    with open_recording(header, first) as reader:
        return reader.file_starts_s


def _open_first(header: Header, path: Path) -> VideoReader:
    return VideoReader(path, fps=header.scene.fps if path.is_dir() else None)


def _later_files(header: Header, first: Path) -> list[Path]:
    listed, paths = header.extras.get("continued_in"), []
    for entry in filter(lambda entry: isinstance(entry, dict), listed if isinstance(listed, list) else ()):
        paths.append(path := first.parent / str(entry.get("file")))
        if not path.exists() or fingerprint(path) != entry.get("video"):
            raise InputError(
                f"the recording goes on after {first.name} in {path}, which is missing or changed; put it back"
            )
    return paths


def _relative(path: Path, folder: Path) -> str:
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:  # It is on another drive.
        return str(path.absolute())
