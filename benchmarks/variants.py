"""`run` with other settings, or with one part taken out, to show what each is worth."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from unittest.mock import patch

from calibration.calibrator import Calibration
from pipeline import Settings, run
from tracker.default.settings import DefaultSettings


@dataclass(frozen=True)
class Variant:
    change: Callable[[], AbstractContextManager[Any]] = nullcontext
    quality: Any = "balanced"
    hindsight: bool = True

    def run(self, video: Path, out: Path) -> None:
        with self.change():  # It holds in this process alone.
            run(video, out, Settings(quality=self.quality), video=False, hindsight=self.hindsight, workers=1)


def _replacing(target: str, new: Callable[..., Any]) -> Variant:
    return Variant(lambda: patch(target, new))


def _without(target: str) -> Variant:
    return _replacing(target, lambda *_: None)


def _tracking_with(**values: Any) -> Variant:
    return Variant(
        lambda: patch.object(DefaultSettings, "fitted", return_value=replace(DefaultSettings.fitted(), **values))
    )


VARIANTS = {
    "default": Variant(),
    "no-hindsight": Variant(hindsight=False),
    "fast": Variant(quality="fast"),
    "best": Variant(quality="best"),
    "no-motion": _without("detectors.ball.search.BallSearch.search_motion"),
    "no-restart-places": _without("detectors.ball.search.BallSearch.search_restart_places"),
    "no-static-check": _without("detectors.ball.search.BallSearch._drop_static_false_positives"),
    "no-logo-check": Variant(lambda: patch("detectors.ball.screen_graphics._PINNED_ODDS", 0.0)),
    "no-whole-flights": _replacing("tracker.hindsight.stage.refit", lambda pairs, *_: [one for _, one in pairs]),
    "no-goal": _tracking_with(net_stop_m=1e9, net_sway_rate=0.0, woodwork_m=0.0, goalmouth_m=0.0),
    "no-camera": _replacing("pipeline.analyser.calibrating", lambda *_: lambda frame: Calibration(None)),
}
