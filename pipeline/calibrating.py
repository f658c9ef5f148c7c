"""Gives each frame of a video its camera."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from calibration.calibrator import Calibration, Calibrator
from calibration.camera import Camera
from calibration.still import working_size
from detectors.picture import Frame, picture_luma
from pipeline.files.cameras import read_cameras
from pipeline.video.images import numbered_images
from tracker.records import Scene


def calibrating(scene: Scene, camera: Path | None, source: Path | None = None) -> Callable[[Frame], Calibration]:
    """Takes frames in order. Their cameras come from the user's file, or else from the picture."""
    size = scene.width, scene.height
    return _own_cameras(scene, camera, source) if camera else following(Calibrator(scene.pitch, size), size)


def _own_cameras(scene: Scene, path: Path, source: Path | None) -> Callable[[Frame], Calibration]:
    pictures = numbered_images(source) if source and source.is_dir() else ()
    cameras = read_cameras(path, (scene.width, scene.height), pictures)

    def calibrate(frame: Frame) -> Calibration:
        camera, cut = cameras.at(frame.index)
        return Calibration(camera, cut=cut)

    return calibrate


def following(calibrator: Calibrator, picture_size: tuple[int, int]) -> Callable[[Frame], Calibration]:
    size = working_size(picture_size)

    def calibrate(frame: Frame) -> Calibration:
        found = calibrator.calibrate(
            picture_luma(frame.picture, size), lambda: frame.picture.bgr(size), frame.capture_time
        )
        return found._replace(camera=found.camera and _rounded(found.camera))

    return calibrate


def _rounded(camera: Camera) -> Camera:
    """Rounds to the digits that an observations file keeps, so that tracking the file gives the same result."""
    distortion = tuple(round(term, 6) for term in camera.distortion)
    return replace(camera, K=camera.K.round(3), R=camera.R.round(8), T=camera.T.round(5), distortion=distortion)
