"""Hindsight for the camera: one that is found late in a shot is carried back to the shot's first frame."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from calibration.calibrator import Calibration
from pipeline.jobs.carrying import carry_camera, observed_through
from pipeline.settings import Settings
from pipeline.video.excerpts import Excerpts
from tracker.records import Observation, Scene

_FARTHEST_S = 30.0


def carried_back(
    observations: Iterable[Observation], video: Callable[[], Excerpts], scene: Scene, settings: Settings
) -> Iterator[Observation]:
    """`video` is asked for only when it is needed, as indexing a long file takes a while."""
    waiting: deque[Observation] = deque()
    for seen in observations:
        if seen.camera is None:
            waiting.append(seen)
            if seen.time - waiting[0].time > _FARTHEST_S:
                yield waiting.popleft()
            continue
        if waiting:
            start = Calibration(seen.camera, seen.quality, sigma_m=seen.camera_sigma)
            cameras = carry_camera(video(), scene, start, seen.frame, waiting[0].frame)
            again = observed_through(cameras, waiting, video(), scene, settings)
            yield from (one for one in waiting if one.frame not in cameras)
            # A camera that was new when it was found made a cut there, which belongs at the shot's start.
            yield from (replace(one, cut=one is again[0] and (one.cut or seen.cut)) for one in again)
            seen = replace(seen, cut=False) if again else seen
            waiting.clear()
        yield seen
    yield from waiting
