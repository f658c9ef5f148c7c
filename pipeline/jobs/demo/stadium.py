"""All that stands still in the demo: turf, stands and boards as textured planes, and the lines and goals on them."""

from dataclasses import dataclass

import cv2
import numpy as np

from calibration.camera import Camera
from calibration.pitch import GOAL_HALF_WIDTH_M, GOAL_HEIGHT_M, PENALTY_SPOT_M, Pitch
from detectors.picture import Picture
from overlays.canvas import Canvas, Colour, circle
from pipeline.jobs.demo import textures
from tracker.records import Scene

LINE_WIDTH_M = 0.12
NET_DEPTH_M = 2.0
BOARDS_M = 4.3
"""From the lines to the advertising."""

_PAINT: Colour = (218, 238, 230)
_STANDS_M, _STAND_HEIGHT_M = 6.0, 20.0
_NET_MESH_M = 0.2
_BLADE_M = 0.025
"""Paint stands on blades of grass, so even the farthest line keeps some thickness."""
_UNIT_SQUARE = np.array([(0, 0), (1, 0), (1, 1), (0, 1)])
_PEN_UP = np.full((1, 3), np.nan)


@dataclass(frozen=True)
class Surface:
    """A textured rectangle in the world."""

    texture: Picture
    corner: np.ndarray
    """Where the texture's top left is; `across` and `down` are its sides."""
    across: np.ndarray
    down: np.ndarray

    def paint(self, picture: Picture, camera: Camera, *, endless: bool = False) -> None:
        left, top, (width, height) = 0, 0, picture.size
        if not endless:
            corners = _in_front(self.corner + _UNIT_SQUARE @ (self.across, self.down), camera)
            if len(corners) < 3 or np.cross(self.across, self.down) @ (camera.position - self.corner) > 0:
                return  # It is behind the camera, or the camera is behind it.
            outline = camera.project(corners).astype(np.float32)
            area, seen = cv2.intersectConvexConvex(outline, (_UNIT_SQUARE * picture.size).astype(np.float32))
            if area < 4:
                return
            left, top, width, height = cv2.boundingRect(seen)
        left, top = max(left, 0) & ~1, max(top, 0) & ~1
        part = picture.cropped((left, top, width + 2, height + 2))
        to_pixels = camera.K @ np.column_stack(
            [camera.R @ self.across, camera.R @ self.down, camera.R @ self.corner + camera.T]
        )
        border = cv2.BORDER_REPLICATE if endless else cv2.BORDER_TRANSPARENT
        for name, step in (("y", 1), ("u", 2), ("v", 2)):
            source, target = getattr(self.texture, name), getattr(part, name)
            rows, columns = source.shape
            # OpenCV puts a pixel's centre on whole numbers, and we put it on halves.
            from_texels = np.array([[1 / columns, 0, 0.5 / columns], [0, 1 / rows, 0.5 / rows], [0, 0, 1]])
            to_target = np.array([[1, 0, -left - step / 2], [0, 1, -top - step / 2], [0, 0, step]])
            warp = to_target @ to_pixels @ from_texels
            cv2.warpPerspective(source, warp, target.shape[::-1], target, cv2.INTER_LINEAR, border)


