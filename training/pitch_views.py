"""Training views for the pitch network: labelled pictures zoomed, turned, mirrored and relit."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from calibration.camera import look_at
from calibration.pitch import GROUND_MARKINGS, Pitch
from training.photometry import cast_shadow, degrade
from training.pitch_cameras import any_camera

WIDTH, HEIGHT = 448, 256
_PITCH = Pitch()
_USUAL_PAN = np.radians(22)
"""Of a view and its half turn, the markings are named for the one whose pan is nearer to this. That keeps both the main
camera's whole sweep and the views along the pitch clear of the pan at which the names swap."""


@dataclass(frozen=True)
class CalibratedPicture:
    pixels: np.ndarray
    homography: np.ndarray
    """From the pitch to (u / width, v / height), with a positive third coordinate in front of the camera."""
    movable: bool
    """It is from the main stand, and high enough for its grass to pass for another camera's."""


class View(NamedTuple):
    pixels: np.ndarray
    markings: np.ndarray
    places: np.ndarray
    on_pitch: np.ndarray


def read_labels(labels_path: Path) -> list[CalibratedPicture]:
    """A label names its picture by `file`, or else by its key, as a .webp beside the labels."""
    pictures = []
    for name, label in json.loads(labels_path.read_text()).items():
        pixels = np.asarray(cv2.imread(label.get("file", str(labels_path.with_name(f"{name}.webp")))))
        homography = np.array(label["homography"])
        homography *= np.sign(np.linalg.solve(homography, [0.5, 0.8, 1])[2])
        if pixels.shape[1] > 1280:
            pixels = cv2.resize(pixels, (1280, 720), interpolation=cv2.INTER_AREA)
        movable = "rendered" not in label and abs(_pan(homography)) < np.radians(65)
        pictures.append(CalibratedPicture(pixels, homography, movable))
    return pictures


