"""Hands out each video's pieces, then its join, and keeps one video's failure from the others."""

from collections.abc import Generator
from contextlib import ExitStack, closing
from typing import TYPE_CHECKING, Literal, NamedTuple

from pipeline.errors import InputError
from pipeline.files.atomic import make_folder
from pipeline.files.observations import read_observations
from pipeline.jobs.batch import tasks
from pipeline.jobs.progress import Progress
from pipeline.jobs.run import folder
from pipeline.jobs.run.parts import gaps, read_parts
from pipeline.jobs.run.pieces import pieces_of
from pipeline.jobs.run.pitch_size import with_measured_pitch
from pipeline.jobs.run.request import Identity, Request, identity_digest
from pipeline.jobs.run.summary import Summary

if TYPE_CHECKING:
    from distributed import Client, Future

_TASKS_PER_THREAD = 2
"""No further video is opened while so many are waiting, so that videos finish in turn and the disk holds few parts."""


class Outcome(NamedTuple):
    status: Literal["done", "skipped", "failed"]
    summary: Summary | None = None
    error: Exception | None = None


Steps = Generator[list["Future"], None, Outcome]
"""One video's progress. It yields the tasks that it waits for, and is resumed when all of them have ended."""


def run_batch(requests: list[Request], client: "Client") -> dict[Request, Outcome]:
    from distributed import wait

    outcomes, waiting = dict[Request, Outcome](), requests[::-1]
    running: dict[Request, tuple[Steps, list[Future]]] = {}
    with ExitStack() as held, Progress(len(requests), "batch", unit="videos") as bar:
        while waiting or running:
            unended = [task for _, awaited in running.values() for task in awaited if not task.done()]
            ready = [request for request, (_, awaited) in running.items() if set(awaited).isdisjoint(unended)]
            if ready:
                steps, _ = running.pop(request := ready[0])
            elif waiting and len(unended) < _TASKS_PER_THREAD * max(1, sum(client.nthreads().values())):
                steps = held.enter_context(closing(_steps(request := waiting.pop(), client)))
            else:
                wait(unended, return_when="FIRST_COMPLETED")
                continue
            try:
                running[request] = steps, next(steps)
                continue
            except StopIteration as end:
                outcomes[request] = end.value
            except Exception as error:
                outcomes[request] = Outcome("failed", error=error)
            bar.advance()
    return {request: outcomes[request] for request in requests}


def _steps(request: Request, client: "Client") -> Steps:
    with request.open() as reader:
        pieces = pieces_of(reader, request.piece)
        request.check_against(reader.info)
    identity = request.identity()
    if _is_finished(request, identity):
        return Outcome("skipped")
    make_folder(request.out.parent)
    request.check()
    with folder.claimed(request.unfinished, identity, "resume if the same"):
        measuring = client.submit(with_measured_pitch, request, pure=False, priority=1)
        yield [measuring]
        request, parts = measuring.result(), read_parts(request.unfinished)
        pieces = [piece for piece in pieces if gaps(parts, piece)]
        # Not pure: what a task makes is files, and Dask must not take an earlier batch's word for them.
        analyses = [client.submit(tasks.analyse, request, piece, pure=False) for piece in pieces]
        yield analyses
        for analysis in analyses:
            analysis.result()
        join = client.submit(tasks.join, request, pure=False, priority=1)
        yield [join]
        summary = join.result()
        folder.clear(request.unfinished)
    return Outcome("done", summary)


def _is_finished(request: Request, identity: Identity) -> bool:
    if request.unfinished.exists() or not all(path.is_file() for path in request.outputs):
        return False
    try:
        header, _ = read_observations(request.observations)
    except InputError:
        return False
    return header.extras.get("job") == identity_digest(identity)
