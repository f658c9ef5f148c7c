"""Renders labelled pictures for the pitch network, from every kind of place."""

import argparse
import json
from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np

from calibration.camera import Camera
from calibration.pitch import Pitch
from detectors.picture import Picture
from pipeline.jobs.demo.renderer import Renderer
from tracker.simulation import simulate_match
from training.pitch_cameras import any_camera

SIZE = (896, 504)
_OF_ONE_MATCH = 40


def _grain(rng: np.random.Generator, cell_px: int) -> np.ndarray:
    cells = rng.standard_normal((SIZE[1] // cell_px + 2, SIZE[0] // cell_px + 2), np.float32)
    return cv2.resize(cells, SIZE, interpolation=cv2.INTER_CUBIC)


def _scenery(photograph: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The top of a real picture, where its stands and boards are, or else sky and trees."""
    if rng.random() < 0.25:
        shades = rng.uniform((140, 120, 90), (255, 245, 235)), rng.uniform((10, 25, 15), (70, 100, 100))
        dark = _grain(rng, 90) + 0.4 * _grain(rng, 12) > np.linspace(2, -2, SIZE[1])[:, None]
        return np.where(dark[..., None], shades[1] * (1 + 0.25 * _grain(rng, 3))[..., None], shades[0])
    strip = photograph[: len(photograph) // 6]
    strip = cv2.resize(strip, (round(SIZE[0] * rng.uniform(1, 3)), int(rng.integers(80, 260))))[:, : SIZE[0]]
    return strip[(np.arange(SIZE[1]) + rng.integers(len(strip))) % len(strip)]


def _varied(
    backdrop: Picture, camera: Camera, pitch: Pitch, photograph: np.ndarray, rng: np.random.Generator
) -> Picture:
    """Other turf and other surroundings, so that the network cannot lean on the one stadium that we draw."""
    columns, rows = np.meshgrid(np.arange(0.5, SIZE[0], 2), np.arange(0.5, SIZE[1], 2))
    places = camera.to_ground(np.c_[columns.ravel(), rows.ravel()]).reshape(*rows.shape, 3)
    on_grass = cv2.resize(pitch.contains(places, margin_m=rng.uniform(2, 6)).astype(np.float32), SIZE)[..., None]
    pixels = backdrop.bgr().astype(np.float32)
    if rng.random() < 0.7:
        turf = np.array([rng.uniform(0.35, 0.7), 1, rng.uniform(0.55, 0.98)]) * rng.uniform(70, 175)
        mowing = np.sin(np.nan_to_num(places[..., :2]) * np.pi / rng.uniform(2.5, 7, 2) + rng.uniform(0, 7, 2))
        light = cv2.resize(np.tanh(9 * mowing) @ (rng.uniform(0, 0.12, 2) * (rng.random(2) < 0.6)), SIZE)
        light += sum(rng.uniform(0, 0.04) * _grain(rng, cell_px) for cell_px in (2, 9, 60))
        pixels += on_grass * (turf * (1 + light[..., None]) - pixels)
    if rng.random() < 0.65:
        pixels += (1 - on_grass) * (_scenery(photograph, rng) - pixels)
    return Picture.from_bgr(pixels.clip(0, 255).astype(np.uint8))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("photographs", type=Path, help="a folder of real pictures, for the surroundings")
    parser.add_argument("--out", type=Path, required=True, help="folder for the pictures and labels.json")
    parser.add_argument("--count", type=int, default=2800)
    arguments = parser.parse_args()

    arguments.out.mkdir(parents=True, exist_ok=True)
    photographs, labels = sorted(arguments.photographs.iterdir()), {}
    for seed in range(1000, 1000 + arguments.count // _OF_ONE_MATCH):
        rng, match = np.random.default_rng(seed), simulate_match(seed, _OF_ONE_MATCH, fps=1, size=SIZE)
        cameras = tuple(any_camera(rng, SIZE) for _ in range(_OF_ONE_MATCH))
        renderer = Renderer(replace(match, cameras=cameras))
        for frame, camera in enumerate(cameras):
            photograph = np.asarray(cv2.imread(str(photographs[rng.integers(len(photographs))])))
            backdrop = _varied(renderer.backdrop(frame), camera, match.scene.pitch, photograph, rng)
            path = (arguments.out / f"{seed}_{frame}.jpg").resolve()
            cv2.imwrite(str(path), renderer.picture(frame, backdrop).bgr(), [cv2.IMWRITE_JPEG_QUALITY, 90])
            homography = camera.scaled(1 / SIZE[0], 1 / SIZE[1]).homography
            labels[path.stem] = {"file": str(path), "homography": homography.tolist(), "rendered": True}
    (arguments.out / "labels.json").write_text(json.dumps(labels))


if __name__ == "__main__":
    main()
