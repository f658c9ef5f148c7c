"""Things that are drawn into training pictures, because the labelled ones seldom have them near a ball.

Each is a layer: BGRA in floats, with colour times alpha. They are drawn both with a ball and without one, so that
they give nothing away.
"""

import string

import cv2
import numpy as np

_OVERSAMPLING = 3
_ALPHA_AS_SHARE = np.array([1, 1, 1, 1 / 255], np.float32)
_BALL_M, _LINE_M, _POLE_M = 0.22, 0.11, (0.04, 1.55)
_SKIN = np.array([[120, 150, 205], [85, 115, 170], [45, 60, 95]])
_FLAG_COLOURS = np.array([[40, 220, 235], [40, 40, 215], [30, 130, 245], [235, 235, 235], [170, 70, 30]])


class _Sketch:
    """Strokes in metres about a pixel, with y down."""

    def __init__(self, side: int, origin: np.ndarray, ball_px: float) -> None:
        self._side, self._origin, self._px_per_m = side, origin, ball_px / _BALL_M
        self._canvas = np.zeros((_OVERSAMPLING * side, _OVERSAMPLING * side, 4), np.uint8)

    def fill(self, points_m: np.ndarray, colour: np.ndarray, alpha: float = 1.0) -> None:
        cv2.fillPoly(self._canvas, [self._placed(points_m)], [*(colour * alpha).tolist(), 255 * alpha])

    def stroke(self, points_m: np.ndarray, width_m: float, colour: np.ndarray) -> None:
        width = max(round(_OVERSAMPLING * self._px_per_m * width_m), 1)
        cv2.polylines(self._canvas, [self._placed(points_m)], False, [*colour.tolist(), 255], width)

    def layer(self, rng: np.random.Generator) -> np.ndarray:
        small = cv2.resize(self._canvas, (self._side, self._side), interpolation=cv2.INTER_AREA)
        return cv2.GaussianBlur(small * _ALPHA_AS_SHARE, (0, 0), rng.uniform(0.4, 0.9))

    def _placed(self, points_m: np.ndarray) -> np.ndarray:
        return np.rint(_OVERSAMPLING * (self._origin + 0.5 + self._px_per_m * points_m)).astype(np.int32)


def draw_corner(side: int, ball: np.ndarray, ball_px: float, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """A corner whose arc holds, or touches, a ball at the pixel `ball`: what lies behind that, and what is in front."""
    turn, flattening = rng.uniform(-np.pi, np.pi), rng.uniform(0.15, 0.5)
    view = np.array([[np.cos(turn), flattening * np.sin(turn)], [-np.sin(turn), flattening * np.cos(turn)]])
    bearing = rng.uniform(-0.1, np.pi / 2 + 0.1)
    resting = rng.choice([rng.uniform(0.2, 1), 1.05]) * np.array([np.cos(bearing), np.sin(bearing)]) @ view
    foot = np.array([0, _BALL_M / 2]) - resting
    behind, in_front = _Sketch(side, ball, ball_px), _Sketch(side, ball, ball_px)
    white, alpha, width = np.full(3, rng.uniform(185, 245)), rng.uniform(0.55, 1), _LINE_M * rng.uniform(0.8, 1.3)
    angles = np.linspace(0, np.pi / 2, 9)
    arc, line = np.c_[np.cos(angles), np.sin(angles)], np.array([(0, 0), (30, 0), (30, width), (0, width)])
    for outline in (line, line[:, ::-1], np.vstack([arc, (1 - width) * arc[::-1]])):
        behind.fill(foot + outline @ view, white, alpha)
    upright, top = in_front if resting[1] < 0 else behind, foot - (rng.normal(0, 0.05), _POLE_M[1])
    upright.stroke(np.array([foot, top]), _POLE_M[0] * rng.uniform(0.8, 1.6), rng.choice(_FLAG_COLOURS[[0, 0, 3]]))
    fly = np.array([rng.uniform(-0.45, 0.45), rng.uniform(0, 0.3)])
    upright.fill(top + np.array([(0, 0), fly, fly + np.array([0, 0.3]), (0, 0.35)]), rng.choice(_FLAG_COLOURS))
    return behind.layer(rng), in_front.layer(rng)


def draw_hands(side: int, ball: np.ndarray, ball_px: float, sleeve: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Bare or gloved hands on the rim of a ball, each with its forearm."""
    sketch, skin = _Sketch(side, ball, ball_px), rng.choice(_SKIN)
    glove = rng.choice([skin, np.full(3, rng.uniform(170, 240)), rng.uniform(20, 240, 3)])
    angle = rng.uniform(-np.pi, np.pi)
    for _ in range(rng.integers(1, 3)):
        angle += rng.uniform(2, 4.3)
        hand = rng.uniform(0.075, 0.125) * np.array([np.cos(angle), np.sin(angle)])
        reach = angle + rng.normal(0, 0.8)
        along = np.array([np.cos(reach), np.sin(reach)])
        sketch.stroke(hand + np.outer([0.05, rng.uniform(0.06, 0.2)], along), 0.07, rng.choice([skin, sleeve]))
        sketch.stroke(hand + np.outer([-0.02, 0.03], along), rng.uniform(0.06, 0.1), glove)
    return sketch.layer(rng)


def draw_logo(side: int, height_px: float, rng: np.random.Generator) -> np.ndarray:
    """A broadcaster's lettering, on a badge or straight on the picture."""
    canvas = np.zeros((side, side, 4), np.uint8)
    left, bottom = (rng.random(2) * side).astype(int).tolist()
    text = "".join(rng.choice(list(string.ascii_letters + 2 * string.digits), rng.choice([1, 1, 2, 3, 6])))
    ink = rng.uniform(0, 255, 3) if rng.random() < 0.4 else np.full(3, 245.0)
    if rng.random() < 0.5:
        reach = (height_px * rng.uniform((0.3, 0.5), (0.4 * len(text) + 0.3, 0.9))).astype(int)
        middle, colour = np.array([left + reach[0] // 2, bottom - reach[1] // 2]), [*rng.uniform(0, 255, 3), 255]
        cv2.rectangle(canvas, (middle - reach).tolist(), (middle + reach).tolist(), colour, -1)
    letters = np.zeros((side, side), np.uint8)
    font = cv2.FONT_HERSHEY_DUPLEX | cv2.FONT_ITALIC * int(rng.integers(2))
    cv2.putText(letters, text, (left, bottom), font, height_px / 24, 255, int(1 + height_px * rng.uniform(0.03, 0.2)))
    canvas[letters > 127] = (*ink, 255)
    return cv2.GaussianBlur(canvas * _ALPHA_AS_SHARE, (0, 0), 0.6) * np.float32(rng.uniform(0.5, 1))


def lay_over(picture: np.ndarray, layer: np.ndarray) -> None:
    """In place, on a BGR picture of the layer's size."""
    left, top, width, height = cv2.boundingRect((layer[..., 3] > 0.01).view(np.uint8))
    drawn = np.s_[top : top + height, left : left + width]
    picture[drawn] = np.minimum(picture[drawn] * (1 - layer[drawn][..., 3:]) + layer[drawn][..., :3], 255)
