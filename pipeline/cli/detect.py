"""`detect`: the detector alone."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from pipeline.cli.options import CheckpointFile, DetectorFile, Device


def command(
    folder: Annotated[Path, Argument(metavar="IMAGE_FOLDER", help="Still pictures.")],
    out: Annotated[Path, Option(help="The JSON file to write.")],
    detector: DetectorFile = None,
    checkpoint: CheckpointFile = None,
    device: Device = "cpu",
) -> None:
    """Find the ball, players and referees in still pictures."""
    from pipeline.jobs.detect import detect_folder
    from pipeline.settings import Settings

    print(detect_folder(folder, out, Settings(detector=detector, checkpoint=checkpoint, device=device)))
