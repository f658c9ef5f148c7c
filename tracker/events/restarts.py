"""The kinds of restart, from where the ball lay before a strike, for how long, and who stood near."""

import math
from collections.abc import Sequence

from calibration.pitch import CIRCLE_RADIUS_M, GOAL_AREA_M, PENALTY_AREA_M, PENALTY_SPOT_M, Pitch
from tracker.events.samples import Sample, between, chance
from tracker.records import Event, EventKind

FLIGHT_S = 0.6
"""How much of the ball's way from the restart is read."""
LONGEST_WAIT_S = 4.0
"""A longer wait says no more."""

_STILL_M = 0.6
_HELD_M = 2.5
_ON_THE_MARK_M = 1.5
_TAKER_M = 3.5
_RUN_UP_S = 0.15  # the track starts to move before the strike
_FASTEST_THROW_MPS = 20.0


def read_restart(pitch: Pitch, strike: Sample, recent: Sequence[Sample], last_out: Event | None) -> Event | None:
    """`last_out` is given if no one has played the ball since."""
    before = [s for s in between(recent, strike.time - LONGEST_WAIT_S, strike.time - _RUN_UP_S) if s.seen]
    if not before:
        return None
    lying = before[-1]
    x, y, _ = lying.position
    to_end_m, to_side_m = pitch.length / 2 - abs(x), pitch.width / 2 - abs(y)
    if math.dist(lying.position, strike.position) > _HELD_M or not _is_seen_to_leave(lying, strike, recent):
        return None
    still_s, came_rolling = _wait(before, _STILL_M)
    # A clip or a new shot may start just before the kick, and then a short wait is no sign of open play.
    waited = min(still_s, 3.0) - (1.5 if came_rolling else 0.5)
    crowd = _players_within(lying, CIRCLE_RADIUS_M - 3)
    over_side = last_out is not None and abs(last_out.position[1]) > pitch.width / 2

    kind: EventKind
    if math.hypot(to_end_m - PENALTY_SPOT_M, y) < _ON_THE_MARK_M:
        kind, log_odds = "penalty", 2 * waited + (1.5 if crowd <= 3 else -1.5)
    elif math.hypot(x, y) < _ON_THE_MARK_M:
        kind, log_odds = "kick_off", 2 * waited + (1 if crowd <= 3 else -1.5)
    elif math.hypot(to_end_m, to_side_m) < 2 * _ON_THE_MARK_M and not over_side:
        kind, log_odds = "corner", 1 + 2 * waited
    elif to_side_m < _ON_THE_MARK_M and (throw := _throw(strike, recent, before, over_side)) > 0:
        kind, log_odds = "throw_in", throw
    elif to_end_m < 0 or to_side_m < 0 or lying.position[2] > 0.5:
        return None
    elif to_end_m < GOAL_AREA_M[0] + 1 and abs(y) < GOAL_AREA_M[1] + 1:
        kind, log_odds = "goal_kick", 1.5 * waited - 1 + 1.5 * (last_out is not None)
    elif to_end_m < PENALTY_AREA_M[0] and abs(y) < PENALTY_AREA_M[1]:
        return None  # most often a keeper, with the ball at their feet
    else:
        kind, log_odds = "free_kick", 1.5 * waited - 1.2
    around = between(recent, strike.time - FLIGHT_S, strike.time + FLIGHT_S)
    if not any(_players_within(lying._replace(players=sample.players), _TAKER_M) for sample in around):
        log_odds = min(log_odds, 4) - (2 if kind == "penalty" else 4)  # nobody was seen to take it
    return strike.event(kind, min(chance(log_odds), 0.95)) if log_odds > 0 and still_s > 0 else None


def _wait(sightings: list[Sample], within_m: float) -> tuple[float, bool]:
    """How long the ball has kept its place, and whether it was seen to come there."""
    last = since = sightings[-1]
    strays = 0
    for sample in reversed(sightings):
        if math.dist(sample.position[:2], last.position[:2]) <= within_m:
            since, strays = sample, 0
        elif (strays := strays + 1) > 2:
            return last.time - since.time, True
    return last.time - since.time, False


def _is_seen_to_leave(lying: Sample, strike: Sample, recent: Sequence[Sample]) -> bool:
    """A track also leaves a spare ball or a painted spot, but then nothing is seen to fly."""
    flown = [sample for sample in between(recent, strike.time, strike.time + FLIGHT_S) if sample.seen]
    return sum(math.dist(sample.position, lying.position) > _STILL_M for sample in flown) >= 2


def _players_within(ball: Sample, metres: float) -> int:
    return sum(math.dist((player.x, player.y), ball.position[:2]) < metres for player in ball.players)


def _throw(strike: Sample, recent: Sequence[Sample], before: list[Sample], went_out: bool) -> float:
    """The log-odds of a throw-in, for a ball at the touchline."""
    after = between(recent, strike.time, strike.time + FLIGHT_S)[-1]
    if abs(after.position[1]) > abs(strike.position[1]) - 0.5 or strike.speed > _FASTEST_THROW_MPS:
        return -math.inf
    raised = max(sample.position[2] for sample in (before[-1], strike)) > 1.2
    return min(_wait(before, _HELD_M)[0], 2.0) - 2.2 + 2 * went_out + 1.5 * raised
