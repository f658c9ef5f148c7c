"""Adds to a detector's training crop what the labelled pictures lack: crowds, dives, and balls in hard places."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from detectors.detector import BALL, PLAYER
from training import ball_pasting
from training.netting import hang_net
from training.people_pasting import paste_person
from training.props import draw_corner, draw_hands, draw_logo, lay_over

_CROWD, _LYING, _CORNER, _HELD, _ON_A_LINE, _NET, _LOGO = 0.3, 0.08, 0.06, 0.14, 0.1, 0.12, 0.06
"""The share of crops that get each."""
_MOST_HIDDEN = 0.62
"""A box of which more is covered loses its label. A person fills about half of theirs."""
_BALLS_APART_PX = 24

Cast = Sequence[tuple[np.ndarray, int]]


@dataclass
class Stage:
    """A square crop and its labels, which are changed in place."""

    pixels: np.ndarray
    boxes: np.ndarray
    classes: np.ndarray
    person_px: float
    rng: np.random.Generator

    def dress(self, balls: Sequence[np.ndarray], cast: Cast) -> None:
        rng, side = self.rng, len(self.pixels)
        if rng.random() < _CORNER:
            self.add_corner(balls)
        if cast and rng.random() < _LYING:
            self.add_lying(cast)
        if cast and rng.random() < _CROWD:
            self.add_crowd(cast)
        if rng.random() < _HELD:
            self.add_hands(balls)
        if rng.random() < _ON_A_LINE:
            self._add_ball(balls, self._on_a_line(), self._ball_px(), moves=False)
        for _ in range(rng.choice(3, p=[0.5, 0.33, 0.17])):
            centre = rng.random(2) * side
            if (box := self._someone()) is not None and rng.random() < 0.55:
                down = rng.uniform(0.8, 1.05) if rng.random() < 0.7 else rng.uniform(-0.1, 0.8)
                centre = box[:2] + (box[2:] - box[:2]) * [rng.uniform(-0.25, 1.25), down]
            self._add_ball(balls, centre, self._ball_px(), moves=rng.random() < 0.55)
        if rng.random() < _NET:
            shown = self.boxes[self.classes == BALL]
            centre = rng.choice(shown)[:2] if len(shown) and rng.random() < 0.7 else rng.random(2) * side
            hang_net(self.pixels, centre, self._ball_px(), rng)
        if rng.random() < _LOGO:
            lay_over(self.pixels, layer := draw_logo(side, rng.uniform(8, 45), rng))
            self._forget_hidden(layer[..., 3])

    def add_lying(self, cast: Cast) -> None:
        feet = self.rng.random(2) * len(self.pixels)
        if self._is_grass(feet):
            lean = self.rng.choice([-1, 1]) * self.rng.uniform(0.6, 1.8)
            self._add_person(cast[int(self.rng.integers(len(cast)))][0], PLAYER, feet, self.person_px, lean)

    def add_crowd(self, cast: Cast) -> None:
        """Around one of those who are there, and nearer to the camera, so that they may be drawn on top."""
        if (box := self._someone()) is None:
            return
        height = box[3] - box[1]
        for nearer in np.sort(self.rng.uniform(0, 0.75, self.rng.integers(1, 6))):
            feet = np.array([(box[0] + box[2]) / 2 + self.rng.normal(0, 0.6) * height, box[3] + nearer * height])
            size = max(height, 0.8 * self.person_px) * self.rng.uniform(0.92, 1.12)
            self._add_person(*cast[int(self.rng.integers(len(cast)))], feet, size, 0.0)

    def _add_person(self, sprite: np.ndarray, label: int, feet: np.ndarray, height_px: float, lean: float) -> None:
        if pasted := paste_person(self.pixels, sprite, feet, height_px, lean, self.rng):
            self._forget_hidden(pasted[1])
            self._label(pasted[0].clip(0, len(self.pixels)), label)

    def add_corner(self, balls: Sequence[np.ndarray]) -> None:
        centre, ball_px = self.rng.uniform(0.15, 0.85, 2) * len(self.pixels), self._ball_px()
        if self._is_grass(centre):
            behind, in_front = draw_corner(len(self.pixels), centre, ball_px, self.rng)
            for left, top, right, bottom in self.boxes.astype(int):
                behind[top:bottom, left:right] = 0
            lay_over(self.pixels, behind)
            if self.rng.random() < 0.6:
                self._add_ball(balls, centre, ball_px, moves=False)
            lay_over(self.pixels, in_front)

    def add_hands(self, balls: Sequence[np.ndarray]) -> None:
        """At the chest or the hip, or over the head for a throw-in."""
        if (box := self._someone()) is None:
            return
        down = self.rng.uniform(0.2, 0.55) if self.rng.random() < 0.85 else self.rng.uniform(-0.08, 0.1)
        centre, ball_px = box[:2] + (box[2:] - box[:2]) * [self.rng.uniform(0.05, 0.95), down], self._ball_px()
        column, row = (box[:2] + (box[2:] - box[:2]) * (0.5, 0.3)).astype(int)
        hands = draw_hands(len(self.pixels), centre, ball_px, self.pixels[row, column].astype(float), self.rng)
        if self.rng.random() < 0.3 or self._add_ball(balls, centre, ball_px, moves=False):
            lay_over(self.pixels, hands)

    def _add_ball(self, sprites: Sequence[np.ndarray], centre: np.ndarray, ball_px: float, *, moves: bool) -> bool:
        others = self.boxes[self.classes == BALL]
        if (np.abs((others[:, :2] + others[:, 2:]) / 2 - centre).max(axis=1) < _BALLS_APART_PX).any():
            return False
        is_real = sprites and self.rng.random() < 0.7
        sprite = sprites[int(self.rng.integers(len(sprites)))] if is_real else ball_pasting.draw_sprite(self.rng)
        if (box := ball_pasting.paste(self.pixels, sprite, centre, ball_px, moves, self.rng)) is not None:
            self._label(box, BALL)
        return box is not None

    def _label(self, box: np.ndarray, label: int) -> None:
        self.boxes, self.classes = np.vstack([self.boxes, box]), np.append(self.classes, label)

    def _forget_hidden(self, cover: np.ndarray) -> None:
        parts = (cover[top : bottom + 1, left : right + 1] for left, top, right, bottom in self.boxes.astype(int))
        shown = np.array([part.sum() < _MOST_HIDDEN * part.size for part in parts], bool)
        self.boxes, self.classes = self.boxes[shown], self.classes[shown]

    def _someone(self) -> np.ndarray | None:
        people = self.boxes[self.classes != BALL]
        return people[self.rng.integers(len(people))] if len(people) else None

    def _ball_px(self) -> float:
        return float(np.clip(self.person_px * self.rng.uniform(0.115, 0.18), 4, 22))

    def _is_grass(self, pixel: np.ndarray) -> bool:
        blue, green, red = self.pixels[int(pixel[1]), int(pixel[0])].tolist()
        return green > max(1.15 * blue, red)

    def _on_a_line(self) -> np.ndarray:
        """A pixel of something thin and bright, which on the pitch is mostly paint."""
        thin = cv2.morphologyEx(self.pixels[..., 0], cv2.MORPH_TOPHAT, np.ones((7, 7))).ravel()
        tried = self.rng.integers(len(thin), size=300)
        row, column = divmod(tried[thin[tried].argmax()], len(self.pixels))
        return np.array([column, row]) + self.rng.normal((0, -1.5), 2)
