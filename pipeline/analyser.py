"""The online loop, which takes each frame from its picture to a final estimate of the ball.

    read → true time → calibrate → detect → search → Observation → tracker → Result, `lag` frames later
                                               ↑ where to search ─────┘

The observe pass, live input, GStreamer and the API differ only in where frames come from and where results go.
"""

import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from detectors.loading import load_detector
from detectors.observer import Observer, PreprocessedFrame
from detectors.picture import Frame, Picture
from detectors.players.gait import GaitMeter
from detectors.search_plan import EFFORTS
from pipeline.calibrating import calibrating
from pipeline.errors import InputError
from pipeline.files.observations import check_scene
from pipeline.files.units import TimeCheck
from pipeline.settings import Settings
from pipeline.threads import ahead
from pipeline.tracking import Result, Tracking, with_pitch
from pipeline.video.reader import VideoReader
from pipeline.video.true_time.speeds import Speeds
from pipeline.video.true_time.stage import TrueTime
from tracker.clock import repeated
from tracker.records import Observation, Scene

_MOST_QUEUED, _QUEUED_PIXELS = 8, 6 * 1920 * 1080
"""Limits on the frames queued between stages. The queues keep other stages busy during a full-frame detection."""


class Step(NamedTuple):
    """One turn of the loop: the newest frame, what was seen in it, and the earlier frames that have now settled."""

    frame: Frame
    observation: Observation
    settled: list[Result]


class _HeldFrames:
    """Keeps a copy of each frame at `size` until its result comes. With no size, it keeps nothing."""

    def __init__(self, size: tuple[int, int] | None) -> None:
        self._size = size
        self._frames: deque[Frame] = deque()

    def hold(self, frame: Frame) -> None:
        if self._size:
            self._frames.append(replace(frame, picture=frame.picture.resized(self._size)))

    def attach(self, result: Result) -> Result:
        return replace(result, frame=self._frames.popleft()) if self._size else result


