"""Overlaps the stages of a loop without changing its results."""

import threading
from collections.abc import Generator, Iterable
from contextlib import suppress
from queue import Empty, Queue
from typing import TypeVar

import loky

Item = TypeVar("Item")


def cores() -> int:
    """Within this process's affinity, its container's quota and, in a worker, its share of the machine."""
    return loky.cpu_count()


def ahead(items: Iterable[Item], depth: int = 3) -> Generator[Item, None, None]:
    """Iterates `items` on another thread, at most `depth` in advance. Its errors are raised here."""
    queue: Queue[tuple[Item] | BaseException | None] = Queue(depth)
    abandoned = threading.Event()

    def produce() -> None:
        iterator = iter(items)
        try:
            for item in iterator:
                queue.put((item,))
                if abandoned.is_set():
                    return
            queue.put(None)
        except BaseException as error:
            queue.put(error)
        finally:
            getattr(iterator, "close", lambda: None)()

    thread = threading.Thread(target=produce, daemon=True)
    thread.start()
    try:
        while (message := queue.get()) is not None:
            if isinstance(message, BaseException):
                raise message
            yield message[0]
    finally:
        # The caller may close the source next, so the thread must have let go of it.
        abandoned.set()
        while thread.is_alive():
            with suppress(Empty):
                queue.get_nowait()
            thread.join(0.005)
