from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from pipeline.settings import Preset, Settings, parse_fps
from tracker.baselines import METHODS

_AS_SAVED = "By default the file's own setting, or else {}."


def command(
    observations: Annotated[
        list[Path],
        Argument(help="The observations, or MOT, YOLO or TrackNet detections. For ren, then the other cameras'."),
    ],
    out: Annotated[Path, Option(help="The track's CSV.")],
    lag: Annotated[int | None, Option(help="Frames that an estimate waits. " + _AS_SAVED.format(Settings.lag))] = None,
    beam: Annotated[int | None, Option(help="Hypotheses kept. " + _AS_SAVED.format(Settings.beam))] = None,
    preset: Annotated[
        Preset | None, Option(help="Our best tracker, or the paper's. " + _AS_SAVED.format("ours"))
    ] = None,
    hindsight: Annotated[
        bool | None,
        Option("--hindsight/--no-hindsight", help="Fit each whole flight afterwards. " + _AS_SAVED.format("not")),
    ] = None,
    method: Annotated[str | None, Option(metavar="NAME", help=f"Another system: {', '.join(METHODS)}.")] = None,
    corrections: Annotated[Path | None, Option(help="Corrections that `review` saved.")] = None,
    offset: Annotated[
        list[float] | None, Option(metavar="SECONDS", help="For ren: added to another camera's times. One for each.")
    ] = None,
    truth_out: Annotated[Path | None, Option(help="For ren: also write a truth file for `eval`.")] = None,
    camera: Annotated[Path | None, Option(help="For detections: your calibration, as for run.")] = None,
    video: Annotated[
        Path | None, Option(help="For detections: their video, calibrated unless --camera is given.")
    ] = None,
    fps: Annotated[
        float | None, Option(parser=parse_fps, metavar="RATE", help="For detections: the frame rate.")
    ] = None,
    picture: Annotated[
        str | None, Option(metavar="WxH", help="For detections: the size of the picture that their pixels are of.")
    ] = None,
    pitch: Annotated[str | None, Option(metavar="LxW|FILE", help="For detections: the pitch, as for run.")] = None,
    ball: Annotated[int | None, Option(help="For detections: the ball's class, or with no classes its id.")] = None,
    first_frame: Annotated[int | None, Option(help="For detections: their number for the video's first frame.")] = None,
    stride: Annotated[
        int | None, Option(min=1, max=100, help="For detections: made on every Nth frame, and numbered without gaps.")
    ] = None,
) -> None:
    """Run the tracker alone, on anyone's detections."""
    from pipeline.jobs.track import track_files

    given = {"lag": lag, "beam": beam, "preset": preset}
    choices = {name: value for name, value in given.items() if value is not None}
    for_detections = camera, video, fps, picture, pitch, ball, first_frame, stride
    imported: list[str] = []
    with ExitStack() as held:
        sources = observations
        if observations[0].is_dir() or any(option is not None for option in for_detections):
            from pipeline.jobs.importing import Import, as_observations

            sources = [held.enter_context(as_observations(observations, out, Import(*for_detections), imported))]
        report = track_files(
            sources,
            out,
            choices,
            hindsight=hindsight,
            method=method,
            corrections=corrections,
            offsets_s=offset or [],
            truth_out=truth_out,
        )
    print(*imported, report, sep="\n")
