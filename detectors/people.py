"""Keeps each person's id and a smooth place on the pitch, between and across detections."""

from dataclasses import dataclass

import numpy as np

from calibration.camera import Camera
from calibration.pitch import Pitch
from detectors.detector import BALL, REFEREE, Detections
from detectors.picture import Region
from tracker.records import Player

LEAST_SCORE = 0.25

_BIRTH_SCORE = 0.4
_BOX_HEIGHTS_M = (1.0, 3.2)
"""A box that would be smaller or larger on the grass is a spectator, or no person."""
_BEYOND_LINES_M = 2.5
_STAFF_BEYOND_M = 0.3
"""Whoever has never been within this of the pitch is an assistant, a coach or a substitute."""
_FEET_SHARE = 0.03
"""The boxes reach this share of their height below the feet."""
_FOOT_NOISE_M2 = 0.3**2
_ACCELERATION_M2_S3 = 6.0
_PACE_MEMORY_S = 1.5
_EASING_S = 0.12
_GATE_M = 1.3
_LIFE_S = 1.8
_MOST_MISSES = 2
"""Sweeps. One who was missed is not reported, but keeps their id for this long."""
_KEEPER_ZONE_M = (8.0, 10.0)
"""Depth and half width. A goalkeeper's odd kit passes for a referee's, but no referee stands here."""
_ASSISTANT_WITHIN_M = 1.5
"""Of a touchline."""
_FLAG_REACH_M = np.array([-1.2, -2.6, 1.2, 0.0])
"""Left, top, right and bottom in the picture, from the feet."""


@dataclass(slots=True)
class _Person:
    id: int
    place: complex
    """x + iy, so that one Kalman filter serves both axes."""
    shown: complex
    size_m: complex
    seen_s: float
    pace: complex = 0j
    variances: tuple[float, float, float] = (_FOOT_NOISE_M2, 0.0, 9.0)
    """Of place, between place and pace, and of pace."""
    referee_votes: float = 0.0
    has_been_on: bool = False
    misses: int = 0

    def predict(self, step_s: float) -> None:
        place, both, pace = self.variances
        noise = _ACCELERATION_M2_S3 * step_s
        self.variances = (
            place + step_s * (2 * both + step_s * pace) + noise * step_s**2 / 3,
            both + step_s * pace + noise * step_s / 2,
            pace + noise,
        )
        self.place += self.pace * step_s
        self.shown += self.pace * step_s
        self.pace *= max(1 - step_s / _PACE_MEMORY_S, 0)

    def update(self, place: complex) -> None:
        own, both, pace = self.variances
        spread, residual = own + _FOOT_NOISE_M2, place - self.place
        self.place += own / spread * residual
        self.pace += both / spread * residual
        self.variances = own - own * own / spread, both - own * both / spread, pace - both * both / spread


