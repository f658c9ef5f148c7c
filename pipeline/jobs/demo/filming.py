"""The demo's match, and its video."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from calibration.pitch import BALL_RADIUS_M, GOAL_HALF_WIDTH_M, GOAL_HEIGHT_M
from detectors.picture import Frame
from pipeline.jobs.demo.renderer import Renderer
from pipeline.jobs.demo.stadium import NET_DEPTH_M
from pipeline.video.info import VideoInfo
from pipeline.video.writer import VideoWriter
from tracker.simulation import Match, simulate_match

SEED = 44
"""Chosen for its play: the ball is lofted over the centre circle, bounces, is hidden only briefly, and goes in."""
SECONDS = 14.0
SIZE = (1920, 1080)

_SCRIPT = ("pass", "lofted_pass", "dribble", "goal")
_MAIN_CAMERA = (0.0, -64.0, 15.0)
_VIEW_M = 32.0


def stage(*, seconds: float = SECONDS, size: tuple[int, int] = SIZE, fps: float = 25, seed: int = SEED) -> Match:
    """The truth of the match that `film` shows."""
    match = simulate_match(seed, seconds, fps, script=_SCRIPT, size=size, camera_position=_MAIN_CAMERA, view_m=_VIEW_M)
    return _with_nets(match)


def film(
    path: Path,
    *,
    seconds: float = SECONDS,
    size: tuple[int, int] = SIZE,
    fps: float = 25,
    seed: int = SEED,
    on_frame: Callable[[], None] = lambda: None,
) -> Match:
    """Writes an MP4 of even `size`, and returns its truth."""
    match = stage(seconds=seconds, size=size, fps=fps, seed=seed)
    film_match(path, match, on_frame)
    return match


def film_match(path: Path, match: Match, on_frame: Callable[[], None] = lambda: None) -> None:
    renderer, size = Renderer(match), (match.scene.width, match.scene.height)
    with VideoWriter(path, VideoInfo(*size, match.scene.fps), size) as writer:
        for index, time in enumerate(match.times.tolist()):
            writer.write(Frame(index, time, renderer.picture(index)))
            on_frame()


def _with_nets(match: Match) -> Match:
    """The simulator lets a goal fly on to the boards. On film, the net must stop it."""
    ball, velocity = match.ball.copy(), match.velocity.copy()
    goal = np.array([match.scene.pitch.length / 2 + NET_DEPTH_M, GOAL_HALF_WIDTH_M, GOAL_HEIGHT_M]) - BALL_RADIUS_M
    for frame, event in match.events.items():
        if event == "out" and (np.abs(ball[frame]) < goal).all():
            dead = frame + 1 + np.flatnonzero(np.minimum.accumulate(match.phases[frame + 1 :] == "dead"))
            velocity[dead] *= np.abs(ball[dead]) < goal
            ball[dead] = ball[dead].clip(-goal, goal)
    return replace(match, ball=ball, velocity=velocity)
