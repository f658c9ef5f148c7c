"""A flight seen again from behind whoever struck it, in a drawn stadium, with the players where they stood."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from calibration.camera import Camera, look_at
from calibration.pitch import BALL_RADIUS_M, Pitch
from detectors.picture import Picture
from overlays.canvas import INK, WHITE, Canvas, plate
from overlays.overlay import unit_of
from overlays.ribbon import draw_trail
from overlays.shots import Shot
from overlays.theme import Theme
from overlays.trail import Curve, Trail
from pipeline.jobs.demo.stadium import Stadium
from tracker.records import Estimate, Observation, Player, Scene

Pair = tuple[Observation, Estimate]

_PLAYBACK, _LEAD_IN_S, _REST_S = 0.5, 0.3, 1.3
_BACK_M, _ASIDE_M, _UP_M, _PUSH_M = 9.0, 3.5, 4.2, 2.0
"""From the strike to the camera, which pushes in as the ball flies. From right behind, an arc would look straight."""
_FILLED_SHARE, _LONGEST_LENS = 0.8, 1.5
_NEAREST_M = 5.0
_WHOLE_TRAIL_S = 60.0
_SHIRT, _SHORTS = (0.22, 0.4), (0.48, 0.6)
"""Their rows, as shares of a player's box."""
_GREY = np.full((2, 3), 150.0)
_SKIN = (120, 146, 186)


class Kits:
    """Each player's shirt and shorts, as the video shows them."""

    def __init__(self) -> None:
        self._samples: dict[int | None, list[np.ndarray]] = defaultdict(list)

    def learn(self, picture: Picture, seen: Observation) -> None:
        for player in seen.players if seen.frame % 4 == 0 else ():
            if player.bbox and player.id is not None and (colours := _colours(picture, player)) is not None:
                self._samples[player.id].append(colours)

    def of(self, player: Player) -> np.ndarray:
        return np.median(self._samples[player.id], axis=0) if player.id in self._samples else _GREY


def flight_curves(pitch: Pitch, flight: Sequence[Pair]) -> list[Curve]:
    """Bold from end to end."""
    trail = Trail(pitch, _WHOLE_TRAIL_S)
    trail.known_shots = [Shot(flight[0][0].capture_time, math.inf, -math.inf)]
    for pair in flight:
        trail.add(*pair)
    return trail.curves()


class VirtualReplay:
    def __init__(self, scene: Scene, theme: Theme) -> None:
        self._scene, self._theme, self._size = scene, theme, (scene.width, scene.height)
        self._stadium, self._canvas = Stadium(scene, np.random.default_rng(0)), Canvas(self._size)

    def pictures(self, pairs: Sequence[Pair], flight: Sequence[Pair], kits: Kits) -> Iterator[Picture]:
        """`pairs` are the frames around the `flight`, each of whose estimates has a position."""
        places = np.array([estimate.position for _, estimate in flight])
        times, all_times = (np.array([seen.capture_time for seen, _ in some]) for some in (flight, pairs))
        moments_s = np.arange(times[0] - _LEAD_IN_S, times[-1], _PLAYBACK / self._scene.fps)
        for time_s in (*moments_s, times[-1]):
            ball: Any = tuple(np.interp(time_s, times, axis) for axis in places.T)
            count = int(times[:-1].searchsorted(time_s))
            now = replace(flight[count][0], time=time_s, captured=None), replace(flight[count][1], position=ball)
            curves = flight_curves(self._scene.pitch, [*flight[:count], now])
            camera = self._camera(places, (time_s - moments_s[0]) / (times[-1] - moments_s[0]))
            picture = self._picture(camera, np.array(ball), curves, _players_at(pairs, all_times, time_s), kits)
            yield picture
        yield from [picture] * round(_REST_S * self._scene.fps)

    def _camera(self, places: np.ndarray, progress: float) -> Camera:
        start, way = places[0] * (1, 1, 0), (places[-1] - places[0]) * (1, 1, 0) + (1e-6, 0, 0)
        way /= np.linalg.norm(way)
        aside = np.cross(way, (0, 0, 1))
        aside *= -1 if aside[1] * start[1] > 0 else 1
        eased = progress**2 * (3 - 2 * progress)
        nearest = start - (_BACK_M - _PUSH_M) * way + _ASIDE_M * aside + (0, 0, _UP_M)
        # The lens is the one that holds the whole flight, and its shadow, at the end of the push.
        sights = np.vstack([places, places * (1, 1, 0)]) - nearest
        sights /= np.linalg.norm(sights, axis=1, keepdims=True)
        aim = sights.min(axis=0) + sights.max(axis=0)
        half_size = np.divide(self._size, 2)
        reach = np.nanmax(
            np.abs(look_at(nearest, nearest + aim, 1, self._size).project(nearest + 9 * sights) - half_size) / half_size
        )
        position = nearest - (1 - eased) * _PUSH_M * way
        return look_at(position, position + aim, min(_FILLED_SHARE / reach, _LONGEST_LENS * self._size[1]), self._size)

    def _picture(
        self, camera: Camera, ball: np.ndarray, curves: list[Curve], players: list[Player], kits: Kits
    ) -> Picture:
        canvas, unit = self._canvas, unit_of(self._size)
        self._stadium.draw_lines(canvas, camera)
        self._stadium.draw_goals(canvas, camera)
        path = np.vstack([ball, *(curve.points for curve in curves)])
        pixels, in_front = camera.project(path), []
        for player in sorted(players, key=lambda one: -camera.depth(np.array([one.x, one.y, 0.0]))):
            chest = np.array([player.x, player.y, 1.2])
            beside = path[np.nan_to_num(np.linalg.norm(pixels - camera.project(chest), axis=1), nan=np.inf).argmin()]
            if camera.depth(chest) > camera.depth(beside):
                _draw_player(canvas, camera, player, kits.of(player))
            elif camera.depth(chest) > _NEAREST_M:
                in_front.append(player)
        for curve in curves:
            draw_trail(canvas, camera, curve, self._theme, unit)
        ball_px = max(2 * BALL_RADIUS_M * camera.K[0, 0] / camera.depth(ball), 14 * unit)
        canvas.dots(camera.project(ball), ball_px + 3 * unit, INK, 0.6)
        canvas.dots(camera.project(ball), ball_px, WHITE)
        for player in in_front:
            _draw_player(canvas, camera, player, kits.of(player))
        canvas.paste(
            plate(round(400 * unit), round(52 * unit), 12 * unit, self._theme.colours.panel), 48 * unit, 48 * unit
        )
        canvas.text("3D estimate, half speed", 248 * unit, 83 * unit, 28 * unit, self._theme.colours.text, align=0.5)
        picture = self._stadium.backdrop(camera)
        canvas.blend_into((picture.y, picture.u, picture.v))
        return picture


