"""Picture in, observation out. Preprocessing needs nothing from the tracker, so it can run ahead on another thread."""

import math
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import Any, Literal

import cv2
import numpy as np

from calibration.calibrator import Calibration
from calibration.camera import Camera
from calibration.pitch import BALL_RADIUS_M
from detectors.ball.flat_search import FlatSearch, Scale, whole_picture
from detectors.ball.motion_compensation import MotionCompensator, RegisteredFrame
from detectors.ball.search import BallSearch
from detectors.ball.size import typical_ball_px
from detectors.ball.verifier import Verifier
from detectors.detector import Detections, Detector
from detectors.picture import Frame
from detectors.players.online import PlayerTracker
from detectors.search_plan import Effort, Metronome, RegionOfInterest, SearchPlan
from tracker.records import Expectation, Observation, Scene

Wanted = Literal["ball", "players", "people"]
"""Each adds to the one before. From an observation's `people`, hindsight makes better players."""

_FIRST_PATCHES = 4
_LONG_LOST_S = 1.5
"""Until then a lost ball is sought widely in every frame. Every second frame would lose 3% of the frames of shots."""
_NEAR_AN_END_M = 18.0
"""Further out, a plain ball is checked half as often."""
_LONGEST_FULL_FRAME_WAIT_S = 1.5
"""When hurried. The player tracker stops reporting people soon after this."""
_FIRST_FULL_FRAMES = 3
"""With no camera: tries in a row to find people, and tries that may fail before their sizes are forgotten."""


@dataclass(frozen=True)
class PreprocessedFrame:
    frame: Frame
    calibration: Calibration
    registered: list[RegisteredFrame] | None = None
    """None if the ball is not sought in this frame."""
    full_frame: tuple[RegionOfInterest, Future[Detections]] | None = None
    scale: Scale | None = None
    """Where there is no camera."""
    hurried: bool = False


