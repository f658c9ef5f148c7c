"""The folder of unfinished work: who may use it, and whether what it holds still applies."""

import errno
import json
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Literal

from pipeline.errors import InputError
from pipeline.jobs.run.parts import OPEN_PREFIX
from pipeline.jobs.run.request import Identity

VERSION = 1
_MANIFEST = "job.json"
_DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_LOCKED_BYTE = 1 << 30
"""A lock on Windows stops readers too, so it lies far beyond what workers read."""

Earlier = Literal["discard", "resume", "resume if the same"]
"""What to do with work that is there already."""


@contextmanager
def claimed(folder: Path, identity: Identity, earlier: Earlier) -> Iterator[None]:
    """Holds the folder for one job. At the end it is removed, unless it has parts that could be resumed."""
    with _locked(folder) as manifest:
        try:
            changed = _changes(manifest.read(), identity)
            if changed and earlier == "resume" and any(folder.glob("part-*")):
                raise InputError(
                    f"cannot resume {folder}, as {' and '.join(changed)} changed; restore that, or leave out --resume"
                )
            with explaining_a_full_disk(folder):
                clear(folder, parts=bool(changed) or earlier == "discard")
                if changed:
                    manifest.truncate(0)
                    manifest.write(json.dumps({"format": "unfinished", "version": VERSION, "job": identity}).encode())
                    os.fsync(manifest.fileno())
                yield
        finally:
            if not any(folder.glob("part-*")):
                manifest.close()
                shutil.rmtree(folder, ignore_errors=True)


def begun_with(folder: Path, name: str) -> object:
    """One entry of the identity of the work that is there, or None."""
    try:
        return json.loads((folder / _MANIFEST).read_bytes())["job"][name]
    except (OSError, ValueError, KeyError, TypeError):
        return None


def clear(folder: Path, *, parts: bool = True) -> None:
    """Removes what was never closed, and the closed parts too unless told not to."""
    for part in list(folder.glob("part-*")) if parts else ():
        # Renamed first, so that being killed here cannot leave half a part.
        part.rename(part.with_name(OPEN_PREFIX + part.name))
    for unclosed in folder.glob(f"{OPEN_PREFIX}*"):
        shutil.rmtree(unclosed, ignore_errors=True)


def check_unchanged(folder: Path, identity: Identity) -> None:
    """For a worker, which may be on another machine, with other files or another install."""
    if not (folder / _MANIFEST).exists():
        raise InputError(f"a worker cannot see {folder}; give all machines the same paths to inputs and outputs")
    if changed := _changes((folder / _MANIFEST).read_bytes(), identity):
        raise InputError(f"{' and '.join(changed)} changed, or differs on a worker; make it the same, and run again")


@contextmanager
def explaining_a_full_disk(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno not in _DISK_FULL:
            raise
        raise InputError(
            f"cannot write in {folder}: {os.strerror(error.errno)}; free some space, and run again with --resume"
        ) from None


def _changes(manifest: bytes, identity: Identity) -> list[str]:
    try:
        saved = json.loads(manifest)
        before = dict(saved["job"]) if saved["version"] == VERSION else None
    except (ValueError, KeyError, TypeError):
        before = None
    if before is None:
        return ["the format of unfinished work"]
    return [name for name in before | identity if before.get(name) != identity.get(name)]


def _locked(folder: Path) -> IO[bytes]:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        ours = (folder / _MANIFEST).exists() or not any(folder.iterdir())
        if not ours or any(
            not path.name.startswith((".", "part-", OPEN_PREFIX, _MANIFEST)) for path in folder.iterdir()
        ):
            raise FileExistsError
        manifest = (folder / _MANIFEST).open("a+b", buffering=0)
    except FileExistsError:
        raise InputError(f"{folder} is needed for unfinished work, but holds something else; move it away") from None
    except OSError as error:
        raise InputError(f"cannot write {folder}: {error.strerror}; write somewhere else") from None
    try:
        _lock(manifest)
    except (BlockingIOError, PermissionError):
        manifest.close()
        raise InputError(f"another run is working in {folder}; wait for it, or choose another --out") from None
    except OSError:
        pass  # Some network file systems have no locks.
    manifest.seek(0)
    return manifest


def _lock(file: IO[bytes]) -> None:
    """Until the file is closed, or the process ends."""
    if sys.platform == "win32":
        import msvcrt

        file.seek(_LOCKED_BYTE)
        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
