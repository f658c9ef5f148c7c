"""Warnings about a file that can be used all the same."""

import logging
from functools import lru_cache


@lru_cache(maxsize=256)
def warn_once(text: str) -> None:
    """A job reads a file several times, and a file repeats itself on every line."""
    logging.getLogger("monoball").warning("Warning: %s", text)
