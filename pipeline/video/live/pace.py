"""When each packet of a live source is due to be worked on. A frame is late by its wait since then."""

import math

CATCHING_UP = 0.95
"""Packets that arrive together are due one after another, a little faster than they play, so that delay shrinks."""
STREAM_BURST_S = 0.08
PIPE_BURST_S = 30.0
"""A program that fetches a stream in segments writes several of them at once."""


class Pace:
    def __init__(self, *, pipe: bool) -> None:
        self._pipe = pipe
        self._first = self._arrival = self._due = -math.inf
        self.is_recording = False
        """A pipe has turned out to hold a file, which can wait, so nothing is ever late."""

    def due(self, arrival: float, duration_s: float) -> float:
        if self._first == -math.inf:
            self._first = arrival
        latest = arrival + (PIPE_BURST_S if self._pipe else STREAM_BURST_S)
        self._arrival, self._due = arrival, min(max(arrival, self._due + CATCHING_UP * duration_s), latest)
        self.is_recording |= self._pipe and self._due == latest
        return self._due

    def cannot_read_on(self) -> None:
        """The source has ended, or the buffer is full. No live source gets there at twice its own pace."""
        self.is_recording |= self._pipe and self._due - self._first > 2 * (self._arrival - self._first)
