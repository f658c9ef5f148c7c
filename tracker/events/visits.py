"""Goals and woodwork. A visit starts when the ball comes against the net in the picture, and is judged by what follows.

One camera leaves depth loose, so the track's crossing of the line is only one piece of the evidence. The others need
no depth: whether the ball was stopped there, whether anyone was there to stop it, and where it came down.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from statistics import NormalDist

import numpy as np

from calibration.pitch import BALL_RADIUS_M
from tracker.events.contacts import CHANGE_S, Contacts, find_contacts
from tracker.events.goal import Goal
from tracker.events.samples import Sample, between, chance
from tracker.events.signs import Signs
from tracker.records import Event, Player

LONGEST_VISIT_S = 4.5
RUN_IN_S = 1.5
"""How much of the ball's way to the goal is read."""

_NEAR_GOAL_M = 12.0
_ENTRY_MARGIN_M, _EXIT_MARGIN_M = 0.15, 0.5
_SLOWEST_ENTRY_MPS = 1.0
_VISIT_S, _AFTER_THE_LINE_S = 3.0, 1.5
_KEEPER_M = 7.0
_GONE_S = 0.3  # seen outside the net's outline for this long
_COAST_S = 0.3
_FALL_S = 0.7  # from the bar to the grass
_STAY_S = 1.0  # a ball that was saved or hit the frame is gone sooner than one that springs out of the net
_TRUST_WITHOUT_KEEPER = 0.35
_HANDS_M, _HELD_M = 0.45, 0.15
_WOODWORK_M = 0.3
_DEPTH_ERRORS = [NormalDist().inv_cdf((step + 0.5) / 9) for step in range(9)]


def starts_visit(goal: Goal, sample: Sample, recent: Sequence[Sample]) -> bool:
    """The ball must have come from the pitch, which a towel in the net has not."""
    x, y, _ = sample.position
    if not sample.seen or math.hypot(goal.line_m - abs(x), y) > _NEAR_GOAL_M:
        return False
    if not goal.is_against_net(sample, _ENTRY_MARGIN_M):
        return False
    before = [seen for seen in between(recent, sample.time - RUN_IN_S, sample.time)[:-1] if seen.seen]
    if len(before) < 2 or not (velocity := before[-1].velocity) or goal.local(before[0].position)[0] > 0:
        return False
    # From a low camera the ball is against the net long before it gets there.
    return goal.end * velocity[0] > _SLOWEST_ENTRY_MPS and not _is_jump(before[-1], sample)


