"""A whole run as parallel arrays, small enough to hold for a match: about 150 bytes a frame."""

import math
from array import array
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from calibration.camera import Camera
from tracker.events import EventsInOrder
from tracker.records import MODES, TEAMS, BallDetection, Estimate, Event, Observation, Pair, Rgb, Scene

MAX_DETECTIONS_A_FRAME = 12
MAX_PLAYER_POSITIONS = 600_000
"""Players are kept in every frame of a clip, and thinned to stay under this for a match."""
UNKNOWN_SCORE = 0.5

_TEAM_INDEX = {None: math.nan, TEAMS[0]: 0, TEAMS[1]: 1}
_FIELDS = {"position": 3, "velocity": 3, "pixel": 2, "sigma": 1, "mode": 1, "visible": 1, "cut": 1, "quality": 1}
_FIELDS |= {"no_ball": 1, "replay": 1, "team": 1, "dead": 1, "speed_sigma": 1}
_CAMERA_FIELDS = {"rotation": 9, "translation": 3, "lens": 6}
PER_ROW = ("frame", "time", *_FIELDS, *_CAMERA_FIELDS)


@dataclass(frozen=True, eq=False)
class Series:
    """A row for each frame, in order. What is unknown is NaN."""

    scene: Scene
    frame: np.ndarray
    time: np.ndarray
    position: np.ndarray
    velocity: np.ndarray
    pixel: np.ndarray
    """As the video draws it: also where there is no camera."""
    sigma: np.ndarray
    mode: np.ndarray
    """An index into `MODES`."""
    visible: np.ndarray
    cut: np.ndarray
    quality: np.ndarray
    no_ball: np.ndarray
    """As a user has said."""
    replay: np.ndarray
    team: np.ndarray
    """That has the ball or last touched it: an index into `TEAMS`."""
    dead: np.ndarray
    """The ball is known not to be in play."""
    speed_sigma: np.ndarray
    rotation: np.ndarray
    translation: np.ndarray
    lens: np.ndarray
    """fx, fy, cx, cy, k1, k2."""
    events: dict[int, str]
    """By row."""
    detections: np.ndarray
    """Row, u, v and score of each; within a row, the best comes first."""
    players: np.ndarray
    """Row, x, y and team of each, for every `player_stride`-th row."""
    player_stride: int
    kits: tuple[Rgb, Rgb] | None = None

    def __len__(self) -> int:
        return len(self.frame)

    @cached_property
    def has_camera(self) -> np.ndarray:
        return np.isfinite(self.lens[:, 0])

    @cached_property
    def has_position(self) -> np.ndarray:
        return np.isfinite(self.position[:, 0])

    @cached_property
    def camera_position(self) -> np.ndarray:
        return -np.einsum("nji,nj->ni", self.rotation, self.translation)

    def rows_in(self, seconds: float) -> int:
        return max(1, round(seconds * self.scene.fps))


def collect(scene: Scene, results: Iterable[Pair]) -> Series:
    frames, times, values, detections = array("q"), array("d"), array("f"), array("f")
    players, stride = array("f"), 1
    events, kits = {}, None
    for row, (seen, estimate) in enumerate(results):
        frames.append(seen.frame)
        times.append(seen.time)
        kits = seen.kits or kits
        values.extend(_values(seen, estimate))
        values.extend(_camera_values(seen.camera))
        if estimate.event:
            events[row] = estimate.event
        for ball in sorted(seen.balls, key=_score, reverse=True)[:MAX_DETECTIONS_A_FRAME]:
            detections.extend((row, ball.u, ball.v, _score(ball)))
        if row % stride == 0:
            players.extend([value for one in seen.players for value in (row, one.x, one.y, _TEAM_INDEX[one.team])])
            if len(players) > 4 * MAX_PLAYER_POSITIONS:
                stride *= 2
                table = _table(players, 4)
                players = array("f", table[table[:, 0] % stride == 0].tobytes())

    widths = _FIELDS | _CAMERA_FIELDS
    parts = np.split(_table(values, sum(widths.values())), np.cumsum(list(widths.values()))[:-1], axis=1)
    columns = {name: part[:, 0] if part.shape[1] == 1 else part for name, part in zip(widths, parts, strict=True)}
    columns |= {name: columns[name] > 0 for name in ("visible", "cut", "no_ball", "replay", "dead")}
    columns["rotation"] = columns["rotation"].reshape(-1, 3, 3)
    return Series(
        scene,
        np.array(frames),
        np.array(times),
        **columns,
        events=events,
        detections=_table(detections, 4),
        players=_table(players, 4),
        player_stride=stride,
        kits=kits,
    )


