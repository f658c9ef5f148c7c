"""Keeps a long job's memory flat."""

import ctypes
import sys


def release_free_memory() -> None:
    """glibc keeps what a thread has freed for that thread's heap, which the next piece's threads may never use."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
