"""One frame's search for the ball, which is cheap while the ball is found and widens when it is not.

1. The verifier looks where the tracker expects the ball. If it is plainly there, that is all.
2. Otherwise it looks at what has moved, around the best guess and where play restarts, and the detector takes crops.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from calibration.camera import Camera
from detectors.ball.motion import moving_spots, non_maximum_suppression
from detectors.ball.motion_compensation import RegisteredFrame
from detectors.ball.restarts import restart_places
from detectors.ball.screen_graphics import screen_odds
from detectors.ball.size import ball_sizes_px, typical_ball_px
from detectors.ball.static_false_positives import (
    are_at_a_flag,
    are_deserted,
    are_too_small,
    is_still,
    on_deserted_spots,
)
from detectors.ball.verifier import REACH_BALLS, Verifier
from detectors.detector import BALL, Detections
from detectors.picture import Picture, Region
from tracker.records import BallDetection, Expectation, Player, Scene

# Set by judgement. The detector's term counts where it has looked.
_DETECTOR_GAIN, _EVEN_SCORE = 6.0, 0.25
PLAIN_LOGIT = 2.5
_LEAST_ODDS = -3.5
_MOST_BALLS = 8
_SAME_BALL_WIDTHS = 1.0
_SAME_PATCH_WIDTHS = 1.3
_LIKELY_SHARE = 0.01
"""Of the beam's weight, for a hypothesis to get the first look without having just been seen."""
_MOST_HYPOTHESES = 60
_NEAR_BALLS, _NEAR_BALLS_PER_S = 8.0, 100.0
"""How far from the best guess a moving spot is preferred, and how that grows while the ball is unseen."""
_AROUND = 2 * REACH_BALLS * np.array([(1, 0), (-1, 0), (0, 1), (0, -1)])


