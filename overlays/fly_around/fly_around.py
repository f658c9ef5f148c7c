"""Renders the fly-around's frames from the stadium, the people, the goal and the flight."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from calibration.camera import Camera
from calibration.pitch import BALL_RADIUS_M, Pitch
from overlays.canvas import INK, WHITE, Canvas, Planes, plate
from overlays.fly_around.cutouts import Cutout, stand_up
from overlays.fly_around.goal import draw_goal, draw_lines
from overlays.fly_around.matting import find_people
from overlays.fly_around.orbit import LEAST_TURN, Orbit, ideal_turn
from overlays.fly_around.stadium import Stadium
from overlays.fly_around.view import View, find_captions
from overlays.overlay import unit_of
from overlays.ribbon import draw_trail
from overlays.theme import Theme, corner_at
from overlays.trail import Curve

_SWING_S, _FLIGHT_FROM_S, _REST_S = 2.4, 1.3, 1.1
_PLAYBACK, _FLIGHT_S = 0.5, (1.4, 2.8)
_MOST_ENLARGED, _TOO_NEAR = 1.75, 1.55
"""How much the striker may grow; and against that, the growth at which someone nearer the camera has faded away."""
_LEAST_REAL_SHARE = 0.55
_MOST_STRETCH = 2.2
"""Of the crowd behind the goal, which widens as the camera comes round to face it."""
_LEAST_PX_PER_M, _LEAST_ELEVATION = 14.0, math.radians(3)
_ROUND_THE_STRIKER = np.array([(x, y, z) for x in (-1.2, 1.2) for y in (-1.2, 1.2) for z in (0, 2)])
_GOAL_MOUTH_M, _KEEPER_WITHIN_M = 6.0, 2.0
_MOST_DETOUR = 1.2
_STRIKER_WITHIN_M, _SHORTEST_M, _GOAL_WITHIN_M = 3.0, 5.0, 12.0


class FlyAround:
    @classmethod
    def plan(
        cls, pitch: Pitch, views: Sequence[View], flight: Curve, start: Camera, size: tuple[int, int]
    ) -> "FlyAround | str":
        """Returns a fly-around, or the reason why the footage does not allow one.

        The first view is the one nearest to the strike. `start` is the opening camera, scaled to `size`.
        """
        source, points = views[0].camera, flight.points
        px_per_m, sight = source.K[1, 1] / source.depth(points[0]), source.position - points[0]
        if (straight_m := math.dist(points[0, :2], points[-1, :2])) < _SHORTEST_M:
            return "the flight is too short"
        if px_per_m < _LEAST_PX_PER_M:
            return "the players are too small in the picture"
        if sight[2] < math.sin(_LEAST_ELEVATION) * np.linalg.norm(sight):
            return "the camera is too low"
        if np.linalg.norm(np.diff(points[:, :2], axis=0), axis=1).sum() > _MOST_DETOUR * straight_m:
            return "the path is not one flight"
        end, captions = math.copysign(1, points[-1, 0]), find_captions(views)
        stadium = Stadium(pitch, views, end, captions)
        cutouts = _people(pitch, views, stadium, captions[0], points[0])
        if not any(math.dist(one.feet[:2], points[0, :2]) < _STRIKER_WITHIN_M for one in cutouts):
            return "the striker could not be cut out"

        post, bar = pitch.goal_frame_m
        subjects = [points, points * (1, 1, 0), points[0] + _ROUND_THE_STRIKER]
        if math.dist(points[-1, :2], (end * pitch.length / 2, 0)) < _GOAL_WITHIN_M:
            if isinstance(keepers := _goal_mouth(pitch, views, stadium, captions[0], end, cutouts), str):
                return keepers
            cutouts += keepers
            subjects.append(np.array([(end * pitch.length / 2, y, z) for y in (-post, post) for z in (0, bar)]))
        arrival = points[-1] * (1, 1, 0)
        if not views[0].shows(arrival) and all(math.dist(one.feet, arrival) > _GOAL_MOUTH_M for one in cutouts):
            return "whoever is where the flight ends is not in the picture"
        most_px_per_m = max(_MOST_ENLARGED * size[1] / views[0].size[1], start.K[1, 1] / source.K[1, 1]) * px_per_m
        ideal = ideal_turn(start, points)
        for turn in np.linspace(ideal, math.copysign(LEAST_TURN, ideal), 6):
            orbit = Orbit(start, size, points, np.vstack(subjects), turn, most_px_per_m)
            last = orbit.camera(1)
            is_stretched = (
                abs(last.R[2, 0]) > _MOST_STRETCH * abs(sight[0]) / np.linalg.norm(sight)
                and abs(turn) > 1.01 * LEAST_TURN
            )
            if not is_stretched and stadium.real_share(last, size) >= _LEAST_REAL_SHARE:
                return cls(pitch, stadium, cutouts, flight, orbit, size, most_px_per_m)
        return "the take shows too little of the stadium"

    def __init__(
        self,
        pitch: Pitch,
        stadium: Stadium,
        cutouts: list[Cutout],
        flight: Curve,
        orbit: Orbit,
        size: tuple[int, int],
        most_px_per_m: float,
    ) -> None:
        self._pitch, self._stadium, self._cutouts, self._flight = pitch, stadium, cutouts, flight
        self._orbit, self._size, self._most_px_per_m = orbit, size, most_px_per_m
        self._last = orbit.camera(1)

    def pictures(self, fps: float, theme: Theme) -> Iterator[Planes]:
        """The first is from the broadcast camera's own place."""
        flight_s = float(np.clip(np.ptp(self._flight.time) / _PLAYBACK, *_FLIGHT_S))
        canvas = Canvas(self._size, theme.font)
        for time_s in np.arange(0, _FLIGHT_FROM_S + flight_s + 1 / fps, 1 / fps):
            swung = min(time_s / _SWING_S, 1)
            camera = self._orbit.camera(swung**3 * (10 - 15 * swung + 6 * swung**2))
            self._draw(canvas, camera, float(np.clip((time_s - _FLIGHT_FROM_S) / flight_s, 0, 1)), theme)
            _draw_caption(canvas, theme, min(time_s / 0.4, 1))
            planes = self._stadium.picture(camera, self._size)
            canvas.blend_into(planes)
            yield planes
        yield from [planes] * round(_REST_S * fps)

    def _draw(self, canvas: Canvas, camera: Camera, flown: float, theme: Theme) -> None:
        unit, flight = unit_of(self._size), _until(self._flight, flown)
        draw_lines(canvas, camera, self._pitch)
        for end in (-1, 1):
            draw_goal(canvas, camera, self._pitch, end)
        pixels, in_front = camera.project(self._flight.points), []
        for one in sorted(self._cutouts, key=lambda one: -camera.depth(one.feet)):
            apart_px = np.linalg.norm(pixels - camera.project(np.add(one.feet, (0, 0, 1))), axis=1)
            beside = self._flight.points[np.nan_to_num(apart_px, nan=np.inf).argmin()] * (1, 1, 0)
            now, at_last = (one.scale(each) * one.px_per_m / self._most_px_per_m for each in (camera, self._last))
            opacity = float(np.interp(now / _TOO_NEAR, (0.8, 1), (1, 0))) if at_last > _TOO_NEAR else 1.0
            if camera.depth(one.feet) > camera.depth(beside):
                one.draw(canvas, camera, opacity)
            else:
                in_front.append((one, opacity))
        if flown:
            draw_trail(canvas, camera, flight, theme, unit)
        ball = flight.points[-1]
        centre, ball_px = camera.project(ball), max(2.3 * BALL_RADIUS_M * camera.px_per_m(ball), 8 * unit)
        canvas.dots(centre, ball_px + 2 * unit, INK, 0.4, blur=2)
        canvas.dots(centre, ball_px, (190, 190, 190))
        canvas.dots(centre - 0.1 * ball_px, 0.7 * ball_px, WHITE, blur=0.3 * ball_px)
        for one, opacity in in_front:
            one.draw(canvas, camera, opacity)


