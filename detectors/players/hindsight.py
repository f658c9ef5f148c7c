"""The players of a file: the people whom the online tracker followed, linked again and smoothed."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import count, repeat

import numpy as np

from calibration.camera import Camera
from detectors.players import geometry
from detectors.players.identities import identify_players, join_ids
from detectors.players.linking import NOBODY, Detected, link
from detectors.players.smoothing import local_means, smooth_path
from tracker.records import Observation, Person, Player, Scene

_LONGEST_BLOCK_S = 90.0
"""Bounds the memory. `join_ids` joins the blocks, as it does across pieces."""
_BOX_NOISE_M = 0.09
_TEMPLATE_MISS_M = 0.3
"""A template that ends farther than this from the next detection, in the picture, has probably lost its person."""
_A_CROWD = 4
_EDGE_LOOK_S = 0.7
_LONGEST_FILL_S = 3.0
_EXTENSIONS_S = (0.15, 0.56)
"""Before a person's first detection and after their last: in plain view, and at the edge of the picture or take."""
_EVEN_SCORE, _LEAST_SUPPORTS = 0.33, (0.7, 0.35, 0.15)
"""A person's detections must together exceed that score by this much, with no, one or two ends at an edge."""
_SIZE_REACH_S = 0.4
_LEAST_IN_PICTURE = 0.35


def players_with_hindsight(observations: Iterable[Observation], scene: Scene) -> Iterator[Observation]:
    """Replaces the online players with better ones, made from `people`. It streams, in bounded memory."""
    return identify_players(join_ids(_linked(observations, scene)), scene.pitch)


def _linked(observations: Iterable[Observation], scene: Scene) -> Iterator[Observation]:
    """The players are now everyone who was followed, officials too, and `people` has only their detections."""
    ids = count(1)
    for block in _blocks(observations):
        frames = [seen for seen in block if seen.camera and not seen.repeat]
        has_people = any(person.score for seen in frames for person in seen.people)
        refined = _Take(frames, scene).refined(ids) if has_people else repeat(((), ()))
        players: tuple[Player, ...] = ()
        for seen in block:
            people: tuple[Person, ...] = ()
            if seen.camera and not seen.repeat:
                players, people = next(refined)
            yield replace(seen, players=players if seen.camera else (), people=people)


def _blocks(observations: Iterable[Observation]) -> Iterator[list[Observation]]:
    block: list[Observation] = []
    for seen in observations:
        if block and not seen.repeat and (seen.cut or seen.time - block[0].time > _LONGEST_BLOCK_S):
            yield block
            block = []
        block.append(seen)
    yield block


