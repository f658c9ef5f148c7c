"""Calibrates rendered pictures from every kind of place, each by itself."""

import argparse
from collections.abc import Iterator
from dataclasses import replace

import cv2
import numpy as np

from calibration.camera import Camera, look_at
from calibration.pitch import Pitch
from calibration.pose import to_camera
from calibration.still import StillCalibrator
from pipeline.jobs.demo.renderer import Renderer
from tracker.simulation import simulate_match

SIZE = (960, 540)
WRONG_PX = 10.0
PLACES = {
    # The camera's least and greatest x, y and z; the same for the x and y that it looks at; metres across the picture.
    "main stand": ((-5, -85, 10), (5, -50, 24), (-45, -20), (45, 20), (30, 60)),
    "tight zoom": ((-5, -85, 10), (5, -50, 24), (35, -15), (48, 15), (14, 24)),
    "16-metre": ((30, -70, 10), (42, -45, 24), (30, -12), (48, 12), (28, 55)),
    "low mast": ((-15, -44, 3.5), (15, -38, 7), (20, -10), (48, 10), (35, 70)),
    "high behind a goal": ((-95, -8, 14), (-65, 8, 35), (-42, -10), (5, 10), (40, 85)),
    "low behind a goal": ((-66, -12, 3), (-59, 12, 8), (-47, -4), (-40, 4), (18, 36)),
    "behind the taker": ((12, -5, 3), (30, 5, 11), (43, -2), (49, 2), (18, 36)),
    "cable": ((-20, -25, 9), (15, 25, 25), (32, -10), (46, 10), (30, 60)),
    "corner": ((50, -48, 4), (66, -38, 18), (36, -8), (48, 8), (25, 55)),
}


def views(place: str, count: int, seed: int) -> Iterator[tuple[np.ndarray, Camera]]:
    """Pictures, compressed as a broadcast is, and their cameras."""
    rng, match = np.random.default_rng(seed), simulate_match(seed, 2 * count, fps=0.5, size=SIZE)
    nearest, farthest, least_aim, most_aim, across_m = PLACES[place]
    cameras = []
    for _ in range(count):
        position, target = rng.uniform(nearest, farthest), np.r_[rng.uniform(least_aim, most_aim), 0]
        focal_px = SIZE[0] * float(np.linalg.norm(target - position)) / rng.uniform(*across_m)
        cameras.append(look_at(position, target, focal_px, SIZE))
    renderer = Renderer(replace(match, cameras=tuple(cameras)))
    for frame, camera in enumerate(cameras):
        _, encoded = cv2.imencode(".jpg", renderer.picture(frame).bgr(), [cv2.IMWRITE_JPEG_QUALITY, 70])
        yield np.asarray(cv2.imdecode(encoded, cv2.IMREAD_COLOR)), camera


def miss_px(found: Camera, true: Camera, pitch: Pitch) -> float:
    """The mean distance in the picture between the two cameras' grass, whichever way round the pitch is."""
    pixels = np.mgrid[0.05:0.95:12j, 0.05:0.95:12j].reshape(2, -1).T * 2 * true.K[:2, 2]
    grass = true.to_ground(pixels)
    seen = pitch.contains(grass)
    misses = [np.linalg.norm(found.project(grass[seen] * (way, way, 1)) - pixels[seen], axis=1) for way in (1, -1)]
    return float(np.nan_to_num(misses, nan=1e3).mean(axis=1).min())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=20, help="pictures from each kind of place")
    parser.add_argument("--seed", type=int, default=100)
    arguments = parser.parse_args()
    pitch = Pitch()
    calibrator = StillCalibrator(pitch)
    print(f"| Place | With a camera | Median miss, px | Over {WRONG_PX:g} px |\n|---|---|---|---|")
    for number, place in enumerate(PLACES):
        fits = [(calibrator.fit(bgr), true) for bgr, true in views(place, arguments.count, arguments.seed + number)]
        misses = np.array([miss_px(to_camera(fit.pose, SIZE), true, pitch) for fit, true in fits if fit])
        median = f"{np.median(misses):.1f}" if len(misses) else ""
        print(f"| {place} | {len(misses) / len(fits):.0%} | {median} | {(misses > WRONG_PX).sum()} |", flush=True)


if __name__ == "__main__":
    main()
