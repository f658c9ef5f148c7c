"""Runs a file's passes on this machine."""

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from pipeline.passes.folder import opened_job
from pipeline.passes.request import Request
from pipeline.passes.sequence import Listener, frames_done, run_passes
from pipeline.passes.summary import Summary
from pipeline.passes.workers import Workers, default_count, worker_processes
from pipeline.progress import Progress

if TYPE_CHECKING:
    from overlays.drawing import Layer


def process_file(
    request: Request,
    *,
    resume: bool = True,
    workers: int | None = None,
    progress: bool = False,
    listener: Listener | None = None,
    layers: Sequence["Layer"] = (),
) -> Summary:
    """One worker, or one piece, needs no other process. `progress` shows a bar on standard error."""
    request.check()
    request.check_detector()
    with ExitStack() as held:
        job = held.enter_context(opened_job(request, resume=resume))
        name = Path(request.source).name
        bar = held.enter_context(Progress(job.info.frame_count, name, done=frames_done(job), shown=progress))
        if listener or (count := min(workers or default_count(job.info), len(job.pieces))) == 1:
            from pipeline.passes.precompile import compiling_ahead  # Only now, as it loads Numba.

            held.enter_context(compiling_ahead(request.settings))
            pool = Workers(map, bar.advance)
        else:
            pool = held.enter_context(worker_processes(count, bar.advance))
        summary = run_passes(job, pool, listener, layers, bar.advance)
        bar.finish_at(summary.frames)
    return summary
