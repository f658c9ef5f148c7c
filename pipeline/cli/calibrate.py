"""`calibrate`: the calibration alone."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from pipeline.cli.options import PitchSize


def command(
    source: Annotated[Path, Argument(metavar="IMAGE_FOLDER", help="Still pictures; with --points, a video too.")],
    out: Annotated[Path, Option(help="A folder for SoccerNet cameras; with --points, the file for --camera.")],
    points: Annotated[Path | None, Option(help="A table of name,u,v, for a fixed camera or a wide lens.")] = None,
    pitch: PitchSize = "105x68",
) -> None:
    """Find the camera of each still picture, or a fixed one from points."""
    from calibration.pitch import Pitch
    from pipeline.jobs.calibrate import calibrate_folder, calibrate_points
    from pipeline.settings import Settings, parse_pitch

    checked = Pitch(*Settings(pitch=parse_pitch(pitch)).pitch)
    print(calibrate_points(source, points, out, checked) if points else calibrate_folder(source, out, checked))
