"""Outputs appear whole or not at all."""

import errno
import os
import secrets
import tempfile
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from pipeline.errors import InputError

_WAITS_FOR_A_READER_S = (0.1, 0.3, 0.6)
"""A virus scanner or an indexer holds a new file for a moment."""


def check_writable(path: Path, *, inputs: Iterable[Path | str | None] = ()) -> None:
    """Refuses, before any work is done, an output that could not be saved or that would replace an input."""
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder; name a file to write")
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is a device or a pipe; name an ordinary file to write")
        # Missing folders are made only when there is something to put in them.
        folder = next(parent for parent in path.resolve().parents if parent.exists())
        if not folder.is_dir():
            raise InputError(f"cannot write {path}, as {folder} is a file and no folder; write somewhere else")
        if path.exists() and any(source and Path(source).exists() and path.samefile(source) for source in inputs):
            raise InputError(f"{path} is an input and would be overwritten; choose another name for the output")
        tempfile.TemporaryFile(dir=folder).close()
        if path.exists():
            rename_over(path, path)  # Changes nothing, but fails where a real renaming would.
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; write somewhere else") from None


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {path}: {error.strerror}; choose another --out") from None


def rename_over(path: Path, target: Path) -> None:
    """Windows refuses this while any program has either file open."""
    for wait_s in (*_WAITS_FOR_A_READER_S, 0):
        try:
            path.replace(target)
            return
        except PermissionError:
            time.sleep(wait_s)
    raise InputError(f"cannot replace {target}, which is protected or open in another program; close it, and try again")


def open_text(path: Path, mode: str = "w") -> IO[str]:
    """Our own files have the same bytes on every system."""
    return path.open(mode, encoding="utf-8", newline="")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Gives a path to write, with the same suffix, which takes the place of `path` if the block succeeds."""
    check_writable(path)
    target = path.resolve()
    make_folder(target.parent)
    unfinished = target.with_name(f".unfinished-{secrets.token_hex(6)}{path.suffix}")
    try:
        yield unfinished
        # Without this, a power cut after the rename could leave an empty file in place of a good one.
        with unfinished.open("rb+") as file:
            os.fsync(file.fileno())
        rename_over(unfinished, target)
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        raise InputError(f"cannot write {path}: {error.strerror}; free some space and try again") from None
    finally:
        unfinished.unlink(missing_ok=True)