class Observer:
    def __init__(self, scene: Scene, detector: Detector, effort: Effort, wanted: Wanted = "players") -> None:
        self._wanted = wanted
        size = scene.width, scene.height
        self._scene, self._effort, self._detector, self._verifier = scene, effort, detector, Verifier()
        self._plan, self._people = SearchPlan(effort, scene.pitch, size), PlayerTracker(scene.pitch, size)
        self._compensator = MotionCompensator(size)
        self._full_frame_beat = Metronome(effort.full_frame_every_s)
        self._search_beat = Metronome(effort.search_every_s)
        self._check_beat, self._rare_check_beat = Metronome(effort.check_every_s), Metronome(2 * effort.check_every_s)
        self._sweep_beat, self._close_up_beat = Metronome(effort.sweep_every_s), Metronome(effort.sweep_every_s)
        self._crowd_beat = Metronome(effort.full_frame_every_s, len(effort.crowd_needs) + 1)
        self._detecting = ThreadPoolExecutor(2)
        """Runs a full-frame detection and a crop. The network releases the GIL, so the search goes on meanwhile."""
        self._last = Calibration(None)
        self._scale: Scale | None = None
        self._empty_full_frames, self._full_frame_s = 0, 0.0

    def skip(self, frame: Frame) -> PreprocessedFrame:
        """In place of `preprocess`, for a frame that there is no time to look at."""
        return PreprocessedFrame(frame, self._last._replace(quality=None, cut=False))

    def preprocess(self, frame: Frame, calibration: Calibration, *, hurried: bool = False) -> PreprocessedFrame:
        """Compensates the camera's motion, and now and then starts a full-frame detection: seldom, if `hurried`."""
        had_camera, self._last = self._last.camera is not None, calibration
        camera, time_s = calibration.camera, frame.capture_time
        self._compensator.note(calibration.back)
        if camera is None:
            return self._preprocess_flat(frame, calibration, calibration.cut or had_camera, hurried)
        afresh, registered, full_frame = calibration.cut or not had_camera, None, None
        if self._search_beat.is_due(time_s) or afresh:
            ball_px = typical_ball_px(camera, self._scene.pitch, frame.picture.size)
            registered = self._compensator.push(frame, ball_px, afresh)
            can_wait = hurried and time_s - self._full_frame_s < _LONGEST_FULL_FRAME_WAIT_S
            if self._wanted != "ball" and ((not can_wait and self._full_frame_beat.is_due(time_s)) or afresh):
                full_frame, self._full_frame_s = self._start(self._plan.full_frame(camera), frame), time_s
        return PreprocessedFrame(frame, calibration, registered, full_frame, hurried=hurried)

    def _start(self, roi: RegionOfInterest, frame: Frame) -> tuple[RegionOfInterest, Future[Detections]]:
        try:
            return roi, self._detecting.submit(roi.detect, self._detector, frame.picture)
        except RuntimeError:  # A pool takes no work once the main thread has ended, though the user's thread may go on.
            done = Future[Detections]()
            done.set_result(roi.detect(self._detector, frame.picture))
            return roi, done

    def _preprocess_flat(
        self, frame: Frame, calibration: Calibration, afresh: bool, hurried: bool
    ) -> PreprocessedFrame:
        if afresh:
            self._scale, self._empty_full_frames = None, 0
        if not (self._search_beat.is_due(frame.capture_time) or afresh):
            return PreprocessedFrame(frame, calibration)
        full_frame, scale = None, self._scale
        is_wanted = (
            scale.is_close(frame.picture.size) and not hurried and self._close_up_beat.is_due(frame.capture_time)
            if scale
            else self._empty_full_frames < _FIRST_FULL_FRAMES
        )
        if self._full_frame_beat.is_due(frame.capture_time) or is_wanted:
            full_frame = self._start(whole_picture(frame.picture.size, self._scale, self._empty_full_frames), frame)
            scale = Scale.of(full_frame[1].result())
            self._empty_full_frames = 0 if scale else self._empty_full_frames + 1
            self._scale = scale or (self._scale if self._empty_full_frames < _FIRST_FULL_FRAMES else None)
        registered = self._compensator.push(frame, self._scale.usual_px, afresh) if self._scale else None
        return PreprocessedFrame(frame, calibration, registered, full_frame, self._scale, hurried)

    def observe(self, prepared: PreprocessedFrame, expected: Expectation) -> Observation:
        frame, calibration = prepared.frame, prepared.calibration
        if calibration.cut:
            self._people.clear()
        if (camera := calibration.camera) is None:
            return replace(self._observe_flat(prepared, expected.flat), no_camera=calibration.cause)
        self._people.advance(frame.capture_time, camera, frame.picture if prepared.registered else None)
        search = prepared.registered and BallSearch(
            self._scene, self._verifier, frame.picture, prepared.registered, camera
        )
        if search:
            self._seek(search, prepared, expected)
        players = self._people.players()
        return Observation(
            frame.index,
            frame.time,
            camera,
            search.balls(players) if search else (),
            players,
            calibration.cut,
            tuple(search.areas) if search else (),
            None if calibration.quality is None else round(calibration.quality, 2),
            camera_sigma=calibration.sigma_m and round(calibration.sigma_m, 2),
            kits=self._people.kits if players else None,
            people=self._people.people() if self._wanted == "people" else (),
        )

    def _observe_flat(self, prepared: PreprocessedFrame, expected: np.ndarray) -> Observation:
        frame, cut, registered = prepared.frame, prepared.calibration.cut, prepared.registered
        if not (registered and prepared.scale):
            return Observation(frame.index, frame.time, cut=cut, crops=())
        shift: Any = None
        if registered[1] is not registered[0]:
            onward = np.linalg.inv(registered[1].from_now)
            shift = tuple(tuple(float(f"{term:.6g}") for term in row) for row in onward / onward[2, 2])
            if len(expected):
                expected = np.c_[cv2.perspectiveTransform(expected[None, :, :2].copy(), onward)[0], expected[:, 2]]
        search = FlatSearch(self._verifier, frame.picture, registered, prepared.scale)
        plain, check = search.search_expected(expected), self._check_beat.is_due(frame.capture_time)
        rois = [prepared.full_frame] if prepared.full_frame else []
        sweeps = check or ((self._sweep_beat.is_due(frame.capture_time) or len(expected)) and not plain)
        if sweeps and len(expected) and not (prepared.hurried or prepared.scale.is_close(frame.picture.size)):
            rois.insert(0, self._start(self._plan.crop_at(expected[0, :2], expected[0, 2] / 2 / BALL_RADIUS_M), frame))
        if sweeps:
            search.search_around(expected, self._effort.patches)
        for roi, detecting in rois:
            search.add(roi.region, detecting.result())
        return Observation(frame.index, frame.time, balls=search.balls(), cut=cut, shift=shift)

    def _seek(self, search: BallSearch, prepared: PreprocessedFrame, expected: Expectation) -> None:
        """Even while the ball is plainly seen, a wider search runs now and then, in case it is a spare ball."""
        effort, camera, time_s = self._effort, search.camera, prepared.frame.capture_time
        plain, check = search.search_expected(expected, _FIRST_PATCHES), self._check_beat.is_due(time_s)
        is_rare_check = self._rare_check_beat.is_due(time_s)
        if plain and abs(expected.positions[0, 0]) < self._scene.pitch.length / 2 - _NEAR_AN_END_M:
            check = is_rare_check
        is_worth_it = self._sweep_beat.is_due(time_s) or expected.unseen_s < _LONG_LOST_S
        rois, sweeps = [], check or (is_worth_it and not plain)
        if sweeps and not prepared.hurried:
            awaited = self._plan.awaited(camera, expected) if check else None
            planned = awaited, self._plan.crop(camera, expected), self._plan.wide(camera, expected, time_s)
            rois = [self._start(roi, prepared.frame) for roi in planned if roi]
        crowd = self._look_at_crowd(prepared, camera, expected)
        if not plain:
            search.search_around(expected, effort.patches // 3)
        if sweeps:
            search.search_motion(expected, effort.patches // 2 if plain else effort.patches)
        if check and not plain:
            search.search_restart_places(effort.patches)
        for roi, detecting in rois:
            search.add(roi.region, detecting.result())
        if prepared.full_frame:
            search.add(prepared.full_frame[0].region, prepared.full_frame[1].result())
        # Only the widest detection updates the players, so that nobody counts as detected twice in one frame.
        if self._wanted != "ball" and (widest := prepared.full_frame or crowd or (rois and rois[-1])):
            roi, found = widest[0], widest[1].result()
            self._people.update(
                found, roi.region, camera, prepared.frame.picture, is_full_frame=bool(prepared.full_frame)
            )

    def _look_at_crowd(
        self, prepared: PreprocessedFrame, camera: Camera, expected: Expectation
    ) -> tuple[RegionOfInterest, Future[Detections]] | None:
        """Between full-frame detections, the players who most need it are detected again, more sharply."""
        needs = self._effort.crowd_needs
        if not self._crowd_beat.is_due(prepared.frame.capture_time) or prepared.full_frame or prepared.hurried:
            return None
        need = (math.inf, *needs)[self._crowd_beat.beat % (len(needs) + 1)]
        ball = expected.positions[0] if len(expected.positions) else None
        place = self._people.busiest_place(ball, need)
        return None if place is None else self._start(self._plan.crowd(camera, place), prepared.frame)