class Stadium:
    def __init__(self, scene: Scene, rng: np.random.Generator) -> None:
        self._scene, pitch = scene, scene.pitch
        # As fine as the picture will show: a finer texture would shimmer in a pan.
        detail = scene.width / 1920
        x, y = pitch.length / 2 + textures.RUN_OFF_M, pitch.width / 2 + textures.RUN_OFF_M
        turf = Picture.from_bgr(textures.turf(pitch, 14 * detail, rng))
        self._ground = Surface(turf, *np.array([(-x, y, 0), (2 * x, 0, 0), (0, -2 * y, 0)]))

        # The stands are upright, like stage scenery: on a raked plane the spectators would lean.
        stand_m = pitch.length + 2 * _STANDS_M
        crowd = Picture.from_bgr(textures.crowd((stand_m, _STAND_HEIGHT_M), 32 * detail, rng))
        stands, boards, rails = [], [], []
        for outward, reach_m, half_m in (
            (np.array([0, 1.0, 0]), pitch.width / 2, pitch.length / 2),
            (np.array([-1.0, 0, 0]), pitch.length / 2, pitch.width / 2),
            (np.array([1.0, 0, 0]), pitch.length / 2, pitch.width / 2),
        ):
            along, up = np.array([outward[1], -outward[0], 0]), np.array([0, 0, 1.0])
            wide_m, rise = 2 * (half_m + _STANDS_M), up * _STAND_HEIGHT_M
            seats = crowd.cropped((0, 0, int(crowd.size[0] * wide_m / stand_m) & ~1, crowd.size[1]))
            corner = outward * (reach_m + _STANDS_M) + rise - along * wide_m / 2
            stands.append(Surface(seats, corner, along * wide_m, -rise))
            foot, length_m = outward * (reach_m + BOARDS_M), 2 * (half_m + BOARDS_M)
            adverts = Picture.from_bgr(textures.boards(length_m, 40 * detail))
            start, rise = foot - along * length_m / 2, up * textures.BOARD_HEIGHT_M
            boards.append(Surface(adverts, start + rise, along * length_m, -rise))
            rails += [np.linspace(edge, edge + along * length_m, 12) for edge in (start, start + rise)]
        self._walls = stands + boards
        self._rails = _joined(rails)
        self._lines = _joined(_painted_lines(pitch))
        sideways = np.cross(_tangents(self._lines), (0, 0, 1))
        self._line_edges = self._lines + np.multiply.outer((-0.5, 0.5), LINE_WIDTH_M * sideways)
        self._frames = _joined([marking.points[[0, -1]] for marking in pitch.goals])
        self._nets = np.concatenate([_net(pitch.length / 2) * (side, 1, 1) for side in (-1, 1)])

    def backdrop(self, camera: Camera) -> Picture:
        width, height = self._scene.width, self._scene.height
        picture = Picture(np.empty((height, width), np.uint8), *np.empty((2, height // 2, width // 2), np.uint8))
        self._ground.paint(picture, camera, endless=True)
        # Above the horizon, the warp shows the ground that is behind the camera.
        horizon = max(int(camera.K[1, 2] - camera.K[1, 1] * camera.R[2, 2] / camera.R[1, 2]) // 2, 0)
        picture.y[: 2 * horizon], picture.u[:horizon], picture.v[:horizon] = 30, 128, 128
        for wall in self._walls:
            wall.paint(picture, camera)
        return picture

    def draw_lines(self, canvas: Canvas, camera: Camera) -> None:
        """Perspective thins a line that runs across the view far more than one that runs into it."""
        pixels, (one_edge, other_edge) = camera.project(self._lines), camera.project(self._line_edges)
        along, across = _tangents(pixels), other_edge - one_edge
        flat_px = np.abs(along[:, 0] * across[:, 1] - along[:, 1] * across[:, 0])
        standing_px = _BLADE_M * np.abs(along[:, 0]) * camera.px_per_m(self._lines)
        canvas.stroke(pixels, flat_px + standing_px, _PAINT, 0.85)
        draw_rods(canvas, camera, self._rails, 0.09, (30, 32, 30))

    def draw_goals(self, canvas: Canvas, camera: Camera) -> None:
        draw_rods(canvas, camera, self._nets, 0.011, (235, 235, 235))
        draw_rods(canvas, camera, self._frames, LINE_WIDTH_M, (246, 246, 246))


def draw_rods(canvas: Canvas, camera: Camera, points: np.ndarray, thickness_m: float, colour: Colour) -> None:
    canvas.stroke(camera.project(points), thickness_m * camera.px_per_m(points), colour)


def _in_front(corners: np.ndarray, camera: Camera) -> np.ndarray:
    """The part of a polygon that is a metre or more in front of the camera."""
    beyond_m, kept = camera.depth(corners) - 1, []
    for this, last in zip(range(len(corners)), range(-1, len(corners)), strict=False):
        if beyond_m[this] * beyond_m[last] < 0:
            share = beyond_m[last] / (beyond_m[last] - beyond_m[this])
            kept.append(corners[last] + share * (corners[this] - corners[last]))
        if beyond_m[this] >= 0:
            kept.append(corners[this])
    return np.array(kept)


def _painted_lines(pitch: Pitch) -> list[np.ndarray]:
    lines = [np.vstack([line.points[:-1:2], line.points[-1]]) for line in pitch.painted]
    spot = np.array([(-0.07, -0.05, 0), (0.07, -0.05, 0), _PEN_UP[0], (-0.07, 0.05, 0), (0.07, 0.05, 0)])
    lines += [np.add(spot, (side * (pitch.length / 2 - PENALTY_SPOT_M), 0, 0)) for side in (-1, 0, 1)]
    corner_arc = (pitch.length / 2, pitch.width / 2, 0) - np.pad(circle(24)[:7], ((0, 0), (0, 1)))
    return lines + [corner_arc * (x, y, 1) for x in (-1, 1) for y in (-1, 1)]


def _net(goal_line_m: float) -> np.ndarray:
    """The cords of the right goal's net, a box behind the frame."""
    front, back, side, top = goal_line_m, goal_line_m + NET_DEPTH_M, GOAL_HALF_WIDTH_M + 0.06, GOAL_HEIGHT_M + 0.06
    cords = [[(front, y, top), (back, y, top), (back, y, 0)] for y in np.arange(-side, side, _NET_MESH_M)]
    for z in np.arange(0, top, _NET_MESH_M):
        cords.append([(front, -side, z), (back, -side, z), (back, side, z), (front, side, z)])
    for x in np.arange(back, front, -_NET_MESH_M):
        cords.append([(x, -side, 0), (x, -side, top), (x, side, top), (x, side, 0)])
    return _joined([np.array(cord) for cord in cords])


def _joined(lines: list[np.ndarray]) -> np.ndarray:
    return np.concatenate([part for line in lines for part in (line, _PEN_UP)])


def _tangents(points: np.ndarray) -> np.ndarray:
    """Unit directions along lines that NaNs separate."""
    steps = np.nan_to_num(np.diff(points, axis=0))
    sums = np.pad(steps, ((1, 0), (0, 0))) + np.pad(steps, ((0, 1), (0, 0)))
    return sums / np.maximum(np.linalg.norm(sums, axis=1, keepdims=True), 1e-12)
