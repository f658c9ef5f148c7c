"""For `track`: makes observations of another tool's detections, with cameras from a file or from the video."""

import re
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from calibration.camera import Camera
from calibration.pitch import Pitch
from detectors.detector import BALL, PLAYER
from pipeline.errors import InputError
from pipeline.files.atomic import open_text, replacing
from pipeline.files.cameras import check_cameras, holds_observations, read_cameras, stated_size
from pipeline.files.detections import Boxes, read_detections
from pipeline.files.detections.boxes import NONE
from pipeline.files.names import frame_in_name
from pipeline.files.observation_json import MAX_BALLS, MAX_PLAYERS
from pipeline.files.observations import Header, ObservationWriter, check_scene, read_observations
from pipeline.files.outputs import beside, check_output, check_track
from pipeline.files.pitch import pitch_settings
from pipeline.jobs.importing.alignment import SMALLER_PICTURE, Alignment, Points, aligned
from pipeline.progress import Progress
from pipeline.settings import Settings, pitch_of
from pipeline.video.fingerprint import fingerprint
from pipeline.video.images import numbered_images
from pipeline.video.reader import VideoReader
from tracker.records import BallDetection, Observation, Player, Scene

MAX_FRAMES = 5_000_000
"""A day at 50 fps. A larger number is a time or a date."""

_LEAST_PERSON_SCORE = 0.25
_BEYOND_LINES_M = 2.5
_MOST_OUTSIDE = 0.05
_FILLS_THE_PICTURE = 0.5
_ENOUGH_TO_TELL = 100


@dataclass(frozen=True)
class Import:
    """`track`'s options for detections."""

    camera: Path | None = None
    video: Path | None = None
    fps: float | None = None
    picture: str | None = None
    pitch: str | None = None
    ball: int | None = None
    first_frame: int | None = None
    stride: int | None = None


@contextmanager
def as_observations(sources: Sequence[Path], out: Path, options: Import, lines: list[str]) -> Iterator[Path]:
    """Gives the file to track. It is kept beside `out`, for `render` and the rest, if the block succeeds."""
    if len(sources) > 1 or holds_observations(sources[0]):
        raise InputError(
            "--camera, --video and their like are for one file of MOT, YOLO or TrackNet detections;"
            " observations hold their own cameras, so leave those out"
        )
    if not (options.camera or options.video):
        raise InputError(f"detections such as {sources[0]} need a camera; add --camera FILE, or --video to calibrate")
    saved = beside(out, ".observations.jsonl")
    inputs = sources[0], options.camera, options.video
    check_track(out, inputs=inputs)
    check_output(saved, "observations", inputs=inputs)
    if saved.exists() and "detections" not in read_observations(saved)[0].extras:
        raise InputError(f"{saved} is from another source and would be overwritten; choose another --out")
    boxes = read_detections(sources[0])
    with replacing(saved) as unfinished:
        with ExitStack() as held:
            reader = held.enter_context(_open_video(options.video, options.fps, boxes)) if options.video else None
            notes = _write(unfinished, boxes, options, reader)
        yield unfinished
    lines += [f"Wrote {saved}: {notes[0]}", *(f"Warning: {note}" for note in notes[1:])]


def _open_video(video: Path, fps: float | None, boxes: Boxes) -> VideoReader:
    return VideoReader(video, fps=fps or (boxes.fps if video.is_dir() else None))


