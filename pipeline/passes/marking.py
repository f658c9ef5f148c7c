"""Places the marks of a file on saved results: their times, their points on the grass, and their players' paths."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from overlays.lettering import font_for
from overlays.marks import Mark
from overlays.theme import Theme
from pipeline.errors import InputError
from pipeline.files.marks import ON_A_PLAYER, Entry, read_marks
from pipeline.files.results import read_results
from pipeline.video.span import Span, clock_time, parse_instant
from tracker.records import Estimate, Observation, Player

_FADE_S = 0.25
_PICKED_WITHIN_M = 3.0
_LOST_AFTER_S, _REJOINED_WITHIN_M, _SPRINT_MPS = 1.0, 1.0, 6.0
_OVERLAP_S = 0.5
"""A player's new id may appear this long before the old one ends."""
_SMOOTHED_S = 0.08


def place_marks(path: Path, track: Path, observations: Path, theme: Theme, *, fades: bool = True) -> list[Mark]:
    placings = [_Placing(entry, theme) for entry in read_marks(path)]
    waiting = placings
    for seen, estimate in read_results(track, observations)[1]:
        if not (waiting := [placing for placing in waiting if placing.add(seen, estimate)]):
            break
    return [placing.mark(fades) for placing in placings]


class _Placing:
    def __init__(self, entry: Entry, theme: Theme) -> None:
        self._entry, self._values = entry, entry.values
        start, end = self._values.get("start"), self._values.get("end")
        with _blaming(entry, "text"):
            font_for(self._values.get("text", ""), theme.font)
        with _blaming(entry, "start"):
            first = parse_instant(start or 0, "start")
        with _blaming(entry, "end"):
            self._span = Span(first, parse_instant(end, "end") if end else None)
        if self._span.ended(*first):
            raise entry.fault("end", "the end is not after the start; give a later end")
        self._times: tuple[float, float] | None = None
        self._points = np.array(self._values.get("at", ()), float).reshape(-1, 2)
        self._follower: _Follower | None = None

    def add(self, seen: Observation, estimate: Estimate) -> bool:
        """Returns whether later frames matter."""
        if self._span.ended(seen.frame, seen.time):
            return False
        if self._span.start.reached(seen.frame, seen.time):
            if not self._times:
                self._begin(seen, estimate)
            self._times = self._times[0] if self._times else seen.time, seen.time
            if self._follower:
                self._follower.add(seen)
        return True

    def mark(self, fades: bool) -> Mark:
        values = self._values
        if not self._times:
            raise self._entry.fault("start", "the track has no frame from this start to this end; choose other times")
        if self._follower and not self._follower.sightings:
            cause = f"there is no player {values['player']!r} from this start to this end"
            raise self._entry.fault("player", f"{cause}; --style debug shows the ids, or pick the player with pixels")
        fade_s = values.get("fade", _FADE_S) * fades
        return Mark(
            points=self._points,
            first_s=self._times[0],
            last_s=self._times[1],
            path=self._follower.path() if self._follower else None,
            fade_s=(fade_s * ("start" in values), fade_s * ("end" in values)),
            **{key: values[key] for key in Mark.__dataclass_fields__ if key in values},
        )

    def _begin(self, seen: Observation, estimate: Estimate) -> None:
        values, when = self._values, f"at {clock_time(seen.time)}"
        if "pixels" in values:
            if not seen.camera:
                raise self._entry.fault("pixels", f"the frame {when} has no camera to place pixels by; start elsewhere")
            self._points = seen.camera.to_ground(np.array(values["pixels"]))[:, :2]
        if values["kind"] not in ON_A_PLAYER:
            if not (np.abs(self._points) < 200).all():
                raise self._entry.fault("pixels", f"a pixel is not on the grass {when}; use the source's pixels")
        elif values.get("player", "ball").lower() != "ball":
            self._follower = _Follower(values["player"])
        elif player := self._picked(seen, estimate):
            self._follower = _Follower(str(player.label), player)
        else:
            key = next(key for key in ("player", "at", "pixels") if key in values)
            raise self._entry.fault(key, f"no player was found there {when}; start a moment earlier or later")

    def _picked(self, seen: Observation, estimate: Estimate) -> Player | None:
        """The player whose box holds the pixel, or else who stands nearest."""
        if "player" in self._values:
            if holders := [one for one in seen.players if one.label is not None and one.label == estimate.player]:
                return holders[0]
            return _nearest(seen.players, estimate.position[:2], _PICKED_WITHIN_M) if estimate.position else None
        for u, v in self._values.get("pixels", ()):
            boxes = [(one, np.array(one.bbox)) for one in seen.players if one.bbox]
            aside = {one: np.abs((np.array([u, v]) - box[:2]) / (box[2:] + 1e-9) - 0.5).max() for one, box in boxes}
            if aside and min(aside.values()) < 0.7:
                return min(aside, key=aside.__getitem__)
        return _nearest(seen.players, self._points[0], _PICKED_WITHIN_M)


