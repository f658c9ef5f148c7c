"""The `demo` job: film a match, run the real job on its pixels, and compare the track with the truth."""

import math
from pathlib import Path

import cv2
import numpy as np

from pipeline.errors import InputError
from pipeline.files.atomic import make_folder, replacing, replacing_text
from pipeline.files.events import events_path, read_events
from pipeline.files.outputs import check_output
from pipeline.files.track import TruthRow, read_track, write_truth
from pipeline.jobs.demo.filming import film
from pipeline.passes.local import process_file
from pipeline.passes.request import Request
from pipeline.progress import Progress
from pipeline.settings import QUICK_ENCODING, Encoding, Settings
from pipeline.video.info import VideoInfo, output_size
from pipeline.video.reader import VideoReader
from tracker.metrics import Scores, score
from tracker.records import Event
from tracker.simulation import Match

FPS = 25
SHORTEST_S, LONGEST_S = 0.2, 300.0

_STILL_HEIGHT = 720
_STILL_JPEG_QUALITY = 84
_STILL_DESCENT_SHARE = 0.45
_AFTER_THE_GOAL = 1  # frames


def demo(folder: Path, *, seconds: float, size: str | None, seed: int, encoding: Encoding = QUICK_ENCODING) -> str:
    """Returns the text to print."""
    if not SHORTEST_S <= seconds <= LONGEST_S:
        raise InputError(f"--seconds {seconds:g} is out of range; use {SHORTEST_S:g} to {LONGEST_S:g}")
    picture_size = output_size(VideoInfo(1920, 1080, FPS), size)
    source, truth = folder / "synthetic.mp4", folder / "synthetic.truth.csv"
    annotated, still = folder / "annotated.mp4", folder / "annotated.jpg"
    make_folder(folder)
    for path, kind in ((source, "video"), (truth, "truth"), (annotated, "video"), (still, "picture")):
        check_output(path, kind)

    with Progress(round(seconds * FPS), "Filming") as progress:
        match = film(source, seconds=seconds, size=picture_size, fps=FPS, seed=seed, on_frame=progress.advance)
    _save_truth(truth, match)
    # The match has just been filmed again, so no earlier work applies to it.
    summary = process_file(
        Request(str(source), annotated, Settings(), landing=True, truth=truth, encoding=encoding),
        resume=False,
        progress=True,
    )
    goals = [event for event in read_events(events_path(summary.track)) if event.kind == "goal"]
    _save_still(still, annotated, _best_moment(match, goals))
    errors = _describe(score(read_track(summary.track), match.truth))
    return f"{summary}\n\n{errors}\n\nPlay {annotated}, or open {summary.report}."


def _save_truth(path: Path, match: Match) -> None:
    truth = match.truth
    rows = zip(truth.frames.tolist(), truth.positions.tolist(), truth.scored.tolist(), strict=True)
    with replacing_text(path) as file:
        write_truth(file, (TruthRow(frame, ball, scored, truth.events.get(frame)) for frame, ball, scored in rows))


def _best_moment(match: Match, goals: list[Event]) -> int:
    """Just after a goal, when its whole shot is drawn; else on the way down from the highest point."""
    if goals:
        return min(goals[0].frame + _AFTER_THE_GOAL, len(match.times) - 1)
    heights = match.ball[:, 2]
    apex = int(heights.argmax())
    lower = np.flatnonzero(heights[apex:] < _STILL_DESCENT_SHARE * heights[apex])
    return apex + int(lower[0]) if len(lower) else len(heights) - 1


def _save_still(path: Path, video: Path, index: int) -> None:
    with VideoReader(video, start=f"{index}f", end=f"{index + 1}f") as reader:
        (frame,) = reader
        image = cv2.resize(
            frame.picture.bgr(), output_size(reader.info, str(_STILL_HEIGHT)), interpolation=cv2.INTER_AREA
        )
    with replacing(path) as unfinished:
        unfinished.write_bytes(
            cv2.imencode(".jpg", image, (cv2.IMWRITE_JPEG_QUALITY, _STILL_JPEG_QUALITY))[1].tobytes()
        )


def _describe(scores: Scores) -> str:
    lines = [f"{'Against the truth':<20}{'frames':>7}{'median 3D error':>18}{'within 1 m':>13}{'within 2 m':>13}"]
    for name, prefix in (("Ball in play", ""), ("Ball in the air", "air_")):
        if frames := scores[f"{prefix}frames"]:
            median_m = scores[f"{prefix}median_m"]
            error = f"{median_m:.2f} m" if math.isfinite(median_m) else "not found"
            shares = "".join(f"{scores[f'{prefix}acc@{metres}']:>13.0%}" for metres in (1, 2))
            lines.append(f"{name:<20}{frames:>7}{error:>18}{shares}")
    return "\n".join([*lines, "These pictures are synthetic: expect larger errors on real footage."])
