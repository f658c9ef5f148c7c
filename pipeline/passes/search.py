"""Searches frames again, once more is known: a span, its cameras, and a prior on the ball."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from calibration.calibrator import Calibration, Calibrator
from calibration.still import working_size
from detectors.loading import load_detector
from detectors.observer import Observer, Wanted
from detectors.picture import Frame, Picture, shrink
from detectors.players.identities import renumbered
from detectors.search_plan import EFFORTS
from pipeline.calibrating import following
from pipeline.settings import Settings
from pipeline.video.reader import VideoReader
from tracker.clock import repeated
from tracker.records import THROUGH_THE_CAMERA, Expectation, Observation, Scene
from tracker.tracker import Tracker

_FIRST_READING, _LONGEST_READING = 8, 100
"""Frames. A video is decoded forwards, so going backwards reads it in chunks, which are kept at a reduced size."""
_COLOUR_SHARE = 4
_IDS_A_FRAME = 1000

Pictured = tuple[Frame, Observation]


def calibration_of(seen: Observation) -> Calibration:
    return Calibration(seen.camera, seen.quality, sigma_m=seen.camera_sigma)


def search(
    span: Iterable[Pictured],
    prior: Callable[[float], Expectation],
    scene: Scene,
    settings: Settings,
    wanted: Wanted = "players",
) -> Iterator[Observation]:
    """Each observation, with the ball and the players sought afresh through its camera.

    `prior` says where the ball may be at a capture time. It is asked frame by frame, so it can learn from the results.
    The frames may also run backwards, if their capture times are negated.
    """
    detector = load_detector(settings.detector, settings.checkpoint, settings.device)
    observer, again = Observer(scene, detector, EFFORTS[settings.quality], wanted), None
    for frame, seen in span:
        if seen.repeat and again:
            again = repeated(again)
        else:
            prepared = observer.preprocess(replace(frame, captured=seen.capture_time), calibration_of(seen))
            again = observer.observe(prepared, prior(seen.capture_time))
        yield replace(seen, **{name: getattr(again, name) for name in THROUGH_THE_CAMERA})


def search_through(
    cameras: Mapping[int, Calibration],
    earlier: Sequence[Observation],
    video: VideoReader,
    scene: Scene,
    settings: Settings,
    wanted: Wanted = "players",
) -> list[Observation]:
    """Those of `earlier` that have one of the cameras, searched with a new tracker as the prior."""
    known = {
        seen.frame: replace(seen, camera=found.camera, quality=found.quality, camera_sigma=found.sigma_m)
        for seen in earlier
        if (found := cameras.get(seen.frame))
    }
    if not known:
        return []
    guide, found_again = Tracker(scene, lag=settings.lag, beam=settings.beam, preset=settings.preset), []
    span = ((frame, known[frame.index]) for frame in video.frames(min(known), max(known)) if frame.index in known)
    # This search has its own player tracker, so its ids are moved to a range that no other uses.
    offset = _IDS_A_FRAME * (min(known) + _IDS_A_FRAME)
    for seen in search(span, guide.expected, scene, settings, wanted):
        guide.push(seen)
        found_again.append(renumbered(seen, lambda number: number + offset))
    return found_again


def carry_camera(
    video: VideoReader, scene: Scene, start: Calibration, frame: int, until: int, *, trusted: bool = False
) -> dict[int, Calibration]:
    """Follows a camera from `frame` towards `until`, for as long as the take lasts. A `trusted` one is a user's."""
    size, cameras = (scene.width, scene.height), {}
    calibrate = following(Calibrator(scene.pitch, size, start, trusted=trusted), size)
    for one in video.frames(frame, until) if until >= frame else _backwards(video, frame, until, working_size(size)):
        if (found := calibrate(one)).camera is None:
            break
        cameras[one.index] = found._replace(cut=False)
    return cameras


def _backwards(video: VideoReader, last: int, first: int, size: tuple[int, int]) -> Iterator[Frame]:
    """The frames from `last` down to `first`. Their times are negated, so that they still rise."""
    length = _FIRST_READING
    while last >= first:
        yield from _small(video.frames(max(last - length + 1, first), last), size)[::-1]
        last, length = last - length, min(5 * length, _LONGEST_READING)


def _small(frames: Iterable[Frame], size: tuple[int, int]) -> list[Frame]:
    colour = size[0] // _COLOUR_SHARE, size[1] // _COLOUR_SHARE
    sizes = size, colour, colour
    return [Frame(one.index, -one.time, Picture(*map(shrink, one.picture.planes, sizes))) for one in frames]
