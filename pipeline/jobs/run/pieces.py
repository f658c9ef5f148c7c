"""Where a long video is cut into pieces, and how their observations are numbered as one."""

from dataclasses import replace
from itertools import pairwise

from pipeline.jobs.run.parts import Stretch
from pipeline.video.reader import VideoReader
from tracker.records import Observation

WARM_UP_S = 10.0
"""Observed before a piece's first frame, so that the camera and the ball are known by then."""


def pieces_of(reader: VideoReader, piece_s: float) -> list[Stretch]:
    """A video that must be decoded from its beginning to reach any frame stays whole."""
    fps = reader.info.fps
    pieces = cut(reader.span.start.time(fps), (reader.info.frame_count or 0) / fps, piece_s)
    return pieces if len(pieces) == 1 or reader.can_skip() else [Stretch()]


def cut(start_s: float, length_s: float, piece_s: float) -> list[Stretch]:
    """Equal pieces of about `piece_s`. The outer ones have no limits, as a header's duration may be wrong."""
    count = max(1, round(length_s / piece_s))
    joins = [round(start_s + length_s * number / count, 3) for number in range(1, count)]
    return [Stretch(*pair) for pair in pairwise([Stretch().from_s, *joins, Stretch().until_s])]


def within(stretch: Stretch, pieces: list[Stretch]) -> list[Stretch]:
    """The whole pieces that `stretch` has a share of."""
    return [piece for piece in pieces if piece.from_s < stretch.until_s and stretch.from_s < piece.until_s]


class Numbering:
    """Each piece numbers its players afresh, and after damage it may count frames that could not be decoded."""

    def __init__(self) -> None:
        self._frame: int | None = None
        self._first_id = self._unused_id = 0

    def start_piece(self) -> None:
        self._first_id = self._unused_id

    def apply(self, seen: Observation) -> Observation:
        frame = seen.frame if self._frame is None else self._frame + 1
        players = tuple(one if one.id is None else replace(one, id=one.id + self._first_id) for one in seen.players)
        return self.note(replace(seen, frame=frame, players=players))

    def note(self, seen: Observation) -> Observation:
        """For one that has its numbers already."""
        self._frame = seen.frame
        self._unused_id = max([self._unused_id, *(one.id + 1 for one in seen.players if one.id is not None)])
        return seen