@dataclass
class BallSearch:
    scene: Scene
    verifier: Verifier
    picture: Picture
    registered: list[RegisteredFrame]
    camera: Camera
    _centres: np.ndarray = field(default_factory=lambda: np.zeros((0, 2)))
    _pixels: np.ndarray = field(default_factory=lambda: np.zeros((0, 2)))
    _logits: np.ndarray = field(default_factory=lambda: np.zeros(0))
    _detected: list[tuple[Region, Detections]] = field(default_factory=list)
    areas: list[Region] = field(default_factory=list)
    """Where the ball has been sought."""

    def search_expected(self, expected: Expectation, most: int) -> bool:
        """Says whether the ball is plainly where the best hypothesis expects it."""
        worthy = (expected.weights > _LIKELY_SHARE) | expected.seen
        centres = self._verify(self.camera.project(expected.positions[worthy][:_MOST_HYPOTHESES]), most)
        self._note_areas(centres)
        return bool(len(centres) and expected.unseen_s == 0 and self._logits[0] > PLAIN_LOGIT)

    def search_around(self, expected: Expectation, most: int) -> None:
        """At more of the beam, and beside its best."""
        pixels = self.camera.project(expected.positions[:_MOST_HYPOTHESES])
        beside = pixels[:1] + _AROUND * self._sizes(np.nan_to_num(pixels[:1])) if len(pixels) else pixels
        self._note_areas(self._verify(np.vstack([beside, pixels]), most))

    def search_motion(self, expected: Expectation, most: int) -> None:
        """Half of the looks go to the likeliest spots near the best guess, and the rest to those anywhere."""
        size = self.picture.size
        ball_px = typical_ball_px(self.camera, self.scene.pitch, size)
        spots = moving_spots(self.registered, size, ball_px, 4 * most)
        if len(expected.positions) and len(spots):
            reach_px = ball_px * (_NEAR_BALLS + _NEAR_BALLS_PER_S * min(expected.unseen_s + 0.04, 0.3))
            near = np.linalg.norm(spots - self.camera.project(expected.positions[0]), axis=1) < reach_px
            spots = np.vstack([spots[near][: most // 2], spots])
        self._verify(spots, most)
        if self.registered[1] is not self.registered[0]:
            self.areas = [(0, 0, *size)]

    def search_restart_places(self, most: int) -> None:
        self._verify(self.camera.project(restart_places(self.scene.pitch)), most)

    def add(self, region: Region, found: Detections) -> None:
        """What the detector saw in a region. The verifier gives its view of each ball."""
        self._detected.append((region, balls := found[found.labels == BALL]))
        if len(balls):
            self._verify(balls.centres, _MOST_BALLS, apart=0.5)
        self.areas.append(region)

    def balls(self, players: Sequence[Player]) -> tuple[BallDetection, ...]:
        order = np.argsort(-self._logits, kind="stable")
        widths = self._sizes(self._pixels[order])
        kept = non_maximum_suppression(self._pixels[order], _SAME_BALL_WIDTHS * widths, 0, len(order))
        pixels, widths = self._pixels[order[kept]], widths[kept]
        odds = self._logits[order[kept]]
        scores, sizes = detector_scores(self._detected, pixels, widths)
        odds = fused(odds, scores)
        self._drop_static_false_positives(odds, pixels, widths, players)
        return to_detections(
            pixels, odds + screen_odds(self.registered, self.picture.size, pixels, widths, odds), sizes
        )

    def _drop_static_false_positives(
        self, odds: np.ndarray, pixels: np.ndarray, widths: np.ndarray, players: Sequence[Player]
    ) -> None:
        places, pitch = self.camera.to_ground(pixels), self.scene.pitch
        odds[on_deserted_spots(places, pitch, players)] = -np.inf
        too_small = are_too_small(widths, players) & ~are_at_a_flag(places, pitch)
        suspect = are_deserted(places, pitch, players) | too_small
        for index in np.flatnonzero(suspect & (odds > _LEAST_ODDS)):
            if is_still(self.registered, self.picture.size, pixels[index], widths[index]):
                odds[index] = -np.inf

    def _verify(self, pixels: np.ndarray, most: int, apart: float = _SAME_PATCH_WIDTHS) -> np.ndarray:
        """Searches around the first `most` of them that are in the picture and new, and returns those."""
        pixels = np.vstack([self._centres, pixels[((pixels > 0) & (pixels < self.picture.size)).all(axis=1)]])
        sizes = self._sizes(pixels)
        new = non_maximum_suppression(pixels, apart * sizes, len(self._centres), most)
        verdicts = self.verifier.search(self.picture, self.registered, pixels[new], sizes[new])
        self._centres = np.vstack([self._centres, pixels[new]])
        self._pixels, self._logits = np.vstack([self._pixels, verdicts.pixels]), np.r_[self._logits, verdicts.logits]
        return pixels[new]

    def _note_areas(self, centres: np.ndarray) -> None:
        reaches = REACH_BALLS * self._sizes(centres)[:, None]
        self.areas += map(tuple, np.c_[centres - reaches, 2 * reaches, 2 * reaches].round().astype(int).tolist())

    def _sizes(self, pixels: np.ndarray) -> np.ndarray:
        return ball_sizes_px(self.camera, self.scene.pitch, pixels)


def detector_scores(
    detected: Sequence[tuple[Region, Detections]], pixels: np.ndarray, widths: np.ndarray
) -> np.ndarray:
    """Each candidate's score, as `fused` takes it, and its box's width or NaN. The first region to find it wins."""
    scores, sizes = both = np.full((2, len(pixels)), np.nan)
    for (left, top, width, height), found in detected:
        inside = ((pixels > (left, top)) & (pixels < (left + width, top + height))).all(axis=1)
        gaps = np.abs(pixels[:, None] - found.centres).max(axis=2)
        for index in np.flatnonzero(inside & np.isnan(sizes)):
            scores[index] = 0.0
            if len(same := np.flatnonzero(gaps[index] < _SAME_BALL_WIDTHS * widths[index])):
                box = found.boxes[same[0]]
                scores[index], sizes[index] = found.scores[same[0]], (box[2:] - box[:2]).min()
    return both


def fused(verifier_odds: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """`scores` are the detector's: zero where it saw nothing, and NaN where it did not look."""
    return verifier_odds + np.nan_to_num(_DETECTOR_GAIN * (scores - _EVEN_SCORE))


def to_detections(pixels: np.ndarray, odds: np.ndarray, sizes_px: np.ndarray) -> tuple[BallDetection, ...]:
    """The likely ones, best first. Numbers are rounded here, so that a saved file holds them exactly."""
    best = np.argsort(-odds, kind="stable")[: min(np.count_nonzero(odds > _LEAST_ODDS), _MOST_BALLS)]
    return tuple(_detection(pixels[index], odds[index], sizes_px[index]) for index in best)


def _detection(pixel: np.ndarray, odds: float, size_px: float) -> BallDetection:
    u, v = pixel.round(2).tolist()
    score, size = round(float(1 / (1 + np.exp(-odds / 2))), 3), None if np.isnan(size_px) else round(float(size_px), 1)
    return BallDetection(u, v, score, size, odds=round(float(odds), 2))
