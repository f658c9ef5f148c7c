"""Pictures with boxes, read from COCO labels."""

import json
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from detectors.detector import LABEL_OF_CLASS


@dataclass(frozen=True)
class LabelledPicture:
    pixels: np.ndarray
    boxes: np.ndarray
    """Left, top, right, bottom."""
    classes: np.ndarray
    match: str
    has_people: bool = True
    """False where only the ball's box can be trusted. The people's then say only where to paste things."""


def read_coco(labels_path: Path, folder: Path) -> list[LabelledPicture]:
    labels = json.loads(labels_path.read_bytes())
    names = {category["id"]: category["name"].strip().lower() for category in labels["categories"]}
    rows: dict[int, list[list[float]]] = {image["id"]: [] for image in labels["images"]}
    for box in labels["annotations"]:
        name = names[box["category_id"]]
        if name not in LABEL_OF_CLASS:
            raise ValueError(f"{labels_path} has the category {name!r}; rename it to one of {sorted(LABEL_OF_CLASS)}")
        rows[box["image_id"]].append([*box["bbox"], LABEL_OF_CLASS[name]])
    with ThreadPoolExecutor() as pool:
        decoded = list(pool.map(cv2.imread, [str(folder / image["file_name"]) for image in labels["images"]]))
    pictures = []
    for image, pixels in zip(labels["images"], decoded, strict=True):
        if pixels is None:
            raise ValueError(f"cannot read {folder / image['file_name']}; check --images")
        table = np.array(rows[image["id"]], float).reshape(-1, 5)
        boxes = np.c_[table[:, :2], table[:, :2] + table[:, 2:4]]
        if len(pixels) > 1080:
            scale = 1080 / len(pixels)
            pixels, boxes = cv2.resize(pixels, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA), boxes * scale
        pictures.append(LabelledPicture(pixels, boxes, table[:, 4].astype(int), image["file_name"].split("_")[0]))
    return pictures
