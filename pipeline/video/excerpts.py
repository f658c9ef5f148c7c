"""Short stretches from anywhere in a long video, each reached in the same short time."""

import math
from bisect import bisect_right
from collections.abc import Generator
from contextlib import closing, suppress
from copy import copy
from itertools import islice, pairwise

import av

from detectors.picture import Frame
from pipeline.errors import InputError
from pipeline.video.clock import Clock
from pipeline.video.containers import has_splices, open_input, stretches_with_video, video_stream
from pipeline.video.decoding import Decoder
from pipeline.video.reader import VideoReader
from pipeline.video.seeking import FirstFrame, Keyframe, keyframes_before
from pipeline.video.span import Moment, Span

_ENOUGH_KEYFRAMES = 8
_UNINDEXED_MARGIN_S = 1.0
"""A broadcast stream has no index, so a seek in it lands only near its mark."""


class Excerpts:
    """A reader counts the packets before each frame that it skips to. This counts them once, and then seeks."""

    def __init__(self, reader: VideoReader) -> None:
        self.path, self._fps = reader.path, reader.info.fps if reader.path.is_dir() else None
        self._keyframes: list[Keyframe] = []
        if self.path.is_dir() or len(stretches_with_video(self.path)) > 1:
            return
        with closing(Decoder(open_input(self.path), self.path)) as opening, open_input(self.path) as container:
            self._converter, first = opening.converter, FirstFrame(opening.first.pts, opening.first.interlaced_frame)
            clock = Clock(reader.info.fps, has_splices(container))
            keyframes = list(keyframes_before(Moment(seconds=math.inf), [container], first, clock))
        # Where timestamps start again, one of them does not name one place.
        if all(earlier.pts < later.pts for earlier, later in pairwise(keyframes)):
            self._keyframes = keyframes

    def frames(self, first: int, last: int) -> Generator[Frame, None, None]:
        """By number, as observations from another tool may have a clock of their own."""
        if decoder := self._decoder_before(first):
            yield from _frames_of(decoder, Span(Moment(frame=first), Moment(frame=last + 1)))
        else:
            with VideoReader(self.path, start=f"{first}f", end=f"{last + 1}f", fps=self._fps) as reader:
                yield from reader.since(0.0)

    def skip_to(self, time_s: float, after_frame: int) -> Generator[Frame, None, None] | None:
        """The frames from that time on, if a keyframe lies between it and `after_frame`."""
        count = bisect_right(self._keyframes, time_s, key=lambda one: (one.clock.time or 0) + 1 / one.clock.fps)
        is_ahead = count and self._keyframes[count - 1].frame > after_frame
        decoder = self._decoder_before(self._keyframes[count - 1].frame) if is_ahead else None
        return _frames_of(decoder, Span(Moment(seconds=time_s))) if decoder else None

    def samples(self, first: int, last: int, count: int) -> Generator[Frame, None, None]:
        """About `count` frames from all over a stretch. Keyframes cost least, so they come first, or alone."""
        keyframes = [one.frame for one in self._keyframes if first < one.frame <= last]
        step = max((last - first) // count, 1)
        if self.path.is_dir() or len(keyframes) >= min(count, _ENOUGH_KEYFRAMES):
            for frame in (first, *keyframes[:: len(keyframes) // count + 1]) if keyframes else range(first, last, step):
                yield from self.frames(frame, frame)
        else:
            for frame in (first, *keyframes):
                yield from self.frames(frame, frame)
            with closing(self.frames(first, last)) as frames:
                yield from (one for one in islice(frames, step, None, step) if one.index not in keyframes)

    def _decoder_before(self, frame: int) -> Decoder | None:
        if not (count := bisect_right(self._keyframes, frame, key=lambda keyframe: keyframe.frame)):
            return None
        keyframe, container = self._keyframes[count - 1], open_input(self.path)
        with suppress(InputError, av.FFmpegError):
            stream = video_stream(container, self.path)
            margin = round(_UNINDEXED_MARGIN_S / (stream.time_base or 1)) * has_splices(container)
            container.seek(keyframe.pts - margin, stream=stream)
            decoder = Decoder(container, self.path, keyframe=keyframe._replace(packet=0, clock=copy(keyframe.clock)))
            if decoder.first.pts == keyframe.pts:
                decoder.converter = self._converter
                return decoder
        container.close()
        return None


def _frames_of(decoder: Decoder, span: Span) -> Generator[Frame, None, None]:
    with closing(decoder):
        yield from decoder.frames(span)
