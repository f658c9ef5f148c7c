"""One id for each player across pieces, and teams and goalkeepers for the whole video. Everything here streams."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import chain, groupby, pairwise

import numpy as np
from scipy.optimize import linear_sum_assignment

from calibration.pitch import Pitch
from detectors.detector import overlaps
from detectors.players import geometry, roles
from detectors.players.kits import is_swapped
from detectors.players.roles import Identity, Roles
from tracker.records import Observation, Player, Rgb, Team

_BLOCK_S = 30.0
"""A person is judged by all that was seen of them until the end of the next block."""
_SAME_PERSON_IOU = 0.25
_LEAST_FOR_ENDS = 4
_OTHER_TEAM: dict[Team | None, Team] = {"a": "b", "b": "a"}


def renumbered(seen: Observation, new_id: Callable[[int], int]) -> Observation:
    players = tuple(one if one.id is None else replace(one, id=new_id(one.id)) for one in seen.players)
    return replace(seen, players=players, people=tuple(one._replace(id=new_id(one.id)) for one in seen.people))


def join_ids(observations: Iterable[Observation]) -> Iterator[Observation]:
    """Where every id changes without a cut, a new piece has begun. Its people take the ids of those they overlap.

    Ids must not repeat from one piece to the next.
    """
    last: tuple[Player, ...] = ()
    earlier_ids: dict[int | None, int | None] = {}

    def earlier_id(number: int) -> int:
        return earlier_ids.get(number) or number

    for seen in observations:
        present = {one.id for one in seen.players}
        if present and not seen.cut and last and present.isdisjoint(one.id for one in last):
            earlier_ids = {new.id: earlier_ids.get(old.id, old.id) for old, new in _same_people(last, seen.players)}
        last = seen.players
        earlier_ids = {new: old for new, old in earlier_ids.items() if old not in present}
        yield renumbered(seen, earlier_id) if earlier_ids else seen


def keep_team_letters(
    observations: Iterable[Observation], kits: tuple[Rgb, Rgb] | None = None
) -> Iterator[Observation]:
    """Each piece named its teams for itself, so they are renamed after `kits`, or else the first kits seen."""
    for seen in observations:
        if seen.kits:
            kits = kits or seen.kits
            if is_swapped(np.array(seen.kits), np.array(kits)):
                players = tuple(replace(one, team=_OTHER_TEAM.get(one.team)) for one in seen.players)
                seen = replace(seen, players=players, kits=(seen.kits[1], seen.kits[0]))
        yield seen


def identify_players(observations: Iterable[Observation], pitch: Pitch) -> Iterator[Observation]:
    """Gives teams and roles by the detections in `people`, and drops those, the officials and the staff."""
    judge = Roles(pitch)
    sums: dict[int, np.ndarray] = {}
    keeper_ids: dict[Team, int] = {}
    blocks = (list(block) for _, block in groupby(observations, lambda seen: seen.time // _BLOCK_S))
    for block, coming in pairwise(chain([[]], blocks, [[]])):
        _add_evidence(sums, coming, pitch)
        in_sight = {one.id for seen in chain(block, coming) for one in seen.players}
        in_sight |= {one.id for seen in chain(block, coming) for one in seen.people}
        sums = {number: row for number, row in sums.items() if number in in_sight}
        identities = _identities(judge, sums, block, coming) if block and sums else {}
        _release_mistaken_ids(keeper_ids, identities)
        for seen in block:
            players = _named(seen.players, identities, keeper_ids)
            yield replace(seen, players=players, people=(), kits=judge.shirts if players else None)


def _same_people(before: tuple[Player, ...], after: tuple[Player, ...]) -> list[tuple[Player, Player]]:
    shared = overlaps(*(geometry.corners([one.bbox or (0, 0, 0, 0) for one in side]) for side in (before, after)))
    pairs = zip(*linear_sum_assignment(shared, maximize=True), strict=True)
    return [(before[old], after[new]) for old, new in pairs if shared[old, new] > _SAME_PERSON_IOU]


def _add_evidence(sums: dict[int, np.ndarray], block: list[Observation], pitch: Pitch) -> None:
    for seen in block:
        if seen.camera and seen.people:
            everyone = np.reshape([(one.x, one.y) for one in seen.players], (-1, 2))
            for one, row in zip(seen.people, roles.evidence(pitch, seen.camera, seen.people, everyone), strict=True):
                sums[one.id] = sums.get(one.id, 0) + row


def _identities(
    judge: Roles, sums: dict[int, np.ndarray], block: list[Observation], coming: list[Observation]
) -> dict[int | None, Identity]:
    table = np.array(list(sums.values()))
    row_of: dict[int | None, int] = {number: row for row, number in enumerate(sums)}
    judge.learn_kits(np.array(list(sums)), table)
    shared_frames = np.zeros((len(table), len(table)))
    for seen in chain(block, coming):
        if len(seen.people) >= _LEAST_FOR_ENDS:
            known = [one for one in seen.players if one.id in row_of]
            places = np.reshape([(one.x, one.y) for one in known], (-1, 2))
            judge.learn_ends(seen.time, table[[row_of[one.id] for one in known]], places)
        rows = np.array([row_of[one.id] for one in seen.people], int)
        shared_frames[rows[:, None], rows] += 1
    return dict(zip(sums, judge.identify(table, shared_frames > 0), strict=True))


def _release_mistaken_ids(keeper_ids: dict[Team, int], identities: dict[int | None, Identity]) -> None:
    """Someone who was wrongly taken for a team's goalkeeper keeps their id, so the real one cannot be given it."""
    for team in {who.team for who in identities.values() if who.role and who.team} & keeper_ids.keys():
        first = identities.get(keeper_ids[team])
        if first and first.plays and not (first.role and first.team == team):
            del keeper_ids[team]


def _named(
    players: tuple[Player, ...], identities: dict[int | None, Identity], keeper_ids: dict[Team, int]
) -> tuple[Player, ...]:
    """A team's goalkeeper has one id for the whole video, which no two players have at once."""
    named: dict[int | None, Player] = {}
    for one in players:
        if (who := identities.get(one.id)) and who.plays and one.id is not None:
            number = keeper_ids.setdefault(who.team, one.id) if who.role and who.team else one.id
            named.setdefault(number, Player(one.x, one.y, number, one.bbox, who.team, who.role))
    return tuple(named.values())
