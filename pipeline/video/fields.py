"""Interlaced HEVC stores each field as a picture of half the height. This weaves them into interlaced frames."""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import NamedTuple

import av
import av.filter

from pipeline.video.deinterlacing import graph_for

_FIELD_SHAPE = 2.2
"""A field is wider than this, for its height. Some encoders are told that whole frames are fields."""


class Stamped(NamedTuple):
    stamp_s: float | None
    frame: av.VideoFrame


class Weaver:
    def __init__(self) -> None:
        self.field_step_s: float | None = None
        """From the first field of the latest frame to its second: zero if unknown, and None until a field comes."""
        self._graphs: dict[tuple[object, ...], av.filter.Graph] = {}

    def frames(self, pictures: Iterable[Stamped], stream: av.VideoStream) -> Iterator[Stamped]:
        """Other pictures pass untouched. A field whose partner is lost stands in for it too."""
        held, held_is_top = None, False
        for picture in pictures:
            is_top = self._is_top(picture.frame) if _is_field(picture.frame, stream) else None
            if held and is_top == (not held_is_top) and _layout(held.frame) == _layout(picture.frame):
                yield self._woven(held, picture, held_is_top)
                held = None
                continue
            if held:
                yield self._woven(held, held, held_is_top)
            held, held_is_top = (None, False) if is_top is None else (picture, is_top)
            if held is None:
                yield picture
        if held:
            yield self._woven(held, held, held_is_top)

    def _is_top(self, field: av.VideoFrame) -> bool:
        """PyAV hides this flag, but a filter can tell."""
        graph = self._graph(field, "select", "eq(interlace_type,TOPFIRST)")
        graph.push(field)
        try:
            return graph.vpull() is not None
        except BlockingIOError:
            return False

    def _woven(self, first: Stamped, second: Stamped, top_first: bool) -> Stamped:
        self.field_step_s = (second.stamp_s or 0) - (first.stamp_s or 0)
        graph = self._graph(first.frame, "weave", "top" if top_first else "bottom")
        graph.push(first.frame)
        graph.push(second.frame)
        frame = graph.vpull()
        frame.pts = first.frame.pts
        return Stamped(first.stamp_s, frame)

    def _graph(self, field: av.VideoFrame, name: str, options: str) -> av.filter.Graph:
        if (key := (*_layout(field), name, options)) not in self._graphs:
            self._graphs[key] = graph_for(field, name, options)
        return self._graphs[key]


def frame_pixel_aspect(frame: av.VideoFrame, stated: Fraction | None) -> Fraction | None:
    """The standard gives the shape of a woven frame's pixels, but some files give that of a field's."""
    is_of_a_field = stated and frame.width * stated / frame.height < _FIELD_SHAPE / 2 <= frame.width / frame.height
    return 2 * stated if stated and is_of_a_field else stated


def _is_field(picture: av.VideoFrame, stream: av.VideoStream) -> bool:
    if not picture.interlaced_frame or stream.codec_context.codec.canonical_name not in ("hevc", "vvc"):
        return False
    return picture.width * max(stream.sample_aspect_ratio or 1, 1) >= _FIELD_SHAPE * picture.height


def _layout(frame: av.VideoFrame) -> tuple[int, int, str]:
    return frame.width, frame.height, frame.format.name
