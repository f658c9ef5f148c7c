"""Looks at the video again for the edits that call for it. `review` and `run --corrections` both come here."""

from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import replace

from detectors.loading import load_detector
from pipeline.files.corrections import Corrections
from pipeline.files.edits import Click, Edit, PitchPoints
from pipeline.jobs.review.following import REACH_S, Follower
from pipeline.settings import Settings
from pipeline.video.excerpts import Excerpts
from tracker.records import Observation, Scene

Between = Callable[[int, int], list[Observation]]
"""The uncorrected observations from one frame to another, inclusive."""


class Seeker:
    """It uses the shipped detector, so that what it finds depends on the video and the observations alone."""

    def __init__(self, scene: Scene, video: Excerpts) -> None:
        self._scene, self._video = scene, video
        self._follower = Follower(scene, video, load_detector(None, None, Settings.device))

    def reach(self, edit: Edit) -> tuple[int, int]:
        """The first and last frame that a search from this edit may read."""
        frames = round(REACH_S * self._scene.fps)
        return edit.frame - frames, edit.frame + frames

    def complete(self, corrections: Corrections, edits: Collection[Edit], between: Between) -> Corrections:
        """The same corrections, in which each of `edits` has what was found from it."""
        clicks = {edit: self._followed(edit, corrections, between) for edit in edits if isinstance(edit, Click)}
        return _with(corrections, clicks)

    def _followed(self, click: Click, corrections: Corrections, between: Between) -> Click:
        (first, last), (before, after) = self.reach(click), corrections.clicks_around(click.frame)
        around = between(int(max(first, before + 1)), int(min(last, after - 1)))
        if corrections.has_no_ball(click.frame) or all(seen.frame != click.frame for seen in around):
            return replace(click, found=())
        return replace(click, found=self._follower.follow(click, list(map(corrections.through_cameras, around))))


def unsought(corrections: Corrections) -> list[Edit]:
    """Such as the clicks that a saved page gives."""
    return [edit for edit in corrections.edits if isinstance(edit, Click | PitchPoints) and edit.found is None]


def corrected(
    observations: Iterable[Observation], corrections: Corrections, seeker: Callable[[], Seeker], from_s: float
) -> Iterator[Observation]:
    """Those before `from_s` are corrected already. Frames are held back only around edits that must still be sought."""
    sought = seeker() if unsought(corrections) else None
    due = deque(sorted(((sought.reach(edit), edit) for edit in unsought(corrections)), key=lambda one: one[0]) if sought else ())
    held: list[Observation] = []
    group: list[Edit] = []
    until = 0

    def release() -> Iterator[Observation]:
        nonlocal corrections
        if sought and group and held and held[-1].time >= from_s:
            corrections = sought.complete(
                corrections, group, lambda first, last: [seen for seen in held if first <= seen.frame <= last]
            )
        yield from (corrections.apply(seen) if seen.time >= from_s else seen for seen in held)
        held.clear()
        group.clear()

    for seen in observations:
        held.append(seen)
        while due and due[0][0][0] <= seen.frame:
            (_, last), edit = due.popleft()
            group.append(edit)
            until = max(until, last)
        if seen.frame >= until:
            yield from release()
    yield from release()


def _with(corrections: Corrections, completed: dict[Edit, Edit]) -> Corrections:
    return Corrections((completed.get(edit, edit) for edit in corrections.edits), corrections.video)
