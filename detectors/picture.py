"""A frame of video, kept in YUV so that only the parts in use are ever converted."""

from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from detectors.errors import InputError

Region = tuple[int, int, int, int]
"""Left, top, width and height; all even, as the colour planes have half the resolution."""

_GAINS = np.array([[1.1644, 2.1124, 0.0], [1.1644, -0.2132, -0.5329], [1.1644, 0.0, 1.7927]])
_YUV_TO_BGR = np.c_[_GAINS, -_GAINS @ (16, 128, 128)]
_BGR_TO_YUV = np.c_[np.linalg.inv(_GAINS), (16, 128, 128)]


@dataclass(frozen=True, eq=False)
class Picture:
    """8-bit 4:2:0 planes, BT.709, limited range, upright with square pixels. Rows may be padded, or read-only."""

    y: np.ndarray
    u: np.ndarray
    v: np.ndarray

    @classmethod
    def from_bgr(cls, bgr: np.ndarray) -> "Picture":
        if not isinstance(bgr, np.ndarray):
            hint = ", which is what OpenCV gives when it cannot read" if bgr is None else ""
            raise InputError(f"a picture is {'None' if bgr is None else type(bgr).__name__}{hint}; give a NumPy array")
        if bgr.dtype != np.uint8 or bgr.ndim != 3 or bgr.shape[2] not in (3, 4) or not bgr.size:
            raise InputError(f"a picture is {bgr.dtype} of shape {bgr.shape}; give uint8 BGR, height x width x 3")
        y, u, v = cv2.split(cv2.transform(bgr[..., :3], _BGR_TO_YUV))
        half = _half(bgr.shape[1], bgr.shape[0])
        return cls(y, shrink(u, half), shrink(v, half))

    @property
    def planes(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return self.y, self.u, self.v

    @property
    def size(self) -> tuple[int, int]:
        """Width and height."""
        return self.y.shape[1], self.y.shape[0]

    def bgr(self, size: tuple[int, int] | None = None) -> np.ndarray:
        size = size or self.size
        return cv2.transform(cv2.merge([shrink(plane, size) for plane in self.planes]), _YUV_TO_BGR)

    def cropped(self, region: Region) -> "Picture":
        """A view, not a copy."""
        left, top, width, height = region
        colour = np.s_[top // 2 : (top + height + 1) // 2, left // 2 : (left + width + 1) // 2]
        return Picture(self.y[top : top + height, left : left + width], self.u[colour], self.v[colour])

    def resized(self, size: tuple[int, int]) -> "Picture":
        """Always a copy, which may be drawn on."""
        return Picture(picture_luma(self, size), shrink(self.u, _half(*size)), shrink(self.v, _half(*size)))


class DecodedPicture(Picture):
    """From a decoder, whose read-only planes never change. A user's may be a view of a buffer that is filled again."""

    @cached_property
    def half_y(self) -> np.ndarray:
        return shrink(self.y, (self.size[0] // 2, self.size[1] // 2))

    @cached_property
    def quarter_y(self) -> np.ndarray:
        return shrink(self.half_y, (self.size[0] // 4, self.size[1] // 4))


@dataclass(frozen=True, eq=False)
class Frame:
    index: int
    time: float
    """Seconds from the source's first frame."""
    picture: Picture
    captured: float | None = None
    """When the picture was taken, where that is not `time`. Read it as `capture_time`."""
    repeat: bool = False
    """The picture is the one before it again."""
    obscured: bool = False
    """A flash or a graphic hides a view that goes on afterwards."""

    @property
    def capture_time(self) -> float:
        """Seconds on the clock that the ball obeys. It stands still in a repeat."""
        return self.time if self.captured is None else self.captured


def _half(width: int, height: int) -> tuple[int, int]:
    return (width + 1) // 2, (height + 1) // 2


def picture_luma(picture: Picture, size: tuple[int, int]) -> np.ndarray:
    """A copy of its brightness. Several stages want one, so a picture that cannot change is halved only once."""
    if isinstance(picture, DecodedPicture) and not picture.y.flags.writeable:
        width, height = picture.size
        for step in (4, 2):
            if size == (width // step, height // step) or (step * size[0] < width and step * size[1] < height):
                return shrink(picture.quarter_y if step == 4 else picture.half_y, size)
    return shrink(picture.y, size)


def shrink(plane: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    """Resizes with little aliasing. OpenCV averages areas quickly only when it halves."""
    while plane.shape[1] > 2 * size[0] and plane.shape[0] > 2 * size[1]:
        height, width = plane.shape[0] // 2, plane.shape[1] // 2
        plane = cv2.resize(plane, (width, height), interpolation=cv2.INTER_LINEAR)
    return cv2.resize(plane, size, interpolation=cv2.INTER_LINEAR)
