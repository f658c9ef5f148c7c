"""Carries one frame's camera through its shot, in either direction, and observes those frames through it."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace

from calibration.calibrator import Calibration, Calibrator
from calibration.still import working_size
from detectors.picture import Frame, Picture, shrink
from pipeline.analyser import Analyser, following
from pipeline.settings import Settings
from pipeline.video.excerpts import Excerpts
from tracker.records import THROUGH_THE_CAMERA, Observation, Scene

_FIRST_READING, _LONGEST_READING = 8, 100
"""Frames. A video is decoded forwards, so the way back is read in stretches, which are held small."""
_COLOUR_SHARE = 4
_IDS_A_FRAME = 1000


def carry_camera(
    video: Excerpts, scene: Scene, start: Calibration, frame: int, until: int, *, trusted: bool = False
) -> dict[int, Calibration]:
    """From `frame` towards `until`, for as long as the shot lasts. A `trusted` camera is a user's."""
    size, cameras = (scene.width, scene.height), {}
    calibrate = following(Calibrator(scene.pitch, size, start, trusted=trusted), size)
    for one in video.frames(frame, until) if until >= frame else _backwards(video, frame, until, working_size(size)):
        if (found := calibrate(one)).camera is None:
            break
        cameras[one.index] = found._replace(cut=False)
    return cameras


def observed_through(
    cameras: Mapping[int, Calibration],
    earlier: Sequence[Observation],
    video: Excerpts,
    scene: Scene,
    settings: Settings,
) -> list[Observation]:
    """Those of `earlier` that have one of the cameras, with the ball and the players sought again."""
    known = {seen.frame: seen for seen in earlier if seen.frame in cameras}
    if not known:
        return []
    frames = (
        replace(frame, captured=known[frame.index].capture_time, repeat=known[frame.index].repeat)
        for frame in video.frames(min(known), max(known))
        if frame.index in known
    )
    with closing(Analyser(scene, settings, calibrate=lambda frame: cameras[frame.index]).steps(frames)) as steps:
        return [_merged(known[step.frame.index], step.observation, min(known)) for step in steps]


def _merged(earlier: Observation, again: Observation, first_frame: int) -> Observation:
    # These people were met apart from all others, so their ids must not be anyone else's.
    offset = _IDS_A_FRAME * (first_frame + _IDS_A_FRAME)
    again = replace(again, players=tuple(replace(one, id=one.id and one.id + offset) for one in again.players))
    return replace(earlier, **{name: getattr(again, name) for name in THROUGH_THE_CAMERA})


def _backwards(video: Excerpts, last: int, first: int, size: tuple[int, int]) -> Iterator[Frame]:
    """On a clock that runs backwards too."""
    length = _FIRST_READING
    while last >= first:
        yield from _small(video.frames(max(last - length + 1, first), last), size)[::-1]
        last, length = last - length, min(5 * length, _LONGEST_READING)


def _small(frames: Iterable[Frame], size: tuple[int, int]) -> list[Frame]:
    colour = size[0] // _COLOUR_SHARE, size[1] // _COLOUR_SHARE
    return [
        Frame(
            one.index, -one.time, Picture(shrink(picture.y, size), shrink(picture.u, colour), shrink(picture.v, colour))
        )
        for one in frames
        for picture in [one.picture]
    ]
