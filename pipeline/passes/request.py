"""What a job was asked to do, the files that it writes, and everything that its results depend on."""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any, get_args

from overlays.theme import DEFAULT_THEME, Theme
from pipeline.errors import InputError
from pipeline.files.cameras import check_cameras
from pipeline.files.corrections import Corrections, read_corrections
from pipeline.files.observations import Header
from pipeline.files.outputs import beside, check_results
from pipeline.settings import QUICK_ENCODING, Encoding, Settings, Style, pitch_of
from pipeline.video.fingerprint import WHOLLY_READ_BYTES, fingerprint
from pipeline.video.images import numbered_images
from pipeline.video.info import VideoInfo, output_size
from pipeline.video.reader import VideoReader
from pipeline.video.true_time.speeds import Speeds
from tracker.records import Scene

Identity = dict[str, Any]
"""Unfinished or finished work is reused only where this is the same. Its keys name things for a message."""

_LONGEST_PIECE_S = 1_000_000
_ROOT = Path(__file__).parents[2]
_SHIPPED_MODELS = ("models/*.onnx", "models/*.json", "tracker/*.json")


@dataclass(frozen=True)
class Request:
    source: str
    out: Path
    settings: Settings
    video: bool = True
    size: str | None = None
    style: Style = "broadcast"
    landing: bool = False
    start: str | float | None = None
    end: str | float | None = None
    fps: float | None = None
    truth: Path | None = None
    piece: float | None = None
    wants_hindsight: bool = True
    corrections: Path | None = None
    theme: Theme = DEFAULT_THEME
    encoding: Encoding = QUICK_ENCODING
    has_layers: bool = False
    """The layers themselves stay in the calling process."""
    later_files: tuple[Path, ...] = ()
    """The rest of the recording that `source` starts."""
    is_awaited: bool = False
    """By whoever listens, or plays a stream, and so cannot wait for hindsight."""

    def __post_init__(self) -> None:
        if self.piece is not None and not 1 <= self.piece <= _LONGEST_PIECE_S:
            raise InputError(f"--piece {self.piece:g} is out of range; give 1 to {_LONGEST_PIECE_S} seconds")

    @property
    def track(self) -> Path:
        return beside(self.out, ".track.csv")

    @property
    def observations(self) -> Path:
        return beside(self.out, ".observations.jsonl")

    @property
    def events(self) -> Path:
        return beside(self.out, ".events.csv")

    @property
    def report(self) -> Path:
        return beside(self.out, ".report.html")

    @property
    def unfinished(self) -> Path:
        return beside(self.out, ".unfinished")

    @property
    def outputs(self) -> list[Path]:
        return [self.out] * self.video + [self.track, self.observations, self.events, self.report]

    @property
    def hindsight(self) -> bool:
        """The paper's method is online."""
        return self.wants_hindsight and not self.is_awaited and self.settings.preset != "paper"

    @property
    def draws_hypotheses(self) -> bool:
        return self.video and self.style == "debug"

    def check(self) -> None:
        """Refuses what could only fail later."""
        inputs = [self.source, self.truth, self.settings.camera, self.settings.detector, self.settings.checkpoint]
        check_results(self.out, video=self.video, inputs=[*inputs, self.corrections, *self.later_files])
        Speeds(self.settings.speed)  # Parsing it is the check.
        if self.style not in get_args(Style):
            raise InputError(f"there is no style {self.style!r}; use one of {', '.join(get_args(Style))}")

    def check_detector(self) -> None:
        """Apart from `check`, as a cluster's workers may have a device that this machine lacks."""
        settings = self.settings
        if settings.detector or settings.checkpoint or settings.device != Settings.device:
            from detectors.loading import load_detector

            load_detector(settings.detector, settings.checkpoint, settings.device)

    def open(self) -> VideoReader:
        reader = VideoReader(
            self.source,
            start=self.start,
            end=self.end,
            fps=self.fps,
            device=self.settings.device,
            to_shrink=self.size is None,
        )
        reader.continue_in(self.later_files)
        return reader

    def scene(self, info: VideoInfo) -> Scene:
        return Scene(info.fps, info.width, info.height, pitch_of(self.settings))

    def picture_size(self, info: VideoInfo) -> tuple[int, int] | None:
        """None if no video is written. A bad `--size` is refused either way."""
        size = output_size(info, self.size)
        return size if self.video else None

    def check_against(self, info: VideoInfo) -> None:
        """Refuses what does not suit this video."""
        self.picture_size(info)
        if self.settings.camera:
            check_cameras(self.settings.camera, (info.width, info.height))
        self.read_corrections(info)

    def read_corrections(self, info: VideoInfo) -> Corrections | None:
        if self.corrections is None:
            return None
        return read_corrections(self.corrections, Header(self.scene(info), {"video": fingerprint(Path(self.source))}))

    def described_settings(self) -> dict[str, Any]:
        chosen = asdict(self.settings) | {"hindsight": self.hindsight}
        return {key: value.name if isinstance(value, Path) else value for key, value in chosen.items()}

    def identity(self) -> Identity:
        source = Path(self.source)
        statuses = [file.stat() for file in (numbered_images(source) if source.is_dir() else [source])]
        # A fingerprint only samples a large input, so an edit between the samples is caught by its date.
        sampled = source.is_dir() or statuses[0].st_size >= WHOLLY_READ_BYTES
        shipped = [path for pattern in _SHIPPED_MODELS for path in _ROOT.glob(pattern)]
        identity = {
            "the input": [fingerprint(source), max(status.st_mtime_ns for status in statuses) if sampled else None],
            "the version of monoball": version("monoball"),
            "the shipped models": _digest(shipped),
            "--no-video": not self.video,
            "--no-hindsight": not self.wants_hindsight,
            "--emit": self.is_awaited,
        }
        if self.later_files:
            identity["the later files"] = [(fingerprint(path), path.stat().st_mtime_ns) for path in self.later_files]
        choices = asdict(self.settings) | {key: getattr(self, key) for key in ("start", "end", "fps")}
        choices["piece"] = self.piece and float(self.piece)
        if self.corrections:
            choices["corrections"] = self.corrections
        if self.video:
            choices |= {key: getattr(self, key) for key in ("size", "style", "landing")}
            choices |= {"theme": asdict(self.theme)} if self.theme != DEFAULT_THEME else {}
            choices |= {"crf": self.encoding.crf, "encoder-preset": self.encoding.preset}
            identity["the use of layers"] = self.has_layers
        for key, value in choices.items():
            identity[f"--{key}"] = _digest([value]) if isinstance(value, Path) else value
        return json.loads(json.dumps(identity))


def identity_digest(identity: Identity) -> str:
    return hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()[:32]


def _digest(paths: Iterable[Path]) -> str:
    digest = hashlib.sha256()
    for path in sorted(paths):
        try:
            for file in sorted(filter(Path.is_file, path.iterdir())) if path.is_dir() else [path]:
                with file.open("rb") as stream:
                    digest.update(file.name.encode(errors="replace") + hashlib.file_digest(stream, "sha256").digest())
        except OSError as error:
            raise InputError(f"cannot read {path}: {error.strerror}; check the name") from None
    return digest.hexdigest()[:32]
