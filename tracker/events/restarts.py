"""The kinds of restart, from where the ball waited before a strike, for how long, and who stood near."""

import cmath
import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from calibration.pitch import Pitch
from tracker.areas import beyond_lines_m, goal_kick_area, is_at_a_corner, is_within, nearest_corner, penalty_area
from tracker.events.samples import Sample, between, chance
from tracker.records import Event, EventKind

FLIGHT_S = 1.0
"""How much of the ball's way from the restart is read."""
FOUND_WITHIN_S = 0.8
"""How long after a restart the track may first show it."""
LONGEST_WAIT_S = 5.0
"""A longer wait says no more."""

_SURE_M = 2.0  # an unseen ball with no larger sigma counts as seen
_STILL_M = 0.6
_HELD_M = 2.5
_ON_THE_MARK_M = 1.5
_TAKER_M, _STOOD_BACK_M = 3.5, 1.5
_CLEAR_OF_THE_BALL_M = 6.0  # where the pitch has no centre circle; else two thirds of its radius
_RUN_UP_S = 0.15  # the track starts to move before the strike
_STRAY_S = 0.5
_OFF_COURSE = 0.6  # radians
_FASTEST_THROW_MPS = 22.0
_OVERHEAD_M = 1.2
_THROWN_IN_M = 1.0  # a ball that is tossed to the thrower stays nearer the line
_BACK_IN_PLAY_M, _OPEN_PLAY_S = 4.0, 2.5
_OUT_MEMORY_S = 90.0


class Restart(NamedTuple):
    kind: EventKind
    strike: Sample
    log_odds: float
    waited_since_s: float

    def event(self) -> Event:
        return self.strike.event(self.kind, min(chance(self.log_odds), 0.95))


class RestartReader:
    def __init__(self, pitch: Pitch) -> None:
        self._pitch = pitch
        self._recent: deque[Sample] = deque()
        self._strikes: deque[Sample] = deque()
        self._out: Sample | None = None
        """The latest `out`, until play has resumed."""

    def push(self, sample: Sample, *, strike: bool, out: bool) -> list[Restart]:
        """The restarts that this frame decides, which were struck `FLIGHT_S` before it."""
        self._recent.append(sample)
        while sample.time - self._recent[0].time > LONGEST_WAIT_S + FLIGHT_S:
            self._recent.popleft()
        self._strikes += [sample] * strike
        self._out = sample if out else self._out
        return self._decide(sample.time)

    def flush(self) -> list[Restart]:
        restarts = self._decide(math.inf)
        self._recent.clear()
        return restarts

    def _decide(self, time_s: float) -> list[Restart]:
        restarts = []
        while self._strikes and time_s - self._strikes[0].time > FLIGHT_S:
            strike, out = self._strikes.popleft(), self._out
            out = out if out and 0 < strike.time - out.time < _OUT_MEMORY_S else None
            # What follows the next strike is that one's doing: a thrower lifts the ball, and then throws it.
            next_s = self._strikes[0].time if self._strikes else math.inf
            restart = _read_restart(self._pitch, strike, [one for one in self._recent if one.time < next_s], out)
            restarts += [restart] if restart else []
            if out and (restart or beyond_lines_m(self._pitch, *self._recent[-1].position[:2]) < -_BACK_IN_PLAY_M):
                self._out = None
        return restarts


def _read_restart(pitch: Pitch, strike: Sample, recent: Sequence[Sample], out: Sample | None) -> Restart | None:
    before = between(recent, strike.time - LONGEST_WAIT_S, strike.time - _RUN_UP_S)
    before = [one for one in before if one.seen or (one.sigma is not None and one.sigma < _SURE_M and one.speed < 2)]
    flown = between(recent, strike.time, strike.time + FLIGHT_S)
    if not (before and flown):
        return None
    before = _without_run_up(before)
    lying = before[-1]
    # A track also leaves a spare ball or a painted spot, but then nothing is seen to fly.
    seen_to_leave = sum(one.is_traced and math.dist(one.position, lying.position) > _STILL_M for one in flown) >= 2
    if not seen_to_leave or (struck := _traced_back(strike, lying, recent)) is None:
        return None
    strike = struck
    over_side = out is not None and abs(out.position[1]) - pitch.width / 2 > abs(out.position[0]) - pitch.length / 2
    throw = _throw_in(pitch, strike, before, flown, over_side)
    restart = throw or _placed_kick(pitch, strike, before, flown, out is not None and not over_side)
    if restart is None:
        return None
    around = between(recent, strike.time - FLIGHT_S, strike.time + FLIGHT_S)
    if not any(_players_within(lying._replace(players=one.players), _TAKER_M) for one in around):
        # Nobody was seen to take it. A corner's taker stands off the pitch, and often is not.
        cost = {"corner": 1, "penalty": 2}.get(restart.kind, 4)
        restart = restart._replace(log_odds=min(restart.log_odds, 4) - cost)
    return restart if restart.log_odds > 0 else None


def _traced_back(strike: Sample, lying: Sample, recent: Sequence[Sample]) -> Sample | None:
    """The strike that sent the ball from where it lay. The track may stay with the taker, and find it in flight."""
    if math.dist(lying.position, strike.position) <= _HELD_M + strike.speed * _RUN_UP_S:
        return strike
    way = complex(*strike.position[:2]) - complex(*lying.position[:2])
    pace = complex(*(strike.velocity or (0, 0))[:2])
    in_reach = abs(way) < abs(pace) * min(strike.time - lying.time + _RUN_UP_S, FOUND_WITHIN_S)
    if not in_reach or abs(cmath.phase(way / pace)) > _OFF_COURSE:
        return None
    then = min(recent, key=lambda one: abs(one.time - strike.time + abs(way / pace)))
    return then._replace(position=lying.position, velocity=strike.velocity)


