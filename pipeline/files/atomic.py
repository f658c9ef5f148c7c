"""Outputs appear whole or not at all."""

import errno
import os
import secrets
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from pipeline.errors import InputError


def check_writable(path: Path, *, inputs: Iterable[Path | str | None] = ()) -> None:
    """Refuses, before any work is done, an output that could not be saved or that would replace an input."""
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder; name a file to write")
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is a device or a pipe; name an ordinary file to write")
        if not path.parent.is_dir():
            raise InputError(f"there is no folder {path.parent}; create it, or write somewhere else")
        if path.exists() and any(source and Path(source).exists() and path.samefile(source) for source in inputs):
            raise InputError(f"{path} is an input and would be overwritten; choose another name for the output")
        tempfile.TemporaryFile(dir=path.resolve().parent).close()
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; write somewhere else") from None


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {path}: {error.strerror}; choose another --out") from None


def open_text(path: Path, mode: str = "w") -> IO[str]:
    """Our own files have the same bytes on every system."""
    return path.open(mode, encoding="utf-8", newline="")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Gives a path to write, with the same suffix, which takes the place of `path` if the block succeeds."""
    check_writable(path)
    target = path.resolve()
    unfinished = target.with_name(f".unfinished-{secrets.token_hex(6)}{path.suffix}")
    try:
        yield unfinished
        # Without this, a power cut after the rename could leave an empty file in place of a good one.
        with unfinished.open("rb+") as file:
            os.fsync(file.fileno())
        unfinished.replace(target)
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        raise InputError(f"cannot write {path}: {error.strerror}; free some space and try again") from None
    finally:
        unfinished.unlink(missing_ok=True)
