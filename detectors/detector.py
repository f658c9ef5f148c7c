"""Runs a detector's ONNX file on a picture, and turns its maps into boxes."""

import threading
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from calibration.sessions import CPU, MODELS, cpu_session, new_session, runtime
from detectors.errors import InputError

MODEL = MODELS / "detector.onnx"
LABELS = ("ball", "player", "referee")
BALL, PLAYER, REFEREE = range(3)
LABEL_OF_CLASS = {"ball": BALL, "sports ball": BALL, "referee": REFEREE} | dict.fromkeys(
    ("player", "goalkeeper", "person"), PLAYER
)
STRIDE = 32
"""The network's input is padded to a multiple of this."""

_SAME_PERSON_IOU = 0.55
_SAME_BALL_IOU = 0.2
_VOTING_IOU = 0.6
_MOST_CANDIDATES = 1500
_BUILD_OF_DEVICE = {"cuda": "gpu", "tensorrt": "gpu", "dml": "directml", "openvino": "openvino", "qnn": "qnn"}
_DEVICE_TURN = threading.Lock()
"""DirectML allows one run at a time, even across sessions, and no other device gains much from two."""


class DetectorError(InputError):
    """A model or device that cannot be used. The text names the cause and the remedy."""


@dataclass(frozen=True)
class Detections:
    boxes: np.ndarray
    """Left, top, right and bottom. A ball's box is loose."""
    scores: np.ndarray
    labels: np.ndarray

    def __getitem__(self, chosen: np.ndarray) -> "Detections":
        return Detections(self.boxes[chosen], self.scores[chosen], self.labels[chosen])

    def __len__(self) -> int:
        return len(self.scores)

    @property
    def centres(self) -> np.ndarray:
        return (self.boxes[:, :2] + self.boxes[:, 2:]) / 2

    def placed(self, scale: np.ndarray | tuple[float, float], corner: tuple[float, float] = (0, 0)) -> "Detections":
        """In the pixels of the picture that the input was cut and resized from."""
        return Detections(self.boxes * np.tile(scale, 2) + np.tile(corner, 2), self.scores, self.labels)

    @classmethod
    def joined(cls, parts: "list[Detections]") -> "Detections":
        parts = [cls(np.zeros((0, 4)), np.zeros(0), np.zeros(0, int)), *parts]
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in ("boxes", "scores", "labels")))


class Detector:
    """Threads may share one."""

    def __init__(self, model: Path | bytes = MODEL, device: str = "cpu", threads: int = 1) -> None:
        self._session = _open_session(model, device, threads)
        self._turn = nullcontext() if self._session.get_providers() == [CPU] else _DEVICE_TURN
        metadata = self._session.get_modelmeta().custom_metadata_map
        inputs, outputs = self._session.get_inputs(), [output.name for output in self._session.get_outputs()]
        classes = [LABEL_OF_CLASS.get(name.strip().lower(), -1) for name in metadata.get("classes", "").split(",")]
        if [tensor.name for tensor in inputs] != ["pixels"] or "logits_0" not in outputs or BALL not in classes:
            raise DetectorError(
                "the detector's ONNX file does not have the inputs, outputs and ball class in docs/detector.md; "
                "export it with `python -m training.detector`, or give its mmdet config and --checkpoint"
            )
        self._used_classes = np.flatnonzero(np.array(classes) >= 0)
        self._labels = np.array(classes)[self._used_classes]
        try:
            self._ball_padding_px = float(metadata.get("ball_padding_px", 0))
            self.detect(np.zeros((STRIDE, 2 * STRIDE, 3), np.uint8))
        except Exception as error:  # ONNX Runtime's errors share no other base
            raise DetectorError(f"the detector fails on a test picture ({error}); see docs/detector.md") from None

    def detect(self, bgr: np.ndarray, least_score: float = 0.05) -> Detections:
        """At the picture's own scale, best first. It knows people 20 to 200 pixels high."""
        height, width = bgr.shape[:2]
        padded = cv2.copyMakeBorder(bgr, 0, -height % STRIDE, 0, -width % STRIDE, cv2.BORDER_CONSTANT, value=(114,) * 3)
        with self._turn:
            maps = self._session.run(None, {"pixels": padded[None]})
        levels = len(maps) // 2
        found = Detections.joined(
            [
                self._decode(logits[0], distances[0], len(padded) / logits.shape[2], least_score)
                for logits, distances in zip(maps[:levels], maps[levels:], strict=True)
            ]
        )
        found = suppress(found[np.argsort(-found.scores, kind="stable")[:_MOST_CANDIDATES]])
        found = found[(found.centres[:, 0] < width) & (found.centres[:, 1] < height)]
        balls = found.labels == BALL
        half_sizes = np.maximum(found.boxes[balls, 2:] - found.boxes[balls, :2] - self._ball_padding_px, 2) / 2
        found.boxes[balls] = np.c_[found.centres[balls] - half_sizes, found.centres[balls] + half_sizes]
        found.boxes[~balls] = np.clip(found.boxes[~balls], 0, (width, height) * 2)
        return found

    def _decode(self, logits: np.ndarray, distances: np.ndarray, stride: float, least_score: float) -> Detections:
        logits = logits[self._used_classes]
        classes, rows, columns = np.nonzero(logits > np.log(least_score / (1 - least_score)))
        anchors = stride * np.array([columns, rows, columns, rows], float).T
        boxes = anchors + distances[:, rows, columns].T * (-1, -1, 1, 1)
        return Detections(boxes, 1 / (1 + np.exp(-logits[classes, rows, columns].astype(float))), self._labels[classes])


