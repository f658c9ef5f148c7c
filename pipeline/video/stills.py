"""The still pictures that `detect` and `calibrate` read."""

import sys
from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np

from pipeline.errors import InputError
from pipeline.progress import Progress
from pipeline.video.images import IMAGE_SUFFIXES


def list_pictures(folder: Path) -> list[Path]:
    try:
        paths = [folder] if folder.is_file() else sorted(folder.iterdir())
    except OSError as error:
        raise InputError(f"cannot read {folder}: {error.strerror}; give a folder of pictures") from None
    paths = [path for path in paths if path.suffix.lower() in IMAGE_SUFFIXES and not path.name.startswith(".")]
    if not paths:
        raise InputError(f"{folder} holds no pictures; give a folder of {', '.join(IMAGE_SUFFIXES)} files")
    return paths


def read_pictures(paths: list[Path], show_progress: bool = True) -> Iterator[tuple[Path, np.ndarray]]:
    """One damaged picture gets a warning, and does not cost the others."""
    cv2.utils.logging.setLogLevel(cv2.utils.logging.LOG_LEVEL_SILENT)
    unreadable = []
    with Progress(len(paths), "pictures", shown=show_progress) as progress:
        for path in paths:
            try:
                picture = cv2.imdecode(np.fromfile(path, np.uint8), cv2.IMREAD_COLOR)
            except (OSError, cv2.error):
                picture = None
            if picture is None:
                unreadable.append(path)
            else:
                yield path, picture
            progress.advance()
    if len(unreadable) == len(paths):
        raise InputError(f"cannot read {unreadable[0]} as a picture; copy or convert it again")
    for path in unreadable:
        print(f"warning: skipped {path}, which cannot be read as a picture", file=sys.stderr)