def _write(path: Path, boxes: Boxes, options: Import, reader: VideoReader | None) -> list[str]:
    """Returns what was assumed, and then any warnings."""
    scene = _scene(boxes, options, reader)
    size = scene.width, scene.height
    made_at = size if boxes.normalised else _parse_size(options.picture) if options.picture else boxes.size or size
    labels, how = boxes.labels(made_at, options.ball)
    numbers, first = _frame_numbers(boxes, options)
    table = np.c_[boxes.centres, boxes.sizes, boxes.scores, boxes.ids, labels]
    table[:, :4] *= np.tile(size, 2) if boxes.normalised else 1
    _check_picture(table[:, :2], made_at, boxes.path)
    order = np.lexsort((-table[:, 4], numbers))
    numbers, table, last = numbers[order], table[order], boxes.numbered.stop - 1 - first
    alignment, warnings = _alignment(numbers, table, made_at, last, boxes, options, reader)
    frames = alignment.frames(numbers)
    table[:, :4] *= np.tile(np.divide(size, made_at), 2)

    extras: dict[str, Any] = {"detections": boxes.format}
    if reader:
        extras["video"] = fingerprint(reader.path)
    if options.camera:
        check_cameras(options.camera, size)
        extras["settings"] = {"camera": Path(options.camera.name)}
    count = reader.info.frame_count if reader else (last + 1) * alignment.stride
    tally, players = Counter[str](), tuple[Player, ...]()
    with open_text(path) as file, Progress(count, "cameras", shown=bool(reader) and sys.stderr.isatty()) as progress:
        writer = ObservationWriter(file, Header(scene, extras))
        for view in _views(scene, options.camera, reader, count or 0):
            rows = table[slice(*np.searchsorted(frames, (view.frame, view.frame + 1)))]
            if view.frame % alignment.stride == alignment.phase or view.cut or not view.camera:
                players = _players(rows[rows[:, 6] == PLAYER], view.camera, scene.pitch) if view.camera else ()
            if view.frame % alignment.stride != alignment.phase:
                view = replace(view, crops=())  # Nobody looked, so the lack of a detection says nothing.
            writer.write(replace(view, balls=_balls(rows[rows[:, 6] == BALL]), players=players))
            tally.update(frames=1, calibrated=view.camera is not None, used=len(rows))
            progress.advance()
    if unused := len(frames) - tally["used"]:
        warnings.append(
            f"{unused} detections belong to no frame of the video; check --video, --first-frame and --stride"
        )
    return [
        f"{boxes.format} detections in {scene.width}x{scene.height} at {scene.fps:.5g} fps, a camera in"
        f" {tally['calibrated'] / max(tally['frames'], 1):.0%} of frames; {how},"
        f" and their frame {first} is frame {alignment.phase}",
        *warnings,
        *(reader.warnings if reader else ()),
    ]


def _scene(boxes: Boxes, options: Import, reader: VideoReader | None) -> Scene:
    of_cameras = None
    if options.camera and holds_observations(options.camera):
        of_cameras = read_observations(options.camera)[0].scene
    size = _parse_size(options.picture) if options.picture else None
    fps = options.fps if options.fps is not None else boxes.fps or (of_cameras.fps if of_cameras else None)
    if reader:
        size, fps = (reader.info.width, reader.info.height), reader.info.fps
    size = size or boxes.size or (stated_size(options.camera) if options.camera else None)
    if fps is None or size is None:
        missing = ["--fps"] * (fps is None) + ["--picture WIDTHxHEIGHT"] * (size is None)
        raise InputError(f"{boxes.path} does not say what video it is of; add {' and '.join(missing)}, or --video")
    pitch = of_cameras.pitch if of_cameras else Pitch()
    if options.pitch:
        pitch = pitch_of(Settings(**pitch_settings(options.pitch)))
    check_scene(scene := Scene(fps, *size, pitch))
    return scene


def _parse_size(text: str) -> tuple[int, int]:
    if not (found := re.fullmatch(r"\s*(\d{1,6})\s*[xX\u00d7*,]\s*(\d{1,6})\s*", text)):
        raise InputError(f"--picture {text!r} is not a size; give one such as 1920x1080")
    return int(found[1]), int(found[2])


def _frame_numbers(boxes: Boxes, options: Import) -> tuple[np.ndarray, int]:
    """Each row's frame as we count them, and the file's number for the first."""
    first = options.first_frame
    if first is None and not options.stride and options.video and options.video.is_dir() and boxes.format == "YOLO":
        # Labels are named after their images, whose numbers may have gaps.
        places = {frame_in_name(path.name): place for place, path in enumerate(numbered_images(options.video))}
        return np.array([places.get(frame, -1) for frame in boxes.frames.tolist()]), next(iter(places)) or 0
    if first is None:
        first = 0 if boxes.numbered.start == 0 else boxes.usual_first_frame
    if not first <= boxes.numbered.start <= boxes.numbered.stop <= first + MAX_FRAMES:
        raise InputError(
            f"{boxes.path} has frames {boxes.numbered.start} to {boxes.numbered.stop - 1}, and is taken to count from"
            f" {first}; give the number of the video's first frame with --first-frame"
        )
    return boxes.frames - first, first


