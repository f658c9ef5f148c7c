import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from pipeline.cli import options
from pipeline.cli.run import INTERRUPTED
from pipeline.errors import InputError
from pipeline.settings import Encoding, Settings


def command(
    inputs: Annotated[list[Path], Argument(metavar="VIDEOS...", help="Files, or folders to search for videos.")],
    out: Annotated[Path, Option(metavar="FOLDER", help="Where each NAME.annotated.mp4 and its side files go.")],
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="Your own Dask scheduler.")] = None,
    workers: Annotated[int | None, Option(min=1, max=256, help="Local workers. [default: 1 for each core]")] = None,
    piece: options.Piece = None,
    resume: options.Resume = True,
    lag: options.Lag = Settings.lag,
    beam: options.Beam = Settings.beam,
    preset: options.PresetName = Settings.preset,
    quality: options.QualityName = Settings.quality,
    pitch: options.PitchSize = None,
    detector: options.DetectorFile = None,
    checkpoint: options.CheckpointFile = None,
    device: options.Device = Settings.device,
    camera: options.CameraFile = None,
    speed: options.Speed = None,
    size: options.Size = None,
    crf: options.Crf = None,
    encoder_preset: options.EncoderPresetName = None,
    no_video: options.NoVideo = False,
    style: options.StyleName = "broadcast",
    landing: options.Landing = False,
    theme: options.ThemeFile = None,
    no_hindsight: options.NoHindsight = False,
) -> None:
    """Do run's job on many videos, on a Dask cluster."""
    settings = options.settings(lag, beam, preset, quality, pitch, detector, checkpoint, device, camera, speed)
    if scheduler and workers:
        raise InputError("--workers is for the local cluster; leave it out, and start workers at your scheduler")
    from pipeline.files.atomic import make_folder
    from pipeline.files.theme import read_theme
    from pipeline.jobs.batch.cluster import connect
    from pipeline.jobs.batch.inputs import name_outputs
    from pipeline.jobs.batch.scheduling import run_batch
    from pipeline.jobs.batch.table import outcome_table
    from pipeline.passes.request import Request

    look = read_theme(theme)
    requests = [
        Request(
            str(video),
            output,
            settings,
            not no_video,
            size,
            style,
            landing,
            piece=piece,
            wants_hindsight=not no_hindsight,
            theme=look,
            encoding=Encoding(crf, encoder_preset),
        )
        for video, output in name_outputs(inputs, out).items()
    ]
    make_folder(out)
    try:
        with connect(scheduler, workers) as client:
            outcomes = run_batch(requests, client, resume=resume)
    except KeyboardInterrupt:
        print("monoball: interrupted; the same command goes on from here", file=sys.stderr)
        raise Exit(INTERRUPTED) from None
    print(outcome_table(outcomes))
    errors = [outcome.error for outcome in outcomes.values() if outcome.error]
    if ours := [error for error in errors if not isinstance(error, InputError)]:
        raise ours[0]
    if errors:
        raise InputError(f"{len(errors)} of {len(outcomes)} videos failed; mend what the table names, and run again")
