"""A folder of numbered images, read as a video."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import accumulate, pairwise
from pathlib import Path
from statistics import median_low

import av

from detectors.picture import Frame
from pipeline.errors import InputError
from pipeline.video.containers import open_input, video_stream
from pipeline.video.conversion import Converter
from pipeline.video.damage import DamageLog
from pipeline.video.span import Span

IMAGE_SUFFIXES = (".bmp", ".jpeg", ".jpg", ".pgm", ".png", ".ppm", ".tif", ".tiff", ".webp")
_LARGEST_COUNT = 10_000_000
"""A larger number is a date or a time of day, which jumps where nothing is missing."""
_COMMON_SHARE = 0.2


class ImageSequence:
    """Has the members of `VideoFile` that a reader needs."""

    sound = timecode = None

    def __init__(self, folder: Path, fps: float | None, warnings: list[str]) -> None:
        self.paths = numbered_images(folder)
        if not self.paths:
            raise InputError(f"{folder} is a folder with no numbered images; name one video, or use batch for many")
        if fps is None:
            raise InputError(f"{folder} is a folder of images, which have no frame rate; give one with --fps")
        self.fps, self._damage = fps, DamageLog(warnings)
        self._slots = _slots(self.paths)
        self.duration_s = (self._slots[-1] + 1) / fps
        first = next(filter(_decode, self.paths), None)
        if first is None:
            raise InputError(
                f"no image in {folder} can be decoded: they are damaged, or outside the limits of size; check one"
            )
        with open_input(first) as container:
            stream = video_stream(container, first)
            self._converter = Converter(next(container.decode(stream)), stream.sample_aspect_ratio, first)
        self.size = self._converter.size

    def close(self) -> None:
        """No image stays open."""

    def frames(self, span: Span) -> Iterator[Frame]:
        for index, (path, slot) in enumerate(zip(self.paths, self._slots, strict=True)):
            time = round(slot / self.fps, 6)
            if span.ended(index, time):
                return
            if not span.start.reached(index, time):
                continue
            if index and (missing := slot - self._slots[index - 1] - 1):
                before, images = self.paths[index - 1].name, "an image" if missing == 1 else f"{missing} images"
                self._damage.note(time, f"lacks {images} between {before} and {path.name}, whose time is kept,")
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


def _slots(paths: list[Path]) -> list[int]:
    """Each image's place in time, in periods. The usual step between numbers is one period, be it 1 or 5."""
    names = [re.split(r"(\d+)", path.stem.lower()) for path in paths]
    columns = list(zip(*names, strict=True)) if len({len(name) for name in names}) == 1 else []
    varying = [column for column in columns if len(set(column)) > 1]
    if len(varying) != 1 or not all(part.isdecimal() and int(part) < _LARGEST_COUNT for part in varying[0]):
        return list(range(len(paths)))
    steps = [int(later) - int(earlier) for earlier, later in pairwise(varying[0])]
    common = [step for step, count in Counter(steps).items() if step and count >= _COMMON_SHARE * len(steps)]
    usual = min(common, default=max(median_low(steps), 1))
    return list(accumulate((max(int(step / usual + 0.25), 1) for step in steps), initial=0))


def _decode(path: Path) -> av.VideoFrame | None:
    try:
        with open_input(path) as container:
            return next(container.decode(video_stream(container, path)), None)
    except (av.FFmpegError, InputError):
        return None
