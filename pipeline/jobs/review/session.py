"""A run under review: its corrections, and the track as they leave it."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from overlays.series import Series, collect, collect_with_events, excerpt, spliced
from pipeline.errors import InputError
from pipeline.files.corrections import SAME_KICK_FRAMES, Corrections, read_corrections, write_corrections
from pipeline.files.edits import Click, Edit, Kicker, PitchPoints, Ruling, Swap, TeamChange, frames_reached
from pipeline.files.observation_store import ObservationStore
from pipeline.files.observations import read_observations
from pipeline.files.results import pair_results, read_applied
from pipeline.passes.corrections.clicks import TrackedBall
from pipeline.passes.corrections.edits import Seeker, unsought
from pipeline.progress import Progress
from pipeline.tracking import Tracking
from pipeline.video.reader import VideoReader
from tracker.corrections import TRACK_EVENTS
from tracker.events.rulings import SAME_EVENT_S
from tracker.records import Event, Observation, PlayerId

_SHOWN_S = 4.0
"""The track is replaced this far on each side of what an edit changes, which holds the longest flight."""
_WARM_UP_S, _RUN_OUT_S = 6.0, 3.0
"""Tracked before and after that, and thrown away."""
_GOAL_MOVES_S = 4.0
"""An added goal is listed where the ball crosses the line, which may be this far from where it was added."""
_MOST_UNDOS = 200


class Rows(NamedTuple):
    """Some rows of the track, with their events."""

    first_row: int
    series: Series
    events: list[Event]

    @property
    def rows(self) -> slice:
        return slice(self.first_row, self.first_row + len(self.series))


class _Step(NamedTuple):
    """What to put back, to undo or redo an edit."""

    corrections: Corrections
    stretches: list[Rows]


class Session:
    """Each change is saved before it is shown, and returns the rows that it replaced. For one thread at a time."""

    def __init__(
        self, video: VideoReader, track: Path, observations: Path, file: Path, *, progress: bool = False
    ) -> None:
        self.header, frames = read_observations(observations)
        applied = read_applied(track, self.header)
        self.file, self._saved_as = file, _stamp(file)
        saved = read_corrections(file, self.header) if self._saved_as else applied
        fingerprint = self.header.extras.get("video")
        self.corrections = Corrections(saved.edits, fingerprint if isinstance(fingerprint, str) else saved.video)
        self._store, self._seeker = ObservationStore(self.header.scene), Seeker(self.header.scene, video)
        self._stays: dict[PlayerId | None, tuple[int, int]] = {}
        """The first and last frame of each player."""
        with Progress(None, track.name, shown=progress) as bar:
            corrected = map(applied.apply, self._stored(frames, bar))
            results = pair_results(track, observations, corrected, self.header.scene)
            self.series, self.events = collect_with_events(self.header.scene, results)
        self.undos, self.redos = deque[_Step](maxlen=_MOST_UNDOS), deque[_Step]()
        self.corrections = self._completed(self.corrections, unsought(self.corrections), applied)
        stretches = self._rows_changed_by(set(self.corrections.edits) ^ set(applied.edits))
        with Progress(len(stretches), file.name, unit="stretches", shown=progress and bool(stretches)) as bar:
            for rows in stretches:
                self._put(self._tracked(rows, self.corrections))
                bar.advance()

    def close(self) -> None:
        self._store.close()

    def add(self, edit: Edit) -> list[slice]:
        self._check(edit)
        if opposite := self._withdrawn_by(edit):
            return self.remove([opposite])
        kept = [other for other in self.corrections.edits if not self._replaces(edit, other)]
        return self._change(
            self._completed(Corrections([*kept, edit], self.corrections.video), [edit], self.corrections)
        )

    def remove(self, edits: Iterable[Edit]) -> list[slice]:
        unwanted = set(edits)
        if unwanted.isdisjoint(self.corrections.edits):
            return []
        kept = (edit for edit in self.corrections.edits if edit not in unwanted)
        return self._change(Corrections(kept, self.corrections.video))

    def undo(self) -> list[slice]:
        return self._go_back(self.undos, self.redos)

    def redo(self) -> list[slice]:
        return self._go_back(self.redos, self.undos)

    def observation(self, frame: int) -> Observation:
        """As the corrections leave it."""
        if not (found := self._store.between(frame, frame)):
            raise InputError(f"the track has no frame {frame}")
        return self.corrections.apply(found[0])

    def _completed(self, corrections: Corrections, edits: list[Edit], shown: Corrections) -> Corrections:
        """`shown` are those that the track obeys now. Where they have put the ball on a click, it was not tracked."""

        def tracked(frame: int) -> TrackedBall | None:
            series = self.series
            row = min(int(series.frame.searchsorted(frame)), len(series) - 1)
            u, v = series.pixel[row].tolist()
            is_known = series.frame[row] == frame and frame not in shown.clicks and not math.isnan(u)
            return TrackedBall((u, v), bool(series.visible[row])) if is_known else None

        return self._seeker.complete(corrections, edits, self._store.between, tracked)

    def _stored(self, frames: Iterable[Observation], bar: Progress) -> Iterator[Observation]:
        for seen in frames:
            self._store.append(seen)
            for one in seen.players:
                self._stays[one.label] = self._stays.get(one.label, (seen.frame,))[0], seen.frame
            bar.advance()
            yield seen

    def _check(self, edit: Edit) -> None:
        if edit.frame not in self.series.frame:
            raise InputError(f"the track has no frame {edit.frame}")
        if isinstance(edit, Click) and self.corrections.has_no_ball(edit.frame):
            raise InputError("this frame is marked as having no ball; remove that mark first")
        if isinstance(edit, Kicker) and all(one.label != edit.player for one in self.observation(edit.frame).players):
            raise InputError(f"player {edit.player} is not seen in frame {edit.frame}, where the kick is")

    def _withdrawn_by(self, new: Edit) -> Edit | None:
        """An edit that is the opposite of an earlier one takes it back, rather than contradicting it."""
        if isinstance(new, Swap):
            swaps = (old for old in self.corrections.edits if isinstance(old, Swap) and old.frame == new.frame)
            return next((old for old in swaps if set(old.players) == set(new.players)), None)
        if not isinstance(new, Ruling):
            return None
        shown = [event for event in self.events if (event.frame, event.kind) == (new.frame, new.kind)]
        is_moved = new.kind == "goal" and any(event.confidence == 1 for event in shown)
        added = [
            old
            for old in self.corrections.edits
            if isinstance(old, Ruling) and old.happened and old.kind == new.kind and not new.happened
            if self._replaces(new, old)
            or (is_moved and abs(old.frame - new.frame) <= self.series.rows_in(_GOAL_MOVES_S))
        ]
        return min(added, key=lambda old: abs(old.frame - new.frame), default=None)

    def _replaces(self, new: Edit, old: Edit) -> bool:
        apart = abs(new.frame - old.frame)
        match new, old:
            case Ruling(kind=kind), Ruling() if kind == old.kind:
                return apart <= (SAME_KICK_FRAMES if kind in TRACK_EVENTS else SAME_EVENT_S * self.header.scene.fps)
            case Kicker(), Kicker():
                return apart <= SAME_KICK_FRAMES
            case TeamChange(player=player), TeamChange():
                return player == old.player
            case (Click(), Click()) | (PitchPoints(), PitchPoints()):
                return not apart
        return new == old

    def _change(self, corrections: Corrections) -> list[slice]:
        # By identity, as an edit that is made again may find something else.
        old, new = ({id(edit): edit for edit in one.edits} for one in (self.corrections, corrections))
        changed = [(old | new)[key] for key in old.keys() ^ new.keys()]
        self._save(corrections)
        stretches = [self._tracked(rows, corrections) for rows in self._rows_changed_by(changed)]
        self.undos.append(self._take(_Step(corrections, stretches)))
        self.redos.clear()
        return [stretch.rows for stretch in stretches]

    def _go_back(self, source: deque[_Step], other: deque[_Step]) -> list[slice]:
        if not source:
            return []
        self._save(source[-1].corrections)
        other.append(self._take(source.pop()))
        return [stretch.rows for stretch in other[-1].stretches]

    def _save(self, corrections: Corrections) -> None:
        if _stamp(self.file) not in (self._saved_as, None):
            raise InputError(f"something else has changed {self.file}; start the review again, so that neither is lost")
        write_corrections(self.file, corrections)
        self._saved_as = _stamp(self.file)

    def _take(self, step: _Step) -> _Step:
        """Returns the step that leads back."""
        back = _Step(self.corrections, [self._put(stretch) for stretch in step.stretches])
        self.corrections = step.corrections
        return back

    def _put(self, stretch: Rows) -> Rows:
        """Returns what was there."""
        first, last = stretch.series.frame[[0, -1]]
        old = Rows(stretch.first_row, excerpt(self.series, stretch.rows), _among(self.events, first, last))
        self.series = spliced(self.series, stretch.first_row, stretch.series)
        others = [event for event in self.events if not first <= event.frame <= last]
        self.events = sorted(others + stretch.events, key=lambda event: event.frame)
        return old

    def _rows_changed_by(self, edits: Iterable[Edit]) -> list[slice]:
        """Apart, and in order."""
        margin = max(self.series.rows_in(_SHOWN_S), self.header.settings.lag)
        stretches: list[slice] = []
        for first, last in sorted(map(self._frames_changed_by, edits)):
            start, stop = self.series.frame.searchsorted((first, last + 1)).tolist()
            if start == stop:
                continue
            start, stop = max(start - margin, 0), min(stop + margin, len(self.series))
            if stretches and start <= stretches[-1].stop + self.series.rows_in(_WARM_UP_S):
                start, stop = stretches[-1].start, max(stop, stretches.pop().stop)
            stretches.append(slice(start, stop))
        return stretches

    def _frames_changed_by(self, edit: Edit) -> tuple[int, int]:
        if not isinstance(edit, Swap | TeamChange):
            return frames_reached(edit)
        # An id may have been swapped with others, or have been given when pitch points had a take observed again.
        players = set(edit.players if isinstance(edit, Swap) else [edit.player])
        swaps = [set(other.players) for other in self.corrections.edits if isinstance(other, Swap)]
        while joined := [pair for pair in swaps if pair & players and not pair <= players]:
            players = players.union(*joined)
        spans = [self._stays[player] for player in players if player in self._stays]
        if len(spans) < len(players):
            spans += [frames_reached(other) for other in self.corrections.edits if isinstance(other, PitchPoints)]
        frames = [edit.frame, *(frame for span in spans for frame in span)]
        return edit.frame if isinstance(edit, Swap) else min(frames), max(frames)

    def _tracked(self, rows: slice, corrections: Corrections) -> Rows:
        series, header = self.series, self.header
        start = max(rows.start - series.rows_in(_WARM_UP_S), 0)
        stop = min(rows.stop + max(series.rows_in(_RUN_OUT_S), header.settings.lag), len(series))
        observations = map(corrections.apply, self._store.between(series.frame[start], series.frame[stop - 1]))
        results = list(Tracking(header.scene, header.settings, hindsight=header.hindsight).process(observations))
        shown = results[rows.start - start : rows.stop - start]
        events = [event for result in results for event in result.events]
        part = collect(header.scene, ((result.observation, result.estimate) for result in shown))
        return Rows(rows.start, part, _among(events, *part.frame[[0, -1]]))


def _among(events: list[Event], first: int, last: int) -> list[Event]:
    return [event for event in events if first <= event.frame <= last]


def _stamp(path: Path) -> tuple[int, ...] | None:
    try:
        status = path.stat()
    except FileNotFoundError:
        return None
    return status.st_ino, status.st_size, status.st_mtime_ns
