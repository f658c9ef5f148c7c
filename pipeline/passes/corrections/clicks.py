"""From one click to the same ball in the frames around: a tracker starts there, and says where to look."""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from itertools import chain, islice, takewhile, tee
from typing import NamedTuple

import numpy as np

from detectors.ball.size import ball_sizes_px, typical_ball_px
from pipeline.files.edits import Click, Pixel, Sighting
from pipeline.passes.search import Pictured, search
from pipeline.settings import Settings
from pipeline.threads import ahead
from pipeline.video.reader import VideoReader
from tracker.records import BallDetection, Observation, Scene
from tracker.tracker import Tracker

REACH_S = 2.0
"""Of video, on each side of a click."""

_BEAM = 300
_LEAD_IN_FRAMES = 3
"""Searched before the clicked frame, as the verifier compares each frame with earlier ones."""
_MOST_HELD_BYTES = 1_000_000_000
"""Of the pictures before a click, which are decoded forwards and searched backwards."""
_LOST_S = 0.8
_NEAR_BALLS, _NEAR_BALLS_PER_S = 4.0, 170.0
"""How far the ball can be from its last sighting, in its own widths: a little more than the hardest shot gets."""
_SAME_BALL_WIDTHS = 1.5
_LEAST_WIDTH_SHARE = 0.01
"""Of the picture's height: a click is no finer than this, however small the ball."""
_REJOINED_FRAMES = 4
_CLICKED_ODDS = 8.0
_FOLLOWED_ODDS = 2.0
"""Added to the log odds of a detection that continues the clicked ball. Chosen on `moments/fit`."""


class TrackedBall(NamedTuple):
    pixel: Pixel
    seen: bool


Tracked = Callable[[int], TrackedBall | None]
"""Where the track has the ball in a frame, before the edit."""


def follow(click: Click, around: Sequence[Observation], tracked: Tracked, video: VideoReader, scene: Scene) -> Click:
    """The click with what is found from it. `around` are the frames that may be searched, in order, with its own.

    A click on the track says nothing against it. Any other is followed until it meets the track again.
    """
    searched = {seen.frame: seen for seen in _searchable(around, click.frame)}
    if not (clicked := searched.get(click.frame)):
        return replace(click, found=(), on_track=False)
    if (ball := tracked(click.frame)) and _is_same_ball(ball.pixel, click.pixel, clicked, scene):
        return replace(click, found=(), on_track=True)
    return replace(click, found=_both_ways(click, searched, tracked, video, scene), on_track=False)


def _both_ways(
    click: Click, searched: dict[int, Observation], tracked: Tracked, video: VideoReader, scene: Scene
) -> tuple[Sighting, ...]:
    with closing(ahead(video.frames(min(searched), max(searched)))) as frames:
        pictured = ((frame, searched[frame.index]) for frame in frames if frame.index in searched)
        room = max(int(_MOST_HELD_BYTES / (1.5 * scene.width * scene.height)), _LEAD_IN_FRAMES + 1)
        before = list(deque(islice(pictured, sum(frame <= click.frame for frame in searched)), maxlen=room))
        if not before or before[-1][0].index != click.frame:
            return ()
        just_after = list(islice(pictured, _LEAD_IN_FRAMES))
        with ThreadPoolExecutor(1) as other:
            earlier = other.submit(_away, click, [*just_after[::-1], before[-1]], before[-2::-1], -1, tracked, scene)
            later = _away(click, before[-1 - _LEAD_IN_FRAMES :], chain(just_after, pictured), 1, tracked, scene)
    return tuple(sorted({one.frame: one for one in (*earlier.result(), *later)}.values()))


