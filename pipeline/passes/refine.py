"""Pass 2: hindsight that needs the pictures. Frames with no camera get one from elsewhere in their take."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import replace
from functools import cache
from itertools import chain, takewhile

from pipeline.passes.job import OBSERVED, REFINED, Job
from pipeline.passes.pieces import Piece
from pipeline.passes.search import calibration_of, carry_camera, search_through
from pipeline.settings import Settings
from pipeline.video.reader import VideoReader
from tracker.records import Observation, Scene

_FARTHEST_S = 30.0
"""A camera is carried back no further than this."""

Opener = Callable[[], VideoReader]
"""Opening a video decodes its first frame, and most pieces need none."""


def refine(job: Job, piece: Piece) -> None:
    """Reads the observed files of the piece and of its two neighbours."""
    request, observations = job.request, job.read(OBSERVED, piece)
    with ExitStack() as held:
        video = cache(lambda: held.enter_context(request.open()))
        if not request.settings.camera:
            if piece.number and (before := deque(job.read(OBSERVED, job.pieces[piece.number - 1]), maxlen=1)):
                observations = carried_on(before[0], observations, video, job.scene, request.settings)
            observations = carried_back(_with_next_camera(observations, job, piece), video, job.scene, request.settings)
        job.save((seen for seen in observations if seen.time < piece.until_s), REFINED, piece)


def carried_back(
    observations: Iterable[Observation], video: Opener, scene: Scene, settings: Settings
) -> Iterator[Observation]:
    """A camera that is found late in a take is followed backwards to the take's first frame."""
    waiting: deque[Observation] = deque()
    for seen in observations:
        if seen.camera is None:
            waiting.append(seen)
            if seen.time - waiting[0].time > _FARTHEST_S:
                yield waiting.popleft()
            continue
        if waiting:
            cameras = carry_camera(video(), scene, calibration_of(seen), seen.frame, waiting[0].frame)
            again = search_through(cameras, waiting, video(), scene, settings, "people")
            yield from (one for one in waiting if one.frame not in cameras)
            # A camera that was new when it was found made a cut there, which belongs at the take's start.
            yield from (replace(one, cut=one is again[0] and (one.cut or seen.cut)) for one in again)
            seen = replace(seen, cut=False) if again else seen
            waiting.clear()
        yield seen
    yield from waiting


def carried_on(
    last: Observation, observations: Iterable[Observation], video: Opener, scene: Scene, settings: Settings
) -> Iterator[Observation]:
    """Continues the camera of `last`, the previous piece's last frame, where this piece does not.

    A piece starts with no memory. It may find no camera in a view that could be followed, or take one end of the pitch
    for the other.
    """

    def is_astray(seen: Observation) -> bool:
        if not last.camera or seen.cut:
            return False
        return not seen.camera or seen.camera.position[:2] @ last.camera.position[:2] < 0

    observations = iter(observations)
    astray, rest = list[Observation](), list[Observation]()
    for seen in observations:
        if seen.time <= last.time:
            yield seen
        elif is_astray(seen):
            astray.append(seen)
        else:
            rest.append(seen)
            break
    if astray:
        cameras = carry_camera(video(), scene, calibration_of(last), last.frame, astray[-1].frame)
        yield from search_through(cameras, astray, video(), scene, settings, "people")
        yield from (seen for seen in astray if seen.frame not in cameras)
    yield from chain(rest, observations)


def _with_next_camera(observations: Iterable[Observation], job: Job, piece: Piece) -> Iterator[Observation]:
    """If the piece ends with no camera, goes on into the next one, as far as its first frame that has one."""
    seen = None
    for seen in observations:
        yield seen
    if seen and not seen.camera and piece.number + 1 < len(job.pieces):
        following = job.pieces[piece.number + 1]
        later = (one for one in job.read(OBSERVED, following) if one.time >= following.from_s)
        for one in takewhile(lambda one: one.camera or not one.cut, later):
            yield one
            if one.camera:
                return
