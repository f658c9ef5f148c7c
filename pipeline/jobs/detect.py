"""`detect`: the detector alone, on still pictures."""

import json
from pathlib import Path

import numpy as np

from detectors.detector import LABELS
from detectors.loading import load_detector
from detectors.stills import detect_still
from pipeline.files.atomic import replacing
from pipeline.files.outputs import check_output
from pipeline.settings import Settings
from pipeline.threads import cores
from pipeline.video.stills import list_pictures, read_pictures


def detect_folder(folder: Path, out: Path, settings: Settings) -> str:
    paths = list_pictures(folder)
    check_output(out, "detections", inputs=[*paths, settings.detector, settings.checkpoint])
    detector, rows = load_detector(settings.detector, settings.checkpoint, settings.device, cores()), []
    for path, picture in read_pictures(paths):
        found = detect_still(detector, picture)
        boxes = np.c_[found.boxes[:, :2], found.boxes[:, 2:] - found.boxes[:, :2]].round(1).tolist()
        for box, score, label in zip(boxes, found.scores.round(4).tolist(), found.labels, strict=True):
            rows.append({"image": path.name, "label": LABELS[label], "bbox": box, "score": score})
    with replacing(out) as unfinished:
        unfinished.write_text("[" + ",\n".join(map(json.dumps, rows)) + "]\n")
    return f"{len(rows)} detections in {len(paths)} pictures; wrote {out}"
