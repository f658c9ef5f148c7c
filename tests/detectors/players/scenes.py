"""Painted people on plain grass, and the boxes that a detector would give for them."""

from typing import NamedTuple

import cv2
import numpy as np

from calibration.camera import look_at
from detectors.detector import PLAYER, Detections
from detectors.picture import Picture
from detectors.players.hindsight import players_with_hindsight
from detectors.players.online import PlayerTracker
from pipeline.passes.joining import with_steady_cameras
from tracker.records import Observation, Scene

SCENE = Scene(25, 640, 360)
SIZE = SCENE.width, SCENE.height
RED, WHITE, YELLOW, BLUE = (40, 40, 200), (235, 235, 235), (30, 230, 240), (230, 120, 30)


class Figure(NamedTuple):
    x: float
    y: float
    shirt: tuple = RED
    label: int = PLAYER
    size_m: tuple = (0.7, 1.85)
    score: float = 0.8


def camera_at(x=0.0, y=10.0):
    return look_at(np.array([0.0, -64, 18]), np.array([x, y, 0]), 1000, SIZE)


def box_of(figure, camera):
    feet = np.array([figure.x, figure.y, 0])
    sides = np.multiply(figure.size_m, camera.K[1, 1] / camera.depth(feet))
    return np.tile(camera.project(feet), 2) + np.tile(sides, 2) * (-0.5, -0.97, 0.5, 0.03)


def paint(figures, camera, shadow_from_px=SCENE.width):
    image = np.full((*SIZE[::-1], 3), (60, 140, 90), np.uint8)
    for figure in sorted(figures, key=lambda one: -one.y):
        left, top, right, bottom = box_of(figure, camera)
        for start, stop, reach, colour in ((0, 1, 0.15, (90, 120, 170)), (0.15, 0.65, 0.35, figure.shirt)):
            u, v = (
                (left + right) / 2 + (right - left) * np.array([-reach, reach]),
                np.interp([start, stop], (0, 1), (top, bottom)),
            )
            corners = (np.array([(u[0], v[0]), (u[1], v[0]), (u[1], v[1]), (u[0], v[1])]) - 0.5) * 16
            cv2.fillConvexPoly(image, corners.astype(np.int32), colour, cv2.LINE_AA, 4)
    image[:, shadow_from_px:] = image[:, shadow_from_px:] * (0.55, 0.45, 0.42)
    return Picture.from_bgr(image)


def detect(figures, camera):
    boxes = np.reshape([box_of(one, camera) for one in figures], (-1, 4))
    found = Detections(boxes, np.array([one.score for one in figures]), np.array([one.label for one in figures]))
    found = found[(found.scores > 0) & (found.centres > 0).all(axis=1) & (found.centres < SIZE).all(axis=1)]
    return Detections(found.boxes.clip(0, SIZE * 2), found.scores, found.labels)


def observe(figures_at, frames, camera_of=lambda time: camera_at(), first=0, filmed_by=None, **painting):
    """The online tracker's observations, with detections in every twelfth frame."""
    tracker, observations = PlayerTracker(SCENE.pitch, SIZE), []
    for frame in range(first, first + frames):
        figures, camera = figures_at(time := frame / SCENE.fps), camera_of(time)
        tracker.advance(time, camera, picture := paint(figures, filmed_by or camera, **painting))
        if (frame - first) % 12 == 0:
            tracker.update(detect(figures, filmed_by or camera), (0, 0, *SIZE), camera, picture, is_full_frame=True)
        found = {"players": tracker.players(), "people": tracker.people(), "kits": tracker.kits}
        observations.append(Observation(frame, time, camera, **found))
    return observations


def with_hindsight(observations):
    return list(players_with_hindsight(with_steady_cameras(observations, SCENE), SCENE))


def nearest(seen, figure):
    """The player at a figure's place, or None."""
    near = [(np.hypot(one.x - figure.x, one.y - figure.y), index) for index, one in enumerate(seen.players)]
    return seen.players[min(near)[1]] if near and min(near)[0] < 1 else None


def two_teams(x=0.0):
    """Red stands to the left of white, and so defends the left goal."""
    return [Figure(x + 3 * n - 9, 2 + 7 * (n % 3), RED if n < 4 else WHITE) for n in range(8)]