class People:
    def __init__(self, pitch: Pitch, size: tuple[int, int]) -> None:
        self._pitch, self._size = pitch, size
        self._people: list[_Person] = []
        self._next_id, self._time_s, self._step_s = 1, 0.0, 0.0

    def clear(self) -> None:
        self._people = []

    def advance(self, time_s: float) -> None:
        self._step_s, self._time_s = max(time_s - self._time_s, 0.0), time_s
        self._people = [p for p in self._people if time_s - p.seen_s < _LIFE_S and p.misses <= _MOST_MISSES]
        for person in self._people:
            person.predict(self._step_s)

    def update(self, found: Detections, camera: Camera, crop: Region | None = None) -> None:
        """`crop` is where the detector looked, if not everywhere. People that its edge cuts are ignored."""
        found = found[(found.labels != BALL) & (found.scores >= LEAST_SCORE)]
        if crop:
            inset = 0.015 * crop[3]
            corner, size = np.array(crop[:2]) + inset, np.array(crop[2:]) - 2 * inset
            found = found[((found.boxes[:, :2] > corner) & (found.boxes[:, 2:] < corner + size)).all(axis=1)]
        sizes_px = found.boxes[:, 2:] - found.boxes[:, :2]
        feet = camera.to_ground(np.c_[found.centres[:, 0], found.boxes[:, 3] - _FEET_SHARE * sizes_px[:, 1]])
        sizes_m = sizes_px * (camera.depth(feet) / camera.K[1, 1])[:, None]
        real = self._pitch.contains(feet, _BEYOND_LINES_M) & (
            np.abs(sizes_m[:, 1] - np.mean(_BOX_HEIGHTS_M)) < np.ptp(_BOX_HEIGHTS_M) / 2
        )
        found, feet, sizes_m = found[real], feet[real], sizes_m[real]
        places, on_pitch = (feet[:, 0] + 1j * feet[:, 1]).tolist(), self._pitch.contains(feet, _STAFF_BEYOND_M)
        pairs = self._pair(places)
        for index, (place, size_m) in enumerate(zip(places, sizes_m.tolist(), strict=True)):
            person = pairs.get(index)
            if person:
                person.update(place)
            elif found.scores[index] >= _BIRTH_SCORE:
                person = _Person(self._next_id, place, place, complex(*size_m), self._time_s)
                self._people.append(person)
                self._next_id += 1
            else:
                continue
            person.size_m += 0.5 * (complex(*size_m) - person.size_m)
            person.seen_s, person.misses = self._time_s, 0
            person.has_been_on |= bool(on_pitch[index])
            in_goal = (
                abs(place.real) > self._pitch.length / 2 - _KEEPER_ZONE_M[0] and abs(place.imag) < _KEEPER_ZONE_M[1]
            )
            vote = found.scores[index] * (1 if found.labels[index] == REFEREE and not in_goal else -1)
            person.referee_votes = min(max(person.referee_votes + vote, -4.0), 4.0)
        for person in self._people if crop is None else ():
            person.misses += person.seen_s < self._time_s

    def flag_boxes(self, camera: Camera) -> np.ndarray:
        """Where in the picture an assistant's flag can be, (n, 4)."""
        least_y = self._pitch.width / 2 - _ASSISTANT_WITHIN_M
        places = [p.place for p in self._people if p.referee_votes > 0 and abs(p.place.imag) > least_y]
        if not places:
            return np.zeros((0, 4))
        feet = np.array([(place.real, place.imag, 0) for place in places])
        return np.tile(camera.project(feet), 2) + np.outer(camera.K[1, 1] / camera.depth(feet), _FLAG_REACH_M)

    def _playing(self) -> list[_Person]:
        return [p for p in self._people if p.has_been_on and p.referee_votes <= 0 and not p.misses]

    def players(self, camera: Camera) -> tuple[Player, ...]:
        """Those who can play the ball. Corrections are eased in, so that nobody jumps at a detection."""
        for person in self._people:
            person.shown += (person.place - person.shown) * min(self._step_s / _EASING_S, 1)
        players = self._playing()
        feet = np.array([(p.shown.real, p.shown.imag, 0) for p in players]).reshape(-1, 3)
        sizes = np.array([(p.size_m.real, p.size_m.imag) for p in players]).reshape(-1, 2)
        sizes *= (camera.K[1, 1] / camera.depth(feet))[:, None]
        boxes = np.c_[camera.project(feet) - sizes * (0.5, 1 - _FEET_SHARE), sizes]
        shown = ((boxes[:, :2] + sizes > 0) & (boxes[:, :2] < self._size)).all(axis=1)
        rows = zip(players, feet.round(2).tolist(), boxes.round(1).tolist(), shown, strict=True)
        return tuple(Player(x, y, person.id, tuple(box)) for person, (x, y, _), box, is_shown in rows if is_shown)

    def _pair(self, places: list[complex]) -> dict[int, _Person]:
        """Nearest pairs first, within a gate that widens with a person's uncertainty."""
        known = np.array([person.place for person in self._people], complex)
        gates = np.array([_GATE_M + 2 * person.variances[0] ** 0.5 for person in self._people])
        gaps = np.abs(np.array(places, complex)[:, None] - known)
        pairs: dict[int, _Person] = {}
        taken = set()
        for _, index, person in sorted(
            (gaps[i, p] + self._people[p].misses, i, p) for i, p in np.argwhere(gaps < gates).tolist()
        ):
            if index not in pairs and person not in taken:
                pairs[index] = self._people[person]
                taken.add(person)
        return pairs
