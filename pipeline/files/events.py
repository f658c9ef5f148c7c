"""The events, version 1: CSV with a row for each, in order of time."""

import csv
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import IO, cast

from pipeline.files.fields import spelt
from pipeline.files.outputs import beside
from pipeline.files.player_cells import player_cell, read_player, read_team
from pipeline.files.text import read_table
from tracker.events import EventsInOrder
from tracker.records import EVENT_KINDS, Estimate, Event, EventKind, Observation, Scene, Vector

COLUMNS = (
    "frame", "time", "kind", "x", "y", "z", "speed", "sigma", "confidence",
    "player", "team", "end_frame", "end_x", "end_y", "end_z", "receiver", "apex", "curve",
)  # fmt: skip


def events_path(track: Path) -> Path:
    return beside(track, ".events.csv")


class EventWriter:
    """Takes each settled frame, and writes the events that they hold."""

    def __init__(self, file: IO[str], scene: Scene) -> None:
        self._events, self._counts = EventsInOrder(scene), Counter[str]()
        self._rows = csv.writer(file, lineterminator="\n")
        self._rows.writerow(COLUMNS)

    def push(self, observation: Observation, estimate: Estimate) -> None:
        self._write(self._events.push(observation, estimate))

    def finish(self) -> dict[str, int]:
        """Writes the last of them, and returns how many there were of each kind."""
        self._write(self._events.flush())
        return {kind: self._counts[kind] for kind in EVENT_KINDS if self._counts[kind]}

    def _write(self, events: list[Event]) -> None:
        for event in events:
            self._counts[event.kind] += 1
            self._rows.writerow(
                (
                    *(event.frame, round(float(event.time), 6), event.kind, *event.position),
                    *(event.speed, event.sigma, event.confidence, player_cell(event.player), event.team),
                    *(event.end_frame, *(event.end_position or (None,) * 3), player_cell(event.receiver)),
                    *(event.apex, event.curve),
                )
            )


def read_events(path: Path | str) -> Iterator[Event]:
    for row in read_table(Path(path), ("frame", "time", "kind", "x", "y", "z")):
        kind = spelt(row.word("kind"))
        if kind not in EVENT_KINDS:
            raise row.fault(f"kind is {row.text('kind')[:40]!r}; give one of {', '.join(EVENT_KINDS)}")
        confidence = row.optional_number("confidence")
        if confidence is not None and not 0 <= confidence <= 1:
            raise row.fault(f"confidence is {confidence:g}; give 0 to 1")
        yield Event(
            row.integer("frame"),
            row.number("time"),
            cast(EventKind, kind),
            cast(Vector, tuple(map(row.number, "xyz"))),
            row.optional_number("speed"),
            row.optional_number("sigma"),
            1.0 if confidence is None else confidence,
            read_player(row, "player"),
            read_team(row),
            row.integer("end_frame") if row.text("end_frame") else None,
            cast(Vector | None, row.numbers("end_x", "end_y", "end_z")),
            read_player(row, "receiver"),
            row.optional_number("apex"),
            row.optional_number("curve"),
        )


def describe_counts(counts: dict[str, int]) -> str:
    """As in `2 goals, 1 free kick`."""
    plurals = {"woodwork": "off the woodwork", "penalty": "penalties"}
    plurals |= {kind: f"{kind}es" for kind in ("pass", "cross", "catch")}
    names = {kind: plurals.get(kind, f"{kind}s") if count != 1 else kind for kind, count in counts.items()}
    return ", ".join(f"{counts[kind]} {name.replace('_', ' ')}" for kind, name in names.items())