class Visit:
    def __init__(self, goal: Goal, entry: Sample, recent: Sequence[Sample]) -> None:
        self.goal, self.entry = goal, entry
        self._path = [sample for sample in between(recent, entry.time - RUN_IN_S, entry.time) if sample.camera]
        self._last_inside = self._last_seen = entry
        self._left: Sample | None = None
        self._found_elsewhere = False
        self._watched_until_s = entry.time
        self._over_the_line_s: float | None = None

    def follow(self, sample: Sample) -> None:
        if sample.camera is None:
            return
        self._watched_until_s = sample.time
        if sample.seen:
            inside = self.goal.is_against_net(sample, _EXIT_MARGIN_M)
            # A track that loses the ball in the net often takes up a boot instead.
            if not inside and _is_jump(self._last_seen, sample):
                self._found_elsewhere = True
                return
            self._last_seen, self._left = sample, None if inside else self._left or sample
            self._last_inside = sample if inside else self._last_inside
        self._path.append(sample)
        if self._over_the_line_s is None and self.goal.end * sample.position[0] > self.goal.line_m:
            self._over_the_line_s = sample.time

    def is_over(self, time_s: float) -> bool:
        gone = self._left is not None and time_s - self._left.time > _GONE_S
        until_s = max(self.entry.time + _VISIT_S, (self._over_the_line_s or -math.inf) + _AFTER_THE_LINE_S)
        return gone or time_s > min(until_s, self.entry.time + LONGEST_VISIT_S)

    def judge(self) -> list[Event]:
        stops, _ = self._contacts
        woodwork = [event for stop in stops if (event := self._woodwork(stop))][:1]
        if (log_odds := self.signs().log_odds) <= 0:
            return woodwork
        goal = self._goal(stops, min(chance(log_odds), 0.98))
        # Once the ball is in, what turns it is the net, even behind a post in the picture.
        return [*(event for event in woodwork if event.time <= goal.time), goal]

    def signs(self) -> Signs:
        stops, bounces = self._contacts
        crossings = self._crossings()
        inside = sum(self._inside(place) for _, place in crossings) / len(_DEPTH_ERRORS)
        since_s = stops[0].time if stops else self.entry.time
        after = [sample for sample in between(self._path, since_s + CHANGE_S, self._last_inside.time) if sample.seen]
        free = [sample for sample in after if not any(sample.covers(player, _HELD_M) for player in self._near(sample))]
        held = len(after) >= 3 and len(free) < len(after) / 4
        off_the_frame = [s for s in stops if not self._left or self.goal.nearest_woodwork(s)[1] > 2 * _WOODWORK_M]
        unaided = any(not self._is_at_a_player(stop, _HANDS_M) and not self._woodwork(stop) for stop in off_the_frame)
        floors = [
            self.goal.inside_floor_m(self.goal.on_grass(b)) for b in bounces if not self._is_at_a_player(b, _HELD_M)
        ]
        landing = self._landing(free, since_s) if len(free) >= 3 else 0.0
        stay = min((self._last_inside.time - since_s) / _STAY_S, 1.0) if self._left else 1.0
        vanishes = not self._left and self._watched_until_s - self._last_inside.time > _FALL_S
        at_a_player = self._is_at_a_player(self._last_inside, _HANDS_M)
        # A keeper whom the detector misses stops and holds the ball much as a net does.
        trust = 1.0 if self._keeper_is_seen(stops) else _TRUST_WITHOUT_KEEPER
        return Signs(
            prior=1.0,
            crosses_inside=inside,
            crosses_outside=len(crossings) / len(_DEPTH_ERRORS) - inside,
            stopped_by_nobody=trust * unaided,
            held=held,
            lands_inside=trust * max(landing, 0),
            lands_outside=max(-landing, 0),
            bounces_inside=trust * (max(floors, default=0) > 0.2),
            leaves_soon=1 - stay,
            carries_on=bool(self._left) and not stops,
            vanishes=trust * (vanishes and not at_a_player),
            vanishes_at_a_player=vanishes and at_a_player,
            found_elsewhere=self._found_elsewhere,
            cut_short=not stops and self._watched_until_s - self.entry.time < _FALL_S,
        )

    @cached_property
    def _contacts(self) -> Contacts:
        """Asked for only once the visit is over."""
        seen = [sample for sample in self._path if sample.seen]
        return find_contacts(self.goal, seen, self.entry.time, self._last_inside.time)

    def _inside(self, crossing: np.ndarray) -> float:
        return chance(self.goal.inside_mouth_m(crossing) / 0.12)

    def _landing(self, free: list[Sample], since_s: float) -> float:
        """From -1, outside the net, to 1. A ball that nobody holds soon comes down, and then its pixel gives its place.

        It may roll or spring out again, so its best stretch counts.
        """
        floors = np.array([self.goal.inside_floor_m(self.goal.on_grass(sample)) for sample in free])
        lows = np.array([self.goal.in_view(sample)[1] for sample in free])
        times = np.array([sample.time for sample in free])
        parts = times >= (times[0] + times[-1]) / 2, times >= times[0], times <= times[0] + _FALL_S
        floor_m = max(np.median(floors[part & (lows >= lows[part].max() - 0.1)]) for part in parts)
        return min((times[-1] - since_s) / _FALL_S, 1.0) ** 2 * math.tanh(floor_m / 0.4)

    def _crossings(self) -> list[tuple[Sample, np.ndarray]]:
        """Where the track crosses the line, for each of its likely errors in depth with which it does."""
        stops, _ = self._contacts
        path = between(self._path, -math.inf, stops[-1].time + CHANGE_S if stops else self._last_inside.time + _COAST_S)
        places, rays = np.array([self.goal.sight(sample) for sample in path]).transpose(1, 0, 2)
        to_grass = (places[:, 2] - BALL_RADIUS_M) / np.maximum(-rays[:, 2], 1e-3)
        crossings = []
        for error in _DEPTH_ERRORS:
            moved = places + rays * np.minimum(error * np.clip(self.entry.doubt_m, 0.6, 3), to_grass)[:, None]
            beyond = moved[:, 0] - BALL_RADIUS_M
            for last in np.flatnonzero((beyond[:-1] <= 0) & (beyond[1:] > 0))[:1]:
                share = beyond[last] / (beyond[last] - beyond[last + 1])
                crossings.append((path[last + 1], moved[last] + share * (moved[last + 1] - moved[last])))
        return crossings

    def _goal(self, stops: list[Sample], confidence: float) -> Event:
        if crossings := [crossing for crossing in self._crossings() if self._inside(crossing[1]) > 0.5]:
            sample, place = crossings[len(crossings) // 2]
        else:
            # The track's depth is wrong, so take the first moment at which the ball can have been over the line.
            path = between(self._path, self.entry.time, stops[-1].time if stops else self._last_inside.time)
            sample = next((s for s in path if self.goal.on_grass(s)[0] > BALL_RADIUS_M), self.entry)
            limits = (BALL_RADIUS_M, self.goal.post_m, self.goal.bar_m)
            place = np.clip(self.goal.local(sample.position), (BALL_RADIUS_M, -self.goal.post_m, 0), limits)
        return self._placed(sample.event("goal", confidence), place)

    def _woodwork(self, stop: Sample) -> Event | None:
        """The ball turned on the frame in the picture, and flew off: the net would have kept it."""
        place, gap_m = self.goal.nearest_woodwork(stop)
        off_m = float(np.linalg.norm(place - self.goal.local(stop.position)))
        soon = [sample for sample in between(self._path, stop.time + 0.05, stop.time + 0.3) if sample.seen]
        if gap_m > _WOODWORK_M or off_m > 2 + 2 * stop.doubt_m or not soon or self._is_at_a_player(stop, _HELD_M):
            return None
        flown_m = np.linalg.norm(self.goal.in_view(soon[-1]) - self.goal.in_view(stop))
        log_odds = min(flown_m / (soon[-1].time - stop.time) - 5, 1) + 1.5 * bool(self._left) - 3 * gap_m
        if log_odds <= 0:
            return None
        return self._placed(stop._replace(velocity=soon[0].velocity).event("woodwork", chance(log_odds)), place)

    def _placed(self, event: Event, place: np.ndarray) -> Event:
        position = self.goal.world(place)
        moved_m = math.dist(position, event.position)
        return replace(event, position=position, sigma=event.sigma and round(max(event.sigma, moved_m), 4))

    def _is_at_a_player(self, ball: Sample, reach_m: float) -> bool:
        """The detector often misses a diving keeper, so those of the frames around count too."""
        around = between(self._path, ball.time - 0.2, ball.time + 0.1)
        return any(
            ball._replace(camera=sample.camera).covers(player, reach_m)
            for sample in around
            for player in self._near(sample)
        )

    def _keeper_is_seen(self, stops: list[Sample]) -> bool:
        time_s = (stops[0] if stops else self._last_inside).time
        return any(self._near(sample, _KEEPER_M) for sample in between(self._path, time_s - 0.2, time_s + 0.1))

    def _near(self, sample: Sample, within_m: float = _NEAR_GOAL_M) -> list[Player]:
        centre = self.goal.end * self.goal.line_m, 0
        return [player for player in sample.players if math.dist((player.x, player.y), centre) < within_m]


def _is_jump(last: Sample, sample: Sample) -> bool:
    """Whether, across the line of sight, the ball cannot have gone from one sighting to the next."""
    assert sample.camera
    gap_s, ray = sample.time - last.time, np.subtract(sample.position, sample.camera.position)
    step, flown = np.subtract(sample.position, last.position), gap_s * np.array(last.velocity or (0, 0, 0))
    # It may have been stopped anywhere on its way, and turned there.
    misses = np.cross(step - np.linspace(0, 1, 9)[:, None] * flown, ray / np.linalg.norm(ray))
    return bool(np.linalg.norm(misses, axis=1).min() > 1.5 + min(25 * gap_s, 3.0))
