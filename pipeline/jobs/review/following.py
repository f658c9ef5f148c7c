"""From one click to the same ball in the frames around: a tracker starts there, and says where to look."""

import math
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import chain, islice, takewhile

import numpy as np

from detectors.ball_size import ball_sizes_px
from detectors.close_look import CloseLook
from detectors.detector import Detector
from detectors.picture import Frame
from detectors.verifier import Verifier
from pipeline.files.edits import Click, Sighting
from pipeline.threads import ahead
from pipeline.video.excerpts import Excerpts
from tracker.records import BallDetection, Observation, Scene
from tracker.tracker import Tracker

REACH_S = 2.0
"""Of video, on each side of a click."""

_BEAM = 300
_STEADYING_LOOKS = 3
_MOST_HELD_BYTES = 1_000_000_000
"""Of the pictures before a click, which are decoded forwards and searched backwards."""
_LOST_S = 0.8
_NEAR_BALLS, _NEAR_BALLS_PER_S = 4.0, 170.0
"""How far the ball can be from its last sighting, in its own widths: a little more than the hardest shot gets."""

Pictured = tuple[Frame, Observation]


class Follower:
    def __init__(self, scene: Scene, video: Excerpts, detector: Detector) -> None:
        self._scene, self._video, self._detector, self._verifier = scene, video, detector, Verifier()

    def follow(self, click: Click, around: Sequence[Observation]) -> tuple[Sighting, ...]:
        """`around` are the frames that may be searched, in order, with the clicked one among them."""
        searched = {seen.frame: seen for seen in _searchable(around, click.frame)}
        if len(searched) < 2:
            return ()
        with closing(ahead(self._video.frames(min(searched), max(searched)))) as frames:
            pictured = ((frame, searched[frame.index]) for frame in frames if frame.index in searched)
            room = max(int(_MOST_HELD_BYTES / (1.5 * self._scene.width * self._scene.height)), _STEADYING_LOOKS + 1)
            before = list(deque(islice(pictured, sum(frame <= click.frame for frame in searched)), maxlen=room))
            if not before or before[-1][0].index != click.frame:
                return ()
            just_after = list(islice(pictured, _STEADYING_LOOKS))
            later = self._away(click, before[-1 - _STEADYING_LOOKS :], chain(just_after, pictured), 1)
        earlier = self._away(click, [*just_after[::-1], before[-1]], before[-2::-1], -1)
        return (*earlier[::-1], *later)

    def _away(self, click: Click, lead_in: list[Pictured], onward: Iterable[Pictured], sign: int) -> list[Sighting]:
        """`lead_in` ends with the clicked frame. A ball's flight played backwards is nearly a flight too."""
        clicked_s = lead_in[-1][1].capture_time

        def on_this_clock(seen: Observation) -> Observation:
            return replace(seen, time=sign * (seen.capture_time - clicked_s), captured=None, cut=False, repeat=False)

        look = CloseLook(self._scene, self._detector, self._verifier)
        for frame, seen in lead_in:
            look.steady(frame, on_this_clock(seen))
        guide = Tracker(self._scene, lag=math.ceil(REACH_S * self._scene.fps) + 2, beam=_BEAM)
        last = replace(on_this_clock(lead_in[-1][1]), balls=(BallDetection(*click.pixel, certain=True),), crops=None)
        pushed, estimates, sighted = [last], guide.push(last), (last, click.pixel)
        for frame, seen in onward:
            seen = on_this_clock(seen)
            if seen.time - sighted[0].time > _LOST_S:
                break
            seen = look.look(frame, seen, guide.expected(seen.time))
            pushed.append(replace(seen, balls=self._within_reach(seen, *sighted)))
            estimates += guide.push(pushed[-1])
            if (now := guide.provisional()).visible and now.pixel:
                sighted = seen, now.pixel
        return [
            Sighting(seen.frame, *min(_pixels(seen), key=lambda pixel: math.dist(pixel, estimate.pixel or pixel)))
            for seen, estimate in zip(pushed[1:], (estimates + guide.flush())[1:], strict=True)
            if estimate.visible and seen.balls
        ]

    def _within_reach(
        self, seen: Observation, then: Observation, pixel: tuple[float, float]
    ) -> tuple[BallDetection, ...]:
        """The clicked ball cannot be any other, however much that one looks like a ball."""
        assert seen.camera and then.camera
        now = seen.camera.project(then.camera.position + 100 * then.camera.rays(np.array(pixel)))
        ball_px = ball_sizes_px(then.camera, self._scene.pitch, np.array([pixel]))[0]
        reach_px = ball_px * (_NEAR_BALLS + _NEAR_BALLS_PER_S * (seen.time - then.time))
        return tuple(ball for ball in seen.balls if math.dist((ball.u, ball.v), now) <= reach_px)


def _searchable(around: Sequence[Observation], clicked: int) -> Iterator[Observation]:
    """The clicked frame's unbroken run of frames with a camera, less those that the first search passed over."""
    place = next(place for place, seen in enumerate(around) if seen.frame == clicked)
    first = max((at for at in range(place + 1) if around[at].cut or not around[at].camera), default=0)
    after = takewhile(lambda seen: seen.camera and not seen.cut, around[place + 1 :])
    for seen in chain(around[first : place + 1], after) if around[place].camera else ():
        if seen.camera and (seen.frame == clicked or (seen.crops != () and not seen.repeat)):
            yield seen


def _pixels(seen: Observation) -> list[tuple[float, float]]:
    return [(ball.u, ball.v) for ball in seen.balls]
