import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from pipeline.cli import options
from pipeline.settings import Settings

INTERRUPTED = 130


def command(
    source: Annotated[
        list[str],
        Argument(
            metavar="VIDEO...",
            help="A file, one recording's files in order, a folder of images, - for a pipe, a device, udp:// or rtsp://.",
        ),
    ],
    out: Annotated[Path, Option(help="The annotated MP4. The track, observations and report are named after it.")],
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
    start: options.Start = None,
    end: options.End = None,
    fps: options.Fps = None,
    piece: options.Piece = None,
    workers: Annotated[
        int | None, Option(min=1, max=256, help="Processes. [default: as many as the cores and memory allow]")
    ] = None,
    resume: options.Resume = True,
    truth: Annotated[Path | None, Option(help="A CSV of true positions, for the report to compare with.")] = None,
    emit: Annotated[
        list[str] | None,
        Option(metavar="TARGET", help="Send each frame to -, or to udp://, freed:// or osc://HOST:PORT. Repeatable."),
    ] = None,
    patience: Annotated[float, Option(help="Seconds to wait for a silent live source.")] = 15.0,
    no_hindsight: options.NoHindsight = False,
    corrections: Annotated[Path | None, Option(help="Edits to obey, as `review` saves them.")] = None,
) -> None:
    """Track the ball in a video, and draw its trajectory on it."""
    settings = options.settings(lag, beam, preset, quality, pitch, detector, checkpoint, device, camera, speed)
    from pipeline.jobs.run.run import run

    try:
        summary = run(
            source,
            out,
            settings,
            start=start,
            end=end,
            fps=fps,
            video=not no_video,
            size=size,
            crf=crf,
            encoder_preset=encoder_preset,
            style=style,
            landing=landing,
            theme=theme,
            truth=truth,
            emit=emit,
            patience=patience,
            piece=piece,
            resume=resume,
            workers=workers,
            progress=True,
            hindsight=not no_hindsight,
            corrections=corrections,
        )
    except KeyboardInterrupt:
        from pipeline.files.outputs import beside

        kept = beside(out, ".unfinished")
        print("monoball: interrupted" + f"; the same command goes on from {kept}" * kept.exists(), file=sys.stderr)
        raise Exit(INTERRUPTED) from None
    print(summary, file=sys.stderr if "-" in (emit or ()) else sys.stdout)
