"""Live input: a pipe, a capture device or a stream."""

from pipeline.video.live.address import is_live
from pipeline.video.live.source import LiveSource

__all__ = ["LiveSource", "is_live"]
