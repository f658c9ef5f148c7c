"""Training crops for the detector, from COCO labels."""

from collections import Counter
from dataclasses import dataclass

import cv2
import numpy as np

from detectors.detector import BALL, PLAYER, REFEREE, overlaps
from training import ball_pasting
from training.detector_staging import Stage
from training.labelled_pictures import LabelledPicture
from training.loop import shared
from training.people_pasting import cut_person
from training.photometry import degrade

_REMEMBERED_ALARMS = 4000
_FOOTAGE_WEIGHT = 0.4
"""Of a frame of video against a labelled picture, as a clip's frames are much alike."""


@dataclass(frozen=True)
class Crop:
    pixels: np.ndarray
    boxes: np.ndarray
    classes: np.ndarray
    picture: int
    to_picture: np.ndarray
    """2x3 map from the crop's pixels to those of its picture."""
    has_people: bool


class CropSampler:
    """Draws crops around balls, people, the network's own false alarms, and anywhere."""

    def __init__(self, pictures: list[LabelledPicture], ball_padding_px: float) -> None:
        self._pictures, self._ball_padding_px = pictures, ball_padding_px
        self._false_alarms, self._alarms_noted = shared(np.full((_REMEMBERED_ALARMS, 3), -1.0)), 0
        """Rows of a picture's index and a pixel."""
        # Pictures of one match resemble each other, so a large match must not dominate.
        match_sizes = Counter(picture.match for picture in pictures)
        weights = [match_sizes[one.match] ** -0.5 * (1 if one.has_people else _FOOTAGE_WEIGHT) for one in pictures]
        self._weight_ends = np.cumsum(weights) / np.sum(weights)
        self._has_ball = np.array([BALL in picture.classes for picture in pictures])
        cut = (ball_pasting.cut_sprite(p.pixels, box) for p in pictures for box in p.boxes[p.classes == BALL])
        self._balls = [sprite for sprite in cut if sprite is not None]
        self._people: dict[str, list[tuple[np.ndarray, int]]] = {}
        for picture in (picture for picture in pictures if picture.has_people):
            alone = ((overlaps(picture.boxes, picture.boxes) > 0).sum(axis=1) == 1) & (picture.classes != BALL)
            for box, label in zip(picture.boxes[alone], picture.classes[alone], strict=True):
                if (sprite := cut_person(picture.pixels, box)) is not None:
                    self._people.setdefault(picture.match, []).append((sprite, label))

    def note_false_alarms(self, rows: np.ndarray) -> None:
        # Where no ball is labelled, the alarm may be a ball that the labels missed.
        rows = rows[self._has_ball[rows[:, 0].astype(int)]]
        self._false_alarms.numpy()[(self._alarms_noted + np.arange(len(rows))) % _REMEMBERED_ALARMS] = rows
        self._alarms_noted += len(rows)

    def sample(self, side: int, rng: np.random.Generator) -> Crop:
        index, focus = self._choose_focus(rng)
        picture = self._pictures[index]
        scale = np.exp(rng.uniform(np.log(350), np.log(1150))) / len(picture.pixels)
        people = picture.boxes[picture.classes != BALL]
        person_px = float(np.median(people[:, 3] - people[:, 1])) if len(people) else 0.08 * len(picture.pixels)
        scale = min(max(scale, 19 / person_px), 1.6, rng.uniform(0.6, 1.1) * side / person_px)
        size = np.array(picture.pixels.shape[1::-1])
        extent = np.minimum(np.rint(side / scale * np.array([rng.uniform(0.9, 1.1), 1])), size).astype(int)
        corner = np.clip(focus - extent * rng.uniform(0.08, 0.92, 2), 0, size - extent).astype(int)
        window = picture.pixels[corner[1] : corner[1] + extent[1], corner[0] : corner[0] + extent[0]]
        smoothing = cv2.INTER_AREA if scale < 0.5 or rng.random() < 0.5 else cv2.INTER_LINEAR
        pixels = cv2.resize(window, (side, side), interpolation=smoothing)
        whole = (picture.boxes - np.tile(corner, 2)) * np.tile(side / extent, 2)
        boxes = np.clip(whole, 0, side)
        shown = _area(boxes) > np.where(picture.classes == BALL, 0.4, 0.25) * _area(whole)
        stage = Stage(pixels, boxes[shown], picture.classes[shown], person_px * side / extent[1], rng)
        stage.dress(self._balls, self._cast(picture, rng))
        kept = (stage.classes == BALL) | picture.has_people
        boxes, classes = stage.boxes[kept], stage.classes[kept]
        boxes[classes == BALL] += np.array([-1, -1, 1, 1]) * self._ball_padding_px / 2
        to_picture = np.c_[np.diag(extent / side), corner]
        if rng.random() < 0.5:
            pixels, boxes = cv2.flip(pixels, 1), boxes[:, [2, 1, 0, 3]] * [-1, 1, -1, 1] + [side, 0, side, 0]
            to_picture = to_picture @ np.array([[-1, 0, side], [0, 1, 0], [0, 0, 1]])
        return Crop(degrade(pixels, rng), boxes, classes, index, to_picture, picture.has_people)

    def _choose_focus(self, rng: np.random.Generator) -> tuple[int, np.ndarray]:
        kind = rng.random()
        if kind < 0.15 and (alarm := self._false_alarms.numpy()[rng.integers(_REMEMBERED_ALARMS)].copy())[0] >= 0:
            return int(alarm[0]), alarm[1:]
        index = int(np.searchsorted(self._weight_ends[:-1], rng.random()))
        picture = self._pictures[index]
        wanted = BALL if kind < 0.5 else PLAYER if kind < 0.74 else REFEREE if kind < 0.8 else -1
        boxes = picture.boxes[picture.classes == wanted]
        if not len(boxes):
            return index, rng.random(2) ** [1, 1.5] * picture.pixels.shape[1::-1]  # the stands are at the top
        box = rng.choice(boxes)
        return index, (box[:2] + box[2:]) / 2

    def _cast(self, picture: LabelledPicture, rng: np.random.Generator) -> list[tuple[np.ndarray, int]]:
        """People to paste: mostly of the same match, as a crowd wears only two kits."""
        if picture.match in self._people and rng.random() < 0.8:
            return self._people[picture.match]
        return list(self._people.values())[rng.integers(len(self._people))] if self._people else []


def _area(boxes: np.ndarray) -> np.ndarray:
    return np.prod(boxes[:, 2:] - boxes[:, :2], axis=1)
