"""Measures the pitch from a few pictures of a file, before it is analysed."""

from collections.abc import Generator
from contextlib import closing
from dataclasses import replace
from itertools import islice

import numpy as np

from calibration.pitch import Pitch
from detectors.picture import Picture
from pipeline.jobs.run.request import Request
from pipeline.settings import pitch_of
from pipeline.video.excerpts import Excerpts
from pipeline.video.reader import VideoReader

_SHORTEST_S = 2.0
_BOTH_ENDS_S = 15.0
"""A shorter clip seldom shows both ends, so it is read further only if its first picture shows an unusual pitch."""
_SPACING_S = 1.5
_MOST_PICTURES = 30
_UNUSUAL_M = 2.0
_CONFIRMING_M = 1.1
"""A measure this sure, and this near the usual size, would not be changed by more pictures."""


def with_measured_pitch(request: Request, reader: VideoReader | None = None) -> Request:
    """`reader` is the request's, if that is open already. It is left unread."""
    settings = request.settings
    if not settings.measure_pitch or settings.camera or pitch_of(settings) != Pitch():
        return request
    if reader is None:
        with request.open() as reader:
            return with_measured_pitch(request, reader)
    fps, count = reader.info.fps, reader.info.frame_count or 0
    if count < _SHORTEST_S * fps:
        return request
    # Only now, so that a refusal does not wait for Numba and ONNX Runtime to load.
    from calibration.sizing import USUAL_M, PitchSizer
    from calibration.still import paint_of, working_size

    sizer = PitchSizer()
    with closing(_samples(reader, count)) as pictures:
        for picture in pictures:
            sizer.add(paint_of(picture.bgr(working_size(picture.size))))
            measure = sizer.measure
            unusual = abs(measure.size - USUAL_M)[1] > _UNUSUAL_M or measure.pitch != Pitch()
            confirms = (np.maximum(abs(measure.size - USUAL_M), measure.sigmas) < _CONFIRMING_M).all()
            if confirms or (measure.sigmas < _UNUSUAL_M / 8).all() or (count < _BOTH_ENDS_S * fps and not unusual):
                break
    return replace(request, measured_pitch=None if sizer.measure.pitch == Pitch() else sizer.measure.pitch)


def _samples(reader: VideoReader, count: int) -> Generator[Picture, None, None]:
    """The first is often enough, so the file is not indexed until a second is asked for."""
    if opening := reader.opening_picture():
        yield opening
    fps = reader.info.fps
    first, wanted = round(reader.span.start.time(fps) * fps), min(int(count / fps / _SPACING_S), _MOST_PICTURES)
    with closing(Excerpts(reader).samples(first, first + count - 1, wanted)) as frames:
        yield from (frame.picture for frame in islice(frames, bool(opening), None))
