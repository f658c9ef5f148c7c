"""`calibrate`: the calibration alone."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from pipeline.cli.options import PitchSize


def command(
    source: Annotated[Path, Argument(metavar="IMAGE_FOLDER", help="Still pictures; with --points, a video too.")],
    out: Annotated[Path, Option(help="A folder for SoccerNet cameras; with --points, the file for --camera.")],
    points: Annotated[Path | None, Option(help="A table of name,u,v, for a fixed camera or a wide lens.")] = None,
    pitch: PitchSize = None,
    follow: Annotated[
        str | None, Option(metavar="TIME", help="For a moving camera: the points' moment, such as 1:02.5 or 120f.")
    ] = None,
) -> None:
    """Find the camera of each still picture, or that of a video from points."""
    from pipeline.errors import InputError
    from pipeline.files.pitch import pitch_settings
    from pipeline.jobs.calibrate import calibrate_folder, calibrate_points
    from pipeline.settings import Settings, pitch_of

    if follow is not None and not points:
        raise InputError("--follow starts from a few points of one frame; add --points")
    checked = pitch_of(Settings(**pitch_settings(pitch)))
    print(calibrate_points(source, points, out, checked, follow) if points else calibrate_folder(source, out, checked))
