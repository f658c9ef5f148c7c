"""One frame's way from picture to settled estimate."""

import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path

from calibration.calibrator import Calibration, Calibrator
from calibration.camera import Camera
from calibration.pitch import Pitch
from calibration.still import working_size
from detectors.loading import load_detector
from detectors.observer import Observer, Survey
from detectors.picture import Frame, shrink
from detectors.search_plan import EFFORTS
from pipeline.errors import InputError
from pipeline.files.cameras import read_cameras
from pipeline.settings import Settings
from pipeline.threads import ahead
from pipeline.tracking import Result, Settler, new_tracker
from pipeline.video.reader import VideoReader
from tracker.records import Scene


class Surveyor:
    """The stages that need nothing from the tracker."""

    def __init__(self, scene: Scene, settings: Settings) -> None:
        self._size = scene.width, scene.height
        self._own_cameras = read_cameras(settings.camera, self._size) if settings.camera else None
        detector = load_detector(settings.detector, settings.checkpoint, settings.device)
        self._calibrator = None if self._own_cameras else Calibrator(scene.pitch, self._size)
        self.observer = Observer(scene, detector, EFFORTS[settings.quality])

    @contextmanager
    def surveying(
        self, frames: Iterable[Frame], skip: Callable[[Frame], bool] | None = None
    ) -> Iterator[Iterator[Survey]]:
        """Decodes on one thread and surveys on another. Both have stopped when the block ends."""
        with closing(ahead(frames)) as decoded:
            surveys = (self.survey(frame, skip=bool(skip and skip(frame))) for frame in decoded)
            with closing(ahead(surveys)) as surveyed:
                yield surveyed

    def survey(self, frame: Frame, *, skip: bool = False) -> Survey:
        if frame.picture.size != self._size:
            sizes = (*frame.picture.size, *self._size)
            raise InputError(
                "a frame is {}x{}, but the scene is {}x{}; resize it, or start a new Analyser".format(*sizes)
            )
        return self.observer.skip(frame) if skip else self.observer.survey(frame, self._calibrate(frame))

    def _calibrate(self, frame: Frame) -> Calibration:
        if self._calibrator is None:
            assert self._own_cameras
            camera, cut = self._own_cameras.at(frame.index)
            return Calibration(camera, cut=cut)
        size = working_size(frame.picture.size)
        found = self._calibrator.calibrate(shrink(frame.picture.y, size), lambda: frame.picture.bgr(size), frame.time)
        return found._replace(camera=found.camera and _rounded(found.camera))


class Analyser:
    """Takes frames in order, and gives each one's `Result` `settings.lag` frames later.

    `picture_size` keeps a copy of each picture at that size for its result; None keeps no pictures.
    """

    def __init__(
        self,
        scene: Scene,
        settings: Settings | None = None,
        *,
        picture_size: tuple[int, int] | None = None,
        keep_hypotheses: bool = False,
    ) -> None:
        settings = settings or Settings()
        scene = replace(scene, pitch=Pitch(*settings.pitch))
        self._surveyor = Surveyor(scene, settings)
        self._settler = Settler(new_tracker(scene, settings), picture_size, keep_hypotheses)

    def push(self, frame: Frame, *, skip: bool = False) -> list[Result]:
        """With `skip`, the picture is not looked at: the ball coasts, at almost no cost."""
        return self._track(self._surveyor.survey(frame, skip=skip))

    def flush(self) -> list[Result]:
        """Settles the frames still held, at the end of the stream."""
        return self._settler.flush()

    def process(self, frames: Iterable[Frame], *, skip: Callable[[Frame], bool] | None = None) -> Iterator[Result]:
        """The same results as `push` and `flush`, with the stages overlapped on threads.

        `skip` is asked just before each frame is looked at.
        """
        with self._surveyor.surveying(frames, skip) as surveys:
            for survey in surveys:
                yield from self._track(survey)
        yield from self.flush()

    def provisional(self) -> Result | None:
        """The best guess for the newest frame, which later frames may overturn."""
        return self._settler.provisional()

    def _track(self, survey: Survey) -> list[Result]:
        expected = self._settler.tracker.expected(survey.frame.time)
        return self._settler.push(survey.frame, self._surveyor.observer.observe(survey, expected))


def analyse(source: Path | str, settings: Settings | None = None, *, pictures: bool = False) -> Iterator[Result]:
    """Each frame's result, in order. With `pictures`, a result has its frame at the source's size."""
    settings = settings or Settings()
    with VideoReader(source) as reader:
        size = reader.info.width, reader.info.height
        scene = Scene(reader.info.fps, *size)
        yield from Analyser(scene, settings, picture_size=size if pictures else None).process(reader)
        for warning in reader.warnings:
            warnings.warn(warning, stacklevel=2)


def _rounded(camera: Camera) -> Camera:
    distortion = tuple(round(term, 6) for term in camera.distortion)
    return replace(camera, K=camera.K.round(3), R=camera.R.round(8), T=camera.T.round(5), distortion=distortion)
