"""The demo's turf, crowd and advertising, painted as BGR images."""

import cv2
import numpy as np

from calibration.pitch import PENALTY_SPOT_M, Pitch
from detectors.picture import shrink

RUN_OFF_M = 7.0
"""The turf's texture reaches this far beyond the lines."""
BOARD_HEIGHT_M = 0.95

_GRASS = np.array([52, 128, 92], np.float32)
_STRIPES = 20
_SEAT_M, _ROW_M, _SEATS_PER_BLOCK, _BLOCKS = 0.54, 0.42, 26, 2
_COATS = [(34, 30, 30)] * 5 + [(70, 48, 36), (84, 84, 88), (48, 58, 66), (48, 40, 165), (40, 34, 120), (185, 182, 180)]
_FACES = [(128, 146, 196), (112, 132, 180), (134, 152, 192), (84, 108, 150), (58, 74, 108)]
_HAIR = [(24, 24, 28), (34, 44, 62), (28, 32, 42), (130, 130, 134), (44, 38, 140)]
_ADVERTS = [
    ("MONOBALL", (112, 48, 22), (245, 245, 245)),
    ("ONE CAMERA", (36, 110, 238), (250, 250, 250)),
    ("FAIR PLAY", (232, 230, 226), (104, 44, 24)),
    ("MONOBALL", (44, 30, 26), (70, 205, 250)),
    ("IN THREE DIMENSIONS", (150, 112, 14), (245, 245, 245)),
]
_ADVERT_M = 9.5


def turf(pitch: Pitch, px_per_m: float, rng: np.random.Generator) -> np.ndarray:
    """Seen from above, with the far touchline at the top. It is mown in stripes, mottled, and worn at the goals."""
    half = np.array([pitch.length, pitch.width]) / 2 + RUN_OFF_M
    width, height = (2 * half * px_per_m).round().astype(int).tolist()
    x = (((np.arange(width) + 0.5) / width * 2 - 1) * half[0]).astype(np.float32)
    y = (((np.arange(height) + 0.5) / height * 2 - 1) * half[1]).astype(np.float32)[:, None]

    def mottle(grain_m: float) -> np.ndarray:
        cells = rng.standard_normal((2 * half[::-1] / grain_m).astype(int), np.float32)
        return cv2.resize(cells, (width, height), interpolation=cv2.INTER_CUBIC)

    mown = (np.abs(x) < pitch.length / 2) & (np.abs(y) < pitch.width / 2 + 1)
    stripes = np.tanh(14 * np.sin(np.pi * _STRIPES * x / pitch.length))
    light = 1 + 0.06 * stripes * mown + 0.012 * np.tanh(6 * np.sin(np.pi * 12 * y / pitch.width)) * mown
    light += 0.014 * mottle(6) + 0.011 * mottle(0.9) + 0.014 * mottle(max(0.16, 2 / px_per_m))
    light *= 1.03 - 0.06 * (x / half[0]) ** 2 - 0.05 * (y / half[1]) ** 2
    goalmouth = np.exp(-(((np.abs(x) - pitch.length / 2 + 2) / (PENALTY_SPOT_M / 3)) ** 2)) * np.exp(-((y / 4) ** 2))
    wear = 0.3 * mottle(2.5) + goalmouth * (2 + mottle(0.5))
    image = cv2.transform(cv2.merge([light, wear]), np.column_stack([_GRASS, (3, 1, 7)]))
    image[(np.abs(x) > half[0] - 2) | (np.abs(y) > half[1] - 2)] = (58, 58, 60)
    return cv2.convertScaleAbs(image)


def crowd(size_m: tuple[float, float], px_per_m: float, rng: np.random.Generator) -> np.ndarray:
    """Full rows of seats between stairways, as seen from the front."""
    fine = 40
    block_m = (_SEATS_PER_BLOCK + 2) * _SEAT_M
    tile = np.full((round(size_m[1] * fine), round(_BLOCKS * block_m * fine), 3), 30, np.uint8)

    def oval(centre: np.ndarray, half_m: tuple[float, float], colours: list[tuple[int, int, int]], lit: float) -> None:
        colour = [lit * level for level in colours[int(rng.random() * len(colours))]]
        axes = round(half_m[0] * fine), round(half_m[1] * fine)
        cv2.ellipse(tile, (round(centre[0] * fine), round(centre[1] * fine)), axes, 0, 0, 360, colour, -1)

    for row_m in np.arange(0, size_m[1], _ROW_M):
        for block in range(_BLOCKS):
            step = np.array([(block * block_m, row_m), (block * block_m + 2 * _SEAT_M, row_m + 0.7 * _ROW_M)])
            start, end = (step * fine).astype(int).tolist()
            cv2.rectangle(tile, start, end, (74, 80, 82), -1)
            for seat in range(2, _SEATS_PER_BLOCK + 2):
                chest = np.array([block * block_m + (seat + 0.5) * _SEAT_M, row_m]) + rng.normal(0, 0.07, 2)
                lit = rng.uniform(0.6, 1.1)
                oval(chest, (0.25, 0.33), _COATS, lit)
                oval(chest + rng.normal(0, 0.1, 2), (0.05, 0.12), _COATS + _FACES[:2], lit)
                oval(chest - (0, 0.42), (0.1, 0.11), _HAIR, lit)
                oval(chest - (0, 0.37), (0.08, 0.1), _FACES, lit)
    return _repeated(cv2.GaussianBlur(tile, (0, 0), 0.9), fine, size_m[0], px_per_m)


def boards(length_m: float, px_per_m: float) -> np.ndarray:
    fine, font = 80, cv2.FontFace("sans")
    panels = []
    for words, ground, ink in _ADVERTS:
        panel = np.full((round(BOARD_HEIGHT_M * fine), round(_ADVERT_M * fine), 3), ground, np.uint8)
        width = cv2.getTextSize((0, 0), words, (0, 0), font, 58, 800)[2]
        cv2.putText(panel, words, ((panel.shape[1] - width) // 2, 59), ink, font, 58, 800)
        panels.append(panel)
    return _repeated(np.hstack(panels), fine, length_m, px_per_m)


def _repeated(tile: np.ndarray, tile_px_per_m: float, length_m: float, px_per_m: float) -> np.ndarray:
    scale = px_per_m / tile_px_per_m
    tile = shrink(tile, (max(round(tile.shape[1] * scale), 2), max(round(tile.shape[0] * scale), 2)))
    return tile.take(np.arange(round(length_m * px_per_m)), axis=1, mode="wrap")
