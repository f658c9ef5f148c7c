"""What to leave out when the work falls behind a live source, and the count of what was."""

import logging
import math
import time

HURRY_AFTER_S = 0.08
"""In a frame this late the ball is sought without the detector, and the players are carried."""
THIN_AFTER_S, SKIP_AFTER_S = 0.15, 0.22
"""Every second frame this late is not analysed; and then none is."""
DROP_AFTER_S = 1.0
"""A frame this late is not drawn or encoded either."""
UNDECODED_AFTER_S = 3.0
"""A frame this late is not even decoded, nor are those up to the next keyframe."""

_STRAINED_S = 10.0
"""After a frame was skipped. It is long, so that what is given up in the picture does not flicker."""
_BACKLOG_FORGIVEN_S_PER_S = 0.2
"""The frames that came while the models loaded are kept, if that delay is made up at least this quickly."""
_NOTABLE_SHARE = 0.05
_QUIET_START_S = 5.0
_NOTICE_INTERVAL_S = 30.0


class Lateness:
    """Each `due` is a moment on the monotonic clock."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._began_at, self._backlog_s = 0.0, math.inf
        self._next_notice_at, self._skipped_at = math.inf, -math.inf
        self._frames = self._skipped = self._dropped = self._undecoded = self._hurried = 0
        self.is_hurried = False

    def skips(self, due: float) -> bool:
        """The first frame is always analysed, since that finishes the loading."""
        now = time.monotonic()
        self._frames += 1
        if self._frames == 2:
            self._began_at, self._backlog_s = now, max(now - due, 0.0)
            self._next_notice_at = now + _QUIET_START_S
        late = self._frames > 1 and now - due > (SKIP_AFTER_S if self._frames % 2 else THIN_AFTER_S)
        self.is_hurried = self._frames > 1 and now - due > HURRY_AFTER_S
        self._hurried += self.is_hurried and not late
        self._skipped += late
        if late and now - self._began_at > _QUIET_START_S:
            self._skipped_at = now
        if late and now >= self._next_notice_at:
            self._next_notice_at = now + _NOTICE_INTERVAL_S
            logging.getLogger("monoball").warning("Behind %s: skipping the analysis of some frames.", self._name)
        return late

    def is_strained(self) -> bool:
        return time.monotonic() - self._skipped_at < _STRAINED_S

    def drops(self, due: float) -> bool:
        late = self._unforgiven_s(due) > DROP_AFTER_S
        self._dropped += late
        return late

    def is_hopeless(self, due: float) -> bool:
        return self._unforgiven_s(due) > UNDECODED_AFTER_S

    def note_undecoded(self) -> None:
        self._undecoded += 1

    def warnings(self) -> list[str]:
        lines = []
        if self._hurried > _NOTABLE_SHARE * self._frames:
            lines.append(f"{self._hurried} of {self._frames} frames were searched less, to keep up with the source")
        if self._skipped:
            lines.append(
                f"analysis of {self._skipped} of {self._frames} frames was skipped, to keep up with the source"
            )
        if lost := self._dropped + self._undecoded:
            lines.append(f"{lost} frames were dropped, to keep up with the source; try --no-video or a smaller --size")
        return lines

    def _unforgiven_s(self, due: float) -> float:
        now = time.monotonic()
        return now - due - max(self._backlog_s - _BACKLOG_FORGIVEN_S_PER_S * (now - self._began_at), 0.0)
