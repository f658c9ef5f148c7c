from pathlib import Path
from typing import Annotated

from typer import Option

from pipeline.cli import options


def command(
    out: Annotated[Path, Option(help="The folder to write into.")] = Path("out/demo"),
    seconds: Annotated[float | None, Option(help="The match's length. By default, up to its goal.")] = None,
    size: options.Size = None,
    seed: Annotated[int | None, Option(min=0, help="Plays another match.")] = None,
) -> None:
    """Film a short synthetic match, track its ball, and print the error against the truth."""
    from pipeline.jobs.demo.demo import demo
    from pipeline.jobs.demo.filming import SECONDS, SEED

    print(demo(out, seconds=SECONDS if seconds is None else seconds, size=size, seed=SEED if seed is None else seed))
