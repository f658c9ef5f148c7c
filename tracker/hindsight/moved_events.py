"""Moves kicks, bounces and outs to where the fitted path has them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from calibration.pitch import Pitch
from tracker.areas import CLEARLY_OUT_M, IN_BEFORE_OUT_S, OUT_SIGMA_M, OUT_WITHIN_S, beyond_lines_m
from tracker.records import Estimate

_SAME_KICK_S = 0.3
_SAME_BOUNCE_S = 0.2


def revise_events(
    estimates: Sequence[Estimate],
    fitted: np.ndarray,
    changed: np.ndarray,
    contacts: Sequence[tuple[int, str]],
    pitch: Pitch,
) -> list[Estimate]:
    """`estimates` still have their online events. `contacts` are the first frame after each, and its cause."""
    times, events = np.array([estimate.time for estimate in estimates]), [estimate.event for estimate in estimates]
    touches = [frame for frame, cause in contacts if cause == "touch" and fitted[max(frame - 1, 0) : frame + 1].any()]
    for frame in [frame for frame, event in enumerate(events) if event == "kick"]:
        near, touch = np.abs(times - times[frame]) <= _SAME_KICK_S, _nearest(touches, frame, times)
        if touch is not None and near[touch]:
            events[frame], events[touch] = None, "kick"
        elif fitted[near].all() and not any(near[other] for other, _ in contacts):
            events[frame] = None
    events = [None if event == "bounce" and fitted[frame] else event for frame, event in enumerate(events)]
    for frame, cause in contacts:
        near_frames = np.flatnonzero(np.abs(times - times[frame]) < _SAME_BOUNCE_S)
        if cause == "bounce" and fitted[frame - 1] and not any(events[other] for other in near_frames):
            events[frame] = "bounce"
    return revise_outs(_with_events(estimates, events), changed, pitch)


def revise_outs(estimates: Sequence[Estimate], changed: np.ndarray, pitch: Pitch) -> list[Estimate]:
    """An out goes to the new path's crossing, or is dropped with it. A new crossing must meet the online rule."""
    times, events = np.array([estimate.time for estimate in estimates]), [estimate.event for estimate in estimates]
    outside = np.array([estimate.mode == "O" for estimate in estimates])
    crossings = (np.flatnonzero(outside[1:] & ~outside[:-1]) + 1).tolist()
    outs = [frame for frame, event in enumerate(events) if event == "out"]
    for frame in outs:
        if changed[max(frame - 1, 0) : frame + 1].any():
            events[frame], crossing = None, _nearest(crossings, frame, times)
            if crossing is not None and abs(times[crossing] - times[frame]) <= OUT_WITHIN_S:
                events[crossing] = "out"
    for frame in (frame for frame in crossings if changed[frame]):
        since_s = times - times[frame]
        before = np.flatnonzero((since_s < 0) & (since_s >= -IN_BEFORE_OUT_S)).tolist()
        was_in = not outside[before].any() and 2 * sum(estimates[other].visible for other in before) > len(before)
        clearly = False
        for other in np.flatnonzero((since_s >= 0) & (since_s <= OUT_WITHIN_S)).tolist():
            if not (outside[other] and (place := estimates[other].position)):
                break
            clearly |= beyond_lines_m(pitch, *place[:2]) > CLEARLY_OUT_M
        told = any(events[other] == "out" for other in np.flatnonzero(np.abs(since_s) <= IN_BEFORE_OUT_S))
        if was_in and clearly and not told and (estimates[frame].sigma or 0) < OUT_SIGMA_M:
            events[frame] = "out"
    return _with_events(estimates, events)


def _with_events(estimates: Sequence[Estimate], events: Sequence[str | None]) -> list[Estimate]:
    return [
        old if old.event == event else replace(old, event=event) for old, event in zip(estimates, events, strict=True)
    ]


def _nearest(frames: Sequence[int], frame: int, times: np.ndarray) -> int | None:
    return min(frames, key=lambda other: abs(times[other] - times[frame]), default=None)
