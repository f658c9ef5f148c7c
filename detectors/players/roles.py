"""Who is a player, of which team, and who keeps goal: from each person's kit and from where they have stood."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from calibration.camera import Camera
from calibration.pitch import Pitch
from detectors.players import geometry
from detectors.players.appearance import COLOURS, colour_log_odds
from detectors.players.kits import Kits
from tracker.records import TEAMS, Person, Rgb, Role, Team

EVIDENCE = 9 + COLOURS
"""The length of a row of evidence. A person's evidence is the sum of their detections' rows."""
_COUNT, _REFEREE, _PINNED, _ON_PITCH, _BY_TOUCHLINE, _AT_CORNER, _IN_GOAL, _LAST_BACK, _CLARITY = range(9)
_COLOURS = slice(9, None)

_ON_PITCH_WITHIN_M = 0.3
_ASSISTANT_WITHIN_M = 1.5
"""Of a touchline."""
_CORNER_WITHIN_M = 4.0
_KEEPER_REACH = (0.06, 0.24)
"""From the goal, in pitch lengths: a goalkeeper is usually within the first, and seldom past the second."""
_APART_M = 2.0
"""A goalkeeper is usually this much nearer to the goal than anyone else."""
_LIKELY_KEEPER, _PLAIN_KEEPER = 0.9, 1.4
_SAME_KIT_ODDS = -4.0
_SURE = 0.8
_ENDS_MEMORY_S = 40.0
"""The teams change ends."""
_CLEAR_LEAD = 0.13
_MARKING_M = 4.0


class Identity(NamedTuple):
    plays: bool
    team: Team | None = None
    role: Role | None = None


def evidence(pitch: Pitch, camera: Camera, people: Sequence[Person], everyone: np.ndarray) -> np.ndarray:
    """A row for each detected person. `everyone` has the places (n, 2) of all who are followed in this frame."""
    places = np.nan_to_num(geometry.feet(camera, geometry.corners([one.box for one in people])), nan=1e3)
    inside = np.array([pitch.length, pitch.width]) / 2 - np.abs(places)
    from_goal = np.hypot(inside[:, 0], places[:, 1]) / pitch.length
    in_the_mouth = np.abs(places[:, 1]) < pitch.goal_frame_m[0]
    rows = np.ones((len(places), EVIDENCE))
    rows[:, [_REFEREE, _PINNED, _CLARITY]] = np.reshape(
        [(one.referee, one.pinned, one.clarity) for one in people], (-1, 3)
    )
    rows[:, _ON_PITCH] = (inside.min(axis=1) > -_ON_PITCH_WITHIN_M) | (in_the_mouth & (inside[:, 0] > -1))
    rows[:, _BY_TOUCHLINE] = inside[:, 1] < _ASSISTANT_WITHIN_M
    rows[:, _AT_CORNER] = np.hypot(*inside.T) < _CORNER_WITHIN_M
    rows[:, _IN_GOAL] = np.sign(places[:, 0]) * np.interp(from_goal, (0, *_KEEPER_REACH), (1, 0.85, 0))
    goals = np.outer(np.sign(places[:, 0]), (pitch.length / 2, 0))
    nearer = cdist(goals, everyone) < from_goal[:, None] * pitch.length + _APART_M
    rows[:, _LAST_BACK] = nearer.sum(axis=1) <= 1
    rows[:, _COLOURS] = np.reshape([one.colours for one in people], (-1, COLOURS)) * rows[:, _CLARITY, None]
    return rows


def mean_colours(sums: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each person's mean colours, and the total clarity of their detections."""
    return sums[:, _COLOURS] / sums[:, _CLARITY, None], sums[:, _CLARITY]


def _are_logos(sums: np.ndarray) -> np.ndarray:
    return sums[:, _PINNED] > np.maximum(1.2, 0.15 * sums[:, _COUNT])


def _seem_to_defend(team: np.ndarray, other: np.ndarray, goal: np.ndarray) -> float:
    """From -1 to 1. Defenders are nearer the goal, goal-side of whom they mark, and more numerous near it."""
    own_m, other_m = (np.hypot(*(places - goal).T) for places in (team, other))
    nearer, last = np.tanh((other_m.mean() - own_m.mean()) / 3), np.tanh((other_m.min() - own_m.min()) / 2)
    marking = cdist(team, other) < _MARKING_M
    goal_side = np.tanh(((other_m - own_m[:, None]).clip(-2, 2) * marking).sum() / 4)
    more = np.tanh((np.sum(own_m < 0.6 * abs(goal[0])) - np.sum(other_m < 0.6 * abs(goal[0]))) / 3)
    return float(nearer + last / 2 + goal_side + more) / 3.5