class _Take:
    """Frames with cameras and no cut, as a table with a row for each person in each frame."""

    def __init__(self, frames: list[Observation], scene: Scene) -> None:
        self._size = scene.width, scene.height
        self._cameras: list[Camera] = [seen.camera for seen in frames if seen.camera]
        clocks = np.diff([(seen.capture_time, seen.time) for seen in frames], axis=0)
        self._times = np.r_[0, np.cumsum(clocks[:, 0].clip(1e-3, clocks[:, 1] + 0.25))]
        self._people = [person for seen in frames for person in seen.people]
        self._frames = np.repeat(np.arange(len(frames)), [len(seen.people) for seen in frames])
        measured = [_measured(camera, seen.people) for camera, seen in zip(self._cameras, frames, strict=True)]
        self._centres, self._sizes_m, self._stretch = (np.concatenate(part) for part in zip(*measured, strict=True))
        self._scores = np.array([person.score or 0 for person in self._people]) * np.isfinite(self._centres[:, 0])
        self._before, self._after = self._online_neighbours()
        self._steps = self._centres - self._centres[self._before]
        self._has_step = (self._before != NOBODY) & (self._scores == 0) & np.isfinite(self._steps[:, 0])

    def refined(self, ids: Iterator[int]) -> Iterator[tuple[tuple[Player, ...], tuple[Person, ...]]]:
        """For each frame."""
        rows = np.flatnonzero(self._scores)
        detected = self._detected(rows)
        people: dict[int, list[Person]] = defaultdict(list)
        paths = [np.zeros((0, 6))]
        for members in link(detected):
            number = 0
            gaps_s = np.diff(detected.times[members])
            for run in np.split(members, np.flatnonzero(gaps_s > _LONGEST_FILL_S) + 1):
                if np.maximum(detected.scores[run] - _EVEN_SCORE, -0.03).sum() < self._needed_support(run, detected):
                    continue
                number = number or next(ids)
                frames, path = self._path(rows[run], run, detected)
                paths.append(np.column_stack([frames, np.full(len(frames), number), path]))
                for row in rows[run]:
                    people[self._frames[row]].append(self._people[row]._replace(id=number))
        table = np.concatenate(paths)
        table = table[np.argsort(table[:, 0], kind="stable")]
        for frame, part in enumerate(np.split(table, np.searchsorted(table[:, 0], np.arange(1, len(self._times))))):
            yield self._players(self._cameras[frame], part), tuple(people[frame])

    def _online_neighbours(self) -> tuple[np.ndarray, np.ndarray]:
        """Each row's row in the frame before and in the frame after, in its online track."""
        ids = np.array([person.id for person in self._people])
        order = np.lexsort((self._frames, ids))
        joined = (np.diff(ids[order]) == 0) & (np.diff(self._frames[order]) == 1)
        before, after = np.full((2, len(ids)), NOBODY)
        before[order[1:][joined]], after[order[:-1][joined]] = order[:-1][joined], order[1:][joined]
        return before, after

    def _detected(self, rows: np.ndarray) -> Detected:
        frames, people = self._frames[rows], [self._people[row] for row in rows]
        latest = np.full(len(self._people) + 1, NOBODY)  # each row's last detection; the spare entry is NOBODY's
        latest[rows] = np.arange(len(rows))
        for row in np.flatnonzero(self._scores == 0).tolist():
            latest[row] = latest[self._before[row]]
        before = self._before[rows]
        expected = self._centres[before] + np.where(self._has_step[before, None], self._steps[before], 0)
        misses_m = np.nan_to_num(np.hypot(*((self._centres[rows] - expected) / self._stretch[rows]).T), nan=9.0)
        clarity = np.array([person.clarity for person in people])
        noise_m = _BOX_NOISE_M * (2 - clarity) * np.interp(self._scores[rows], (0.15, 0.5), (2, 1))
        # The middle of someone who dives or lies is not at hip height, so their centre seems to leap.
        noise_m *= np.interp(np.divide(*self._sizes_m[rows].T), (0.8, 1.2), (1, 2))
        return Detected(
            self._times[frames],
            self._centres[rows],
            (1.5 * noise_m[:, None] * self._stretch[rows]) ** 2,
            self._crowd_drift()[frames],
            self._scores[rows],
            np.array([person.colours for person in people]),
            clarity,
            self._near_edge(rows, -_EDGE_LOOK_S),
            self._near_edge(rows, _EDGE_LOOK_S),
            latest[before],
            np.exp(-((misses_m / _TEMPLATE_MISS_M) ** 2) / 2),
        )

    def _crowd_drift(self) -> np.ndarray:
        """How far people have moved on average by each frame."""
        frames, steps = self._frames[self._has_step], self._steps[self._has_step]
        counts, drift = np.bincount(frames, minlength=len(self._times)), np.zeros((len(self._times), 2))
        known = np.flatnonzero(counts >= _A_CROWD)
        for axis in range(2) if len(known) else ():
            means = np.bincount(frames, steps[:, axis])[known] / counts[known]
            drift[:, axis] = np.interp(np.arange(len(drift)), known, means)
        return drift.cumsum(axis=0)

    def _near_edge(self, rows: np.ndarray, later_s: float) -> np.ndarray:
        """Whether a short run could have taken each person out of the picture by then."""
        then = np.searchsorted(self._times, self._times[self._frames[rows]] + later_s).clip(max=len(self._times) - 1)
        near = np.zeros(len(rows), bool)
        for frame in np.unique(then).tolist():
            boxes = geometry.boxes_at(self._cameras[frame], self._centres[rows[then == frame]], np.array([7.0, 3.5]))
            near[then == frame] = geometry.shares_in_picture(boxes, self._size) < 0.99
        return near

    def _has_open_ends(self, run: np.ndarray, detected: Detected) -> tuple[bool, bool]:
        """Whether the edge of the picture or of the take explains why this person appears, and why they vanish."""
        early = detected.entered[run[0]] or detected.times[run[0]] < _EDGE_LOOK_S
        late = detected.left[run[-1]] or detected.times[run[-1]] > self._times[-1] - _EDGE_LOOK_S
        return bool(early), bool(late)

    def _needed_support(self, run: np.ndarray, detected: Detected) -> float:
        return _LEAST_SUPPORTS[sum(self._has_open_ends(run, detected))]

    def _path(self, rows: np.ndarray, run: np.ndarray, detected: Detected) -> tuple[np.ndarray, np.ndarray]:
        """The frames of one unbroken stay in the picture, and the centre and the size in each."""
        times = detected.times[run]
        early, late = self._has_open_ends(run, detected)
        limits_s = times[0] - _EXTENSIONS_S[int(early)], times[-1] + _EXTENSIONS_S[int(late)]
        frames = np.arange(*np.searchsorted(self._times, limits_s))
        at = self._frames[rows] - frames[0]
        centres, weights, steps, trust = np.zeros((4, len(frames), 2))
        centres[at], weights[at] = self._centres[rows], 1.5**2 / detected.variances[run]
        # A template's steps count as far as it led to this person's next detection.
        led = (detected.previous[run[1:]] == run[:-1]) * detected.carried[run[1:]]
        for row, start, stop, sureness in zip(rows, at, [*at[1:], len(frames)], [*led**2, 0.5], strict=True):
            for frame in range(start + 1, stop if sureness else 0):
                if (row := self._after[row]) == NOBODY or not self._has_step[row]:
                    break
                steps[frame], trust[frame] = self._steps[row], sureness / self._stretch[row] ** 2
        path = smooth_path(self._times[frames], centres, weights, steps[1:], trust[1:])
        sizes_m = local_means(times, self._sizes_m[rows], detected.scores[run], _SIZE_REACH_S)
        sizes_m = np.column_stack([np.interp(self._times[frames], times, side) for side in sizes_m.T])
        return frames, np.hstack([path, sizes_m])

    def _players(self, camera: Camera, table: np.ndarray) -> tuple[Player, ...]:
        boxes = geometry.boxes_at(camera, table[:, 2:4], table[:, 4:6])
        places = geometry.feet(camera, boxes)
        shown = (geometry.shares_in_picture(boxes, self._size) > _LEAST_IN_PICTURE) & np.isfinite(places[:, 0])
        ids, records = table[shown, 1].astype(int).tolist(), geometry.to_records(boxes[shown], self._size)
        rows = zip(places[shown].round(2).tolist(), ids, records, strict=True)
        return tuple(Player(x, y, number, box) for (x, y), number, box in rows)


def _measured(camera: Camera, people: tuple[Person, ...]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    centres, sizes_m = geometry.centres_and_sizes(camera, geometry.corners([person.box for person in people]))
    return centres, sizes_m, geometry.depth_stretch(camera, centres)