def _throw_in(
    pitch: Pitch, strike: Sample, before: list[Sample], flown: list[Sample], went_out: bool
) -> Restart | None:
    held = before[-1]
    at_the_line = abs(held.position[1]) > pitch.width / 2 - (_HELD_M if held.in_hands else _ON_THE_MARK_M)
    comes_in = min(abs(one.position[1]) for one in flown) < min(pitch.width / 2, abs(held.position[1])) - _THROWN_IN_M
    if not (at_the_line and comes_in) or strike.speed > _FASTEST_THROW_MPS:
        return None
    raised = max(held.position[2], strike.position[2]) > _OVERHEAD_M
    if not raised and is_at_a_corner(pitch, *held.position[:2], 2 * _ON_THE_MARK_M) and not went_out:
        return None
    since_s = _wait(before, _HELD_M)[0]
    log_odds = min(held.time - since_s, 2.0) - 2.2 + 2 * went_out + 1.5 * raised + 0.5 * held.in_hands
    # A ball that has just come from the field, with no out, is being controlled at the line.
    lately = between(before, held.time - _OPEN_PLAY_S, held.time)
    log_odds -= not went_out and any(abs(one.position[1]) < pitch.width / 2 - _BACK_IN_PLAY_M for one in lately)
    return Restart("throw_in", strike, log_odds, since_s) if log_odds > 0 else None


def _placed_kick(
    pitch: Pitch, strike: Sample, before: list[Sample], flown: list[Sample], went_behind: bool
) -> Restart | None:
    lying, layout = before[-1], pitch.layout
    (x, y, z), (since_s, came_rolling) = lying.position, _wait(before, _STILL_M)
    if z > 0.5 or since_s == lying.time:
        return None
    # A clip or a new shot may start just before the kick, and then a short wait is no sign of open play.
    waited = min(lying.time - since_s, 3.0) - (1.5 if came_rolling else 0.5)
    clear = _players_within(lying, 2 * layout.centre_circle / 3 if layout.centre_circle else _CLEAR_OF_THE_BALL_M) <= 3
    end_x, end_y, _ = flown[-1].position
    goalwards = max(abs(one.position[0]) for one in flown) - abs(x) > max(abs(end_y - y) / 2, abs(x) - abs(end_x))
    stood_back = sum(not _players_within(one, _STOOD_BACK_M) for one in before if one.time >= since_s) > len(before) / 4
    to_spot_m = math.hypot(pitch.length / 2 - abs(x) - layout.penalty_spot, y) if layout.penalty_spot else math.inf

    kind: EventKind
    if to_spot_m < _ON_THE_MARK_M and goalwards:
        kind, log_odds = "penalty", 2 * waited + (1.5 if clear else -1.5)
    elif math.hypot(x, y) < _ON_THE_MARK_M:
        kind, log_odds = "kick_off", 2 * waited + (1 if clear else -1.5)
    elif is_at_a_corner(pitch, x, y, 2 * _ON_THE_MARK_M):
        off_m = max(math.dist((x, y), nearest_corner(pitch, x, y)) - _ON_THE_MARK_M, 0)
        is_shielded = came_rolling and not stood_back
        kind, log_odds = "corner", 1 + 2 * waited - 1.5 * off_m - 2 * is_shielded
    elif beyond_lines_m(pitch, x, y) > 0:
        return None
    elif is_within(pitch, goal_kick_area(pitch), x, y, 1.0) and (went_behind or (clear and not goalwards)):
        kind, log_odds = "goal_kick", 1.5 * waited - 1 + 1.5 * went_behind
    elif is_within(pitch, penalty_area(pitch), x, y) and clear and not goalwards:
        # A goalkeeper in open play also waits, but with the ball at their feet.
        kind, log_odds = "free_kick", 1.5 * waited - (1.8 if stood_back else 4.0)
    else:
        kind, log_odds = "free_kick", 1.5 * waited - (1.2 if stood_back or not clear else 2.0)
    return Restart(kind, strike, log_odds, since_s)


def _without_run_up(before: list[Sample]) -> list[Sample]:
    """As the taker arrives, the track may stray to a boot for a moment, from where the ball has been lying."""
    earlier = between(before, -math.inf, before[-1].time - _STRAY_S)
    if earlier and math.dist(earlier[-1].position, before[-1].position) < _ON_THE_MARK_M:
        lasts_s = [sightings[-1].time - _wait(sightings, _STILL_M)[0] for sightings in (earlier, before)]
        return earlier if lasts_s[0] > lasts_s[1] + 2 * _STRAY_S else before
    return before


def _wait(sightings: list[Sample], within_m: float) -> tuple[float, bool]:
    """Since when the ball has kept its place, and whether it was seen to come there."""
    last = since = sightings[-1]
    strays = 0
    for sample in reversed(sightings):
        if math.dist(sample.position[:2], last.position[:2]) <= within_m:
            since, strays = sample, 0
        elif (strays := strays + 1) > 2:
            return since.time, True
    return since.time, False


def _players_within(ball: Sample, metres: float) -> int:
    return sum(math.dist((player.x, player.y), ball.position[:2]) < metres for player in ball.players)
