"""One stretch of the online track, fitted again as arcs between contacts. docs/tracker.md has the method."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from tracker.hindsight.arcs import Arc, fit_arcs, is_aloft, second_opinions
from tracker.hindsight.contacts import FREE, Joint, find_joint, unknown_start
from tracker.hindsight.joint_fit import fit_together
from tracker.hindsight.leaps import bridged, find_leaps, with_bridges, with_estimates
from tracker.hindsight.motion import FLYING, ROLLING
from tracker.hindsight.rewriting import Rewriter
from tracker.hindsight.sequence import Link, choose_sequence
from tracker.hindsight.settings import HindsightSettings
from tracker.hindsight.sightings import Sightings, collect_sightings
from tracker.hindsight.splitting import LONGEST_GAP_S, split
from tracker.records import Estimate, Pair, Scene

_WORSE_AS_ONE = 1.5  # how much farther one flight may miss the sightings than two that meet in thin air
_FEWEST_IN_A_PART = 3  # sightings
_FORCED_M = 3.0  # between two arcs as each was fitted alone


def refit(pairs: Sequence[Pair], scene: Scene, settings: HindsightSettings) -> list[Estimate]:
    """An estimate for each frame of a stretch that has no cut in it, and is on the capture clock.

    The fit starts from the online track's depths. A lone leap in those is usually the online track correcting itself.
    If the fit leaps too, they have misled it, and it starts again from depths that do not.
    """
    pitch = scene.pitch
    pairs = with_bridges(pairs, bridged(pairs, pitch, lone_leaps=False), pitch)
    fitted = with_estimates(pairs, _fit(pairs, scene, settings))
    if rivals := bridged(fitted, pitch, lone_leaps=True):
        again = with_estimates(pairs, _fit(with_bridges(pairs, rivals, pitch), scene, settings))
        fitted = min(again, with_bridges(fitted, rivals, pitch), key=lambda tried: len(find_leaps(tried)))
    return [estimate for _, estimate in fitted]


def _fit(pairs: Sequence[Pair], scene: Scene, settings: HindsightSettings) -> list[Estimate]:
    seen = collect_sightings(pairs, scene, settings)
    if seen is None:
        return [estimate for _, estimate in pairs]
    rewriter = Rewriter(pairs, scene, settings)
    readings = [arcs for span in split(seen, settings) for arcs in _read(seen.part(*span), pairs, scene, settings)]
    for spell in _spells(readings, pairs):
        links = _choose(spell, pairs, scene, settings)
        for merge in (_without_swerves, _without_unexplained_starts):
            if len(fewer := merge(spell, links, seen, pairs, scene, settings)) < len(spell):
                spell, links = fewer, _choose(fewer, pairs, scene, settings)
        if wider := _with_second_opinions(spell, links, settings):
            links = _choose(wider, pairs, scene, settings)
        breaks = [index for index, link in enumerate(links) if link.contact.cause == "unknown"]
        for first, end in pairwise([*breaks, len(links)]):
            arcs = [link.arc for link in links[first:end]]
            if any(arc.kind != ROLLING or _was_aloft(arc, pairs) for arc in arcs):
                later = links[first + 1 : end]
                contacts = [unknown_start(arcs[0], math.inf, settings), *(link.contact for link in later)]
                joints = [Joint.opening(arcs[0]), *(link.joint for link in later)]
                fit_together(arcs, contacts, joints)
                rewriter.adopt(arcs, contacts, joints)
    return rewriter.estimates()


def _read(seen: Sightings, pairs: Sequence[Pair], scene: Scene, settings: HindsightSettings) -> list[list[Arc]]:
    """The readings of a span, or of its parts if no one curve fits it. A kick along the line of sight hardly shows."""
    arcs, count = fit_arcs(seen, pairs, scene.pitch, settings), len(seen.times)
    if count < 2 * _FEWEST_IN_A_PART or arcs[0].is_sound(settings):
        return [arcs]
    online = np.array([pairs[index][1].velocity for index in seen.indices])
    changes = np.linalg.norm(np.diff(online, axis=0), axis=1)[_FEWEST_IN_A_PART - 1 : count - _FEWEST_IN_A_PART]
    cut = _FEWEST_IN_A_PART + int(changes.argmax())
    return [arcs for part in (seen.part(0, cut), seen.part(cut, count)) for arcs in _read(part, pairs, scene, settings)]


def _spells(readings: Sequence[list[Arc]], pairs: Sequence[Pair]) -> Iterator[Sequence[list[Arc]]]:
    """Runs of arcs that may be off the grass, with the arc on either side."""
    uncertain = [any(arc.kind != ROLLING for arc in arcs) or _was_aloft(arcs[0], pairs) for arcs in readings]
    first = 0
    for end in range(1, len(readings) + 1):
        gap_s = readings[end][0].seen.times[0] - readings[end - 1][0].seen.times[-1] if end < len(readings) else np.inf
        if not (gap_s < LONGEST_GAP_S and (uncertain[end - 1] or uncertain[end])):
            if any(uncertain[first:end]):
                yield readings[first:end]
            first = end


def _choose(spell: Sequence[list[Arc]], pairs: Sequence[Pair], scene: Scene, settings: HindsightSettings) -> list[Link]:
    joints = [find_joint(before[0], after[0], pairs, scene, settings) for before, after in pairwise(spell)]
    return choose_sequence(spell, joints, settings)


def _without_swerves(
    spell: Sequence[list[Arc]],
    links: Sequence[Link],
    seen: Sightings,
    pairs: Sequence[Pair],
    scene: Scene,
    settings: HindsightSettings,
) -> list[list[Arc]]:
    """Two flights with nothing between them may be one."""
    fewer, last = [spell[0]], links[0].arc
    for readings, link in zip(spell[1:], links[1:], strict=True):
        swerves = link.contact.cause == "swerve" and last.kind == link.arc.kind == FLYING
        if swerves and (whole := _as_one_flight([last, link.arc], seen, pairs, scene, settings)):
            fewer[-1], last = [whole], whole
        else:
            fewer.append(readings)
            last = link.arc
    return fewer


def _without_unexplained_starts(
    spell: Sequence[list[Arc]],
    links: Sequence[Link],
    seen: Sightings,
    pairs: Sequence[Pair],
    scene: Scene,
    settings: HindsightSettings,
) -> list[list[Arc]]:
    """A flight that starts in plain view with no one contact may have begun at the contact before.

    A ball that rises as it comes towards the camera looks at first as if it rolled.
    """
    fewer, last = list(spell), len(links) - 1
    while last > 0:
        link, first = links[last], last - 1
        if link.arc.kind == FLYING and link.contact.cause == "touches" and link.joint.miss_m < FREE:
            while links[first].contact.cause == "swerve":
                first -= 1
            if whole := _as_one_flight([one.arc for one in links[first : last + 1]], seen, pairs, scene, settings):
                fewer[first : last + 1], last = [[whole]], first
        last -= 1
    return fewer


def _as_one_flight(
    arcs: Sequence[Arc], seen: Sightings, pairs: Sequence[Pair], scene: Scene, settings: HindsightSettings
) -> Arc | None:
    """None unless it lies on the sightings about as well as these arcs do."""
    first, end = np.searchsorted(seen.indices, (arcs[0].seen.indices[0], arcs[-1].seen.indices[-1] + 1)).tolist()
    allowed = _WORSE_AS_ONE * max(np.concatenate([_misses(arc) for arc in arcs]).mean(), 1)
    flights = (arc for arc in fit_arcs(seen.part(first, end), pairs, scene.pitch, settings) if arc.kind == FLYING)
    return next((arc for arc in flights if arc.is_sound(settings) and _misses(arc).mean() < allowed), None)


def _with_second_opinions(
    spell: Sequence[list[Arc]], links: Sequence[Link], settings: HindsightSettings
) -> list[list[Arc]] | None:
    """More readings on both sides of each joint that the best sequence could only force shut. None if there is none."""
    forced = {
        index + side
        for index, (before, link) in enumerate(pairwise(links))
        if link.joint.miss_m < FREE and (link.contact.cause == "touches" or _apart_m(before.arc, link) > _FORCED_M)
        for side in (0, 1)
    }
    if not forced:
        return None
    return [arcs + second_opinions(arcs, settings) if index in forced else arcs for index, arcs in enumerate(spell)]


def _apart_m(before: Arc, link: Link) -> float:
    return math.dist(*(arc.at([link.joint.time])[0][0, :3] for arc in (before, link.arc)))


def _misses(arc: Arc) -> np.ndarray:
    return arc.seen.misses_px(arc.at(arc.seen.times)[0][:, :3]) / arc.seen.noises_px


def _was_aloft(arc: Arc, pairs: Sequence[Pair]) -> bool:
    return any(is_aloft(pairs[index][1]) for index in arc.seen.indices)
