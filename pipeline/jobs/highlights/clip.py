"""One moment's pictures: the play with its trail, a hold on the whole flight with a card, and the fly-around."""

import math
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path

import cv2
import numpy as np

from calibration.pitch import Pitch
from detectors.picture import Frame, Picture
from overlays.canvas import Canvas
from overlays.drawing import Layer
from overlays.fly_around import FlyAround, View
from overlays.layers import Logo
from overlays.moments import Moment
from overlays.overlay import Overlay, unit_of
from overlays.series import Series
from overlays.shots import Shot
from overlays.theme import Theme
from overlays.trail import Curve, Trail
from pipeline.files.results import read_results
from pipeline.jobs.highlights.hold import frame_to_hold, hold
from pipeline.jobs.highlights.reel import Cut
from pipeline.jobs.highlights.saved import Saved
from pipeline.settings import Encoding
from pipeline.threads import ahead
from pipeline.tracking import Result
from pipeline.video.drawing import draw
from pipeline.video.encoding import SegmentEncoder
from pipeline.video.info import output_size
from pipeline.video.reader import VideoReader
from pipeline.video.reframing import Reframing
from tracker.records import Pair, Scene

_BEFORE_S, _AFTER_S, _FROZEN_S, _DISSOLVE_S = 3.0, 1.5, 0.3, 0.3
_VIEW_EVERY_S, _VIEW_EVERY_SHARE = 0.5, 0.35
_WIDEST_FLOWN_M = 3.0
_WHOLE_TRAIL_S = 60.0
_SAME_CAMERA_M, _SAME_BALL_M = 4.0, 2.0


@dataclass(frozen=True)
class Format:
    """What all the cuts of a reel have in common."""

    size: tuple[int, int]
    fps: float
    theme: Theme
    encoding: Encoding


class Editor:
    def __init__(
        self, reader: VideoReader, saved: Saved, reframing: Reframing, form: Format, layers: Sequence[Layer]
    ) -> None:
        self._reader, self._saved, self._series, self._reframing = reader, saved, saved.series, reframing
        self._form, self._layers, self._canvas = form, layers, Canvas(form.size)
        self._logo = Logo(form.theme, form.size, unit_of(form.size)) if form.theme.logo else None
        self._cuts, self._left_out = _true_cuts(self._series), ""

    def cut(self, moment: Moment, path: Path) -> tuple[Cut, str]:
        """Writes the pictures to `path`, at a constant rate and without sound. Also says why it has no fly-around."""
        fps, times_s, self._left_out = self._form.fps, list[float](), ""
        before, is_still, key_index = None, False, 0
        with (
            SegmentEncoder(path, self._form.size, fps, encoding=self._form.encoding) as encoder,
            closing(ahead(self._pictures(moment, times_s), 8)) as pictures,
        ):
            for index, picture in enumerate(pictures):
                # A keyframe as a still begins, or the next one due would make it flicker.
                if picture is before and index > key_index + 2 * fps and not is_still:
                    key_index = index
                encoder.write(Frame(index, index / fps, picture), key=index == key_index)
                before, is_still = picture, picture is before
        return Cut(path, self._reader.info.sound, times_s[0], (index + 1) / fps), self._left_out

    def _pictures(self, moment: Moment, times_s: list[float]) -> Generator[Picture, None, None]:
        """Leaves the times of the play's frames in `times_s`."""
        pairs, form = self._results_around(moment), self._form
        first, last = self._series.frame[[moment.first_row, moment.last_row]]
        flight = [pair for pair in pairs if first <= pair[0].frame <= last]
        held, step = frame_to_hold(self._series.scene, pairs, flight)[0], max(self._series.rows_in(_VIEW_EVERY_S), 1)
        wanted = {seen.frame for seen, _ in pairs if seen.camera and (seen.frame - first) % step == 0} | {held.frame}
        wanted |= _covering(self._series.scene, flight)
        kept: dict[int, Picture] = {}
        for picture in _at_constant_rate(self._play(pairs, flight, wanted, kept, times_s), form.fps):
            yield picture

        scale = np.divide(kept[held.frame].size, (self._series.scene.width, self._series.scene.height))
        views = {
            seen.frame: View(kept[seen.frame].planes, seen.camera.scaled(*scale), seen.players, kept[seen.frame].bgr)
            for seen, _ in sorted(pairs, key=lambda pair: abs(pair[0].frame - first))
            if seen.camera and seen.frame in kept
        }
        curves = _flight_curves(self._series.scene.pitch, flight)
        parts = [hold(moment, held, kept[held.frame], views, curves, self._reframing, form.theme, form.fps)]
        if form.theme.show.replay:
            parts.append(self._fly_around(moment, flight[0], kept.get(first), list(views.values()), curves))
        for part in parts:
            for picture in _dissolved(picture, map(self._with_logo, part), round(_DISSOLVE_S * form.fps)):  # noqa: B020
                yield picture

    def _play(
        self, pairs: list[Pair], flight: list[Pair], wanted: set[int], kept: dict[int, Picture], times_s: list[float]
    ) -> Iterator[Frame]:
        """Leaves the `wanted` frames in `kept`, with nothing drawn on them."""
        form, by_frame = self._form, {seen.frame: Result(seen, estimate) for seen, estimate in pairs}
        start_s, end_s = flight[0][0].capture_time, flight[-1][0].capture_time
        shots = [Shot(start_s, end_s, start_s)]
        overlay = Overlay(self._reframing.scene, form.size, theme=form.theme, shots=shots, layers=self._layers)
        for frame in self._reader.frames(pairs[0][0].frame, pairs[-1][0].frame):
            if frame.index in wanted:
                kept[frame.index] = frame.picture.resized(output_size(self._reader.info, str(max(form.size[1], 1080))))
            picture = self._reframing.picture(frame.index, frame.picture)
            if result := by_frame.get(frame.index):
                draw(overlay, self._reframing.result(result), picture)
            times_s.append(frame.time)
            yield Frame(frame.index, frame.time, picture)

    def _fly_around(
        self, moment: Moment, strike: Pair, real: Picture | None, views: list[View], curves: list[Curve]
    ) -> Iterator[Picture]:
        form, start = self._form, self._reframing.result(Result(*strike)).observation.camera
        plan: FlyAround | str
        if not (real and start):
            plan = "the strike has no camera"
        elif len(curves) != 1 or not moment.sigma_m < _WIDEST_FLOWN_M or curves[0].time[0] > strike[0].capture_time:
            plan = "the flight is too unsure"
        else:
            plan = FlyAround.plan(self._series.scene.pitch, views, curves[0], start, form.size)
        if isinstance(plan, str):
            self._left_out = plan
        elif real:
            frozen, pictures = self._reframing.picture(strike[0].frame, real), plan.pictures(form.fps, form.theme)
            count, opening = round(_DISSOLVE_S * form.fps), Picture(*next(pictures))
            yield from [frozen] * (count + round(_FROZEN_S * form.fps))
            yield from _dissolved(frozen, chain([opening] * count, (Picture(*planes) for planes in pictures)), count)

    def _with_logo(self, picture: Picture) -> Picture:
        if self._logo:
            picture = picture.resized(picture.size)
            self._canvas.paste(self._logo.sprite, *self._logo.corner)
            self._canvas.blend_into(picture.planes)
        return picture

    def _results_around(self, moment: Moment) -> list[Pair]:
        """Within the moment's own take. A dissolve from a close-up is no cut, but has no camera."""
        series, start, end = self._series, moment.first_row, moment.last_row
        first, last = max(start - series.rows_in(_BEFORE_S), 0), min(end + series.rows_in(_AFTER_S), len(series) - 1)
        first = max([first, *(first + np.flatnonzero(self._cuts[first : start + 1]))])
        first += int(series.has_camera[first : start + 1].argmax())
        last = min([last, *(end + np.flatnonzero(self._cuts[end + 1 : last + 1]))])
        results = read_results(self._saved.track, self._saved.observations, first_frame=int(series.frame[first]))[1]
        pairs = zip(self._cuts[first : last + 1].tolist(), results, strict=False)
        return [(replace(seen, cut=cut), estimate) for cut, (seen, estimate) in pairs]


