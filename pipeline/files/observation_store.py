"""A run's observations, any stretch of which can be had at once, however the file was packed or encoded."""

import tempfile
from array import array
from bisect import bisect_left, bisect_right

from pipeline.files.observation_json import observation_from_json, observation_to_json
from tracker.records import Observation, Scene


class ObservationStore:
    """They lie in a temporary file, as a match's would take a gigabyte of memory. For one thread at a time."""

    def __init__(self, scene: Scene) -> None:
        self._scene, self._file = scene, tempfile.TemporaryFile()  # noqa: SIM115
        self._frames, self._starts = array("q"), array("q", [0])

    def append(self, seen: Observation) -> None:
        self._frames.append(seen.frame)
        self._starts.append(self._starts[-1] + self._file.write(observation_to_json(seen).encode() + b"\n"))

    def between(self, first: int, last: int) -> list[Observation]:
        """By frame, and inclusive."""
        start, end = self._starts[bisect_left(self._frames, first)], self._starts[bisect_right(self._frames, last)]
        self._file.seek(start)
        # Split as bytes: text also splits at Unicode's line separators, which a player's name may hold.
        lines = self._file.read(max(end - start, 0)).splitlines()
        return [observation_from_json(line.decode(), self._scene) for line in lines]

    def close(self) -> None:
        self._file.close()
