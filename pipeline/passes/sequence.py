"""The passes in turn, for one file. `run` and `batch` differ only in who does the tasks."""

from collections.abc import Callable, Sequence
from functools import partial
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

from pipeline.passes.job import OBSERVED, REFINED, TRACK, VIDEO, Advance, Job, unwatched
from pipeline.passes.summary import Summary
from pipeline.passes.workers import Workers

if TYPE_CHECKING:
    from overlays.drawing import Layer

_OBSERVE_COST, _TRACK_COST, _RENDER_COST = 0.7, 0.05, 0.25
"""For the progress bar: roughly the share of the time that each pass takes."""

Listener = Callable[[Job, Advance], None]
"""Observes the pieces in order, in the calling process, for someone who is waiting for each frame."""


def run_passes(
    job: Job,
    workers: Workers,
    listener: Listener | None = None,
    layers: Sequence["Layer"] = (),
    own_advance: Advance = unwatched,
) -> Summary:
    """Does whatever is not saved yet. A user's `layers` are drawn in this process, which reports to `own_advance`."""

    def once(task: str, **options: Any) -> Any:
        (result,) = workers.map(partial(_run_task, task, **options), [job])
        return result

    def each_piece(task: str, saved_as: str, **options: Any) -> None:
        left = [piece for piece in job.pieces if not job.path(saved_as, piece).exists()]
        list(workers.map(partial(_run_task, task, job, **options), left))

    def progress(cost: float) -> Advance:
        return partial(_advance_by, workers.advance, _share(job, cost))

    job = once("pitch_size:with_measured_pitch")
    if listener:
        listener(job, progress(_OBSERVE_COST))
    each_piece("observe:observe", OBSERVED, advance=progress(_OBSERVE_COST))
    if job.request.hindsight:
        each_piece("refine:refine", REFINED)
    if not job.path(TRACK).exists():
        once("track:track", advance=progress(_TRACK_COST))
    if job.request.video:
        once("render:share_out_results")
        if layers:
            # They may keep state, and may have changed since an earlier run, so they get every frame, in order.
            advance = partial(_advance_by, own_advance, _share(job, _RENDER_COST))
            for piece in job.pieces:
                _run_task("render:render_piece", job, piece, advance, layers)
        else:
            each_piece("render:render_piece", VIDEO, advance=progress(_RENDER_COST))
    return once("publish:publish")


def _run_task(task: str, *arguments: Any, **options: Any) -> Any:
    """Tasks go by name, so that a process that only hands them out spends no time or memory on Numba and SciPy."""
    return resolve_name(f"{__package__}.{task}")(*arguments, **options)


def frames_done(job: Job) -> float:
    """What the progress bar starts at."""
    costs = {OBSERVED: _OBSERVE_COST, VIDEO: _RENDER_COST}
    done = sum(cost * job.path(kind, piece).exists() for kind, cost in costs.items() for piece in job.pieces)
    return _share(job, done / len(job.pieces) + _TRACK_COST * job.path(TRACK).exists()) * (job.info.frame_count or 0)


def _share(job: Job, cost: float) -> float:
    return cost / (_OBSERVE_COST + _TRACK_COST + _RENDER_COST * job.request.video)


def _advance_by(advance: Advance, share: float, frames: float) -> None:
    advance(share * frames)
