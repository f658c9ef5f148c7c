"""Measures the pitch from a few pictures of a file, before it is analysed."""

from contextlib import closing
from dataclasses import replace

import numpy as np

from calibration.pitch import Pitch
from calibration.sizing import USUAL_M, PitchSizer
from calibration.still import paint_of, working_size
from pipeline.passes.job import Job

_SHORTEST_S = 2.0
_FEWEST_ROWS = 300
"""In a smaller picture the far touchline is lost, and the foot of the boards passes for it."""
_BOTH_ENDS_S = 15.0
"""A shorter clip seldom shows both ends, so it is read further only if its first picture shows an unusual pitch."""
_SPACING_S = 1.5
_MOST_PICTURES = 30
_UNUSUAL_M = 2.0
_CONFIRMING_M = 1.1
"""A measure this sure, and this near the usual size, would not be changed by more pictures."""


def with_measured_pitch(job: Job) -> Job:
    settings, fps, count = job.request.settings, job.info.fps, job.info.frame_count or 0
    if not settings.measure_pitch or settings.camera or job.scene.pitch != Pitch() or count < _SHORTEST_S * fps:
        return job
    if job.info.height < _FEWEST_ROWS:
        return job
    sizer, wanted = PitchSizer(), min(int(count / fps / _SPACING_S), _MOST_PICTURES)
    with job.request.open() as reader, closing(reader.samples(wanted)) as frames:
        for picture in (frame.picture for frame in frames):
            sizer.add(paint_of(picture.bgr(working_size(picture.size))))
            measure = sizer.measure
            unusual = abs(measure.size - USUAL_M)[1] > _UNUSUAL_M or measure.pitch != Pitch()
            confirms = (np.maximum(abs(measure.size - USUAL_M), measure.sigmas) < _CONFIRMING_M).all()
            if confirms or (measure.sigmas < _UNUSUAL_M / 8).all() or (count < _BOTH_ENDS_S * fps and not unusual):
                break
    return replace(job, scene=replace(job.scene, pitch=sizer.measure.pitch))
