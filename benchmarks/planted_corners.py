"""Corner kicks planted into real crowded boxes, through each clip's own cameras.

    python -m benchmarks.planted_corners RESULTS CLIP...

RESULTS holds what `run` wrote for each clip. The real ball is painted out, and a drawn one flies from the flag to a
player's head, behind whoever is nearer. The camera and the players still follow the real play, which makes it harder.
"""

import argparse
from collections.abc import Sequence
from pathlib import Path

import cv2
import numpy as np

from benchmarks.moments import FOLLOWED_PX
from benchmarks.variants import VARIANTS
from calibration.camera import Camera
from calibration.pitch import BALL_RADIUS_M
from detectors.picture import Frame, Picture
from overlays.canvas import Canvas
from overlays.occlusion import People
from overlays.ribbon import standing_depth_m
from pipeline import read_track
from pipeline.files.results import find_observations, read_results
from pipeline.video.reader import VideoReader
from pipeline.video.writer import VideoWriter
from tracker.records import Observation, Pair, Scene
from tracker.simulation.ball import TICK_S, Conditions

_STILL_S, _FLIGHT_S, _HEADED_S = 0.8, 1.6, 0.6
_HEAD_M, _SHUTTER_S = 2.2, 1 / 100
_LEATHER = (205, 218, 215)


def _in_the_box(seen: Observation) -> list[tuple[float, float]]:
    return [(one.x, one.y) for one in seen.players if 39 < abs(one.x) < 50 and abs(one.y) < 12]


def _busiest(results: Sequence[Pair], scene: Scene) -> Sequence[Pair]:
    count = round((_STILL_S + _FLIGHT_S + _HEADED_S) * scene.fps)
    crowds = [len(_in_the_box(seen)) if seen.camera and not seen.cut else -1000 for seen, _ in results]
    first = int(np.convolve(crowds, np.ones(count), "valid").argmax())
    return results[first : first + count]


def _corner(stretch: Sequence[Pair], scene: Scene, rng: np.random.Generator) -> np.ndarray:
    """The ball's place at each tick, from the far flag."""
    people = _in_the_box(stretch[round((_STILL_S + _FLIGHT_S) * scene.fps)][0])
    head, air = np.array([*people[rng.integers(len(people))], _HEAD_M]), Conditions()
    flag = np.array([np.sign(head[0]) * (scene.pitch.length / 2 - 0.5), scene.pitch.width / 2 - 0.5, BALL_RADIUS_M])
    flight = air.travel(flag, air.aim(flag, head, _FLIGHT_S), _FLIGHT_S)
    headed = air.travel(flight[-1], rng.uniform((-11, -6, -2), (11, 6, 5)), 2 * _HEADED_S)
    return np.vstack([np.tile(flag, (round(_STILL_S / TICK_S), 1)), flight, headed])


def _paint_out(picture: Picture, pixel: tuple[float, float], reach_px: int) -> None:
    left, top = (max(round(side) - 2 * reach_px, 0) // 2 * 2 for side in pixel)
    part = picture.cropped((left, top, 4 * reach_px, 4 * reach_px))
    for plane, step in ((part.y, 1), (part.u, 2), (part.v, 2)) if part.u.size else ():
        centre = round((pixel[0] - left) / step), round((pixel[1] - top) / step)
        mask = cv2.circle(np.zeros(plane.shape, np.uint8), centre, reach_px // step, (1,), -1)
        plane[:] = cv2.inpaint(np.ascontiguousarray(plane), mask, 3, cv2.INPAINT_TELEA)


def _ball_px(camera: Camera, place: np.ndarray) -> float:
    return float(2 * BALL_RADIUS_M * camera.K[0, 0] / camera.depth(place))


def plant(clip: Path, track: Path, out: Path, rng: np.random.Generator) -> np.ndarray:
    """Returns the planted ball's pixel in each frame; NaN where it is out of the picture."""
    header, pairs = read_results(track, find_observations(track))
    scene, size = header.scene, (header.scene.width, header.scene.height)
    stretch = _busiest(list(pairs), scene)
    path, canvas, people, pixels = _corner(stretch, scene, rng), Canvas(size), People(scene.pitch, size), []
    with VideoReader(clip, start=f"{stretch[0][0].frame}f") as reader, VideoWriter(out, reader) as writer:
        for index, ((seen, real), frame) in enumerate(zip(stretch, reader, strict=False)):
            camera = seen.camera
            assert camera
            picture, tick = frame.picture.resized(size), round(index / scene.fps / TICK_S)
            if real.pixel and real.position:
                _paint_out(picture, real.pixel, round(1.6 * _ball_px(camera, np.array(real.position))))
            ends = path[tick] + np.outer((-0.5, 0.5), path[tick + 1] - path[tick]) * _SHUTTER_S / TICK_S
            streak, width, planes = camera.project(ends), _ball_px(camera, ends[0]), picture.planes
            opacity = width / (width + np.linalg.norm(streak[1] - streak[0]) / 2)
            canvas.stroke(streak, width, _LEATHER, opacity, size[1] / 400, standing_depth_m(camera, ends))
            people.hide(canvas, planes, camera, seen.players)
            canvas.blend_into(planes)
            writer.write(Frame(frame.index, frame.time, picture))
            pixels.append(streak.mean(axis=0) if ((streak > 0) & (streak < size)).all() else np.full(2, np.nan))
    return np.array(pixels)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("results", type=Path)
    parser.add_argument("clips", type=Path, nargs="+")
    given, rows = parser.parse_args(), []
    (folder := given.results / "corners").mkdir(exist_ok=True)
    print("| Within 20 px | At the flag | In flight | Headed |\n|---|---|---|---|")
    for seed, clip in enumerate(given.clips):
        video, out = folder / f"{clip.stem}.planted.mp4", folder / f"{clip.stem}.mp4"
        true = plant(clip, given.results / f"{clip.stem}.track.csv", video, np.random.default_rng(seed))
        VARIANTS["default"].run(video, out)
        with VideoReader(video) as reader:
            limit_px, times_s = FOLLOWED_PX * reader.info.height / 1080, np.arange(len(true)) / reader.info.fps
        found = [one.picture_pixel or (np.inf, np.inf) for one in read_track(out.with_suffix(".track.csv"))]
        near, phases = np.linalg.norm(found - true, axis=1) < limit_px, np.digitize(times_s - _STILL_S, (0, _FLIGHT_S))
        rows.append([np.bincount(phases[chosen], minlength=3) for chosen in (near, np.isfinite(true[:, 0]))])
        print(f"| {clip.stem} |", *(f"{hits} of {shown} |" for hits, shown in zip(*rows[-1], strict=True)), flush=True)
    print("| All |", *(f"{hits / max(shown, 1):.2f} |" for hits, shown in zip(*np.sum(rows, axis=0), strict=True)))


if __name__ == "__main__":
    main()
