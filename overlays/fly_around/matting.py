"""Alpha mattes of whole people in one frame. The overlay's occlusion is faster, but mattes only where it draws."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from calibration.pitch import BALL_RADIUS_M, Pitch
from overlays.fly_around.segmenting import segment
from overlays.fly_around.view import View
from overlays.occlusion.background import Background, Ground
from overlays.occlusion.people import HEIGHT_M
from overlays.warping import Window, bounds

_FOUND, _EDGE = 2.0, (1.1, 2.3)
"""In tolerances from the grass: what counts in finding a person, and the soft edge of their matte."""
_LUMA_EDGE, _DARK_LEVELS = (9.0, 24.0), 16
_LINE_M, _GAP_M, _FRINGE_M = 0.2, 0.3, 0.06
"""No line looks as thick as the first. Parts of one body lie within the second of each other."""
_HEAD_M = 0.14
_DETECTED_WITHIN_M = 1.5
_UNDETECTED_TALL_M, _UNDETECTED_AREA_M2, _LEAST_AREA_M2 = (1.1, 2.6), 0.22, 0.1
_TALLEST_M, _RUN_OFF_M = 5.0, 0.5


class Matte(NamedTuple):
    """The alpha matte of one person, or of a group of people who overlap."""

    alpha: np.ndarray
    window: Window
    foot_pixel: np.ndarray


def find_people(
    pitch: Pitch, views: Sequence[View], grass_luma: np.ndarray, captions: np.ndarray, ball: np.ndarray
) -> list[Matte]:
    """In the first view. `grass_luma` is its picture without them. The ball is left out."""
    view, camera, whole = views[0], views[0].camera, (0, 0, *views[0].size)
    if not (background := Background(Ground(pitch, view.size), view.planes, camera)):
        return []
    px_per_m = float(camera.px_per_m(ball))
    background.find_paint(whole, px_per_m)
    unlike, unlike_paint = background.unlike(whole, 1)
    plain = _open_grass(pitch, view) & ~captions
    coloured, found = ((each > _FOUND) & plain for each in (unlike_paint, unlike))
    # White on a line is a shirt or a sock only where it is thicker than the line.
    found = coloured | _thicker_than_lines(pitch, view, found, px_per_m)
    found = cv2.morphologyEx(found.view(np.uint8), cv2.MORPH_OPEN, np.ones((2, 2), np.uint8))
    cv2.circle(found, camera.project(ball).astype(int).tolist(), round(1.3 * BALL_RADIUS_M * px_per_m), (0,), -1)
    joined = cv2.morphologyEx(found, cv2.MORPH_CLOSE, _disc(_GAP_M * px_per_m))
    joined = cv2.dilate(joined, _disc(2 * _FRINGE_M * px_per_m))
    # Hair and faces are the least unlike grass, so there is more room above.
    joined = cv2.dilate(joined, np.ones((round(_HEAD_M * px_per_m) + 1, 1), np.uint8), anchor=(0, 0))
    _, labels, stats, _ = cv2.connectedComponentsWithStats(joined)

    brightness = np.abs(view.planes[0].astype(np.float32) - grass_luma)
    odd = (found > 0) | (plain & (grass_luma.astype(np.int16) - view.planes[0] > _DARK_LEVELS))
    mattes = []
    for label, (left, top, width, height, _) in enumerate(stats.tolist()):
        inside = np.s_[top : top + height, left : left + width]
        if not label or not (shape := found[inside] & (labels[inside] == label)).any():
            continue
        rows, columns = np.nonzero(shape)
        # A line that someone stands on is not part of their boot.
        lowest = rows[coloured[inside][rows, columns]].max(initial=0)
        lowest = lowest if rows.max() - lowest < _LINE_M * px_per_m else rows.max()
        foot = np.array([left + columns[(rows >= 0.6 * lowest) & (rows <= lowest)].mean(), top + lowest + 0.5])
        cut_short = not plain[top + rows.min() - 2 : top + rows.min(), left + columns[rows == rows.min()]].all()
        if not _is_person(pitch, view, foot, shape, cut_short):
            continue
        # Thin limbs lose their colour to compression, but keep their brightness.
        soft = np.maximum(_ramp(unlike[inside], _EDGE), _ramp(brightness[inside], _LUMA_EDGE))
        near = cv2.morphologyEx(shape, cv2.MORPH_CLOSE, _disc(_GAP_M * px_per_m))
        on_paint = (unlike[inside] > unlike_paint[inside] + 0.5) & ~cv2.dilate(near, _disc(3)).view(bool)
        alpha = (
            np.maximum(soft * (labels[inside] == label) * ~on_paint, _with_holes_filled(shape, px_per_m))
            * plain[inside]
        )
        matte = Matte(alpha.astype(np.float32), (left, top, left + width, top + height), foot)
        mattes += _apart(_completed(matte, views, odd) if cut_short else matte, view)
    return mattes + _missed(pitch, views, odd, mattes)


def _open_grass(pitch: Pitch, view: View) -> np.ndarray:
    """Where the background is the pitch: not its surround, nor a goal."""
    plain, (post, bar) = (view.beyond_lines_m(pitch) < _RUN_OFF_M).view(np.uint8), pitch.goal_frame_m
    line = pitch.length / 2
    goal = np.array([(line + x, side * (post + 0.15), z) for x in (-0.1, 2) for side in (-1, 1) for z in (0, bar)])
    for end in (-1, 1):
        view.blank_out(plain, goal * (end, 1, 1))
    return plain > 0


def _missed(pitch: Pitch, views: Sequence[View], odd: np.ndarray, found: list[Matte]) -> list[Matte]:
    """Detected players whom the key did not find, such as a goalkeeper on the line."""
    camera, mattes = views[0].camera, list[Matte]()
    taken = np.zeros(views[0].size[::-1], bool)
    for matte in found:
        taken[matte.window[1] : matte.window[3], matte.window[0] : matte.window[2]] |= matte.alpha > 0.5
    for feet in (np.array([one.x, one.y, 0]) for one in views[0].players):
        foot, px_per_m = camera.project(feet), camera.px_per_m(feet)
        trunk = bounds(foot + px_per_m * np.array([(-0.5, -1.5), (0.5, -0.4)]), views[0].size, 0)
        if pitch.contains(feet, _RUN_OFF_M) and trunk and taken[trunk[1] : trunk[3], trunk[0] : trunk[2]].mean() < 0.1:
            matte = _completed(Matte(np.zeros((0, 0), np.float32), trunk, foot), views, odd)
            left, top, right, bottom = matte.window
            rows, columns = np.nonzero(matte.alpha > 0.5)
            if len(rows) < _LEAST_AREA_M2 * px_per_m**2 or np.ptp(rows) < 0.8 * px_per_m:
                continue
            if taken[top + rows, left + columns].mean() < 0.2:
                lowest = max(top + rows.max() + 1, foot[1] - 0.3 * px_per_m)
                mattes.append(matte._replace(foot_pixel=np.array([left + columns.mean(), lowest])))
                taken[top:bottom, left:right] |= matte.alpha > 0.5
    return mattes


def _apart(knot: Matte, view: View) -> list[Matte]:
    """People who overlap in the picture may stand metres apart. They stay as one unless each part has its own feet."""
    camera, (left, top, right, bottom) = view.camera, knot.window
    feet = np.array([(one.x, one.y, 0) for one in view.players]).reshape(-1, 3)
    waists = camera.project(np.add(feet, (0, 0, 1)))
    feet = feet[((waists > (left, top)) & (waists < (right, bottom))).all(axis=1)]
    if len(feet) < 2:
        return [knot]
    px_per_m = camera.px_per_m(feet)[:, None, None]
    u, v = camera.project(feet).T[..., None, None]
    aside_m, up_m = (np.arange(left, right) - u) / px_per_m, (v - np.arange(top, bottom)[:, None]) / px_per_m
    from_spine_m = np.hypot(aside_m, up_m - up_m.clip(0.15, HEIGHT_M - 0.3))
    # Where two bodies could be, the nearer one is what shows.
    owner = (np.maximum(from_spine_m, 0.22) + 1e-3 * camera.depth(feet)[:, None, None]).argmin(axis=0)
    parts = []
    for index in range(len(feet)):
        alpha, scale = knot.alpha * (owner == index), px_per_m[index].item()
        rows, columns = np.nonzero(alpha > 0.5)
        if len(rows) < _UNDETECTED_AREA_M2 * scale**2 or abs(top + rows.max() - v[index].item()) > 0.45 * scale:
            return [knot]
        parts.append(Matte(alpha, knot.window, np.array([left + columns.mean(), top + rows.max() + 1])))
    return parts


def _thicker_than_lines(pitch: Pitch, view: View, found: np.ndarray, px_per_m: float) -> np.ndarray:
    length, steep = round(_LINE_M * px_per_m) + 3, np.zeros(found.shape, np.uint8)
    for marking in pitch.markings:
        pixels = view.camera.project(marking.points)
        pieces = np.stack([pixels[:-1], pixels[1:]], axis=1)
        across, down = np.abs(pieces[:, 1] - pieces[:, 0]).T
        chosen = pieces[(down > 0.6 * across) & (np.abs(pieces) < 4 * max(view.size)).all(axis=(1, 2))]
        cv2.polylines(steep, list(chosen.astype(np.int32)), False, (1,), 2 * length)
    tall, thick = (
        cv2.morphologyEx(found.view(np.uint8), cv2.MORPH_OPEN, shape)
        for shape in (np.ones((length | 1, 1), np.uint8), _disc(length + 2))
    )
    return np.where(steep, thick, tall) > 0


def _is_person(pitch: Pitch, view: View, foot: np.ndarray, shape: np.ndarray, cut_short: bool) -> bool:
    camera = view.camera
    if not np.isfinite(feet := camera.to_ground(foot)).all() or foot[1] >= view.size[1] - 1:
        return False
    px_per_m = camera.px_per_m(feet)
    (wide_m, tall_m), area_m2 = np.divide(cv2.boundingRect(shape)[2:], px_per_m), shape.sum() / px_per_m**2
    if any(math.dist((one.x, one.y), feet[:2]) < _DETECTED_WITHIN_M for one in view.players):
        return (
            bool(pitch.contains(feet, 1.0)) and area_m2 > _LEAST_AREA_M2 / (1 + 2 * cut_short) and tall_m < _TALLEST_M
        )
    is_upright = _UNDETECTED_TALL_M[0] < tall_m < _UNDETECTED_TALL_M[1] and wide_m < 0.8 * tall_m
    return bool(pitch.contains(feet)) and is_upright and area_m2 > _UNDETECTED_AREA_M2


def _completed(matte: Matte, views: Sequence[View], odd: np.ndarray) -> Matte:
    """With the parts of the body that the key did not find. `odd` marks what lies on the grass and is not grass."""
    camera = views[0].camera
    px_per_m = camera.px_per_m(camera.to_ground(matte.foot_pixel))
    reach = matte.foot_pixel + px_per_m * np.array([(-1.5, 0.4), (1.5, -HEIGHT_M - 0.6)])
    window = bounds(np.vstack([reach, np.reshape(matte.window, (2, 2))]), views[0].size)
    assert window
    alpha = np.zeros((window[3] - window[1], window[2] - window[0]), np.float32)
    alpha[matte.window[1] - window[1] :, matte.window[0] - window[0] :][: len(matte.alpha), : matte.alpha.shape[1]] = (
        matte.alpha
    )
    return Matte(
        np.maximum(alpha, segment(views, matte.foot_pixel, window, alpha > 0.9, odd)), window, matte.foot_pixel
    )


def _with_holes_filled(shape: np.ndarray, px_per_m: float) -> np.ndarray:
    """Its solid middle, in which a green badge or a dark fold is no grass."""
    return cv2.erode(cv2.morphologyEx(shape, cv2.MORPH_CLOSE, _disc(0.12 * px_per_m)), _disc(3), borderValue=(0,))


def _disc(diameter_px: float) -> np.ndarray:
    return cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (int(diameter_px) | 1,) * 2)


def _ramp(values: np.ndarray, ends: tuple[float, float]) -> np.ndarray:
    return np.clip((values - ends[0]) / (ends[1] - ends[0]), 0, 1)