def overlaps(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Intersection over union for each pair of boxes."""
    sides = np.minimum(one[:, None, 2:], other[:, 2:]) - np.maximum(one[:, None, :2], other[:, :2])
    shared = np.maximum(sides, 0).prod(axis=2)
    areas = [np.maximum(boxes[:, 2:] - boxes[:, :2], 1e-3).prod(axis=1) for boxes in (one, other)]
    return shared / (areas[0][:, None] + areas[1] - shared)


def suppress(found: Detections) -> Detections:
    """One box for each object, averaged over those that agree with it. A person is a player or a referee, not both."""
    parts = []
    for members, same in ((found.labels == BALL, _SAME_BALL_IOU), (found.labels != BALL, _SAME_PERSON_IOU)):
        group = found[members]
        if len(group):
            rectangles = np.c_[group.boxes[:, :2], group.boxes[:, 2:] - group.boxes[:, :2]]
            kept = group[np.array(cv2.dnn.NMSBoxes(rectangles.tolist(), group.scores.tolist(), 0.0, same), int)]
            votes = (overlaps(kept.boxes, group.boxes) > _VOTING_IOU) * group.scores**2
            total = votes.sum(axis=1, keepdims=True)
            boxes = np.where(total > 0, votes @ group.boxes / np.maximum(total, 1e-12), kept.boxes)
            parts.append(Detections(boxes, kept.scores, kept.labels))
    found = Detections.joined(parts)
    return found[np.argsort(-found.scores, kind="stable")]


def _open_session(model: Path | bytes, device: str, threads: int) -> Any:
    # Azure's provider runs a model on a server, which is no device of this machine.
    available = [name for name in runtime().get_available_providers() if not name.startswith("Azure")]
    providers = {name.lower().removesuffix("executionprovider"): name for name in available}
    provider = providers.get(short_name := device.lower().removesuffix("executionprovider"))
    if provider is None:
        # Every build installs into the same folder, so two at once overwrite each other's files.
        build = f"onnxruntime-{_BUILD_OF_DEVICE.get(short_name, 'gpu')}"
        raise DetectorError(
            f"this ONNX Runtime has no device {device!r}; use {' or '.join(providers)}, "
            f"or swap it for a build that has it, as in: pip uninstall -y onnxruntime {build} && pip install {build}"
        )
    if isinstance(model, Path) and not model.is_file():
        raise DetectorError(f"there is no detector file {model}; check --detector")
    try:
        if isinstance(model, Path) and provider == CPU:
            return cpu_session(model, threads)
        session = new_session(model, provider, threads)
    except Exception as error:  # ONNX Runtime's errors share no other base
        detail = "" if "protobuf" in str(error).lower() else f" that can run here ({error})"
        raise DetectorError(
            f"the detector is not an ONNX model{detail}; see docs/detector.md for what it takes"
        ) from None
    if provider not in session.get_providers():
        raise DetectorError(f"the device {device!r} did not start; install its drivers and libraries, or use cpu")
    return session
