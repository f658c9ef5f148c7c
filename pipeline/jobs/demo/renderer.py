"""Films a simulated match through its own cameras."""

import cv2
import numpy as np

from calibration.camera import Camera
from calibration.pitch import BALL_RADIUS_M
from detectors.picture import Picture
from overlays.canvas import Canvas, tinted
from pipeline.jobs.demo.players import SHADOW, Players, cast_shadow
from pipeline.jobs.demo.stadium import Stadium
from tracker.simulation import Match

SHUTTER_S = 1 / 120
LENS_BLUR_PX = 0.75
"""At 1080p. No broadcast is as sharp as a drawing."""

_BALL = -1
_EXPOSURES = 5
_PANEL_RADIANS = 0.36
_LIGHT = np.array([-0.35, -0.75, -0.56])
"""Towards the lamps, in the camera's axes."""
_GOLDEN = (1 + 5**0.5) / 2
_PANELS = np.array([np.roll((0, a, b * _GOLDEN), turn) for a in (-1, 1) for b in (-1, 1) for turn in range(3)])


class Renderer:
    def __init__(self, match: Match) -> None:
        rng = np.random.default_rng(match.seed)
        self._match, self._stadium, self._players = match, Stadium(match.scene, rng), Players(match, rng)
        self._canvas = Canvas((match.scene.width, match.scene.height))

    def backdrop(self, frame: int) -> Picture:
        return self._stadium.backdrop(self._match.cameras[frame])

    def picture(self, frame: int, backdrop: Picture | None = None) -> Picture:
        """The lines, goals and play are drawn onto `backdrop`, if one is given in place of the stadium's."""
        canvas, camera, ball = self._canvas, self._match.cameras[frame], self._match.ball[frame]
        self._stadium.draw_lines(canvas, camera)
        people = self._players.in_view(frame, camera, canvas.size)
        for _, person in people:
            self._players.draw_shadow(canvas, camera, frame, person)
        self._draw_ball_shadow(camera, ball)
        self._stadium.draw_goals(canvas, camera)
        # People are sorted by where they stand, and so is the ball, or a header would pass behind the head.
        for _, person in sorted([*people, (camera.depth(ball * (1, 1, 0) + (0, 0, 0.9)), _BALL)], reverse=True):
            if person == _BALL:
                self._draw_ball(camera, frame)
            else:
                self._players.draw(canvas, camera, frame, person)
        picture = backdrop or self.backdrop(frame)
        canvas.blend_into(picture.planes)
        cv2.GaussianBlur(picture.y, (3, 3), max(LENS_BLUR_PX * canvas.size[1] / 1080, 0.45), dst=picture.y)
        return picture

    def _draw_ball_shadow(self, camera: Camera, ball: np.ndarray) -> None:
        spot, px_per_m = cast_shadow(ball), camera.px_per_m(ball)
        ends = camera.project(spot + np.array([(-0.07, 0, 0), (0.07, 0, 0)]))
        self._canvas.stroke(ends, 0.09 * px_per_m, SHADOW, 0.5 / (1 + ball[2]), blur=0.07 * px_per_m)

    def _draw_ball(self, camera: Camera, frame: int) -> None:
        """A lit sphere with panels, averaged over the places that it passes while the shutter is open."""
        match = self._match
        moments_s = SHUTTER_S * np.linspace(-0.5, 0.5, _EXPOSURES)[:, None]
        centres = camera.project(match.ball[frame] + moments_s * match.velocity[frame])
        size = np.array(self._canvas.size)
        if not (np.abs(centres - size / 2) < size).all():  # behind the camera, or far out of its picture
            return
        radius = BALL_RADIUS_M * camera.px_per_m(match.ball[frame])
        corner, end = np.floor(centres.min(axis=0) - radius - 1), centres.max(axis=0) + radius + 1
        pixels = np.stack(np.meshgrid(np.arange(corner[0], end[0]), np.arange(corner[1], end[1])), axis=-1) + 0.5
        flat = (pixels - centres[:, None, None]) / radius
        reach = np.linalg.norm(flat, axis=-1)
        cover = np.clip((1 - reach) * radius + 0.5, 0, 1)
        normals = np.concatenate([flat, -np.sqrt(np.maximum(1 - reach**2, 0))[..., None]], axis=-1)

        x, y, _ = match.ball[frame] / BALL_RADIUS_M
        panels = _PANELS / np.linalg.norm(_PANELS[0]) @ cv2.Rodrigues(np.array([y, 0.0, x]))[0]
        on_panel = np.clip(((normals @ panels.T).max(axis=-1) - np.cos(_PANEL_RADIANS)) * 25, 0, 1)
        brightness = (0.76 + 0.28 * normals @ _LIGHT).clip(0, 1) * (1 - 0.3 * on_panel)
        sprite = tinted((255 * (cover * brightness).mean(axis=0)).astype(np.uint8), (246, 255, 255))
        sprite[..., 3] = 255 * cover.mean(axis=0)
        self._canvas.paste(sprite, *corner)