def _covering(scene: Scene, flight: Sequence[Pair]) -> set[int]:
    """Frames that leave no gap between them in a fast pan."""
    frames, aim = set(), None
    for seen, _ in flight:
        if (camera := seen.camera) and (
            aim is None or camera.K[0, 0] * math.dist(aim, camera.R[2]) > _VIEW_EVERY_SHARE * scene.width
        ):
            frames.add(seen.frame)
            aim = camera.R[2]
    return frames


def _true_cuts(series: Series) -> np.ndarray:
    """A whip pan after a shot can be taken for a cut, but it leaves the camera and the ball where they were."""
    camera_m, ball_m = (
        np.linalg.norm(np.diff(one, axis=0, prepend=np.nan), axis=1)
        for one in (series.camera_position, series.position)
    )
    return series.cut.astype(bool) & ~((camera_m < _SAME_CAMERA_M) & (ball_m < _SAME_BALL_M))


def _flight_curves(pitch: Pitch, flight: Sequence[Pair]) -> list[Curve]:
    """Bold from end to end."""
    trail = Trail(pitch, _WHOLE_TRAIL_S)
    trail.known_shots = [Shot(flight[0][0].capture_time, math.inf, -math.inf)]
    for pair in flight:
        trail.add(*pair)
    return trail.curves()


def _at_constant_rate(frames: Iterator[Frame], fps: float) -> Iterator[Picture]:
    """Repeats and drops frames, so that each stays in step with its sound."""
    shown = next(frames)
    start_s, count = shown.time, 0
    for frame in frames:
        while start_s + (count + 0.49) / fps < frame.time:
            yield shown.picture
            count += 1
        shown = frame
    yield shown.picture


def _dissolved(before: Picture, pictures: Iterable[Picture], frames: int) -> Iterator[Picture]:
    for count, picture in enumerate(pictures, 1):
        share = count / (frames + 1)
        mixed = (
            cv2.addWeighted(old, 1 - share, new, share, 0)
            for old, new in zip(before.planes, picture.planes, strict=True)
        )
        yield Picture(*mixed) if share < 1 else picture