class Analyser:
    """Analyses frames in order, and returns each one's `Result` `settings.lag` frames later.

    `picture_size` attaches a copy of each picture, at that size, to its result. With None, no pictures are kept.

    The other options are for monoball's own jobs:

        `keep_hypotheses` attaches the beam's hypotheses, for the debug style.
        `with_events` is turned off where nobody reads a result's events.
        `look_ahead` lets `process` read half a second ahead in a file, to recover capture times more exactly.
        `observe_only` gives no results, as the tracker only guides the search, and a later pass makes the track.
        `for_hindsight` keeps the raw person detections, and leaves repeated frames out of the lag's count.
        `source` is the frames' path. A folder of cameras is matched to a folder of pictures by their numbers.
    """

    def __init__(
        self,
        scene: Scene,
        settings: Settings | None = None,
        *,
        picture_size: tuple[int, int] | None = None,
        keep_hypotheses: bool = False,
        with_events: bool = True,
        look_ahead: bool = False,
        observe_only: bool = False,
        for_hindsight: bool = False,
        source: Path | None = None,
    ) -> None:
        settings = settings or Settings()
        self._scene = scene = with_pitch(scene, settings)
        check_scene(scene)
        self._check_time = TimeCheck(scene.fps)
        self._speeds = Speeds(settings.speed, scene.fps)
        self._true_time = TrueTime(scene.fps, self._speeds, look_ahead=look_ahead)
        self._calibrate = calibrating(scene, settings.camera, source)
        detector = load_detector(settings.detector, settings.checkpoint, settings.device)
        self._observer = Observer(scene, detector, EFFORTS[settings.quality], "people" if for_hindsight else "players")
        self._tracking = Tracking(
            scene, settings, keep_hypotheses=keep_hypotheses, lag_in_pictures=for_hindsight, with_events=with_events
        )
        self._observe_only = observe_only
        self._held, self._gait = _HeldFrames(picture_size), GaitMeter()
        self._depth = min(max(_QUEUED_PIXELS // (scene.width * scene.height), 1), _MOST_QUEUED) if look_ahead else 3
        self._seen: Observation | None = None
        self.is_hurried: Callable[[], bool] = lambda: False
        """Asked before each frame is preprocessed, by a live run that may fall behind."""

    def steps(
        self, frames: Iterable[Frame], skip: Callable[[Frame], bool] | None = None
    ) -> Generator[Step, None, None]:
        """The loop. Decoding and preprocessing run ahead on a thread each, and have stopped once this is closed."""
        with closing(ahead(self._timed(frames), self._depth)) as decoded:
            preprocessed = (self._preprocess(frame, bool(skip and skip(frame))) for frame in decoded)
            with closing(ahead(preprocessed, self._depth)) as ready:
                for prepared in ready:
                    yield self._step(prepared)

    def _timed(self, frames: Iterable[Frame]) -> Iterator[Frame]:
        source = iter(frames)
        try:
            for frame in source:
                _check_size(frame, self._scene)
                self._check_time(frame.index, frame.time)
                yield from self._true_time.push(frame)
            yield from self._true_time.flush()
        finally:
            getattr(source, "close", lambda: None)()

    def _preprocess(self, frame: Frame, skip: bool) -> PreprocessedFrame:
        """The stages that need nothing from the tracker."""
        if skip or frame.repeat or frame.obscured:
            return self._observer.skip(frame)
        calibration = self._calibrate(frame)
        return self._observer.preprocess(frame, calibration, hurried=self.is_hurried())

    def _step(self, prepared: PreprocessedFrame) -> Step:
        self._seen = observation = self._observe(prepared)
        if self._observe_only:
            self._tracking.guide(observation)
            return Step(prepared.frame, observation, [])
        settled = self._tracking.push(observation)
        self._held.hold(prepared.frame)
        return Step(prepared.frame, observation, [self._held.attach(result) for result in settled])

    def _observe(self, prepared: PreprocessedFrame) -> Observation:
        frame = prepared.frame
        if frame.repeat and self._seen:
            return replace(repeated(self._seen), frame=frame.index, time=frame.time)
        seen = self._observer.observe(prepared, self._tracking.expected(frame.capture_time))
        if speed := self._speeds.at(frame.time):
            return replace(seen, captured=frame.captured, playback=None if speed == 1 else speed, replay=speed < 1)
        slow = None
        if seen.camera:
            slow = self._gait.slow_playback(frame.picture, seen.camera, seen.players, frame.capture_time, seen.cut)
        return replace(seen, captured=frame.captured, seeming_playback=slow, replay=bool(slow))

    def push(self, frame: Frame, *, skip: bool = False) -> list[Result]:
        """With `skip`, the picture is not analysed and the ball is only predicted, at almost no cost."""
        (frame,) = self._timed([frame])
        return self._step(self._preprocess(frame, skip)).settled

    def flush(self) -> list[Result]:
        """Settles the frames still held, at the end of the stream."""
        return [self._held.attach(result) for result in self._tracking.flush()]

    def process(
        self, frames: Iterable[Frame], *, skip: Callable[[Frame], bool] | None = None
    ) -> Generator[Result, None, None]:
        """The same results as `push` and `flush`, with the stages overlapped on threads.

        `skip` is asked just before each frame is looked at.
        """
        with closing(self.steps(frames, skip)) as steps:
            for step in steps:
                yield from step.settled
        yield from self.flush()

    def seems_at_normal_speed(self) -> bool:
        """Whether the players' running in the current take suggests that it is not slow motion."""
        return self._gait.seems_normal

    def provisional(self) -> Result | None:
        """The best guess for the newest frame, which later frames may overturn."""
        return self._tracking.provisional()


def analyse(source: Path | str, settings: Settings | None = None, *, pictures: bool = False) -> Iterator[Result]:
    """Each frame's result, in order. With `pictures`, a result has its frame at the source's size."""
    settings = settings or Settings()
    with VideoReader(source) as reader:
        size = reader.info.width, reader.info.height
        scene = Scene(reader.info.fps, *size)
        kept = size if pictures else None
        yield from Analyser(scene, settings, picture_size=kept, look_ahead=True, source=reader.path).process(reader)
        for warning in reader.warnings:
            warnings.warn(warning, stacklevel=2)


def _check_size(frame: Frame, scene: Scene) -> None:
    if not isinstance(frame.picture, Picture):
        raise InputError(f"a frame's picture is {type(frame.picture).__name__}; make it with Picture.from_bgr")
    if frame.picture.size != (scene.width, scene.height):
        sizes = (*frame.picture.size, scene.width, scene.height)
        raise InputError("a frame is {}x{}, but the scene is {}x{}; resize it, or start a new Analyser".format(*sizes))
