"""Corrections, versions 1 to 3: a user's edits, and what they do to each frame's observation."""

import math
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import orjson

from pipeline.errors import InputError
from pipeline.files import fields
from pipeline.files.atomic import replacing
from pipeline.files.edits import (
    Click,
    Edit,
    Kicker,
    NoBall,
    PitchPoints,
    Pixel,
    Rejection,
    Ruling,
    Sighting,
    Swap,
    TeamChange,
    edit_from_json,
    edit_to_json,
)
from pipeline.files.observation_json import MAX_BALLS
from pipeline.files.observations import MAX_PICTURE_SIDE_PX, Header
from pipeline.files.player_edits import edited_players
from pipeline.files.text import read_json
from tracker.corrections import TRACK_EVENTS
from tracker.records import EVENT_KINDS, THROUGH_THE_CAMERA, BallDetection, EventKind, Observation, PlayerId, Scene

VERSION = 3
MAX_CORRECTIONS = 200_000
MAX_FILE_CHARACTERS = 100_000_000
SAME_SPOT_PX = 4.0
"""A point this near to a detection, or inside its outline, means that detection."""
SAME_KICK_FRAMES = 3
"""Tracking again may move a kick, a bounce or an out this far, and what the user said of it must still hold."""

_SOLE_ODDS = 8.0
"""For a found ball that has no odds of its own: as sure as a detector can be."""
_KEYS = frozenset({"format", "version", "video", "corrections"})


