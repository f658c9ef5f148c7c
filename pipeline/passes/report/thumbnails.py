"""Thumbnails to embed in the page, for a source that a browser cannot play."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import cv2

from detectors.picture import Picture
from overlays.report_page.page import THUMBNAIL_SIZE, thumbnail_region
from overlays.report_page.suspects import Suspect
from overlays.series import Series
from pipeline.errors import InputError
from pipeline.files.observations import Header
from pipeline.video.ownership import open_recording


def cut_thumbnails(
    source: Path, header: Header, series: Series, suspects: list[Suspect]
) -> Iterator[tuple[int, bytes]]:
    """JPEGs by frame. Any that cannot be read are left out, and the page draws those from the data."""
    with suppress(InputError), open_recording(header, source) as reader:
        by_frame = {suspect.frame: suspect for suspect in suspects}
        for frame in reader.picked(by_frame):
            yield frame.index, _jpeg(frame.picture, thumbnail_region(series, by_frame[frame.index]))


def _jpeg(picture: Picture, region: tuple[float, float, float, float]) -> bytes:
    left, top, width, height = (2 * round(pixels / 2) for pixels in region)
    thumbnail = picture.cropped((left, top, max(width, 2), max(height, 2))).bgr(THUMBNAIL_SIZE)
    return cv2.imencode(".jpg", thumbnail, (cv2.IMWRITE_JPEG_QUALITY, 80))[1].tobytes()
