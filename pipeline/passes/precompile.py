"""Has the kernels ready when the stages need them, with the help of a second core."""

import subprocess
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path

import numpy as np

from calibration.calibrator import Calibrator
from calibration.camera import look_at
from detectors.ball.motion import non_maximum_suppression
from detectors.ball.motion_compensation import MotionCompensator
from detectors.ball.verifier import cut_patches
from detectors.picture import Frame, Picture
from monoball_kernels import is_first_compile
from overlays.canvas import WHITE, Canvas
from overlays.overlay import Overlay
from pipeline.settings import Settings
from pipeline.threads import cores
from pipeline.tracking import Tracking
from tracker.beam import Candidates
from tracker.default.merging import merge
from tracker.default.model import DefaultModel
from tracker.default.settings import DefaultSettings
from tracker.default.state import State
from tracker.default.transitions import predict
from tracker.hindsight.stage import Hindsight
from tracker.layouts import as_record
from tracker.records import BallDetection, Estimate, Observation, Player, Scene

_SCENE = Scene(25, 960, 540)
_CAMERA = look_at(np.array([0.0, -64, 15]), np.array([42.0, 0, 0]), 2000, (_SCENE.width, _SCENE.height))


@contextmanager
def compiling_ahead(settings: Settings) -> Iterator[None]:
    """On a first run, another process compiles the other stages' kernels, while this one compiles the tracker's.

    They meet in Numba's cache. If the other process fails, this one compiles the rest when it needs them.
    """
    if cores() < 2 or settings.preset == "paper" or not Path(sys.executable).name.lower().startswith("python"):
        yield
        return
    if not is_first_compile(predict):
        with _meanwhile(_track_two_frames):
            yield
        return
    quiet, command = subprocess.DEVNULL, [sys.executable, "-m", __name__]
    with subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet, cwd=Path(__file__).parents[2]) as other:
        try:
            _track_two_frames()
            yield
        finally:
            other.terminate()


def loading_ahead() -> AbstractContextManager[None]:
    """For the wait for a live source, whose first frames would otherwise be late. It does not compile."""
    return nullcontext() if is_first_compile(predict) else _meanwhile(_track_two_frames, _draw_a_shot)


@contextmanager
def _meanwhile(*rehearsals: Callable[[], None]) -> Iterator[None]:
    """Any failure is left for the real stage to meet and report."""
    with ThreadPoolExecutor(1) as other:
        for rehearsal in rehearsals:
            other.submit(rehearsal)
        yield


def _track_two_frames() -> None:
    seen = Observation(0, 0.0, _CAMERA, (BallDetection(480, 270),))
    list(Tracking(_SCENE, Settings(lag=2, beam=10)).process([seen, replace(seen, frame=1, time=0.04)]))


def _draw_a_shot() -> None:
    """From a picture with nothing but grass, its lines and one figure."""
    camera, size = _CAMERA, (_SCENE.width, _SCENE.height)
    canvas, picture = Canvas(size), Picture.from_bgr(np.full((*size[::-1], 3), (50, 130, 60), np.uint8))
    for marking in _SCENE.pitch.markings:
        canvas.stroke(camera.project(marking.points), 2, WHITE)
    canvas.stroke(camera.project(np.array([(40, -0.5, 0), (40, -0.5, 1.8)])), 12, (0, 0, 255))
    canvas.blend_into(picture.planes)
    Calibrator(_SCENE.pitch, size).calibrate(picture.y, picture.bgr, 0.0)
    centres, widths = np.array([[480.0, 270.0]]), np.array([8.0])
    cut_patches(picture, MotionCompensator(size).push(Frame(0, 0.0, picture), 8.0, True), centres, widths)
    non_maximum_suppression(centres, widths, 0, 1)

    hindsight, overlay = Hindsight(_SCENE), Overlay(_SCENE, size)
    for frame, time_s in enumerate(np.arange(0, 0.9, 1 / _SCENE.fps).tolist()):
        place = 34 + 20 * time_s, 0.0, 0.11 + 5 * time_s - 4.9 * time_s**2
        u, v = camera.project(np.array(place)).tolist()
        seen = Observation(frame, time_s, camera, (BallDetection(u, v),), (Player(40, -0.5),))
        estimate = Estimate(frame, time_s, place, (20.0, 0.0, 5 - 9.8 * time_s), 0.3, "J", True, (u, v))
        copy = picture.resized(size)
        overlay.draw(copy.planes, seen, estimate)
        hindsight.push(seen, estimate)
    hindsight.flush()


def _merge_a_beam() -> None:
    """The end of the tracker's step, which shares no kernels with the rest. It evens out the two processes' work."""
    settings, children = DefaultSettings.fitted(), Candidates.empty(1, State.layout)
    DefaultModel(settings, _SCENE, 1, 1).beam.advance(children, merge(children, 1, as_record(settings)))


if __name__ == "__main__":
    _merge_a_beam()
    _draw_a_shot()
