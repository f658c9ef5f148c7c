"""Plants a ball into a patch's three frames: streaked, behind players, posts and netting, in hands, or at a flag."""

import cv2
import numpy as np

from detectors.ball.motion_compensation import FRAMES_BACK
from detectors.ball.verifier import BALL_PX
from training.ball_pasting import BALL_PX as SPRITE_BALL_PX
from training.ball_pasting import SPRITE_PX
from training.netting import draw_net
from training.photometry import streak_kernel
from training.props import draw_corner, draw_hands, draw_logo

_BGR_TO_YUV = np.array(
    [[0.062, 0.614, 0.183, 16], [0.439, -0.339, -0.101, 128], [-0.04, -0.399, 0.439, 128], [0, 0, 0, 1]]
)
_LEAST_SHOWING = 11.0
"""Mean levels by which a ball must change its own area to count as visible."""


def to_yuv(sprite: np.ndarray) -> np.ndarray:
    """A sprite of `training.ball_pasting`, softened for shrinking."""
    return cv2.GaussianBlur(cv2.transform(sprite, _BGR_TO_YUV), (0, 0), 1.2)


def _lay_over(patch: np.ndarray, layer: np.ndarray, pace: np.ndarray | None = None) -> None:
    """A layer of `training.props`, which has come at `pace` pixels a frame."""
    layer = cv2.transform(layer, _BGR_TO_YUV)
    patch[..., 3:] = patch[..., 3:] * (1 - layer[..., 3:]) + layer[..., 1:3]
    for channel, back in enumerate((0, *FRAMES_BACK)):
        then = layer if pace is None else cv2.warpAffine(layer, np.c_[np.eye(2), -back * pace], layer.shape[:2])
        patch[..., channel] = patch[..., channel] * (1 - then[..., 3]) + then[..., 0]


