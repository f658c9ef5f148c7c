"""What a worker does. Either task can be run again after its worker is killed."""

from pipeline.jobs.run import folder
from pipeline.jobs.run.finishing import finish
from pipeline.jobs.run.parts import Stretch, gaps, read_parts
from pipeline.jobs.run.request import Request
from pipeline.jobs.run.summary import Summary


def analyse(request: Request, piece: Stretch) -> None:
    # Only workers need the models.
    from pipeline.jobs.run.analysing import analyse_stretch

    with request.open() as reader, folder.explaining_a_full_disk(request.unfinished):
        folder.check_unchanged(request.unfinished, request.identity())
        for gap in gaps(read_parts(request.unfinished), piece):
            # Observed from the piece's start again, so that the results do not depend on when a worker died.
            analyse_stretch(request, reader, gap, [piece])


def join(request: Request) -> Summary:
    with request.open() as reader, folder.explaining_a_full_disk(request.unfinished):
        folder.check_unchanged(request.unfinished, identity := request.identity())
        return finish(request, reader.info, identity)
