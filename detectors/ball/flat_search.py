"""The search for the ball where there is no camera. People's heights tell how large it looks."""

from dataclasses import dataclass, field

import numpy as np

from detectors.ball.motion import moving_spots, non_maximum_suppression
from detectors.ball.motion_compensation import RegisteredFrame
from detectors.ball.screen_graphics import screen_odds
from detectors.ball.search import PLAIN_LOGIT, detector_scores, fused, to_detections
from detectors.ball.verifier import Verifier
from detectors.detector import BALL, STRIDE, Detections
from detectors.picture import Picture, Region
from detectors.search_plan import RegionOfInterest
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
_CLOSE_SHARE, _CLOSE_HEIGHT_PX = 0.045, 128
"""In a close-up the ball is over this share of the picture, all of which the detector can search as one small crop."""
_CLOSE_VERIFIER_GAIN, _CLOSE_DETECTOR_GAIN, _CLOSE_EVEN_SCORE = 0.4, 16.0, 0.4
"""There the detector is the better judge, as the verifier knows no ball with a pattern, and takes a hand for one."""


@dataclass(frozen=True)
class Scale:
    """The ball's width grows evenly down the picture, as people's heights do. It is at least `least_px`."""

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

    def is_close(self, size: tuple[int, int]) -> bool:
        return self.usual_px > _CLOSE_SHARE * min(size)

    def at(self, pixels: np.ndarray) -> np.ndarray:
        widths = self.usual_px + self.slope * (pixels[:, 1] - self.middle_row)
        return np.maximum(widths, max(self.least_px, _LEAST_BALL_PX))


def whole_picture(size: tuple[int, int], scale: Scale | None, turn: int) -> RegionOfInterest:
    tried = np.array(_TRIED_HEIGHTS_PX) * size[1] / min(size)  # an upright picture is a slice of a wide one
    if scale is None:
        height = tried[turn % len(tried)]
    elif scale.is_close(size):
        height = _CLOSE_HEIGHT_PX * size[1] / min(size)
    else:
        height = np.clip(size[1] * _PERSON_PX / (scale.usual_px * _BALLS_IN_A_BOX), tried.min(), tried.max())
    width, height = (max(round(side * height / size[1] / STRIDE), 1) * STRIDE for side in size)
    return RegionOfInterest((0, 0, *size), (min(width, 4 * height), height))


@dataclass
class FlatSearch:
    """One frame's search. The verifier scores each candidate, and the detector's score is added where it has run."""

    verifier: Verifier
    picture: Picture
    registered: list[RegisteredFrame]
    scale: Scale
    _found: np.ndarray = field(default_factory=lambda: np.zeros((0, 4)))
    """Rows of u, v, width and logit."""
    _detected: list[tuple[Region, Detections]] = field(default_factory=list)

    def search_expected(self, expected: np.ndarray) -> bool:
        """Takes rows of u, v and width, and says whether the ball is plainly at the first."""
        logits = self._verify(expected)
        return bool(len(logits) and logits[0] > PLAIN_LOGIT)

    def search_around(self, expected: np.ndarray, patches: int) -> None:
        """At what has moved, and at other sizes: a high or near ball is larger than the grass behind it says."""
        spots = moving_spots(self.registered, self.picture.size, self.scale.usual_px, patches)
        places = np.vstack([expected[:1, :2], spots])
        others = [expected[:1] * (1, 1, factor) for factor in (_OTHER_SIZE, 1 / _OTHER_SIZE)]
        self._verify(np.vstack([*others, np.c_[places, self.scale.at(places)]]))

    def add(self, region: Region, found: Detections) -> None:
        balls = found[np.flatnonzero(found.labels == BALL)[:_MOST_DETECTED]]
        self._detected.append((region, balls))
        self._verify(np.c_[balls.centres, _widths(balls)])

    def balls(self) -> tuple[BallDetection, ...]:
        found = self._found[np.argsort(-self._found[:, 3], kind="stable")]
        found = found[non_maximum_suppression(found[:, :2].copy(), found[:, 2].copy(), 0, len(found))]
        pixels, widths, logits = found[:, :2], found[:, 2], found[:, 3]
        scores, boxes_px = detector_scores(self._detected, pixels, widths)
        if self.scale.is_close(self.picture.size):
            odds = _CLOSE_VERIFIER_GAIN * logits + np.nan_to_num(_CLOSE_DETECTOR_GAIN * (scores - _CLOSE_EVEN_SCORE))
            widths = np.where(np.isnan(boxes_px), widths, boxes_px / _BOX_PADDING)
        else:
            odds = fused(logits, scores)
        return to_detections(
            pixels, odds + screen_odds(self.registered, self.picture.size, pixels, widths, odds), widths
        )

    def _verify(self, tried: np.ndarray) -> np.ndarray:
        tried = tried[((tried[:, :2] > 0) & (tried[:, :2] < self.picture.size)).all(axis=1)]
        on_grass = self.scale.at(tried)
        widths = np.clip(tried[:, 2], np.maximum(on_grass / 1.6, _LEAST_BALL_PX), 3 * on_grass)
        verdicts = self.verifier.search(self.picture, self.registered, tried[:, :2], widths)
        self._found = np.vstack([self._found, np.c_[verdicts.pixels, np.tile(widths, 2), verdicts.logits]])
        return verdicts.logits


def _widths(balls: Detections) -> np.ndarray:
    return (balls.boxes[:, 2:] - balls.boxes[:, :2]).min(axis=1) / _BOX_PADDING
