"""Who does a job's tasks: this process, a pool of local ones, or a Dask cluster."""

import multiprocessing
import os
import signal
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from multiprocessing.connection import Connection
from pathlib import Path
from threading import Thread
from typing import Any, NamedTuple

import loky
import psutil

from pipeline.errors import InputError
from pipeline.passes.job import Advance
from pipeline.process_settings import SINGLE_THREADED_LIBRARIES, tune_memory
from pipeline.video.info import VideoInfo

_WORKER_BYTES, _WORKER_BYTES_PER_PIXEL = 620e6, 30
"""A worker's peak memory: the networks and kernels, and the frames that its decoder and queues hold."""
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")

_parent: Connection
"""In a worker, its line to the process that started it."""
_unreported, _FRAMES_A_REPORT = 0.0, 5
"""Waking that process for every frame would cost a hundredth of the job."""


class Workers(NamedTuple):
    map: Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]
    advance: Advance
    """For the tasks to call, wherever they run."""


def default_count(info: VideoInfo) -> int:
    """As many as the cores and the memory allow, within a container's quotas."""
    if multiprocessing.current_process().daemon or not Path(sys.executable).name.lower().startswith("python"):
        return 1  # A pool's worker may have no children, and a program that embeds Python cannot start it.
    free_bytes = psutil.virtual_memory().available
    for limit in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            free_bytes = min(free_bytes, int(Path(limit).read_text()))
    room = free_bytes // (_WORKER_BYTES + _WORKER_BYTES_PER_PIXEL * info.width * info.height)
    cores_each = 2 if info.is_very_large else 1  # The decoder's threads share one worker's frames.
    return max(min(loky.cpu_count() // cores_each, int(room)), 1)


def worker_environment(count: int) -> dict[str, str]:
    """Each worker sizes its networks' and decoders' threads by its own share of the cores."""
    cores = str(max(loky.cpu_count() // count, 1))
    # loky would take the networks and kernels that a worker loads for a leak, and start another in its place.
    return SINGLE_THREADED_LIBRARIES | {"LOKY_MAX_CPU_COUNT": cores, "LOKY_MAX_MEMORY_LEAK_SIZE": "1e15"}


@contextmanager
def worker_processes(count: int, advance: Advance) -> Iterator[Workers]:
    """They end with the block, or with this process, however that ends.

    Unlike the standard library's, loky's processes do not run the user's script again, so it needs no main guard.
    """
    ours, theirs = multiprocessing.Pipe()
    pool = loky.ProcessPoolExecutor(count, initializer=_start, initargs=(theirs,), env=worker_environment(count))
    (listening := Thread(target=_relay_progress, args=(ours, advance), daemon=True)).start()
    try:
        yield Workers(pool.map, _report_progress)
    except loky.BrokenProcessPool:
        raise InputError(
            "a worker was killed, perhaps for lack of memory; run again, with fewer --workers, to go on from here"
        ) from None
    finally:
        pool.shutdown(kill_workers=True)
        theirs.close()
        listening.join()
        ours.close()


def _relay_progress(workers: Connection, advance: Advance) -> None:
    with suppress(EOFError, OSError):
        while True:
            advance(workers.recv())


def _start(parent: Connection) -> None:
    global _parent
    _parent = parent
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches the whole group, and is the parent's to handle.
    Thread(target=_end_with, args=(parent,), daemon=True).start()
    tune_memory()
    import_module("pipeline.passes.observe")  # While another worker measures the pitch.


def _end_with(parent: Connection) -> None:
    """The parent never writes, so reading returns only once it has gone."""
    with suppress(EOFError, OSError):
        parent.recv()
    os._exit(1)


def _report_progress(frames: float) -> None:
    global _unreported
    _unreported += frames
    if _unreported >= _FRAMES_A_REPORT:
        _parent.send(_unreported)
        _unreported = 0.0
