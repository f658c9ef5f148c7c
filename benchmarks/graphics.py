"""How steady the graphics are, on saved results.

python -m benchmarks.graphics slide VIDEO TRACK        how far a mark on the grass slides from one frame to the next
python -m benchmarks.graphics upright LABELS RESULTS   how often the labelled ball of a shot is in a 9:16 window
"""

import json
import sys
from pathlib import Path

import cv2
import numpy as np

from overlays.moments import find_moments
from pipeline.files.results import find_observations, read_results
from pipeline.jobs.highlights.saved import Saved
from pipeline.video.reader import VideoReader
from pipeline.video.reframing import Reframing
from tracker.records import Observation, Scene

_WIDTH_PX, _PATCH_PX, _FEWEST_PATCHES = 960, 41, 8


def slide(video: Path, track: Path) -> None:
    """Patches of the picture are followed by optical flow, and set against where the cameras say that they go."""
    header, results = read_results(track, find_observations(track))
    by_frame, slides, before = {seen.frame: seen for seen, _ in results}, [], None
    zoom = _WIDTH_PX / header.scene.width
    with VideoReader(video) as reader:
        for frame in reader:
            now = by_frame.get(frame.index), cv2.resize(frame.picture.y, None, None, zoom, zoom, cv2.INTER_AREA)
            if before and before[0] and now[0] and before[0].camera and now[0].camera and not now[0].cut:
                slides.append(_slides_px(header.scene, before[0], now[0], before[1], now[1]))
            before = now
    grass, stands = np.transpose(slides) * 1920 / _WIDTH_PX
    # Flow fails on bare grass, and on moving boards. A camera that slips shows against both.
    for name, column in {"grass": grass, "boards and stands": stands, "steadier": np.fmin(grass, stands)}.items():
        known = column[np.isfinite(column)]
        print(
            f"Against the {name}, in {len(known)} frames, at 1080p: median {np.median(known):.2f} px,"
            f" 95th percentile {np.quantile(known, 0.95):.2f} px, {(known < 1).mean():.0%} under 1 px"
        )


def _slides_px(
    scene: Scene, first: Observation, second: Observation, before: np.ndarray, after: np.ndarray
) -> list[float]:
    """The stands have no depth of their own here, as the camera only turns. They have far more texture to follow."""
    assert first.camera and second.camera
    one, other = (camera.scaled(_WIDTH_PX / scene.width) for camera in (first.camera, second.camera))
    grid = np.stack(np.meshgrid(np.arange(0, before.shape[1], 8), np.arange(0, before.shape[0], 8)), axis=-1)
    pitch = cv2.resize(scene.pitch.contains(one.to_ground(grid), -1).view(np.uint8), before.shape[::-1])
    unlike = np.abs(before - cv2.medianBlur(before, 21).astype(int)) > 45
    people, slides = cv2.dilate(unlike.view(np.uint8), np.ones((_PATCH_PX,) * 2)), []
    for mask in (cv2.subtract(pitch, people), 1 - pitch):
        corners = cv2.goodFeaturesToTrack(before, 80, 0.005, 25, mask=mask, blockSize=15)
        if corners is None or len(corners) < _FEWEST_PATCHES:
            slides.append(np.nan)
            continue
        found, kept, _ = cv2.calcOpticalFlowPyrLK(before, after, corners, None, winSize=(_PATCH_PX,) * 2)  # type: ignore[call-overload]
        places = one.position + one.rays(corners + 0.5) * np.linalg.norm(one.position)
        misses = (other.project(places) - 0.5 - found)[kept > 0]
        # One patch on a stripe's edge is free to wander along it, so each half of the picture is judged by its median.
        halves = np.array_split(misses[corners[kept > 0][:, 0].argsort()], 2)
        slides.append(max(float(np.linalg.norm(np.nanmedian(half, axis=0))) for half in halves))
    return slides


def upright(labels: Path, results: Path) -> None:
    """Between two labelled frames, the ball is taken to move in a straight line."""
    for path in sorted(labels.glob("*.labels.json")):
        label, track = json.loads(path.read_text()), results / path.name.replace("labels.json", "track.csv")
        saved, balls = (
            Saved.read(track, find_observations(track)),
            np.array(sorted((int(frame), ball[0]) for frame, ball in label["balls"].items() if ball)),
        )
        balls[:, 1] *= saved.series.scene.height / label["height"]
        reframing = Reframing(saved.series, find_moments(saved.series, saved.events), (1080, 1920))
        for first, last in (frames for kind, *frames in label["moments"] if kind == "shot"):
            across = np.array(
                [
                    reframing.matrix(frame)[0] @ (np.interp(frame, *balls.T[:2]), 0, 1)
                    for frame in range(first, last + 1)
                ]
            )
            print(f"{track.name}, frame {first}: in view in {((across > 0) & (across < 1080)).sum()} of {len(across)}")


if __name__ == "__main__":
    {"slide": slide, "upright": upright}[sys.argv[1]](*map(Path, sys.argv[2:]))
