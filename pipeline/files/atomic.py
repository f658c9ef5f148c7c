"""Outputs appear whole or not at all."""

import errno
import os
import secrets
import shutil
import tempfile
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from filelock import BaseFileLock, FileLock

from pipeline.errors import InputError

DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)

_SCRATCH = ".monoball-"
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
def scratch(folder: Path) -> Iterator[Path]:
    """A hidden folder in `folder`, for the length of the block. Those that killed jobs left there are removed."""
    make_folder(folder)
    for earlier in folder.glob(f"{_SCRATCH}*.lock"):
        # The system releases a lock when its process dies, so one that can be taken has no owner.
        with suppress(OSError, NotImplementedError), FileLock(earlier, timeout=0) as lock:
            _remove(earlier.with_suffix(""), lock)
    path = folder / f"{_SCRATCH}{secrets.token_hex(6)}"
    lock = FileLock(f"{path}.lock", thread_local=False)
    try:
        with suppress(OSError, NotImplementedError):  # Some network file systems have no locks.
            lock.acquire()
        path.mkdir()
        yield path
    except OSError as error:
        if error.errno not in DISK_FULL and path.is_dir():
            raise
        remedy = "free some space and try again" if error.errno in DISK_FULL else "write somewhere else"
        raise InputError(f"cannot write in {folder}: {error.strerror}; {remedy}") from None
    finally:
        _remove(path, lock)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Gives a path to write, with the same suffix, which takes the place of `path` if the block succeeds."""
    check_writable(path)
    with scratch(path.resolve().parent) as folder:
        yield (unfinished := folder / f"unfinished{path.suffix}")
        move_into_place({unfinished: path.resolve()})


@contextmanager
def replacing_text(path: Path) -> Iterator[IO[str]]:
    """As `replacing`, with the file open for writing."""
    with replacing(path) as unfinished, open_text(unfinished) as file:
        yield file


@contextmanager
def filling(folder: Path) -> Iterator[Path]:
    """Gives a folder to write in, all of whose files move to `folder` if the block succeeds."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, but a folder must go there; choose another name")
    with scratch(folder if folder.exists() else folder.parent) as staged:
        yield staged
        make_folder(folder)
        move_into_place({path: (folder / path.name).resolve() for path in staged.iterdir()})


def move_into_place(targets: dict[Path, Path]) -> None:
    """Whatever can fail is done before the first file is replaced."""
    for path, target in targets.items():
        check_writable(target)
        # Without this, a power cut after the rename could leave an empty file in place of a good one.
        with path.open("rb+") as file:
            os.fsync(file.fileno())
    for path, target in targets.items():
        try:
            rename_over(path, target)
        except OSError as error:
            if error.errno != errno.EXDEV or path.parent.parent == target.parent:
                raise
            # The name is a link to another disk.
            with replacing(target) as copy:
                shutil.copyfile(path, copy)


def _remove(folder: Path, lock: BaseFileLock) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    lock.release()
    with suppress(OSError):
        Path(lock.lock_file).unlink()
