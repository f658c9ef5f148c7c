"""The unit of work: where a video is cut into pieces."""

import math
from itertools import pairwise
from typing import NamedTuple

from pipeline.video.reader import VideoReader

MARGIN_S = 2.0
"""Observed before a piece's first frame, so that the camera, the players and the ball are known by then."""
_USUAL_COUNT, _SHORTEST_S, _LONGEST_S = 4, 15.0, 60.0
"""Longer pieces spend less on their margins, and more of them share the cores more evenly."""


class Piece(NamedTuple):
    """The frames whose times lie in [from_s, until_s)."""

    number: int = 0
    from_s: float = 0.0
    until_s: float = math.inf


def pieces_of(reader: VideoReader, piece_s: float | None) -> list[Piece]:
    """A video that must be decoded from its beginning to reach any frame stays whole."""
    fps = reader.info.fps
    length_s = (reader.info.frame_count or 0) / fps
    # A very large video's decoder has threads for every core, and each margin costs it seconds.
    shortest_s = _LONGEST_S if reader.info.is_very_large else _SHORTEST_S
    pieces = cut(reader.span.start.time(fps), length_s, piece_s or _usual_piece_s(length_s, shortest_s))
    return pieces if len(pieces) == 1 or reader.can_skip() else [Piece()]


def _usual_piece_s(length_s: float, shortest_s: float) -> float:
    """An even number of pieces, or one, so that neither of two cores is left to finish alone."""
    wanted_s = min(max(length_s / _USUAL_COUNT, shortest_s), _LONGEST_S)
    pairs = round(length_s / wanted_s / 2) if length_s > 1.5 * shortest_s else 0
    return length_s / (2 * pairs) if pairs else 2 * shortest_s


def cut(start_s: float, length_s: float, piece_s: float) -> list[Piece]:
    """Equal pieces of about `piece_s`. The outer ones have no limits, as a header's duration may be wrong."""
    count = max(1, round(length_s / piece_s))
    joins = [round(start_s + length_s * number / count, 3) for number in range(1, count)]
    return [Piece(number, *limits) for number, limits in enumerate(pairwise([0.0, *joins, math.inf]))]
