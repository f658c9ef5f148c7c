"""Training crops for the detector, from COCO labels."""

import json
from collections import Counter, deque
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from training import ball_pasting
from training.netting import hang_net
from training.photometry import degrade

BALL, PLAYER, REFEREE = range(3)
CLASS_OF_NAME = {"ball": BALL, "sports ball": BALL, "referee": REFEREE} | dict.fromkeys(
    ("player", "goalkeeper", "person"), PLAYER
)


@dataclass(frozen=True)
class LabelledPicture:
    pixels: np.ndarray
    boxes: np.ndarray
    """Left, top, right, bottom."""
    classes: np.ndarray
    match: str


@dataclass(frozen=True)
class Crop:
    pixels: np.ndarray
    boxes: np.ndarray
    classes: np.ndarray
    picture: int
    to_picture: np.ndarray
    """2x3 map from the crop's pixels to those of its picture."""


def read_coco(labels_path: Path, folder: Path) -> list[LabelledPicture]:
    labels = json.loads(labels_path.read_bytes())
    names = {category["id"]: category["name"].strip().lower() for category in labels["categories"]}
    rows: dict[int, list[list[float]]] = {image["id"]: [] for image in labels["images"]}
    for box in labels["annotations"]:
        name = names[box["category_id"]]
        if name not in CLASS_OF_NAME:
            raise ValueError(f"{labels_path} has the category {name!r}; rename it to one of {sorted(CLASS_OF_NAME)}")
        rows[box["image_id"]].append([*box["bbox"], CLASS_OF_NAME[name]])
    pictures = []
    for image in labels["images"]:
        pixels = cv2.imread(str(folder / image["file_name"]))
        if pixels is None:
            raise ValueError(f"cannot read {folder / image['file_name']}; check --images")
        table = np.array(rows[image["id"]], float).reshape(-1, 5)
        boxes = np.c_[table[:, :2], table[:, :2] + table[:, 2:4]]
        if len(pixels) > 1080:
            scale = 1080 / len(pixels)
            pixels, boxes = cv2.resize(pixels, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA), boxes * scale
        pictures.append(LabelledPicture(pixels, boxes, table[:, 4].astype(int), image["file_name"].split("_")[0]))
    return pictures


