"""Detections that other tools wrote: MOTChallenge rows, a folder of YOLO labels, or TrackNet's table."""

from contextlib import closing
from itertools import islice
from pathlib import Path

from pipeline.files.detections.boxes import Boxes
from pipeline.files.detections.mot import read_mot, starts_like_mot
from pipeline.files.detections.tracknet import read_tracknet
from pipeline.files.detections.yolo import read_yolo
from pipeline.files.text import MAX_TITLE_LINES, read_lines

__all__ = ["Boxes", "read_detections"]


def read_detections(path: Path) -> Boxes:
    """The format is told by the content."""
    if path.is_dir():
        return read_yolo(path)
    with closing(read_lines(path)) as lines:
        start = [line for _, line in islice(lines, MAX_TITLE_LINES)]
    return read_mot(path) if starts_like_mot(start) else read_tracknet(path)