class Corrections:
    """Never changed once made. Of two edits that say different things of one frame, the later holds."""

    def __init__(self, edits: Iterable[Edit] = (), video: str | None = None) -> None:
        self.edits = tuple(edits)
        self.video = video
        """The fingerprint of the video that they were made on."""
        self.clicks: dict[int, Pixel] = {}
        self.rejections: dict[int, list[Pixel]] = {}
        self._certain: dict[int, Sighting] = {}
        self._dropped: dict[int, set[Pixel]] = {}
        self._rulings: dict[int, dict[EventKind, bool]] = {}
        self._kickers: dict[int, PlayerId] = {}
        self._observed: dict[int, Observation] = {}
        for edit in self.edits:
            self._note(edit)
        self._of_players = [edit for edit in self.edits if isinstance(edit, Swap | TeamChange)]
        self._clicked = sorted(self._certain)
        self._evidence, self._sole = self._follow_clicks()
        self._no_ball = _edges(edit for edit in self.edits if isinstance(edit, NoBall))

    def _note(self, edit: Edit) -> None:
        nearby = range(edit.frame - SAME_KICK_FRAMES, edit.frame + SAME_KICK_FRAMES + 1)
        match edit:
            case Click():
                self.clicks[edit.frame] = edit.pixel
                own = (one for one in edit.found or () if one.frame == edit.frame and one.odds is not None)
                if not edit.on_track:
                    self._certain[edit.frame] = next(own, Sighting(edit.frame, *edit.pixel))
            case Rejection():
                self.rejections.setdefault(edit.frame, []).append(edit.pixel)
                for one in edit.found or ():
                    self._dropped.setdefault(one.frame, set()).add((one.u, one.v))
            case Ruling():
                for frame in nearby if edit.kind in TRACK_EVENTS else ():
                    self._rulings.setdefault(frame, {}).setdefault(edit.kind, False)
                self._rulings.setdefault(edit.frame, {})[edit.kind] = edit.happened
            case Kicker():
                self._kickers |= dict.fromkeys(nearby, edit.player)
            case PitchPoints():
                self._observed |= {seen.frame: seen for seen in edit.found or ()}

    def clicks_around(self, frame: int) -> tuple[float, float]:
        """The nearest other frame on each side whose click the tracker is told of, or infinity."""
        before, after = bisect_right(self._clicked, frame - 1), bisect_right(self._clicked, frame)
        return (
            self._clicked[before - 1] if before else -math.inf,
            self._clicked[after] if after < len(self._clicked) else math.inf,
        )

    def has_no_ball(self, frame: int) -> bool:
        return bisect_right(self._no_ball, frame) % 2 == 1

    def through_cameras(self, seen: Observation) -> Observation:
        """With only what the pitch points change. The frame's clock stays."""
        if (again := self._observed.get(seen.frame)) is None:
            return seen
        return replace(seen, **{name: getattr(again, name) for name in THROUGH_THE_CAMERA})

    def apply(self, observation: Observation) -> Observation:
        seen = self.through_cameras(observation)
        if rulings := self._rulings.get(seen.frame):
            rulings = dict(seen.rulings) | rulings
            seen = replace(seen, rulings=tuple((kind, rulings[kind]) for kind in EVENT_KINDS if kind in rulings))
        if self._of_players or seen.frame in self._kickers:
            players = edited_players(seen.players, seen.frame, self._of_players)
            seen = replace(seen, players=players, kicker=self._kickers.get(seen.frame))
        if self.has_no_ball(seen.frame):
            return replace(seen, balls=(), no_ball=True)
        if click := self.clicks.get(seen.frame):
            seen = replace(seen, no_ball=False, click=click)
        if centre := self._certain.get(seen.frame):
            return replace(seen, balls=(replace(_detection(centre, seen), score=1.0, certain=True),), crops=None)
        balls = self._unrejected(seen.frame, self._with_followed(seen))
        return seen if balls == seen.balls else replace(seen, balls=balls)

    def unused(self, frames: range) -> list[str]:
        """A warning, if some edits lie outside the frames that were tracked."""
        outside = sorted(edit.frame for edit in self.edits if not _meets(edit, frames))
        if not outside:
            return []
        which = f"the correction at frame {outside[0]} was"
        if len(outside) > 1:
            which = f"{len(outside)} corrections, from frame {outside[0]} on, were"
        return [f"{which} not used, as the track has only frames {frames.start} to {frames.stop - 1}"]

    def _with_followed(self, seen: Observation) -> tuple[BallDetection, ...]:
        if seen.frame in self._sole:
            sole = self._sole[seen.frame]
            return (replace(_detection(sole, seen), score=0.98, odds=_SOLE_ODDS),) if sole else ()
        balls = seen.balls
        for found in self._evidence.get(seen.frame, ()):
            balls = _detection(found, seen), *(ball for ball in balls if not _lies_on((found.u, found.v), ball))
        return balls

    def _unrejected(self, frame: int, balls: tuple[BallDetection, ...]) -> tuple[BallDetection, ...]:
        kept = list(balls)
        for spot in self.rejections.get(frame, ()):
            # Only the nearest goes: the real ball may lie right beside a rejected boot.
            if near := [ball for ball in kept if _lies_on(spot, ball)]:
                kept.remove(min(near, key=lambda ball, spot=spot: math.dist(spot, (ball.u, ball.v))))  # type: ignore[misc]
        for spot in self._dropped.get(frame, ()):
            kept = [ball for ball in kept if math.dist(spot, (ball.u, ball.v)) > SAME_SPOT_PX]
        return tuple(kept)

    def _follow_clicks(self) -> tuple[dict[int, list[Sighting]], dict[int, Sighting | None]]:
        """The sightings that are evidence, and those with no odds, which stand alone and leave their gaps empty.

        What was found from one click ends at the next. Between two clicks, the nearer one's sole sighting holds.
        """
        evidence, claims = dict[int, list[Sighting]](), []
        for click in (edit for edit in self.edits if isinstance(edit, Click) and edit.found):
            before, after = self.clicks_around(click.frame)
            found = {one.frame: one for one in click.found or () if before < one.frame < after}
            if any(one.odds is not None for one in found.values()):
                for one in found.values():
                    evidence.setdefault(one.frame, []).append(one)
                continue
            through = range(min([click.frame, *found]), max([click.frame, *found]) + 1)
            claims += [(frame in found, -abs(frame - click.frame), frame, found.get(frame)) for frame in through]
        sole = {frame: spot for *_, frame, spot in sorted(claims, key=lambda claim: claim[:2])}
        return evidence, {frame: spot for frame, spot in sole.items() if frame not in evidence}


