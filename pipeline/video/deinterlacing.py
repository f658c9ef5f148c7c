"""Interlaced frames become progressive ones, one for one."""

from collections import deque
from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import groupby
from typing import TypeVar

import av
import av.filter

Label = TypeVar("Label")


def deinterlaced(frames: Iterable[tuple[Label, av.VideoFrame]]) -> Iterator[tuple[Label, av.VideoFrame]]:
    """Progressive frames pass untouched. Each label stays with its frame, though the filter holds one back."""
    for kind, run in groupby(frames, key=lambda labelled: _kind(labelled[1])):
        yield from (_filtered if kind else iter)(run)


def _kind(frame: av.VideoFrame) -> tuple[int, int, str] | None:
    return (frame.width, frame.height, frame.format.name) if frame.interlaced_frame else None


def graph_for(frame: av.VideoFrame, name: str, options: str) -> av.filter.Graph:
    """One of FFmpeg's filters, for frames like this one."""
    graph = av.filter.Graph()
    graph.threads = 1
    source = graph.add(
        "buffer",
        video_size=f"{frame.width}x{frame.height}",
        pix_fmt=frame.format.name,
        time_base="1/1",
        colorspace=str(frame.colorspace),
        range=str(frame.color_range),
    )
    graph.link_nodes(source, graph.add(name, options), graph.add("buffersink")).configure()
    return graph


def _filtered(frames: Iterable[tuple[Label, av.VideoFrame]]) -> Iterator[tuple[Label, av.VideoFrame]]:
    labels = deque[Label]()
    for number, (label, frame) in enumerate(frames):
        if number == 0:
            graph = graph_for(frame, "bwdif", "mode=send_frame")
        frame.pts, frame.time_base = number, Fraction(1)
        labels.append(label)
        graph.push(frame)
        if number:
            yield labels.popleft(), graph.vpull()
    graph.push(None)
    yield labels.popleft(), graph.vpull()
