"""Looks at the video again for the edits that call for it. `review` and `run --corrections` both come here."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from calibration.calibrator import Calibration
from calibration.points import fit_points
from detectors.players.identities import keep_team_letters
from pipeline.errors import InputError
from pipeline.files.corrections import Corrections
from pipeline.files.edits import Click, Edit, PitchPoints, Rejection
from pipeline.passes.corrections import rejections
from pipeline.passes.corrections.clicks import REACH_S, Tracked, follow
from pipeline.passes.search import carry_camera, search_through
from pipeline.settings import Settings
from pipeline.video.reader import VideoReader
from tracker.records import Observation, Scene

Between = Callable[[int, int], list[Observation]]
"""The uncorrected observations from one frame to another, inclusive."""

_TAKE_REACH_S = 15.0
"""Of video, on each side of a frame with pitch points."""
_KITS_REACH_S = 60.0


class Seeker:
    """It uses the shipped detector, so that what it finds does not depend on the settings of the run."""

    def __init__(self, scene: Scene, video: VideoReader) -> None:
        self._scene, self._video = scene, video

    def _reach(self, edit: Edit) -> tuple[int, int]:
        """The first and last frame that a search from this edit may read."""
        reach_s = {Click: REACH_S, Rejection: rejections.REACH_S}.get(type(edit), _TAKE_REACH_S)
        frames = round(reach_s * self._scene.fps)
        return edit.frame - frames, edit.frame + frames

    def complete(
        self, corrections: Corrections, edits: Collection[Edit], between: Between, tracked: Tracked
    ) -> Corrections:
        """The same corrections, in which each of `edits` has what was found from it."""
        shots = {edit: self._calibrated(edit, between) for edit in edits if isinstance(edit, PitchPoints)}
        corrections = _with(corrections, shots)
        objects = {
            edit: self._whole(edit, corrections, between, tracked) for edit in edits if isinstance(edit, Rejection)
        }
        clicks = {
            edit: self._followed(edit, corrections, between, tracked) for edit in edits if isinstance(edit, Click)
        }
        return _with(corrections, objects | clicks)

    def _calibrated(self, edit: PitchPoints, between: Between) -> PitchPoints:
        scene, around = self._scene, between(*self._reach(edit))
        try:
            pixels = {name: np.array(pixel) for name, pixel in edit.points}
            start = Calibration(fit_points(pixels, scene.pitch, (scene.width, scene.height))[0])
        except ValueError as error:
            raise InputError(f"the pitch points of frame {edit.frame}: {error}") from None
        cameras: dict[int, Calibration] = {}
        for end in (around[0], around[-1]) if around else ():
            cameras |= carry_camera(self._video, scene, start, edit.frame, end.frame, trusted=True)
        found = search_through(cameras, around, self._video, scene, Settings())
        # The search names the teams for itself. The rest of the video has named them already.
        reach = round(_KITS_REACH_S * scene.fps)
        kits = next((seen.kits for seen in between(edit.frame - reach, edit.frame + reach) if seen.kits), None)
        return replace(edit, found=tuple(keep_team_letters(found, kits)))

    def _whole(self, rejection: Rejection, corrections: Corrections, between: Between, tracked: Tracked) -> Rejection:
        around = list(map(corrections.through_cameras, between(*self._reach(rejection))))
        return replace(rejection, found=rejections.same_object(rejection, around, tracked, self._scene))

    def _followed(self, click: Click, corrections: Corrections, between: Between, tracked: Tracked) -> Click:
        (first, last), (before, after) = self._reach(click), corrections.clicks_around(click.frame)
        around = list(map(corrections.through_cameras, between(int(max(first, before + 1)), int(min(last, after - 1)))))
        if corrections.has_no_ball(click.frame) or all(seen.frame != click.frame for seen in around):
            return replace(click, found=())
        return follow(click, around, tracked, self._video, self._scene)


def unsought(corrections: Corrections) -> list[Edit]:
    """Such as typed clicks. A rejection with nothing found is of one detection, and stays so."""
    return [edit for edit in corrections.edits if isinstance(edit, Click | PitchPoints) and edit.found is None]


def _with(corrections: Corrections, completed: Mapping[Any, Edit]) -> Corrections:
    return Corrections((completed.get(edit, edit) for edit in corrections.edits), corrections.video)
