"""`track`: the tracker alone, on observations from a program or from files."""

import math
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

from pipeline.errors import InputError
from pipeline.files.atomic import replacing_text
from pipeline.files.corrections import Corrections, read_corrections
from pipeline.files.edits import PitchPoints
from pipeline.files.events import describe_counts, events_path
from pipeline.files.observations import Header, as_if_saved, read_observations
from pipeline.files.outputs import beside, check_output, check_track
from pipeline.files.timing import Timing, timing_path, write_timing
from pipeline.files.track import TruthRow, read_track, write_truth
from pipeline.files.units import in_our_units
from pipeline.passes.track import write_track
from pipeline.progress import Progress
from pipeline.settings import Settings
from pipeline.tracking import Result, Tracking, with_pitch
from tracker.baselines import METHODS
from tracker.records import Estimate, Observation, Scene

TRUTH_SIGMA_M = 0.2
"""A triangulated frame is scored as truth if it is at least this sure."""


def track(
    scene: Scene, observations: Iterable[Observation], settings: Settings | None = None, *, hindsight: bool = False
) -> Iterator[Result]:
    """Each observation's result, in order, `settings.lag` observations later. Bad ones raise `InputError`.

    With `hindsight`, whole flights are fitted, and a result waits up to 55 seconds more.
    """
    settings = settings or Settings()
    scene = with_pitch(scene, settings)
    observations = as_if_saved(scene, observations)
    return Tracking(scene, settings, hindsight=hindsight).process(observations)


def track_files(
    sources: Sequence[Path],
    out: Path,
    choices: dict[str, Any],
    *,
    hindsight: bool | None = None,
    method: str | None = None,
    corrections: Path | None = None,
    offsets_s: Sequence[float] = (),
    truth_out: Path | None = None,
) -> str:
    """`choices` and `hindsight` overrule what was saved with the observations. Returns the text for the user."""
    Settings(**choices)  # Refuses a bad value before any file is read.
    _check_method(method, choices | ({"hindsight": True} if hindsight else {}), len(sources), offsets_s, truth_out)
    inputs = [*sources, corrections]
    _check_outputs(out, truth_out, inputs)
    header, frames = _read(sources[0])
    edits = read_corrections(corrections, header) if corrections else Corrections()
    if any(isinstance(edit, PitchPoints) and edit.found is None for edit in edits.edits):
        raise InputError("pitch points that were typed in need the video; give them to `run --corrections` or `review`")
    # Whoever reads a corrected track next, such as the report, looks for its observations beside it.
    kept = beside(out, ".observations.jsonl")
    if with_observations := bool(corrections) and not (kept.exists() and kept.samefile(sources[0])):
        check_output(kept, "observations", inputs=inputs)
    settings = replace(header.settings, **choices)
    tracking = None
    if not method:
        hindsight = header.hindsight if hindsight is None else hindsight
        tracking = Tracking(header.scene, settings, hindsight=hindsight, with_events=False)

    def estimator(corrected: Iterator[Observation]) -> Iterable[Estimate]:
        if tracking:
            return (result.estimate for result in tracking.process(corrected))
        from tracker.baselines.windows import run_baseline

        others = _other_views(sources[1:], offsets_s, header.scene)
        return run_baseline(str(method), [(header.scene, corrected), *others])

    started = time.perf_counter()
    # The job is often over in a second or two, so it is silent unless someone is watching.
    with Progress(None, sources[0].name, shown=sys.stderr.isatty()) as bar:
        tally = write_track(
            out,
            header,
            frames,
            estimator,
            edits if corrections else None,
            with_observations=with_observations,
            advance=bar.advance,
        )
    latency = tracking.delay_frames if tracking else METHODS[str(method)].latency_frames(tally.frames)
    write_timing(out, Timing(method or settings.preset, latency, tally.frames / (time.perf_counter() - started)))
    lines = [f"Wrote {out}: {tally.frames} frames, the ball seen in {tally.seen / tally.frames:.0%}"]
    lines.append(f"Wrote {events_path(out)}: {describe_counts(tally.events) or 'no events'}")
    lines += [f"Wrote {kept}, a copy of the observations"] * with_observations
    sure = sum(map(_is_sure, read_track(out))) if len(sources) > 1 else 0
    if truth_out:
        with replacing_text(truth_out) as file:
            write_truth(file, (TruthRow(e.frame, e.position, _is_sure(e), e.event, e.mode) for e in read_track(out)))
        lines.append(f"Wrote {truth_out}: {sure} frames are sure enough to be scored")
    if not tally.seen:
        lines.append("The ball was never found: that needs frames with both a camera and a detection.")
    elif len(sources) > 1 and sure < tally.seen / 4:
        lines.append("Warning: the cameras seldom agree. Check that they share one world frame, and their --offset.")
    lines += [f"Warning: {warning}." for warning in edits.unused(tally.span)]
    return "\n".join(lines)


def _check_method(
    method: str | None, choices: dict[str, Any], cameras: int, offsets_s: Sequence[float], truth_out: Path | None
) -> None:
    if method is not None and method not in METHODS:
        raise InputError(f"there is no method {method!r}; use one of {', '.join(METHODS)}, or leave --method out")
    if method and choices:
        raise InputError(f"{method} has no {next(iter(choices))}; leave out --{next(iter(choices))} or --method")
    if method and METHODS[method].cameras > 1:
        if cameras < METHODS[method].cameras:
            raise InputError(f"{method} needs several cameras; give an observations file for each")
        if (offsets_s and len(offsets_s) != cameras - 1) or not all(map(math.isfinite, offsets_s)):
            raise InputError(f"give --offset in seconds once for each camera after the first: {cameras - 1} in all")
    elif cameras > 1 or offsets_s or truth_out:
        raise InputError(
            "further observation files, --offset and --truth-out are for several cameras; add --method ren"
        )


def _check_outputs(out: Path, truth_out: Path | None, inputs: list[Path | None]) -> None:
    check_track(out, inputs=inputs)
    check_output(timing_path(out), "timing", inputs=inputs)
    if truth_out:
        check_output(truth_out, "truth", inputs=inputs)
        if truth_out.resolve() in (path.resolve() for path in (out, timing_path(out), events_path(out))):
            raise InputError("--truth-out names a file that --out writes too; choose another name")


def _read(path: Path) -> tuple[Header, Iterator[Observation]]:
    header, frames = read_observations(path)
    if (first := next(frames, None)) is None:
        raise InputError(f"{path} has a header and no frames; give a line for each frame")
    return header, in_our_units(header.scene, chain([first], frames), path, check_size=not header.had_own_camera)


def _other_views(
    paths: Sequence[Path], offsets_s: Sequence[float], main: Scene
) -> list[tuple[Scene, Iterator[Observation]]]:
    def shifted(frames: Iterator[Observation], offset_s: float) -> Iterator[Observation]:
        return (replace(seen, time=seen.time + offset_s) for seen in frames)

    views = []
    for path, offset_s in zip(paths, offsets_s or [0.0] * len(paths), strict=True):
        header, frames = _read(path)
        if header.scene.pitch != main.pitch:
            raise InputError(f"{path} has a pitch of another size than the first camera's; use one --pitch for all")
        views.append((header.scene, shifted(frames, offset_s)))
    return views


def _is_sure(estimate: Estimate) -> bool:
    return estimate.sigma is not None and estimate.sigma <= TRUTH_SIGMA_M
