from pathlib import Path
from typing import Annotated

from typer import Argument, Option


def command(
    tracks: Annotated[list[Path], Argument(help="A track's CSV. Several are pooled.")],
    truth: Annotated[list[Path], Option(help="The true positions. Give it once for each track, in their order.")],
    as_json: Annotated[bool, Option("--json", help="Print one JSON object in place of the tables.")] = False,
    plot: Annotated[Path | None, Option(help="Draw the error over time: a PNG, SVG or PDF.")] = None,
) -> None:
    """Score a track by the paper's metrics."""
    from pipeline.jobs.evaluate.evaluate import evaluate

    print(evaluate(tracks, truth, as_json=as_json, plot=plot))
