"""A folder of numbered images, read as a video."""

import re
from collections.abc import Iterator
from pathlib import Path

import av

from detectors.picture import Frame
from pipeline.errors import InputError
from pipeline.video.containers import open_input, video_stream
from pipeline.video.conversion import Converter
from pipeline.video.damage import DamageLog
from pipeline.video.span import Span

IMAGE_SUFFIXES = (".bmp", ".jpeg", ".jpg", ".pgm", ".png", ".ppm", ".tif", ".tiff", ".webp")


class ImageSequence:
    def __init__(self, folder: Path, fps: float | None, warnings: list[str]) -> None:
        self.paths = numbered_images(folder)
        if not self.paths:
            raise InputError(f"{folder} is a folder with no numbered images; name one video, or use batch for many")
        if fps is None:
            raise InputError(f"{folder} is a folder of images, which have no frame rate; give one with --fps")
        self._fps, self._damage = fps, DamageLog(warnings)
        first = next(filter(_decode, self.paths), None)
        if first is None:
            raise InputError(
                f"no image in {folder} can be decoded: they are damaged, or outside the limits of size; check one"
            )
        with open_input(first) as container:
            stream = video_stream(container, first)
            self._converter = Converter(next(container.decode(stream)), stream.sample_aspect_ratio, first)
        self.size = self._converter.size

    def frames(self, span: Span) -> Iterator[Frame]:
        for index, path in enumerate(self.paths):
            time = round(index / self._fps, 6)
            if span.ended(index, time):
                return
            if not span.start.reached(index, time):
                continue
            if decoded := _decode(path):
                yield Frame(index, time, self._converter.picture(decoded))
            else:
                self._damage.note(time, f"has an image that cannot be decoded, {path.name},")


def numbered_images(folder: Path) -> list[Path]:
    """In the order of their numbers, so that 9.png comes before 10.png."""

    def natural(path: Path) -> list[int | str]:
        return [int(part) if place % 2 else part for place, part in enumerate(re.split(r"(\d+)", path.stem.lower()))]

    try:
        paths = sorted(path for path in folder.iterdir() if path.suffix.lower() in IMAGE_SUFFIXES)
    except OSError as error:
        raise InputError(f"cannot read {folder}: {error.strerror}; check its permissions") from None
    return sorted((path for path in paths if re.search(r"\d", path.stem) and path.name[0] != "."), key=natural)


def _decode(path: Path) -> av.VideoFrame | None:
    try:
        with open_input(path) as container:
            return next(container.decode(video_stream(container, path)), None)
    except (av.FFmpegError, InputError):
        return None
