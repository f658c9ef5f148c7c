from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from pipeline.cli.options import Crf, EncoderPresetName, Landing, Size, StyleName
from pipeline.settings import Encoding


def command(
    video: Annotated[Path, Argument(help="The video that the results were made from.")],
    track: Annotated[Path, Option(help="The track, from `run` or `track`.")],
    observations: Annotated[Path | None, Option(help="The observations. By default, those beside the track.")] = None,
    corrections: Annotated[
        Path | None, Option(help="Where edits are kept. By default, NAME.corrections.json beside the track.")
    ] = None,
    out: Annotated[
        Path | None, Option(help="The MP4 that the Write button writes. By default, NAME.corrected.mp4.")
    ] = None,
    size: Size = None,
    style: StyleName = "broadcast",
    landing: Landing = False,
    crf: Crf = None,
    encoder_preset: EncoderPresetName = None,
    port: Annotated[int, Option(min=0, max=65535, help="The port on this machine. By default, any free one.")] = 0,
    no_browser: Annotated[bool, Option("--no-browser", help="Only print the page's address.")] = False,
) -> None:
    """Serve the report on this machine, and mend the track with clicks."""
    from pipeline.jobs.review.review import opened, serve

    Encoding(crf, encoder_preset)  # Refuses a bad value now, and not at the Write button.
    drawing = {"size": size, "style": style, "landing": landing, "crf": crf, "encoder_preset": encoder_preset}
    with opened(
        video, track, observations=observations, corrections=corrections, out=out, drawing=drawing, progress=True
    ) as answers:
        serve(answers, port, browser=not no_browser)