def read_corrections(path: Path, header: Header | None = None) -> Corrections:
    """With the observations' `header`, corrections that were made on another video are refused."""
    place, scene = "", header.scene if header else Scene(25, MAX_PICTURE_SIDE_PX, MAX_PICTURE_SIDE_PX)
    try:
        record = fields.record(read_json(path, max_characters=MAX_FILE_CHARACTERS), "the file", _KEYS)
        fields.check_format(record, "corrections", VERSION)
        if "corrections" not in record:
            raise ValueError('there is no "corrections" list; give a file that `review` saved')
        video = record["video"] if isinstance(record.get("video"), str) else None
        if header and video and header.extras.get("video") not in (None, video):
            raise ValueError("these corrections were made on another video; give the ones from this one's review")
        edits: dict[Edit, None] = {}
        clicks, rejections = dict[int, Pixel](), Counter[int]()
        for count, entry in enumerate(fields.items(record["corrections"], "corrections", MAX_CORRECTIONS), 1):
            place = f", correction {count}"
            edit = edit_from_json(entry, scene)
            if isinstance(edit, Click) and clicks.setdefault(edit.frame, edit.pixel) != edit.pixel:
                raise ValueError(f"frame {edit.frame} has the ball in two places; remove one")
            rejections[edit.frame] += isinstance(edit, Rejection) and edit not in edits
            if rejections[edit.frame] > MAX_BALLS:
                raise ValueError(f"frame {edit.frame} has over {MAX_BALLS:,} rejections; remove some")
            edits[edit] = None
    except ValueError as error:
        raise InputError(f"{path}{place}: {error}") from None
    return Corrections(edits, video)


def write_corrections(path: Path, corrections: Corrections) -> None:
    """Whole or not at all, with an edit to a line."""
    head = orjson.dumps({"format": "corrections", "version": VERSION, "video": corrections.video})[:-1]
    lines = [orjson.dumps(edit_to_json(edit)) for edit in corrections.edits]
    text = head + b',"corrections":[\n' + b",\n".join(lines) + b"\n]}\n"
    if len(text) > MAX_FILE_CHARACTERS or len(lines) > MAX_CORRECTIONS:
        raise InputError(f"{path} would grow too large to be read; write the corrected files, and review those")
    with replacing(path) as unfinished:
        unfinished.write_bytes(text)


def _edges(stretches: Iterable[NoBall]) -> list[int]:
    """The first frame in, and the first frame out of, each run of frames that they cover."""
    edges: list[int] = []
    for stretch in sorted(stretches, key=lambda stretch: stretch.frame):
        if edges and stretch.frame <= edges[-1]:
            edges[-1] = max(edges[-1], stretch.last + 1)
        else:
            edges += stretch.frame, stretch.last + 1
    return edges


def _meets(edit: Edit, frames: range) -> bool:
    return edit.frame < frames.stop and (edit.last if isinstance(edit, NoBall) else edit.frame) >= frames.start


def _detection(found: Sighting, seen: Observation) -> BallDetection:
    size = next((ball.size for ball in seen.balls if _lies_on((found.u, found.v), ball)), None)
    score = None if found.odds is None else round(1 / (1 + math.exp(-found.odds / 2)), 3)
    return BallDetection(found.u, found.v, score, size, odds=found.odds)


def _lies_on(spot: Pixel, ball: BallDetection) -> bool:
    return math.dist(spot, (ball.u, ball.v)) <= max(SAME_SPOT_PX, (ball.size or 0) / 2)
