"""The search for the ball where there is no camera. People's heights tell how large it looks."""

from dataclasses import dataclass

import numpy as np

from detectors.ball_search import to_detections
from detectors.detector import BALL, STRIDE, Detections
from detectors.graphics import screen_odds
from detectors.motion import leaders, moving_spots
from detectors.picture import Picture
from detectors.search_plan import Look
from detectors.steadying import Glimpse
from detectors.verifier import Verifier
from tracker.records import BallDetection

_BALLS_IN_A_BOX = 8.5
_BOX_PADDING = 1.25
"""The detector's box for a ball, over its width."""
_SURE_SCORE = 0.35
_PERSON_PX = 56
"""The height at which the detector is shown the usual person."""
_TRIED_HEIGHTS_PX = (416, 160, 576, 256)
"""Of the detector's input, in turn, until it finds someone."""
_LEAST_BALL_PX = 2.5
_OTHER_SIZE = 1.25
_MOST_DETECTED = 6


@dataclass(frozen=True)
class Scale:
    """The ball's width on the grass grows evenly down the picture, between the sizes that people vouch for."""

    middle_row: float
    usual_px: float
    slope: float
    least_px: float

    @classmethod
    def of(cls, found: Detections) -> "Scale | None":
        """None where there is neither a person nor a ball, as in a view of the crowd or a caption."""
        found = found[found.scores > _SURE_SCORE]
        heights = found.boxes[:, 3] - found.boxes[:, 1]
        rows, widths = found.boxes[:, 3], heights / np.where(found.labels == BALL, _BOX_PADDING, _BALLS_IN_A_BOX)
        if not len(found):
            return None
        apart = rows[:, None] - rows > heights.min() / 4
        slopes = (widths[:, None] - widths)[apart] / (rows[:, None] - rows)[apart]
        slope = max(float(np.median(slopes)), 0.0) if len(slopes) > 2 else 0.0
        return cls(float(np.median(rows)), float(np.median(widths)), slope, float(np.percentile(widths, 15)))

    def at(self, pixels: np.ndarray) -> np.ndarray:
        widths = self.usual_px + self.slope * (pixels[:, 1] - self.middle_row)
        return np.maximum(widths, max(self.least_px, _LEAST_BALL_PX))


def whole_picture(size: tuple[int, int], scale: Scale | None, turn: int) -> Look:
    height = size[1] * _PERSON_PX / (scale.usual_px * _BALLS_IN_A_BOX) if scale else 0.0
    tried = np.array(_TRIED_HEIGHTS_PX) * size[1] / min(size)  # an upright picture is a slice of a wide one
    height = float(np.clip(height, tried.min(), tried.max())) if scale else tried[turn % len(tried)]
    width, height = (max(round(side * height / size[1] / STRIDE), 1) * STRIDE for side in size)
    return Look((0, 0, *size), (min(width, 4 * height), height))


def search_flat(
    verifier: Verifier,
    picture: Picture,
    glimpses: list[Glimpse],
    scale: Scale,
    expected: np.ndarray,
    found: Detections | None,
    patches: int,
) -> tuple[BallDetection, ...]:
    """Looks where the ball is `expected` (u, v, width), at what has moved, and at the balls that the detector found."""
    spots = moving_spots(glimpses, picture.size, scale.usual_px, patches)
    usual = np.c_[expected[:, :2], scale.at(expected)]
    # A ball that is high or near is larger than the grass behind it says, so its own size is tried both ways.
    others = [expected[:1] * (1, 1, factor) for factor in (_OTHER_SIZE, 1 / _OTHER_SIZE)]
    looks = [expected, usual[:1], *others, np.c_[spots, scale.at(spots)]]
    if found is not None:
        balls = found[np.flatnonzero(found.labels == BALL)[:_MOST_DETECTED]]
        looks.append(np.c_[balls.centres, (balls.boxes[:, 2:] - balls.boxes[:, :2]).min(axis=1) / _BOX_PADDING])
    tried = np.vstack(looks)
    tried = tried[((tried[:, :2] > 0) & (tried[:, :2] < picture.size)).all(axis=1)]
    on_grass = scale.at(tried)
    widths = np.clip(tried[:, 2], np.maximum(on_grass / 1.6, _LEAST_BALL_PX), 3 * on_grass)
    verdicts = verifier.search(picture, glimpses, tried[:, :2], widths)
    order = np.argsort(-verdicts.logits, kind="stable")
    order = order[leaders(verdicts.pixels[order], np.tile(widths, 2)[order], 0, len(order))]
    pixels, odds, widths = verdicts.pixels[order], verdicts.logits[order], np.tile(widths, 2)[order]
    return to_detections(pixels, odds + screen_odds(glimpses, picture.size, pixels, widths, odds), widths)