def _people(
    pitch: Pitch, views: Sequence[View], stadium: Stadium, captions: np.ndarray, ball: np.ndarray
) -> list[Cutout]:
    """Of the first view."""
    view, bgr = views[0], views[0].bgr()
    mattes = find_people(pitch, views, stadium.picture(view.camera, view.size)[0], captions, ball)
    return [stand_up(matte, view.camera, bgr) for matte in mattes]


def _goal_mouth(
    pitch: Pitch, views: Sequence[View], stadium: Stadium, captions: np.ndarray, end: float, cutouts: list[Cutout]
) -> list[Cutout] | str:
    """Those in it whom the frozen frame does not show, from the nearest frame that does. It must not look empty."""
    mouth = np.array([end * (pitch.length / 2 - 1), 0, 1])

    def keeper_in(view: View) -> tuple[float, float] | None:
        """Where roles are not known, whoever is nearest."""
        apart_m = {one: math.dist((one.x, one.y), mouth[:2]) for one in view.players}
        near = [one for one in apart_m if apart_m[one] < (pitch.length / 4 if one.role else _GOAL_MOUTH_M)]
        best = min(near, key=lambda one: (not one.role, apart_m[one]), default=None)
        return (best.x, best.y) if best else None

    if not (with_goal := [view for view in views if view.shows(mouth)]):
        return "the goal is never in view"
    view, added = with_goal[0], []
    if view is not views[0] and not keeper_in(views[0]):
        view = min(with_goal, key=lambda one: not any(player.role for player in one.players))
        others = [one for one in with_goal if one is not view]
        later = _people(pitch, [view, *others], stadium, captions, np.add(mouth, (end * 3, 0, -1)))
        added = [one for one in later if not views[0].shows(one.feet) and math.dist(one.feet, mouth) < _GOAL_MOUTH_M]
    keeper = keeper_in(views[0]) or keeper_in(view)
    if keeper and all(math.dist(one.feet[:2], keeper) > _KEEPER_WITHIN_M for one in cutouts + added):
        return "the goalkeeper could not be cut out"
    return added


def _until(curve: Curve, share: float) -> Curve:
    places, rows = np.linspace(0, share * (len(curve.time) - 1), len(curve.time)), np.arange(len(curve.time))
    parts = (np.apply_along_axis(lambda column: np.interp(places, rows, column), 0, part) for part in curve)
    return Curve(*parts)._replace(progress=curve.progress)


def _draw_caption(canvas: Canvas, theme: Theme, opacity: float) -> None:
    """Viewers are told that this is no camera's picture."""
    if text := theme.word("replay"):
        unit = unit_of(canvas.size)
        box = round(canvas.text_width(text, 28 * unit) + 40 * unit), round(52 * unit)
        position = "top_right" if theme.logo and theme.logo_position == "top_left" else "top_left"
        left, top = corner_at(position, box, canvas.size, unit)
        canvas.paste(plate(*box, 12 * unit, theme.colours.panel), left, top, opacity)
        canvas.text(text, left + 20 * unit, top + 36 * unit, 28 * unit, theme.colours.text, opacity)
