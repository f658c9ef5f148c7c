"""Finds the results that were saved for a video, so that it need not be analysed again."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from overlays.series import Series, collect_with_events
from pipeline.errors import InputError
from pipeline.files.corrections import read_corrections
from pipeline.files.observations import read_observations
from pipeline.files.outputs import beside
from pipeline.files.results import find_observations, read_results
from pipeline.files.timing import find_timing
from pipeline.passes.local import process_file
from pipeline.passes.request import Request
from pipeline.passes.track import retrack
from pipeline.settings import Settings
from pipeline.video.fingerprint import fingerprint
from pipeline.video.ownership import check_video
from pipeline.video.reader import VideoReader
from pipeline.video.span import clock_time
from tracker.baselines import METHODS
from tracker.records import Event

_SLACK_FRAMES = 5


class Saved(NamedTuple):
    track: Path
    observations: Path
    series: Series
    events: list[Event]

    @classmethod
    def read(cls, track: Path, observations: Path) -> "Saved":
        header, results = read_results(track, observations)
        return cls(track, observations, *collect_with_events(header.scene, results))

    def covers(self, video: VideoReader) -> bool:
        """Whether no more than a few frames are missing at either end. A header's length cannot be trusted for this."""
        beyond = int(self.series.frame[-1]) + _SLACK_FRAMES
        return self.series.frame[0] < _SLACK_FRAMES and not list(video.frames(beyond, beyond))


def find_results(
    reader: VideoReader,
    out: Path,
    track: Path | None,
    observations: Path | None,
    fps: float | None,
    scratch: Path,
    warnings: list[str],
    progress: bool,
) -> tuple[Saved, str]:
    """The results to cut from, and some words on which they are. Failing all else, they are made as for `run --out`."""
    video, folders = reader.path, {reader.path.parent, out.parent, Path()}
    saved: Saved | None
    if track:
        saved = _named_results(track, observations, reader, folders)
    elif not (saved := next((one for one in _saved_results(video, folders) if one.covers(reader)), None)):
        request = Request(str(video), out, Settings(), video=False, fps=fps)
        summary = process_file(request, progress=progress)
        saved = Saved.read(summary.track, summary.observations)
        warnings += summary.warnings
        warnings += ["no pitch was found in any frame, so no event can be told"] * (not summary.calibrated)
    header, _ = read_observations(saved.observations)
    check_video(header, saved.observations, reader)
    origin = str(saved.track)
    if not saved.covers(reader):
        origin += f", which covers only {clock_time(saved.series.time[0])} to {clock_time(saved.series.time[-1])}"
    if corrections := _corrections_of(saved.track):
        corrected = scratch / "corrected.track.csv"
        retrack(saved.observations, corrected, read_corrections(corrections, header))
        saved, origin = Saved.read(corrected, find_observations(corrected)), f"{origin}, with {corrections.name}"
    return saved, origin


def _named_results(track: Path, observations: Path | None, reader: VideoReader, folders: set[Path]) -> Saved:
    if not observations and (saved := next(_saved_results(reader.path, folders | {track.parent}, track), None)):
        return saved
    observations = observations or find_observations(track)
    check_video(read_observations(observations)[0], observations, reader)
    return Saved.read(track, observations)


def _corrections_of(track: Path) -> Path | None:
    """The edits that `review` has saved for a track."""
    path = beside(track, ".corrections.json")
    return path if path.is_file() else None


def _saved_results(video: Path, folders: set[Path], track: Path | None = None) -> Iterator[Saved]:
    """The video's results in these folders, those last written or corrected first. With `track`, only that one."""
    own, fingerprinted = fingerprint(video), []
    for path in _newest_first(folders, "*.observations.jsonl*"):
        with suppress(InputError):
            if read_observations(path)[0].extras.get("video") == own:
                fingerprinted.append(path)
    for one in [track] if track else _newest_first(folders, "*.track.csv"):
        if not track and find_timing(one).method in METHODS:
            continue
        try:
            paired = find_observations(one)
        except InputError:
            paired = None  # `track` saves none. The track's pixels then show whose cameras it was made with.
        for observations in (path for path in fingerprinted if not paired or path.samefile(paired)):
            with suppress(InputError):
                saved = Saved.read(one, observations)
                if paired or np.isfinite(saved.series.position).any():
                    yield saved
                    break


def _newest_first(folders: set[Path], pattern: str) -> list[Path]:
    def changed(path: Path) -> tuple[int, Path]:
        return max(file.stat().st_mtime_ns for file in (path, _corrections_of(path)) if file), path

    found = {path.resolve() for folder in folders for path in folder.glob(pattern) if path.is_file()}
    return sorted(found, key=changed, reverse=True)