class Roles:
    """Remembers the kits, and which team defends which end."""

    def __init__(self, pitch: Pitch) -> None:
        self._pitch, self._kits = pitch, Kits()
        self._keepers_kits: dict[int, tuple[np.ndarray, np.ndarray]] = {}
        self._lead, self._lead_weight, self._lead_s = 0.0, 1.0, 0.0
        """`_lead / _lead_weight` is a fading mean from -1 to 1. It is positive while team a defends the right goal."""

    @property
    def shirts(self) -> tuple[Rgb, Rgb] | None:
        return self._kits.shirts

    def learn_kits(self, ids: np.ndarray, sums: np.ndarray) -> None:
        colours, clarity = mean_colours(sums)
        shares = sums / sums[:, _COUNT, None]
        # A referee still has some weight, as the detector mistakes some teams for referees.
        weights = clarity / (clarity + 0.5) * shares[:, _ON_PITCH] * (1 - 0.35 * shares[:, _REFEREE])
        weights *= 1 - 0.7 * shares[:, _BY_TOUCHLINE]
        self._kits.learn(ids[weights > 0.1], colours[weights > 0.1], weights[weights > 0.1])

    def learn_ends(self, time_s: float, sums: np.ndarray, places: np.ndarray) -> None:
        """From the people in one frame."""
        chances = self._kits.chances(*mean_colours(sums))
        may_keep_goal = np.minimum(np.abs(sums[:, _IN_GOAL]), sums[:, _LAST_BACK]) > 0.7 * sums[:, _COUNT]
        outfield = (sums[:, _ON_PITCH] > 0) & ~may_keep_goal & ~_are_logos(sums)
        a, b = (places[(chances[:, team] > _SURE) & outfield] for team in range(2))
        if min(len(a), len(b)) >= 2:
            end = np.sign(a[:, 0].mean() + b[:, 0].mean())
            lead = end * _seem_to_defend(a, b, np.array([end * self._pitch.length / 2, 0]))
            kept, self._lead_s = np.exp(-abs(time_s - self._lead_s) / _ENDS_MEMORY_S), time_s
            self._lead, self._lead_weight = kept * self._lead + lead, max(kept * self._lead_weight, 1) + 1

    def identify(self, sums: np.ndarray, together: np.ndarray) -> list[Identity]:
        """`together` (n, n) says who was seen at the same time as whom: an end has one goalkeeper at a time."""
        shares, chances = sums / sums[:, _COUNT, None], self._kits.chances(*mean_colours(sums))
        odd_kit = chances[:, 2] if self.shirts else shares[:, _REFEREE]
        in_kit = chances[:, :2].max(axis=1) > _SURE
        been_on = (shares[:, _ON_PITCH] > 0.15) | (in_kit & (sums[:, _ON_PITCH] + sums[:, _AT_CORNER] > 0.3))
        been_on &= ~_are_logos(sums)
        # The detector's label and a third kit both count. A third kit along a touchline is an assistant's.
        official = shares[:, _REFEREE] + odd_kit * (1 + shares[:, _BY_TOUCHLINE]) > 1.15
        keepers = self._keepers(sums, odd_kit, been_on, together)
        identities = []
        for index, end in enumerate(keepers.tolist()):
            if end:
                identities.append(Identity(True, self._defenders(end), "goalkeeper"))
            else:
                team = TEAMS[chances[index, :2].argmax()] if in_kit[index] else None
                identities.append(Identity(bool(been_on[index] and not official[index]), team))
        return identities

    def _keepers(self, sums: np.ndarray, odd_kit: np.ndarray, been_on: np.ndarray, together: np.ndarray) -> np.ndarray:
        """Each person's end, or 0. A goalkeeper stays near a goal, and wears a third kit or is the last one back."""
        shares, (colours, clarity) = sums / sums[:, _COUNT, None], mean_colours(sums)
        in_goal, sides = np.abs(shares[:, _IN_GOAL]), np.sign(shares[:, _IN_GOAL]).astype(int)
        keepers_kit = odd_kit * (1 - 0.5 * shares[:, _REFEREE])
        scores = been_on * in_goal * (0.6 + 0.9 * shares[:, _LAST_BACK] + 1.1 * keepers_kit)
        for end in (-1, 1):
            plain = np.flatnonzero((sides == end) & (scores > _PLAIN_KEEPER - 0.5 * keepers_kit))
            if len(plain):
                best = plain[clarity[plain].argmax()]
                self._keepers_kits[end] = colours[best, None], clarity[best, None]
            if end in self._keepers_kits:  # by which the goalkeeper is known away from the goal too
                alike = colour_log_odds(colours, clarity, *self._keepers_kits[end])[:, 0] > _SAME_KIT_ODDS
                scores += 0.9 * been_on * (sides == end) * alike * keepers_kit
        ends = np.zeros(len(sums), int)
        for index in np.argsort(-scores, kind="stable")[: np.count_nonzero(scores > _LIKELY_KEEPER)]:
            if not (together[index] & (ends == sides[index])).any():
                ends[index] = sides[index]
        return ends

    def _defenders(self, end: int) -> Team | None:
        lead = end * self._lead / self._lead_weight
        return None if abs(lead) < _CLEAR_LEAD else TEAMS[int(lead < 0)]