class Planter:
    def __init__(self, sprites: list[np.ndarray], side: int, rng: np.random.Generator) -> None:
        self._sprites, self._side = [to_yuv(sprite) for sprite in sprites], side
        self._nets = [draw_net((side, side), 8.0, rng) for _ in range(300)]

    def plant(self, patch: np.ndarray, place: np.ndarray, ball_px: float, rng: np.random.Generator) -> bool:
        """A ball in play. In place, on float pixels. `place` is a column and row. Says whether it can be seen."""
        speed = rng.choice([0, rng.uniform(0.3, 4), np.exp(rng.uniform(np.log(3), np.log(45)))], p=[0.08, 0.22, 0.7])
        angle = rng.uniform(-np.pi, np.pi) if rng.random() < 0.4 else rng.normal(rng.integers(2) * np.pi, 0.4)
        pace = speed * np.array([np.cos(angle), np.sin(angle)])
        earlier_pace = pace if rng.random() < 0.8 else rng.normal(0, 4, 2)  # a touch in between
        return self._add_ball(patch, place, ball_px, (pace, earlier_pace), self._in_front(patch, rng), rng)

    def plant_corner(self, patch: np.ndarray, place: np.ndarray, ball_px: float, rng: np.random.Generator) -> bool:
        """A flag and its lines, with a ball at rest unless `ball_px` is zero."""
        behind, in_front = draw_corner(self._side, place, ball_px or BALL_PX, rng)
        _lay_over(patch, behind)
        shows = bool(ball_px) and self._add_ball(patch, place, ball_px, (np.zeros(2), np.zeros(2)), None, rng)
        _lay_over(patch, in_front)
        return shows

    def plant_hands(self, patch: np.ndarray, place: np.ndarray, ball_px: float, rng: np.random.Generator) -> bool:
        """At a walk or a jog, holding a ball unless `ball_px` is zero."""
        pace = rng.normal(0, (1.5, 0.7)) * rng.random()
        shows = bool(ball_px) and self._add_ball(patch, place, ball_px, (pace, pace), None, rng)
        _lay_over(patch, draw_hands(self._side, place, ball_px or BALL_PX, rng.uniform(20, 220, 3), rng), pace)
        return shows

    def show_logo(self, patch: np.ndarray, rng: np.random.Generator) -> None:
        """Once a pan is undone, it seems to move."""
        _lay_over(patch, draw_logo(self._side, rng.uniform(7, 30), rng), rng.normal(0, (4, 0.7)) * rng.random())

    def _add_ball(
        self,
        patch: np.ndarray,
        place: np.ndarray,
        ball_px: float,
        paces: tuple[np.ndarray, np.ndarray],
        in_front: np.ndarray | None,
        rng: np.random.Generator,
    ) -> bool:
        """`paces` are in pixels a frame: since the last frame, and before that."""
        (pace, earlier_pace), speed = paces, float(np.hypot(*paces[0]))
        streak = pace * rng.choice([0.05, 0.25, 0.5, 0.8]) * rng.uniform(0.5, 1.1) + rng.normal(0, (1.0, 0.3))
        sprite = self._lit(patch, rng)
        shadow = rng.uniform(0.1, 0.5) if rng.random() < 0.4 else 0.0
        shadow_shift = np.c_[np.eye(2), ball_px * rng.normal((0, 0.45), (0.35, 0.1))]
        turn, showing = rng.uniform(-0.3, 0.3), 0.0
        for channel, back in enumerate((0, *FRAMES_BACK)):
            centre = place - pace * min(back, 1) - earlier_pace * max(back - 1, 0)
            if (np.abs(centre - self._side / 2) > self._side / 2 + ball_px + np.abs(streak) / 2).any():
                continue
            layer = self._draw(sprite, centre, (ball_px, ball_px), turn + back * min(speed, 3) * 0.15, streak)
            if in_front is not None:
                layer *= 1 - in_front[..., channel, None]
            before = patch[..., channel].copy()
            if shadow:
                patch[..., channel] *= 1 - shadow * cv2.blur(
                    cv2.warpAffine(layer[..., 3], shadow_shift, before.shape), (5, 2)
                )
            patch[..., channel] = patch[..., channel] * (1 - layer[..., 3]) + layer[..., 0]
            if back == 0:
                colour = cv2.blur(layer, (3, 3))
                patch[..., 3:] = patch[..., 3:] * (1 - colour[..., 3:]) + colour[..., 1:3]
                showing = np.abs(layer[..., 0] - before * layer[..., 3]).sum() / ball_px**2
        return bool(showing > _LEAST_SHOWING)

    def paint_mark(self, patch: np.ndarray, place: np.ndarray, rng: np.random.Generator) -> None:
        """A flat spot or a bottle. It is pasted as a ball is, so that pasting itself gives nothing away."""
        size = rng.uniform(7, 14) * (np.array([1, rng.uniform(0.2, 0.4)]) if rng.random() < 0.6 else np.array([0.3, 1]))
        layer = self._draw(self._lit(patch, rng), place, tuple(size), rng.normal(0, 0.15), np.zeros(2))
        patch[:] = patch * (1 - layer[..., 3:]) + layer[..., [0, 0, 0, 1, 2]]

    def hang_net(self, patch: np.ndarray, rng: np.random.Generator) -> None:
        cover = self._nets[rng.integers(len(self._nets))][..., None] * np.float32(rng.uniform(0.4, 1))
        patch[:] = patch * (1 - cover) + cover * np.array([*[rng.uniform(160, 235)] * 3, 128, 128], np.float32)

    def _lit(self, patch: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """A sprite about as bright as white is in this light."""
        sprite = self._sprites[rng.integers(len(self._sprites))]
        white = np.clip(patch[::4, ::4, 0].mean() * rng.uniform(1.3, 2.3), rng.uniform(120, 200), 235)
        middle = sprite[SPRITE_PX // 2 - 6 : SPRITE_PX // 2 + 4, SPRITE_PX // 2 - 5 : SPRITE_PX // 2 + 5, 0].mean()
        # A cut-out keeps the green of the grass that bled into it, which a ball in the air does not have.
        kept, gain = rng.uniform(0.1, 1), min(white / middle, 1.15)
        faded = 128 * (1 - kept)
        return cv2.transform(
            sprite, np.array([[gain, 0, 0, 0], [0, kept, 0, faded], [0, 0, kept, faded], [0, 0, 0, 1]])
        )

    def _draw(self, sprite: np.ndarray, centre: np.ndarray, size: tuple, turn: float, streak: np.ndarray) -> np.ndarray:
        shape = np.array([[np.cos(turn), -np.sin(turn)], [np.sin(turn), np.cos(turn)]]) * size / SPRITE_BALL_PX
        placing = np.c_[shape, centre - shape.sum(axis=1) * (SPRITE_PX - 1) / 2]
        layer = cv2.warpAffine(sprite, placing, (self._side, self._side))
        if (length := min(float(np.hypot(*streak)), 28.0)) > 1.5:
            kernel = streak_kernel(length, float(np.arctan2(streak[1], streak[0])))
            layer = cv2.filter2D(layer, -1, kernel, borderType=cv2.BORDER_CONSTANT)
        return layer

    @staticmethod
    def _in_front(patch: np.ndarray, rng: np.random.Generator) -> np.ndarray | None:
        """For each frame, how much of each pixel hides the ball: bright thin things, or all that is not ground."""
        kind, frames = rng.random(), np.ascontiguousarray(patch[..., :3])
        if kind < 0.2:
            return np.clip(cv2.morphologyEx(frames, cv2.MORPH_TOPHAT, np.ones((5, 5))) / 50, 0, 1)
        if kind < 0.4:
            return cv2.blur(np.clip((np.abs(frames - np.median(frames[::3, ::3])) - 18) / 12, 0, 1), (2, 2))
        return None
