"""What a user can choose about the analysis."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Literal, get_args

from pipeline.errors import InputError

if TYPE_CHECKING:
    from calibration.pitch import Layout, Pitch

Preset = Literal["default", "paper"]
Quality = Literal["fast", "balanced", "best"]
Style = Literal["broadcast", "debug"]

MAX_LAG_FRAMES = 1000
MAX_BEAM = 20_000
MAX_HELD_HYPOTHESES = 2_000_000
"""The limit on lag times beam, which is the number of hypotheses in memory. Each takes about 400 bytes."""

EncoderPreset = Literal["ultrafast", "superfast", "veryfast", "faster", "fast", "medium", "slow", "slower", "veryslow"]


@dataclass(frozen=True)
class Encoding:
    """x264's `--crf` and `--encoder-preset`. With neither, video is encoded as quickly as can be."""

    crf: float | None = None
    preset: EncoderPreset | None = None

    def __post_init__(self) -> None:
        # Below 1 x264 is lossless, in a profile that browsers do not play.
        if self.crf is not None and not (isinstance(self.crf, int | float) and 1 <= self.crf <= 51):
            raise InputError(f"--crf {self.crf} is out of range; give 1 (the best) to 51 (the smallest)")
        if self.preset not in (None, *get_args(EncoderPreset)):
            raise InputError(f"there is no encoder preset {self.preset!r}; use {', '.join(get_args(EncoderPreset))}")


QUICK_ENCODING = Encoding()


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The analysis options, named as on the command line. A bad value raises `InputError`."""

    lag: int = 50
    """Frames between a picture and its settled estimate."""
    beam: int = 1000
    """Hypotheses kept in each frame."""
    preset: Preset = "default"
    quality: Quality = "balanced"
    pitch: tuple[float, float] = (105.0, 68.0)
    """Length and width in metres."""
    detector: Path | None = None
    """An ONNX file, or an mmdet config with `checkpoint`, in place of the shipped detector."""
    checkpoint: Path | None = None
    device: str = "cpu"
    camera: Path | None = None
    """A calibration to use in place of the automatic one."""
    speed: float | str | tuple[str, ...] | None = None
    """How fast the play is shown, as `--speed` takes it: 0.5, or spans such as `0.5@1:10-1:25`. None estimates it."""
    markings: "Layout | None" = None
    """For a small-sided or futsal pitch: the size of its goal, and its markings."""
    measure_pitch: bool = True
    """Lets `run` measure the pitch of a file, unless `pitch` or `markings` gives an unusual one."""

    def __post_init__(self) -> None:
        if not 0 <= self.lag <= MAX_LAG_FRAMES:
            raise InputError(f"a lag of {self.lag} is out of range; use 0 to {MAX_LAG_FRAMES} frames")
        if not 1 <= self.beam <= MAX_BEAM:
            raise InputError(f"a beam of {self.beam} is out of range; use 1 to {MAX_BEAM} hypotheses")
        if self.lag * self.beam > MAX_HELD_HYPOTHESES:
            raise InputError(f"lag times beam is over the limit of {MAX_HELD_HYPOTHESES:,}; lower one of them")
        for name, choices in (("preset", get_args(Preset)), ("quality", get_args(Quality))):
            if getattr(self, name) not in choices:
                raise InputError(f"there is no {name} {getattr(self, name)!r}; use one of {', '.join(choices)}")
        try:
            pitch_of(self)
        except ValueError as error:
            raise InputError(f"{self.pitch[0]:g}x{self.pitch[1]:g} is no pitch: {error}; give metres") from None


def pitch_of(settings: Settings) -> "Pitch":
    from calibration.pitch import FULL_SIZED, Pitch  # Only now, so that --help does not wait for NumPy.

    return Pitch(*settings.pitch, settings.markings or FULL_SIZED)


def parse_pitch(text: str) -> tuple[float, float]:
    match = re.fullmatch(r"\s*(\d+(?:[.,]\d+)?)\s*[x\u00d7*]\s*(\d+(?:[.,]\d+)?)\s*m?\s*", text, re.IGNORECASE)
    if not match:
        raise InputError(f"--pitch {text!r} is not a size; give length and width in metres, such as 105x68, or a file")
    return float(match[1].replace(",", ".")), float(match[2].replace(",", "."))


def parse_fps(text: str) -> float:
    match = re.fullmatch(r"\s*([^/:]+?)\s*(?:[/:]([^/:]+?))?\s*(?:fps)?\s*", text.lower().replace(",", "."))
    try:
        return float(match[1] if match else text) / float((match and match[2]) or 1)
    except (ValueError, ZeroDivisionError):
        raise InputError(f"--fps {text!r} is not a rate; give one such as 25, 29.97 or 30000/1001") from None
