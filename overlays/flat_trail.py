"""The 2D trail, for views with no camera. Its pixels are moved with the background from frame to frame."""

import math

import numpy as np

from overlays.trail import BLINK_S, LONGEST_JOINED_S, SHORTEST_KEPT_S, Curve, Sample, curve_through
from tracker.records import Estimate, Observation, Scene

LENGTH_SHARE = 0.5
"""Of the theme's trail. Errors in the view's movement add up, and with no shadow a long path reads as a scribble."""

_FASTEST_WIDTHS_PER_S, _JUMP_SLACK_WIDTHS = 230.0, 3.0  # 50 m/s
_USUAL_WIDTH_SHARE = 0.012  # of the picture's height
_SAME_PX = 1.0


class FlatTrail:
    """Stores the ball's recent positions as source pixels, in the coordinates of the last analysed frame."""

    head: tuple[float, float] | None
    _paths: list[list[Sample]]

    def __init__(self, scene: Scene, seconds: float) -> None:
        self._seconds, self._usual_px = LENGTH_SHARE * seconds, _USUAL_WIDTH_SHARE * scene.height
        self._now = -math.inf
        self._clear()

    def add(self, observation: Observation, estimate: Estimate) -> None:
        time, passed_over = observation.capture_time, observation.crops == ()
        if time == self._now and not observation.cut:
            return
        goes_on = 0 < time - self._now <= LONGEST_JOINED_S and not (observation.cut or observation.camera)
        self._now = time
        if goes_on and observation.shift:
            self._carry(np.array(observation.shift))
        elif not (goes_on and passed_over):
            self._clear()
        self._paths = [[one for one in path if one.time > time - self._seconds] for path in self._paths]
        self._paths = [path for path in self._paths[:-1] if path] + self._paths[-1:]
        self.head = None if observation.camera else estimate.flat_pixel
        if self.head:
            self._extend(self.head, observation)
        else:
            self._end_path()

    @property
    def hidden(self) -> float:
        return min(self._paths[-1][-1].unseen_s / BLINK_S, 1.0)

    def curves(self) -> list[Curve]:
        """Their points are this frame's pixels."""
        curves = [curve_through(path, self._now, self._seconds, []) for path in self._paths if len(path) > 1]
        return [curve._replace(points=_moved(curve.points[:, :2], self._since_look())) for curve in curves]

    def _clear(self) -> None:
        self._paths = [[]]
        self._looked_s, self._pace = self._now, np.zeros((3, 3))
        self.head = None
        self.ball_px = self._usual_px

    def _since_look(self) -> np.ndarray:
        """In a frame that was passed over, the view is taken to move as it last did."""
        return np.eye(3) + self._pace * min(self._now - self._looked_s, BLINK_S)

    def _carry(self, shift: np.ndarray) -> None:
        self._pace, self._looked_s = (shift / (shift[2, 2] or 1) - np.eye(3)) / (self._now - self._looked_s), self._now
        for path in filter(None, self._paths):
            moved = _moved(np.array([(one.x, one.y) for one in path]), shift).tolist()
            path[:] = [one._replace(x=u, y=v) for one, (u, v) in zip(path, moved, strict=True)]

    def _extend(self, pixel: tuple[float, float], observation: Observation) -> None:
        seen = next((ball for ball in observation.balls if math.dist((ball.u, ball.v), pixel) < _SAME_PX), None)
        self.ball_px = (seen and seen.size) or self.ball_px
        u, v = _moved(np.array([pixel]), np.linalg.pinv(self._since_look()))[0].tolist()
        unseen_s = 0.0
        if self._paths[-1]:
            last = self._paths[-1][-1]
            step_s = self._now - last.time
            if math.dist((u, v), (last.x, last.y)) < self.ball_px * (
                _FASTEST_WIDTHS_PER_S * step_s + _JUMP_SLACK_WIDTHS
            ):
                unseen_s = 0.0 if seen else last.unseen_s + step_s
            else:
                self._end_path()
        self._paths[-1].append(Sample(self._now, u, v, 0.0, 1.0, unseen_s, 0.0, False))

    def _end_path(self) -> None:
        if (path := self._paths.pop()) and path[-1].time - path[0].time >= SHORTEST_KEPT_S:
            self._paths.append(path)
        self._paths.append([])


def _moved(pixels: np.ndarray, homography: np.ndarray) -> np.ndarray:
    moved = pixels @ homography[:, :2].T + homography[:, 2]
    return moved[:, :2] / np.where(moved[:, 2:] > 1e-6, moved[:, 2:], np.nan)