class CropSampler:
    """Draws crops around balls, people, the network's own false alarms, and anywhere."""

    def __init__(self, pictures: list[LabelledPicture], ball_padding_px: float) -> None:
        self._pictures, self._ball_padding_px = pictures, ball_padding_px
        self._false_alarms: deque[tuple[int, np.ndarray]] = deque(maxlen=1500)
        # Pictures of one match resemble each other, so a large match must not dominate.
        match_sizes = Counter(picture.match for picture in pictures)
        weights = np.array([match_sizes[picture.match] ** -0.5 for picture in pictures])
        self._weights = weights / weights.sum()
        cut = (ball_pasting.cut_sprite(p.pixels, box) for p in pictures for box in p.boxes[p.classes == BALL])
        self._sprites = [sprite for sprite in cut if sprite is not None]

    def note_false_alarm(self, crop: Crop, point: np.ndarray) -> None:
        # Where no ball is labelled, the alarm may be a ball that the labels missed.
        if BALL in self._pictures[crop.picture].classes:
            self._false_alarms.append((crop.picture, crop.to_picture @ np.r_[point, 1]))

    def sample(self, side: int, rng: np.random.Generator) -> Crop:
        index, focus = self._choose_focus(rng)
        picture = self._pictures[index]
        scale = np.exp(rng.uniform(np.log(460), np.log(1150))) / len(picture.pixels)
        people = picture.boxes[picture.classes != BALL]
        person_px = float(np.median(people[:, 3] - people[:, 1])) if len(people) else 0.08 * len(picture.pixels)
        scale = min(max(scale, 20 / person_px), 1.6, rng.uniform(0.6, 1.1) * side / person_px)
        size = np.array(picture.pixels.shape[1::-1])
        extent = np.minimum(np.rint(side / scale * np.array([rng.uniform(0.9, 1.1), 1])), size).astype(int)
        corner = np.clip(focus - extent * rng.uniform(0.08, 0.92, 2), 0, size - extent).astype(int)
        window = picture.pixels[corner[1] : corner[1] + extent[1], corner[0] : corner[0] + extent[0]]
        smoothing = cv2.INTER_AREA if scale < 0.5 or rng.random() < 0.5 else cv2.INTER_LINEAR
        pixels = cv2.resize(window, (side, side), interpolation=smoothing)
        whole = (picture.boxes - np.tile(corner, 2)) * np.tile(side / extent, 2)
        boxes = np.clip(whole, 0, side)
        shown = _area(boxes) > np.where(picture.classes == BALL, 0.4, 0.25) * _area(whole)
        boxes, classes = boxes[shown], picture.classes[shown]
        for _ in range(rng.choice(3, p=[0.45, 0.35, 0.2])):
            pasted = self._paste_ball(pixels, boxes, classes, person_px * side / extent[1], rng)
            if pasted is not None:
                boxes, classes = np.vstack([boxes, pasted]), np.r_[classes, BALL]
        if rng.random() < 0.12:
            balls = boxes[classes == BALL]
            centre = rng.choice(balls)[:2] if len(balls) and rng.random() < 0.7 else rng.random(2) * side
            hang_net(pixels, centre, float(np.clip(0.15 * person_px * side / extent[1], 4, 22)), rng)
        boxes[classes == BALL] += np.array([-1, -1, 1, 1]) * self._ball_padding_px / 2
        to_picture = np.c_[np.diag(extent / side), corner]
        if rng.random() < 0.5:
            pixels, boxes = cv2.flip(pixels, 1), boxes[:, [2, 1, 0, 3]] * [-1, 1, -1, 1] + [side, 0, side, 0]
            to_picture = to_picture @ np.array([[-1, 0, side], [0, 1, 0], [0, 0, 1]])
        return Crop(degrade(pixels, rng), boxes, classes, index, to_picture)

    def _choose_focus(self, rng: np.random.Generator) -> tuple[int, np.ndarray]:
        kind = rng.random()
        if kind < 0.15 and len(self._false_alarms) > 50:
            return self._false_alarms[rng.integers(len(self._false_alarms))]
        index = int(rng.choice(len(self._pictures), p=self._weights))
        picture = self._pictures[index]
        wanted = BALL if kind < 0.55 else PLAYER if kind < 0.74 else REFEREE if kind < 0.8 else -1
        boxes = picture.boxes[picture.classes == wanted]
        if not len(boxes):
            return index, rng.random(2) ** [1, 1.5] * picture.pixels.shape[1::-1]  # the stands are at the top
        box = rng.choice(boxes)
        return index, (box[:2] + box[2:]) / 2

    def _paste_ball(
        self, pixels: np.ndarray, boxes: np.ndarray, classes: np.ndarray, person_px: float, rng: np.random.Generator
    ) -> np.ndarray | None:
        centre, people = rng.random(2) * len(pixels), boxes[classes != BALL]
        if len(people) and rng.random() < 0.55:
            box = rng.choice(people)
            down = rng.uniform(0.8, 1.05) if rng.random() < 0.7 else rng.uniform(-0.1, 0.8)
            centre = box[:2] + (box[2:] - box[:2]) * [rng.uniform(-0.25, 1.25), down]
        balls = boxes[classes == BALL]
        if (np.abs((balls[:, :2] + balls[:, 2:]) / 2 - centre).max(axis=1) < 24).any():
            return None
        if self._sprites and rng.random() < 0.6:
            sprite = self._sprites[rng.integers(len(self._sprites))]
        else:
            sprite = ball_pasting.draw_sprite(rng)
        return ball_pasting.paste(pixels, sprite, centre, np.clip(person_px * rng.uniform(0.12, 0.19), 4, 22), rng)


def _area(boxes: np.ndarray) -> np.ndarray:
    return np.prod(boxes[:, 2:] - boxes[:, :2], axis=1)