def _check_picture(centres: np.ndarray, size: tuple[int, int], path: Path) -> None:
    if (centres > np.multiply(size, 1.02)).any(axis=1).mean() > _MOST_OUTSIDE:
        reach = "{:.0f},{:.0f}, and the picture size is {}x{}".format(*centres.max(axis=0), *size)
        raise InputError(f"the detections in {path} reach to {reach}; give the size that they are of with --picture")


def _alignment(
    numbers: np.ndarray,
    table: np.ndarray,
    size: tuple[int, int],
    last: int,
    boxes: Boxes,
    options: Import,
    reader: VideoReader | None,
) -> tuple[Alignment, list[str]]:
    """With warnings. `table` is sorted by frame number, and then by falling score."""
    stride, any_size = options.stride or 1, not (options.picture or boxes.normalised)
    # Ultralytics skips first, so its first label is of the last frame of a stride.
    given = Alignment(size, stride, stride - 1 if boxes.format == "YOLO" else 0)
    is_ball = (table[:, 6] == BALL) & (numbers >= 0)
    with_ball, best = np.unique(numbers[is_ball], return_index=True)
    if reader and len(best):
        points = Points(with_ball, table[is_ball][best, :2], boxes.path)
        any_stride = not (options.stride or (reader.path.is_dir() and boxes.format == "YOLO"))
        return aligned(given, points, last, reader, any_size=any_size, any_stride=any_stride)
    in_a_corner = len(table) >= _ENOUGH_TO_TELL and all(
        table[:, :2].max(axis=0) < np.multiply(size, _FILLS_THE_PICTURE)
    )
    return given, [SMALLER_PICTURE] * (any_size and in_a_corner)


def _views(scene: Scene, camera: Path | None, reader: VideoReader | None, count: int) -> Iterator[Observation]:
    """Each frame with its time and camera, and nothing in it yet."""
    if reader:
        from pipeline.calibrating import calibrating

        calibrate = calibrating(scene, camera, reader.path)
        for frame in reader:
            found = calibrate(frame)
            quality = None if found.quality is None else round(found.quality, 2)
            yield Observation(frame.index, frame.time, found.camera, cut=found.cut, quality=quality)
    elif camera and holds_observations(camera):
        # Its times are the video's, which a rate alone may not give.
        cameras = read_cameras(camera, (scene.width, scene.height))
        for seen in read_observations(camera, players=False)[1]:
            yield replace(seen, camera=cameras.at(seen.frame)[0], crops=None)
    elif camera:
        cameras = read_cameras(camera, (scene.width, scene.height))
        yield from (Observation(frame, round(frame / scene.fps, 6), cameras.at(frame)[0]) for frame in range(count))


def _balls(rows: np.ndarray) -> tuple[BallDetection, ...]:
    """A box gives no diameter: those of other detectors are loose by amounts that we do not know."""
    best = rows[np.argsort(-rows[:, 4], kind="stable")[:MAX_BALLS]].round(3).tolist()
    return tuple(BallDetection(u, v, None if np.isnan(score) else score) for u, v, _, _, score, _, _ in best)


def _players(rows: np.ndarray, camera: Camera, pitch: Pitch) -> tuple[Player, ...]:
    rows = rows[~(rows[:, 4] < _LEAST_PERSON_SCORE)][:MAX_PLAYERS]
    feet = camera.to_ground(rows[:, :2] + rows[:, 2:4] * (0, 0.5))
    on = pitch.contains(feet, _BEYOND_LINES_M)
    boxes = np.c_[rows[:, :2] - rows[:, 2:4] / 2, rows[:, 2:4]].round(1)
    people = zip(feet[on].round(2).tolist(), rows[on, 5].astype(int).tolist(), boxes[on].tolist(), strict=True)
    return tuple(Player(x, y, None if number == NONE else number, tuple(box)) for (x, y, _), number, box in people)