def _players_at(pairs: Sequence[Pair], times: np.ndarray, time_s: float) -> list[Player]:
    after = min(max(int(times.searchsorted(time_s)), 1), len(pairs) - 1)
    share = float(np.clip((time_s - times[after - 1]) / max(times[after] - times[after - 1], 1e-6), 0, 1))
    earlier = {one.id: one for one in pairs[after - 1][0].players if one.id is not None}
    return [
        replace(one, x=was.x + share * (one.x - was.x), y=was.y + share * (one.y - was.y))
        for one in pairs[after][0].players
        for was in [earlier.get(one.id or -1, one)]
    ]


def _draw_player(canvas: Canvas, camera: Camera, player: Player, kit: np.ndarray) -> None:
    """A plain standing figure, as nothing is known of the pose."""
    feet, across = np.array([player.x, player.y, 0.0]), camera.R[0] * (1, 1, 0)
    px_per_m = camera.K[0, 0] / camera.depth(feet)

    def limb(ends: list[tuple[float, float]], widths_m: tuple[float, float], colour: Any) -> None:
        line = camera.project(np.array([feet + aside * across + (0, 0, up) for aside, up in ends]))
        widths = px_per_m * np.array(widths_m)
        canvas.stroke(line, widths, 0.72 * np.array(colour))
        canvas.stroke(line - widths[:, None] * (0.08, 0.05), 0.62 * widths, colour, blur=0.35 * widths[0])

    shadow = camera.project(np.array([feet - 0.3 * across, feet + 0.3 * across]))
    canvas.stroke(shadow, 0.16 * px_per_m, INK, 0.4, blur=0.12 * px_per_m)
    for side in (-1, 1):
        limb([(0.13 * side, 0.06), (0.1 * side, 0.75)], (0.11, 0.16), _SKIN)
        limb([(0.11 * side, 0.7), (0.08 * side, 0.95)], (0.19, 0.21), kit[1])
        limb([(0.3 * side, 0.92), (0.21 * side, 1.42)], (0.08, 0.12), kit[0])
    limb([(0, 1.1), (0, 1.34)], (0.35, 0.39), kit[0])
    limb([(0, 1.66), (0, 1.7)], (0.19, 0.2), _SKIN)


def _colours(picture: Picture, player: Player) -> np.ndarray | None:
    """Of whatever is least like the grass in the rows of the shirt and of the shorts."""
    assert player.bbox
    left, top, width, height = (round(side / 2) * 2 for side in player.bbox)
    if min(left, top, width - 4, height - 12) < 0 or left + width > picture.size[0] or top + height > picture.size[1]:
        return None
    box = picture.cropped((left, top, width, height)).bgr().astype(float)
    grass, colours = np.median(box[:, [0, -1]].reshape(-1, 3), axis=0), []
    for upper, lower in (_SHIRT, _SHORTS):
        pixels = box[int(upper * height) : math.ceil(lower * height)].reshape(-1, 3)
        unlike = np.abs(pixels - grass).sum(axis=1)
        colours.append(np.median(pixels[unlike >= np.quantile(unlike, 0.88)], axis=0))
    return np.array(colours)
