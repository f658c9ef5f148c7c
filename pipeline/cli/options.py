"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Option

from pipeline.settings import EncoderPreset, Preset, Quality, Settings, Style, parse_fps

Lag = Annotated[int, Option(help="Frames that an estimate waits for later evidence.")]
Beam = Annotated[int, Option(help="Hypotheses kept in each frame.")]
PresetName = Annotated[Preset, Option("--preset", help="Our best tracker, or the paper's.")]
QualityName = Annotated[Quality, Option("--quality", help="Trades speed for accuracy.")]
PitchSize = Annotated[
    str | None,
    Option("--pitch", metavar="LxW|FILE", help="Length and width in metres, or a file that describes a small pitch."),
]
DetectorFile = Annotated[Path | None, Option("--detector", help="Your own ONNX detector, or an mmdet config.")]
CheckpointFile = Annotated[Path | None, Option("--checkpoint", help="The weights for an mmdet config.")]
Device = Annotated[str, Option(help="ONNX Runtime's provider: cpu, cuda, coreml, dml, openvino, ...")]
CameraFile = Annotated[Path | None, Option("--camera", help="Your own calibration, fixed or for each frame.")]
Start = Annotated[str | None, Option(metavar="TIME", help="Seconds, mm:ss.s, or a frame such as 1200f.")]
End = Annotated[str | None, Option(metavar="TIME", help="As --start. This moment is left out.")]
Fps = Annotated[
    float | None,
    Option(parser=parse_fps, metavar="RATE", help="The frame rate of a folder of images: 25, 29.97 or 30000/1001."),
]
Speed = Annotated[
    list[str] | None,
    Option(
        metavar="SPEED[@FROM-TO]", help="For slow motion: 0.5, or 0.5@1:10-1:25 for each span. [default: estimated]"
    ),
]
Size = Annotated[str | None, Option(metavar="HEIGHT", help="The output's greatest height, or source. [default: 1080]")]
NoVideo = Annotated[bool, Option("--no-video", help="Write the data and the report only.")]
NoHindsight = Annotated[
    bool, Option("--no-hindsight", help="Give the online result, as for live input: no second look, no whole flights.")
]
StyleName = Annotated[Style, Option("--style", help="debug also draws what each stage saw.")]
Resume = Annotated[
    bool, Option("--resume/--no-resume", help="Go on with the work of an interrupted run, or discard it.")
]
Piece = Annotated[
    float | None,
    Option(metavar="SECONDS", help="Long videos are analysed in such pieces. Default: 15 to 60, by their length."),
]
ThemeFile = Annotated[Path | None, Option("--theme", help="A TOML file of colours, font, logo, words and parts.")]
Crf = Annotated[float | None, Option(metavar="N", help="x264's quality, from 1 (the best) to 51. 18 is fit to air.")]
EncoderPresetName = Annotated[
    EncoderPreset | None, Option("--encoder-preset", metavar="NAME", help="x264's, from ultrafast to veryslow.")
]
MarksFile = Annotated[Path | None, Option("--marks", help="A TOML file of graphics on the grass and on players.")]
Aspect = Annotated[str | None, Option(metavar="W:H", help="Follow the play in another shape: 9:16, 4:5 or 1:1.")]
Landing = Annotated[bool, Option("--landing", help="Mark where a flying ball will land.")]


def settings(
    lag: int,
    beam: int,
    preset: Preset,
    quality: Quality,
    pitch: str | None,
    detector: Path | None,
    checkpoint: Path | None,
    device: str,
    camera: Path | None,
    speed: list[str] | None,
) -> Settings:
    """Paths are made absolute, as a batch's workers have working folders of their own."""
    from pipeline.files.pitch import pitch_settings

    return Settings(
        lag=lag,
        beam=beam,
        preset=preset,
        quality=quality,
        detector=detector and detector.absolute(),
        checkpoint=checkpoint and checkpoint.absolute(),
        device=device,
        camera=camera and camera.absolute(),
        speed=tuple(speed) if speed else None,
        **pitch_settings(pitch),
    )
