"""Measures rendered pitches of many sizes, each from a pan between its two ends."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from calibration.camera import look_at
from calibration.pitch import Pitch
from calibration.sizing import PitchSizer
from calibration.still import paint_of
from pipeline.jobs.demo.renderer import Renderer
from tracker.simulation import simulate_match

SIZES_M = ((90, 55), (95, 60), (100, 64), (100, 68), (105, 68), (105, 72), (110, 75))
SIZE = (960, 540)
_VIEW_M = 45.0


def pan(pitch: Pitch, count: int, seed: int) -> Iterator[np.ndarray]:
    match, reach_m = simulate_match(seed, count, fps=1, size=SIZE, pitch=pitch), pitch.length / 2 - 14
    position = match.cameras[0].position
    targets = [np.array([x, 6.0, 0.0]) for x in np.linspace(-reach_m, reach_m, count)]
    cameras = [
        look_at(position, one, SIZE[0] * float(np.linalg.norm(one - position)) / _VIEW_M, SIZE) for one in targets
    ]
    renderer = Renderer(replace(match, cameras=tuple(cameras)))
    return (renderer.picture(frame).bgr() for frame in range(count))


def measured(pitch: Pitch, count: int = 7, seed: int = 0) -> Pitch:
    sizer = PitchSizer()
    for picture in pan(pitch, count, seed):
        sizer.add(paint_of(picture))
    return sizer.measure.pitch


def main() -> None:
    print("| Pitch | Measured |\n|---|---|")
    for seed, (length, width) in enumerate(SIZES_M):
        found = measured(Pitch(length, width), seed=seed)
        print(f"| {length} x {width} | {found.length:g} x {found.width:g} |", flush=True)


if __name__ == "__main__":
    main()