def sample_view(picture: CalibratedPicture, rng: np.random.Generator) -> View:
    warp = _move_camera(picture, rng) if picture.movable and rng.random() < 0.4 else _choose_warp(picture, rng)
    homography = warp @ picture.homography
    if rng.random() < 0.5:
        mirror = np.array([[-1, 0, 1], [0, 1, 0], [0, 0, 1]])
        warp, homography = mirror @ warp, mirror @ homography @ np.diag([-1, 1, 1])
    homography = _facing_the_usual_way(homography)
    in_pixels = _to_pixels(2 * WIDTH, 2 * HEIGHT) @ warp @ np.linalg.inv(_to_pixels(*picture.pixels.shape[1::-1]))
    border = cv2.BORDER_REPLICATE if rng.random() < 0.6 else cv2.BORDER_CONSTANT
    pixels = cv2.warpPerspective(picture.pixels, in_pixels, (2 * WIDTH, 2 * HEIGHT), borderMode=border)
    pixels = cv2.resize(pixels, (WIDTH, HEIGHT), interpolation=cv2.INTER_AREA)
    if rng.random() < 0.15:
        pixels = cast_shadow(pixels, rng)
    pixels = degrade(pixels, rng)
    if rng.random() < 0.4:  # a score graphic
        corner = (rng.random(2) * (WIDTH, HEIGHT)).astype(int)
        size = rng.integers(8, (110, 30))
        cv2.rectangle(pixels, [*corner.tolist(), *size.tolist()], rng.uniform(0, 255, 3).tolist(), -1)

    markings = _draw_markings(_to_pixels(WIDTH // 4, HEIGHT // 4) @ homography)
    markings[~_is_inside(_cells(4, warp))] = 0
    places = _cells(32, homography)
    on_pitch = _PITCH.contains(places, margin_m=4) & _is_inside(_cells(32, warp))
    return View(pixels, markings, np.nan_to_num(places).transpose(2, 0, 1).astype(np.float32), on_pitch)


def _pan(homography: np.ndarray) -> float:
    """From +y towards +x. Going up the picture is going away from the camera."""
    near, far = np.linalg.solve(homography, np.array([[0.5, 0.9, 1], [0.5, 0.8, 1]]).T).T
    return float(np.arctan2(*(far[:2] / far[2] - near[:2] / near[2])))


def _facing_the_usual_way(homography: np.ndarray) -> np.ndarray:
    return homography if np.cos(_pan(homography) - _USUAL_PAN) > 0 else homography @ np.diag([-1, -1, 1])


def _choose_warp(picture: CalibratedPicture, rng: np.random.Generator) -> np.ndarray:
    """Wide views are zoomed most, down to the 20 m or so that a tight broadcast view shows."""
    left, right = (np.linalg.solve(picture.homography, [u, 0.55, 1]) for u in (0, 1))
    across_m = np.linalg.norm(left[:2] / left[2] - right[:2] / right[2])
    zoom = np.exp(rng.uniform(-0.12, np.log(np.clip(across_m / 24, 1.3, picture.pixels.shape[1] / 400 + 0.7))))
    slack = abs(1 - 1 / zoom) / 2
    centre = 0.5 + rng.uniform(-slack, slack, 2) * [1, 0.7]
    turn = rng.normal(0, 0.015)
    about_centre = np.array(
        [
            [zoom, zoom * (rng.normal(0, 0.07) - turn * 9 / 16), 0],
            [zoom * turn * 16 / 9, zoom * rng.uniform(0.88, 1.15), 0],
            [*rng.normal(0, 0.04, 2), 1],
        ]
    )
    return _shift(np.full(2, 0.5)) @ about_centre @ _shift(-centre)


def _move_camera(picture: CalibratedPicture, rng: np.random.Generator) -> np.ndarray:
    """The same grass from elsewhere, as nearly all the pictures come from the halfway line."""
    size, in_the_stand = (WIDTH, WIDTH * 9 // 16), rng.random() < 0.45
    for _ in range(10):
        seen = np.linalg.solve(picture.homography, [*rng.uniform((0.25, 0.35), (0.75, 0.7)), 1])
        target = np.r_[seen[:2] / seen[2], 0]
        position = rng.uniform((-12, -75, 9), (12, -45, 30)) + np.array([np.clip(target[0], -38, 38), 0, 0])
        focal_px = WIDTH * float(np.linalg.norm(target - position)) / rng.uniform(26, 55)
        camera = look_at(position, target, focal_px, size) if in_the_stand else any_camera(rng, size, target)
        warp = camera.scaled(1 / size[0], 1 / size[1]).homography @ np.linalg.inv(picture.homography)
        if seen[2] > 0 and _PITCH.contains(target) and _is_inside(_cells(32, warp)).mean() > 0.7:
            return warp
    return _choose_warp(picture, rng)


def _shift(offset: np.ndarray) -> np.ndarray:
    return np.array([[1, 0, offset[0]], [0, 1, offset[1]], [0, 0, 1]])


def _to_pixels(width: int, height: int) -> np.ndarray:
    return np.array([[width, 0, -0.5], [0, height, -0.5], [0, 0, 1]])


def _is_inside(shares: np.ndarray) -> np.ndarray:
    return (np.abs(shares - 0.5) <= 0.5).all(axis=-1)


def _cells(stride: int, homography: np.ndarray) -> np.ndarray:
    """Where each output cell's centre comes from under `homography`; NaN beyond the horizon."""
    rows, columns = (np.mgrid[: HEIGHT // stride, : WIDTH // stride] + 0.5) * stride
    sources = np.dstack([columns / WIDTH, rows / HEIGHT, np.ones_like(rows)]) @ np.linalg.inv(homography).T
    return sources[..., :2] / np.where(sources[..., 2:] > 0, sources[..., 2:], np.nan)


def _draw_markings(homography: np.ndarray) -> np.ndarray:
    classes = np.zeros((HEIGHT // 4, WIDTH // 4), np.uint8)
    for index, marking in enumerate(_PITCH.markings[:GROUND_MARKINGS]):
        points = np.c_[marking.points[:, :2], np.ones(len(marking.points))] @ homography.T
        points = points[points[:, 2] > 1e-3 * np.abs(points[:, :2]).max(axis=1)]
        if len(points) > 1:
            sixteenths = np.rint(16 * points[:, :2] / points[:, 2:]).astype(np.int32)
            cv2.polylines(classes, [sixteenths], False, index + 1, 1, cv2.LINE_8, 4)
    return classes
