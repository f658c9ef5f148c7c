"""Where the ball is in real video: model-labelled by a run of monoball and, where there are any, by sparse labels."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from detectors.ball.motion import moving_spots
from detectors.ball.motion_compensation import MotionCompensator, RegisteredFrame
from detectors.ball.size import ball_sizes_px, typical_ball_px
from detectors.picture import Frame
from pipeline.files.observations import read_observations
from pipeline.files.track import read_track
from pipeline.video.reader import VideoReader
from tracker.records import Estimate, Observation, Scene

_SURE_SIGMA_M = 2.5
_NEAR_LABEL_S = 0.25
_DETOUR_BALLS_PER_S = 45.0
"""How far from the straight line between two labels the ball may be, for its time from the nearer."""
_MARK_SPREAD_M = 1.0


class LabelledFrame(NamedTuple):
    scene: Scene
    frame: Frame
    seen: Observation
    registered: list[RegisteredFrame]
    moving: np.ndarray
    usual_ball_px: float
    ball: np.ndarray
    doubt_px: float
    """How far from `ball` it may be: zero where it is known."""
    is_a_mark: bool
    """What was followed is paint, and the real ball may be anywhere else."""

    def ball_sizes_px(self, pixels: np.ndarray) -> np.ndarray:
        camera = self.seen.camera
        return ball_sizes_px(camera, self.scene.pitch, pixels) if camera else np.full(len(pixels), self.usual_ball_px)


def labelled_frames(video: Path, results: Path, given: dict[int, np.ndarray]) -> Iterator[LabelledFrame]:
    """`results` is the run's `--out`. `given` has the ball's pixel in some frames, or none."""
    header, observations = read_observations(results.with_suffix(".observations.jsonl"))
    scene, size = header.scene, (header.scene.width, header.scene.height)
    compensator, stride = MotionCompensator(size), max(round(scene.fps / 30), 1)
    track = list(read_track(results.with_suffix(".track.csv")))
    is_a_mark = not given and _never_moves(track)
    with VideoReader(video) as reader:
        for frame, seen, estimate in zip(reader, observations, track, strict=True):
            sized = [ball.size for ball in seen.balls if ball.size and (ball.u, ball.v) == estimate.flat_pixel]
            if seen.repeat or (frame.index % stride and frame.index not in given) or not (seen.camera or sized):
                continue
            ball_px = typical_ball_px(seen.camera, scene.pitch, size) if seen.camera else sized[0]
            registered = compensator.push(frame, ball_px, seen.cut)
            moving = moving_spots(registered, size, ball_px, 32)
            ball, doubt_px = _locate(seen, estimate, given, moving, ball_px, scene.fps)
            if ball is not None:
                yield LabelledFrame(scene, frame, seen, registered, moving, ball_px, ball, doubt_px, is_a_mark)


def _never_moves(track: list[Estimate]) -> bool:
    """A track that stays in one place for a whole clip has followed a painted mark."""
    places = np.array([estimate.position for estimate in track if estimate.position is not None])
    return bool(len(places) and np.linalg.norm(np.ptp(places, axis=0)) < _MARK_SPREAD_M)


def _locate(
    seen: Observation, estimate: Estimate, given: dict[int, np.ndarray], moving: np.ndarray, ball_px: float, fps: float
) -> tuple[np.ndarray | None, float]:
    """The ball's pixel, and how far off that may be: zero where it is known."""
    found = np.array([(ball.u, ball.v) for ball in seen.balls]).reshape(-1, 2)
    tracked = _nearest(found, np.array(estimate.pixel), ball_px / 2) if estimate.pixel and estimate.visible else None
    if seen.frame in given:
        snapped = _nearest(found, given[seen.frame], 0.7 * ball_px)
        return given[seen.frame] if snapped is None else snapped, 0.0
    if seen.camera is None:
        return _nearest(found, np.array(estimate.flat_pixel), ball_px / 2) if estimate.flat_pixel else None, 0.0
    if not given:
        return tracked if (estimate.sigma or np.inf) < _SURE_SIGMA_M else None, 0.0
    frames = np.array(sorted(given))
    after = int(np.searchsorted(frames, seen.frame))
    if not 0 < after < len(frames) or (frames[after] - frames[after - 1]) / fps > 2 * _NEAR_LABEL_S:
        return None, 0.0
    first, last = frames[after - 1], frames[after]
    between = given[first] + (given[last] - given[first]) * (seen.frame - first) / (last - first)
    doubt_px = ball_px * _DETOUR_BALLS_PER_S * min(seen.frame - first, last - seen.frame) / fps
    if tracked is not None and np.linalg.norm(tracked - between) < doubt_px / 2:
        return tracked, 0.0
    if (last - first) / fps < 0.13 and (spot := _nearest(moving, between, 0.6 * ball_px)) is not None:
        return (spot + between) / 2, 0.0
    return between, doubt_px


def _nearest(pixels: np.ndarray, to: np.ndarray, within_px: float) -> np.ndarray | None:
    distances = np.linalg.norm(pixels - to, axis=1)
    return pixels[distances.argmin()] if len(pixels) and distances.min() < within_px else None
