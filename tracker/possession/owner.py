"""Who has the ball at their feet or in their hands, and who last touched it."""

import math
from collections import deque

from calibration.pitch import Pitch
from tracker.areas import is_within, penalty_area
from tracker.events.samples import HANDS_ABOVE_M, Sample
from tracker.hands import handling_chances
from tracker.possession.touches import SWING_S
from tracker.records import Player
from tracker.sight import nearest_to_touch, same_player

_WINDOW_S = 0.2  # over which the ball's speed relative to a player is taken
_CONTROL_M, _CONTROL_MPS = 1.5, 4.0  # a ball this near a player, and this slow relative to them, is theirs
_CONTROL_HEIGHT_M, _CONTROL_FALL_MPS = 2.6, 3.0
_DRIBBLE_M, _DRIBBLE_HEIGHT_M = 3.5, 2.8  # and it stays theirs within these,
_LEFT_M, _LEFT_MPS = 2.0, 0.5  # unless it lies still and they have walked away
_TACKLE_M, _TACKLE_S = 0.6, 0.3  # another player who is this much nearer, for this long, takes it
_TOUCH_M, _KICK_M = 1.2, 3.0
_AFTER_KICK_S = 0.3
_MISSED_S = 1.0  # an owner who is not detected keeps the ball for this long
_LARGEST_SIGMA_M = 4.0
_FORGOTTEN_SIGMA_M = 10.0
_STEP_M = 1.0  # from one frame to the next, of a player with no id


class Ownership:
    """Reads settled frames in order, and needs none that come later."""

    def __init__(self, pitch: Pitch) -> None:
        self._pitch = pitch
        self._recent: deque[Sample] = deque()
        self.player: Player | None = None
        """Who has the ball, or last touched it. None if that is not known."""
        self.has_ball = False
        self._player_seen_s = self._kick_s = self._held_s = -math.inf
        self._challenged_s = math.inf

    def push(self, sample: Sample, *, kicked: bool, turned: bool) -> None:
        """`turned` says that something other than the grass has just changed the ball's path."""
        self._recent.append(sample)
        while len(self._recent) > 1 and sample.time - self._recent[1].time >= _WINDOW_S:
            self._recent.popleft()
        if self.player and (found := same_player(self.player, sample.players, _STEP_M)):
            self.player, self._player_seen_s = found, sample.time
        if kicked:
            self._kick(sample)
        elif sample.in_hands:
            self._hold(sample)
        elif sample.uncertainty_m > _LARGEST_SIGMA_M:
            self.player, self.has_ball = self.player if sample.uncertainty_m < _FORGOTTEN_SIGMA_M else None, False
        elif sample.time - self._kick_s > _AFTER_KICK_S:
            self.has_ball = self.has_ball and self._keeps(sample)
            self._contest(sample, turned)

    def _kick(self, sample: Sample) -> None:
        if not self.has_ball:
            shooter = self._nearest_to_touch(sample._replace(players=self._may_shoot(sample)), _TOUCH_M)
            self.give(sample, shooter or self._nearest_to_touch(sample, _KICK_M))
        self.has_ball, self._kick_s = False, sample.time

    def _may_shoot(self, sample: Sample) -> tuple[Player, ...]:
        """Of two who jump for a ball that then flies at a goal, it was the attacker's. Else nobody is preferred."""
        (x, y, _), (vx, vy, _) = sample.position, sample.velocity or (0.0, 0.0, 0.0)
        defenders = sample.defending_teams
        if not defenders or x * vx <= 0 or not is_within(self._pitch, penalty_area(self._pitch), x, y):
            return ()
        is_on_target = abs(y + vy * (self._pitch.length / 2 - abs(x)) / abs(vx)) < self._pitch.goal_frame_m[0] + 1
        return tuple(one for one in sample.players if is_on_target and (one.role or one.team not in defenders))

    def _hold(self, sample: Sample) -> None:
        """The tracker has the ball in someone's hands, who may be undetected for a while."""
        chances = handling_chances(self._pitch, sample.players)
        holders = [
            (_gap_m(sample, one) - chance - (self.has_ball and one is self.player), index)
            for index, (one, chance) in enumerate(zip(sample.players, chances, strict=True))
            if chance and _gap_m(sample, one) < _CONTROL_M
        ]
        stays = self.has_ball and self.player and self._player_seen_s < sample.time
        if holders and not (stays and sample.time - self._player_seen_s < _MISSED_S):
            self.give(sample, sample.players[min(holders)[1]])
        elif not self.has_ball:
            self.give(sample, self._nearest_to_touch(sample, _KICK_M))
        self.has_ball, self._held_s = True, sample.time

    def _keeps(self, sample: Sample) -> bool:
        if sample.time - self._held_s < SWING_S:
            return True
        if self.player is None or sample.position[2] > _DRIBBLE_HEIGHT_M:
            return False
        if self._player_seen_s < sample.time:
            return sample.time - self._player_seen_s < _MISSED_S and _gap_m(sample, self.player) < 2 * _DRIBBLE_M
        return _gap_m(sample, self.player) < (_LEFT_M if sample.speed < _LEFT_MPS else _DRIBBLE_M)

    def _contest(self, sample: Sample, turned: bool) -> None:
        nearest = min(sample.players, key=lambda one: _gap_m(sample, one), default=None)
        if not (nearest and self._controls(sample, nearest)):
            self._challenged_s = math.inf
            if turned and not self.has_ball and (toucher := self._nearest_to_touch(sample, _TOUCH_M)):
                self.give(sample, toucher)
            return
        if self.has_ball and self.player and self._player_seen_s == sample.time:
            is_nearer = _gap_m(sample, nearest) < _gap_m(sample, self.player) - _TACKLE_M
            self._challenged_s = min(self._challenged_s, sample.time) if is_nearer else math.inf
        elif self.has_ball:
            self._challenged_s = min(self._challenged_s, sample.time)
        if not self.has_ball or sample.time - self._challenged_s > _TACKLE_S:
            self.give(sample, nearest)
            self.has_ball = True

    def _controls(self, sample: Sample, player: Player) -> bool:
        """The ball is beside them, and keeps their pace."""
        falls = abs(sample.velocity[2]) > _CONTROL_FALL_MPS if sample.velocity else False
        if _gap_m(sample, player) > _CONTROL_M or sample.position[2] > _CONTROL_HEIGHT_M or falls:
            return False
        if sample.uncertainty_m > _CONTROL_M * (1 if sample.position[2] > HANDS_ABOVE_M else 2):
            return False  # It may be flying past in front of them.
        earlier, pace = self._recent[0], 0j
        if earlier is not sample and (was := same_player(player, earlier.players, 2 * _STEP_M)):
            pace = complex(player.x - was.x, player.y - was.y) / max(sample.time - earlier.time, 1e-3)
        return sample.mode == "P" or abs(complex(*(sample.velocity or (0, 0))[:2]) - pace) < _CONTROL_MPS

    def _nearest_to_touch(self, sample: Sample, within_m: float) -> Player | None:
        return nearest_to_touch(sample.camera, sample.position, sample.uncertainty_m, sample.players, within_m)

    def give(self, sample: Sample, player: Player | None) -> None:
        self.player, self._player_seen_s, self._challenged_s = player, sample.time, math.inf


def _gap_m(sample: Sample, player: Player) -> float:
    return math.dist(sample.position[:2], (player.x, player.y))