def _away(
    click: Click, lead_in: list[Pictured], onward: Iterable[Pictured], sign: int, tracked: Tracked, scene: Scene
) -> list[Sighting]:
    """From the clicked frame, with which `lead_in` ends. A ball's flight played backwards is nearly a flight too."""
    clicked_s = lead_in[-1][1].capture_time

    def on_this_clock(seen: Observation) -> Observation:
        return replace(seen, time=sign * (seen.capture_time - clicked_s), captured=None, cut=False, repeat=False)

    guide = Tracker(scene, lag=math.ceil(REACH_S * scene.fps) + 2, beam=_BEAM)
    span, at_first = tee((frame, on_this_clock(seen)) for frame, seen in chain(lead_in, onward))
    results = zip(search(span, guide.expected, scene, Settings(), "ball"), at_first, strict=True)
    *_, (again, (_, clicked)) = islice(results, len(lead_in))
    centre = _centre(click.pixel, replace(clicked, balls=_with_others(again.balls, clicked, scene)), scene)
    u, v = (centre.u, centre.v) if centre else click.pixel
    last = replace(clicked, balls=(BallDetection(u, v, certain=True),), crops=None)
    pushed, estimates, sighted, agreed = [last], guide.push(last), (last, click.pixel), 0
    for again, (_, seen) in results:
        if seen.time - sighted[0].time > _LOST_S or agreed == _REJOINED_FRAMES:
            break
        seen = replace(seen, balls=_with_others(again.balls, seen, scene), crops=again.crops)
        pushed.append(replace(seen, balls=_within_reach(seen, *sighted, scene)))
        estimates += guide.push(pushed[-1])
        if (now := guide.provisional()).visible and now.pixel:
            sighted, ball = (seen, now.pixel), tracked(seen.frame)
            agreed = agreed + 1 if ball and ball.seen and _is_same_ball(ball.pixel, now.pixel, seen, scene) else 0
    return ([centre] if centre else []) + [
        _sighting(seen.frame, _nearest(estimate.pixel, seen))
        for seen, estimate in zip(pushed[1:], (estimates + guide.flush())[1:], strict=True)
        if estimate.visible and estimate.pixel and seen.balls
    ]


def _centre(pixel: Pixel, seen: Observation, scene: Scene) -> Sighting | None:
    """Of a detection under the click, which is some pixels off. To the tracker, that would look like a touch."""
    ball = _nearest(pixel, seen) if seen.balls else None
    if ball and math.dist((ball.u, ball.v), pixel) <= _width_px(pixel, seen, scene):
        return Sighting(seen.frame, ball.u, ball.v, _CLICKED_ODDS)
    return None


def _sighting(frame: int, ball: BallDetection) -> Sighting:
    return Sighting(frame, ball.u, ball.v, round((ball.odds or 0.0) + _FOLLOWED_ODDS, 2))


def _nearest(pixel: Pixel, seen: Observation) -> BallDetection:
    return min(seen.balls, key=lambda ball: math.dist((ball.u, ball.v), pixel))


def _is_same_ball(one: Pixel, other: Pixel, seen: Observation, scene: Scene) -> bool:
    return math.dist(one, other) <= _SAME_BALL_WIDTHS * _width_px(one, seen, scene)


def _width_px(pixel: Pixel, seen: Observation, scene: Scene) -> float:
    assert seen.camera
    return max(float(ball_sizes_px(seen.camera, scene.pitch, np.array([pixel]))[0]), _LEAST_WIDTH_SHARE * scene.height)


def _with_others(found: tuple[BallDetection, ...], seen: Observation, scene: Scene) -> tuple[BallDetection, ...]:
    """What is there now, and whatever else was seen at first."""
    assert seen.camera
    ball_px = typical_ball_px(seen.camera, scene.pitch, (scene.width, scene.height))
    others = (old for old in seen.balls if all(math.hypot(old.u - new.u, old.v - new.v) > ball_px for new in found))
    return (*found, *others)


def _within_reach(
    seen: Observation, then: Observation, pixel: tuple[float, float], scene: Scene
) -> tuple[BallDetection, ...]:
    """The clicked ball cannot be any other, however much that one looks like a ball."""
    assert seen.camera and then.camera
    now = seen.camera.project(then.camera.position + 100 * then.camera.rays(np.array(pixel)))
    reach_px = _width_px(pixel, then, scene) * (_NEAR_BALLS + _NEAR_BALLS_PER_S * (seen.time - then.time))
    return tuple(ball for ball in seen.balls if math.dist((ball.u, ball.v), now) <= reach_px)


def _searchable(around: Sequence[Observation], clicked: int) -> Iterator[Observation]:
    """The clicked frame's unbroken run of frames with a camera, less those that the first search passed over."""
    place = next(place for place, seen in enumerate(around) if seen.frame == clicked)
    first = max((at for at in range(place + 1) if around[at].cut or not around[at].camera), default=0)
    after = takewhile(lambda seen: seen.camera and not seen.cut, around[place + 1 :])
    for seen in chain(around[first : place + 1], after) if around[place].camera else ():
        if seen.camera and (seen.frame == clicked or (seen.crops != () and not seen.repeat)):
            yield seen
