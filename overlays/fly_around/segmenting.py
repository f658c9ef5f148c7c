"""Segments with GrabCut a person whom the grass key misses: against a net, boards or a crowd, or in a green kit."""

from collections.abc import Sequence
from functools import partial

import cv2
import numpy as np

from overlays.fly_around.view import View, seen_by
from overlays.occlusion.people import HEIGHT_M
from overlays.warping import Window, warp

_HALF_WIDTH_M, _TRUNK_M, _BELOW_M = 0.85, 0.25, 0.15
_MOVED_AWAY_M, _PLATE_VIEWS, _SLIP_PX = 1.2, 5, 4
_CUT_PX_PER_M = 80
_CHANGED_LEVELS = (7.0, 20.0)
"""Below the first, a pixel is background. Above the second it is probably the person."""


def segment(
    views: Sequence[View], foot_pixel: np.ndarray, window: Window, keyed: np.ndarray, odd: np.ndarray
) -> np.ndarray:
    """Their mask in a window of the first view. GrabCut starts from what other frames lack, and from what is `keyed`.

    `odd` marks, in the whole picture, what cannot be grass.
    """
    view, (left, top, right, bottom) = views[0], window
    feet = view.camera.to_ground(foot_pixel)
    px_per_m, picture = (
        view.camera.px_per_m(feet),
        np.ascontiguousarray(view.yuv[top:bottom, left:right]),
    )
    aside_m = np.abs(np.arange(left, right) - foot_pixel[0]) / px_per_m
    up_m = (foot_pixel[1] - np.arange(top, bottom))[:, None] / px_per_m
    possible = (aside_m < _HALF_WIDTH_M) & (up_m > -_BELOW_M) & (up_m < HEIGHT_M + 0.15)
    trunk = (aside_m < _TRUNK_M) & (up_m > 0.5) & (up_m < HEIGHT_M - 0.4)

    change = _change_from_plate(views, window, feet, picture)
    likely = possible & (trunk if change is None else change > _CHANGED_LEVELS[1])
    seeds = np.where(likely, cv2.GC_PR_FGD, np.where(possible, cv2.GC_PR_BGD, cv2.GC_BGD)).astype(np.uint8)
    if change is not None:
        seeds[cv2.dilate(change, np.ones((3, 3), np.uint8)) < _CHANGED_LEVELS[0]] = cv2.GC_BGD
        seeds[likely & (aside_m < 2 * _TRUNK_M) & (up_m < HEIGHT_M - 0.4) & (change > 1.5 * _CHANGED_LEVELS[1])] = (
            cv2.GC_FGD
        )
    seeds[keyed | (possible & odd[top:bottom, left:right])] = cv2.GC_FGD
    if min((seeds % 2 == side).sum() for side in (0, 1)) < 10:
        return keyed
    cv2.setRNGSeed(0)
    # GrabCut likes short outlines, and would drop a limb that is only a few pixels wide.
    zoom = max(round(_CUT_PX_PER_M / px_per_m), 1)
    larger, seeds = cv2.resize(picture, None, fx=zoom, fy=zoom), seeds.repeat(zoom, axis=0).repeat(zoom, axis=1)
    cv2.grabCut(larger, seeds, None, None, None, 1, cv2.GC_INIT_WITH_MASK)  # type: ignore[call-overload]
    body = np.ascontiguousarray(seeds[zoom // 2 :: zoom, zoom // 2 :: zoom] % 2)
    _, parts = cv2.connectedComponents(cv2.dilate(body, np.ones((round(0.12 * px_per_m) | 1,) * 2, np.uint8)))
    return (body > 0) & np.isin(parts, parts[(body > 0) & (trunk | keyed)])


def _change_from_plate(
    views: Sequence[View], window: Window, feet: np.ndarray, picture: np.ndarray
) -> np.ndarray | None:
    """How far each pixel is from a clean plate, which is made of frames in which nobody stands there."""
    camera, plates = views[0].camera, list[np.ndarray]()
    wider = window[0] - _SLIP_PX, window[1] - _SLIP_PX, window[2] + _SLIP_PX, window[3] + _SLIP_PX
    for other in views[1:]:
        corners = seen_by(other.camera, camera, np.reshape(wider, (2, 2)))
        is_vacant = all(np.hypot(one.x - feet[0], one.y - feet[1]) > _MOVED_AWAY_M for one in other.players)
        if is_vacant and ((corners > 0) & (corners < other.size)).all() and len(plates) < _PLATE_VIEWS:
            plate = warp(other.yuv, wider, partial(seen_by, other.camera, camera))
            # No camera is exact, so the plate is slid to where it fits best.
            across, down = cv2.minMaxLoc(cv2.matchTemplate(plate, picture, cv2.TM_SQDIFF))[2]
            plates.append(plate[down : down + len(picture), across : across + picture.shape[1]])
    if not plates:
        return None
    near, weights = np.ones((3, 3), np.uint8), np.array([0.6, 1.5, 1.5], np.float32)
    gaps = (
        cv2.max(cv2.subtract(picture, cv2.dilate(one, near)), cv2.subtract(cv2.erode(one, near), picture))
        for one in plates
    )
    return np.median([np.linalg.norm(gap * weights, axis=-1) for gap in gaps], axis=0).astype(np.float32)