def collect_with_events(scene: Scene, results: Iterable[Pair]) -> tuple[Series, list[Event]]:
    """Events are read afresh, so that they always belong to this track, and results with no events file have them."""
    reader, events = EventsInOrder(scene), list[Event]()

    def noted() -> Iterator[Pair]:
        for result in results:
            events.extend(reader.push(*result))
            yield result

    return collect(scene, noted()), events + reader.flush()


def excerpt(series: Series, rows: slice) -> Series:
    """A copy. It is thinned as the whole is, so its players are in step only if it starts at a row that has them."""

    def within(table: np.ndarray) -> np.ndarray:
        return _moved(table[slice(*_places(table, rows))], -rows.start)

    return replace(
        series,
        **{name: getattr(series, name)[rows].copy() for name in PER_ROW},
        events={row - rows.start: event for row, event in series.events.items() if rows.start <= row < rows.stop},
        detections=within(series.detections),
        players=within(series.players),
    )


def spliced(series: Series, first_row: int, part: Series) -> Series:
    """With `part` in the place of as many rows, from `first_row` on."""
    rows = slice(first_row, first_row + len(part))

    def joined(whole: np.ndarray, start: int, stop: int, middle: np.ndarray) -> np.ndarray:
        return np.concatenate([whole[:start], middle, whole[stop:]])

    events = {row: event for row, event in series.events.items() if not rows.start <= row < rows.stop}
    events |= {first_row + row: event for row, event in part.events.items()}
    players = _moved(part.players, first_row)
    players = players[players[:, 0] % series.player_stride == 0]
    columns: dict[str, Any] = {
        name: joined(getattr(series, name), rows.start, rows.stop, getattr(part, name)) for name in PER_ROW
    }
    return replace(
        series,
        **columns,
        events=dict(sorted(events.items())),
        detections=joined(series.detections, *_places(series.detections, rows), _moved(part.detections, first_row)),
        players=joined(series.players, *_places(series.players, rows), players),
    )


def _places(table: np.ndarray, rows: slice) -> tuple[int, int]:
    start, stop = table[:, 0].searchsorted(np.array((rows.start, rows.stop), np.float32)).tolist()
    return start, stop


def _moved(table: np.ndarray, rows: int) -> np.ndarray:
    return np.c_[table[:, 0] + np.float32(rows), table[:, 1:]]


def _table(values: array, width: int) -> np.ndarray:
    return np.frombuffer(values, np.float32).reshape(-1, width)


def _score(ball: BallDetection) -> float:
    return UNKNOWN_SCORE if ball.score is None else ball.score


def _values(seen: Observation, estimate: Estimate) -> tuple[float, ...]:
    return (
        *(estimate.position or (math.nan,) * 3),
        *(estimate.velocity or (math.nan,) * 3),
        *(estimate.picture_pixel or (math.nan,) * 2),
        math.nan if estimate.sigma is None else estimate.sigma,
        MODES.index(estimate.mode) if estimate.mode else math.nan,
        estimate.visible,
        seen.cut,
        math.nan if seen.quality is None else seen.quality,
        seen.no_ball,
        seen.replay,
        _TEAM_INDEX[estimate.team],
        estimate.in_play is False,
        math.nan if estimate.speed_sigma is None else estimate.speed_sigma,
    )


def _camera_values(camera: Camera | None) -> list[float]:
    if camera is None:
        return [math.nan] * sum(_CAMERA_FIELDS.values())
    (fx, _, cx), (_, fy, cy), _ = camera.K.tolist()
    return [*camera.R.ravel().tolist(), *camera.T.tolist(), fx, fy, cx, cy, *(*camera.distortion, 0.0, 0.0)[:2]]