class _Follower:
    """Follows an id. Where it ends, a new id that appears in its place is taken for the same player."""

    def __init__(self, label: str, player: Player | None = None) -> None:
        self.sightings: list[tuple[int, float, float, float, int]] = []
        """Frame, time, x, y, and a number for each unbroken stretch."""
        self._label, self._player = label, player
        self._appeared_s: dict[int | None, float] = {None: math.inf}
        self._stretch, self._is_broken = 0, False

    def add(self, seen: Observation) -> None:
        gap_s = seen.time - self.sightings[-1][1] if self.sightings else 0.0
        self._is_broken |= bool(self.sightings) and (seen.cut or gap_s > _LOST_AFTER_S)
        for one in seen.players:
            self._appeared_s.setdefault(one.id, seen.time if self.sightings else -math.inf)
        found = next((one for one in seen.players if one.label is not None and str(one.label) == self._label), None)
        if not found and (last := self._player) and not self._is_broken:
            rivals = (one for one in seen.players if self._appeared_s[one.id] > seen.time - gap_s - _OVERLAP_S)
            teammates = (one for one in rivals if None in (one.team, last.team) or one.team == last.team)
            found = _nearest(teammates, (last.x, last.y), _REJOINED_WITHIN_M + _SPRINT_MPS * gap_s)
        if found:
            self._label, self._player, self._stretch = str(found.label), found, self._stretch + self._is_broken
            self._is_broken = False
            self.sightings.append((seen.frame, seen.time, found.x, found.y, self._stretch))

    def path(self) -> dict[int, np.ndarray]:
        """Smoothed, and with short gaps filled."""
        from scipy.ndimage import gaussian_filter1d

        table, path = np.array(self.sightings), dict[int, np.ndarray]()
        for rows in np.split(table, np.flatnonzero(np.diff(table[:, 4])) + 1):
            frames = np.arange(int(rows[0, 0]), int(rows[-1, 0]) + 1)
            places = np.column_stack([np.interp(frames, rows[:, 0], axis) for axis in rows[:, 2:4].T])
            fps = len(frames) / max(rows[-1, 1] - rows[0, 1], 1.0)
            smooth = gaussian_filter1d(places, _SMOOTHED_S * fps, axis=0, mode="nearest")
            path |= dict(zip(frames.tolist(), smooth, strict=True))
        return path


@contextmanager
def _blaming(entry: Entry, key: str) -> Iterator[None]:
    """Reports a fault with the line of this key."""
    try:
        yield
    except (InputError, ValueError) as error:
        raise entry.fault(key, str(error)) from None


def _nearest(players: Iterable[Player], place: Iterable[float], within_m: float) -> Player | None:
    x, y = place
    distances_m = {one: math.hypot(one.x - x, one.y - y) for one in players}
    near = [one for one, distance_m in distances_m.items() if distance_m < within_m]
    return min(near, key=distances_m.__getitem__, default=None)
