"""The empty stadium: the real grass on the ground, and the real boards and stands on walls round it.

Each is a texture, gathered from frames of one take with the people, the lines and the goals left out.
"""

from collections.abc import Callable, Sequence

import cv2
import numpy as np

from calibration.camera import Camera
from calibration.pitch import Pitch
from overlays.canvas import Planes
from overlays.fly_around.goal import goal_outline
from overlays.fly_around.mosaic import Mosaic, fill
from overlays.fly_around.view import View
from overlays.occlusion.background import Background, Ground
from overlays.warping import bounds, lookup_table, warp

_GRASS_PX_PER_M, _WALL_PX_PER_M = 14, 36
_WALL_HEIGHT_M, _SIDE_WALL_M = 13.0, 45.0
_BOARDS_M = np.arange(2.25, 10.0, 0.25)
"""How far beyond the lines the boards may stand. They are where the grass ends."""
_USUAL_BOARDS_M = 5.0
_APRON_FROM_M = 0.8
_CROWD_FROM_M = 2.5
_REPEATS_M = (14, -14, 7, -7, 28, -28, 56, -56, 100, -100)
_UNLIKE_GRASS = 1.9
_NIGHT = np.array([30, 128, 128], np.float32)


class Stadium:
    def __init__(
        self, pitch: Pitch, views: Sequence[View], end: float, captions: tuple[np.ndarray, np.ndarray]
    ) -> None:
        """The first view has the first say. `end` is 1 or -1, for the goal that the walls are laid out around."""
        self._pitch, self._end = pitch, end
        grass = [_grass_mask(pitch, view) for view in views]
        self._half_m = np.array([self._boards_m(axis, views, grass) for axis in (0, 1)])
        self._half_wall_m = self._half_m[1] + _SIDE_WALL_M
        ground = Mosaic(self._ground_pixel(self._half_m * (1, -1)).astype(int).tolist())
        walls = Mosaic((round(2 * self._half_wall_m * _WALL_PX_PER_M), round(_WALL_HEIGHT_M * _WALL_PX_PER_M)))
        for view, is_grass in zip(views, grass, strict=True):
            clear = self._clear_of_people_and_goals(view) & view.usable
            _gather(
                ground,
                view,
                clear * ~captions[0] & (is_grass | self._apron(view) * ~captions[1]),
                self._ground_point,
                0.5 * _GRASS_PX_PER_M,
            )
            _gather(walls, view, clear * ~captions[1], self._wall_point, 0.3 * _WALL_PX_PER_M)
        self._seen = [cv2.blur(mosaic.cover, (25, 25)) > 0.3 for mosaic in (ground, walls)]
        self._textures = [_as_planes(image) for image in (_mown(ground), _crowded(walls))]

    def picture(self, camera: Camera, size: tuple[int, int]) -> Planes:
        half = (size[0] + 1) // 2, (size[1] + 1) // 2
        y, uv = self._draw(camera, size, 0), self._draw(camera.scaled(0.5), half, 1)
        return y, np.ascontiguousarray(uv[..., 0]), np.ascontiguousarray(uv[..., 1])

    def real_share(self, camera: Camera, size: tuple[int, int]) -> float:
        """How much of this camera's picture some frame has shown."""
        pixels = np.stack(np.meshgrid(*(np.linspace(0, side, 40) for side in size)), axis=-1).reshape(-1, 2)
        on_wall = self._wall_pixel(camera, pixels)
        is_wall = on_wall[:, 1] < _WALL_HEIGHT_M * _WALL_PX_PER_M
        on_ground = self._ground_pixel(camera.to_ground(pixels[~is_wall]))
        return float(_at(self._seen[0], on_ground).sum() + _at(self._seen[1], on_wall[is_wall]).sum()) / len(pixels)

    def _draw(self, camera: Camera, size: tuple[int, int], plane: int) -> np.ndarray:
        ground, walls = (texture[plane] for texture in self._textures)
        image = warp(
            ground, (0, 0, *size), lambda pixels: self._ground_pixel(camera.to_ground(pixels)), cv2.BORDER_REPLICATE
        )
        grid = np.stack(np.meshgrid(np.linspace(0, size[0], 24), np.arange(0, size[1] + 16, 16)), axis=-1)
        if rows := int((self._wall_pixel(camera, grid)[..., 1] < len(walls) + 2).any(axis=1).sum()):
            table = lookup_table(
                (0, 0, size[0], min(16 * rows, size[1])), lambda pixels: self._wall_pixel(camera, pixels) - 0.5
            )
            standing = cv2.remap(walls, table, None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)  # type: ignore[call-overload]
            share = np.clip((len(walls) - table[..., 1]) * np.float32(0.25), 0, 1)
            image[: len(share)] = cv2.blendLinear(standing, image[: len(share)], share, 1 - share)
        return image

    def _ground_pixel(self, points: np.ndarray) -> np.ndarray:
        return (points[..., :2] * (1, -1) + self._half_m) * _GRASS_PX_PER_M

    def _ground_point(self, pixels: np.ndarray, _: Camera) -> np.ndarray:
        places = (pixels / _GRASS_PX_PER_M - self._half_m) * (1, -1)
        return np.concatenate([places, 0 * places[..., :1]], axis=-1)

    def _wall_pixel(self, camera: Camera, pixels: np.ndarray) -> np.ndarray:
        """Where each ray leaves the walls, which are unrolled into one strip. Rays to the grass land below it."""
        rays = camera.rays(pixels)
        ways = np.where(np.abs(rays[..., :2]) < 1e-9, 1e-9, rays[..., :2])
        reach = ((np.sign(ways) * self._half_m - camera.position[:2]) / ways).min(axis=-1, keepdims=True)
        x, y, z = np.moveaxis(camera.position + reach * rays, -1, 0)
        along_m = y + np.sign(y) * (self._half_m[0] - self._end * x)
        return np.stack([along_m + self._half_wall_m, _WALL_HEIGHT_M - z], axis=-1) * _WALL_PX_PER_M

    def _wall_point(self, pixels: np.ndarray, camera: Camera) -> np.ndarray:
        """NaN on a wall that the camera is behind."""
        along_m, down_m = np.moveaxis(pixels / _WALL_PX_PER_M - (self._half_wall_m, 0), -1, 0)
        y = along_m.clip(-self._half_m[1], self._half_m[1])
        x, is_side = self._end * (self._half_m[0] - np.abs(along_m - y)), along_m != y
        inside_m = np.where(
            is_side, self._half_m[1] - np.sign(y) * camera.position[1], self._half_m[0] - self._end * camera.position[0]
        )
        return np.stack([np.where(inside_m > _USUAL_BOARDS_M, x, np.nan), y, _WALL_HEIGHT_M - down_m], axis=-1)

    def _boards_m(self, axis: int, views: Sequence[View], grass: Sequence[np.ndarray]) -> float:
        """From the centre spot: behind the goal, or across the pitch from the camera."""
        halves = self._pitch.length / 2, self._pitch.width / 2
        side = (self._end, -np.sign(views[0].camera.position[1]))[axis]
        points = np.zeros((len(_BOARDS_M), 120, 3))
        points[..., axis], points[..., 1 - axis] = (
            side * (halves[axis] + _BOARDS_M[:, None]),
            np.linspace(-1, 1, 120) * halves[1 - axis],
        )
        seen, green = np.zeros((2, len(_BOARDS_M)))
        for view, is_grass in zip(views, grass, strict=True):
            pixels = view.camera.project(points)
            seen, green = (
                seen + _at(np.ones_like(is_grass), pixels).sum(axis=1),
                green + _at(is_grass > 0, pixels).sum(axis=1),
            )
        ended = _BOARDS_M[(seen > 10) & (green < 0.25 * seen)]
        return halves[axis] + (ended[0] if len(ended) else _USUAL_BOARDS_M)

    def _apron(self, view: View) -> np.ndarray:
        """Beyond the lines, whatever lies on the ground is kept."""
        return (view.beyond_lines_m(self._pitch) > _APRON_FROM_M) * np.uint8(255)

    def _clear_of_people_and_goals(self, view: View) -> np.ndarray:
        mask = np.full(view.size[::-1], 255, np.uint8)
        box = np.array([(x, y, z) for x in (-0.6, 0.6) for y in (-0.6, 0.6) for z in (0.3, 2.1)])
        for end in (-1, 1):
            view.blank_out(mask, goal_outline(self._pitch, end))
        for one in view.players:
            view.blank_out(mask, box + np.array([one.x, one.y, 0]))
        return mask


def _grass_mask(pitch: Pitch, view: View) -> np.ndarray:
    """Bytes, zero on and beside whatever is not plain grass."""
    (width, height), unit = view.size, min(view.size) / 1080
    if not (background := Background(Ground(pitch, view.size), view.planes, view.camera)):
        return np.zeros((height, width), np.uint8)
    background.find_paint((0, 0, width, height), 0)
    step = max(round(2 * unit), 1)
    unlike = background.unlike((0, 0, width, height), step)[0]
    # Far lines are too thin to have a colour of their own, but are brighter than what lies beside them.
    luma = np.ascontiguousarray(view.planes[0][::step, ::step])
    ridges = cv2.morphologyEx(luma, cv2.MORPH_TOPHAT, np.ones((5, 5), np.uint8)) > 12
    other = cv2.dilate(((unlike > _UNLIKE_GRASS) | ridges).view(np.uint8), np.ones((5, 5), np.uint8))
    return cv2.resize(255 - 255 * other, view.size, interpolation=cv2.INTER_NEAREST)


def _gather(
    mosaic: Mosaic,
    view: View,
    mask: np.ndarray,
    point_of: Callable[[np.ndarray, Camera], np.ndarray],
    feather_px: float,
) -> None:
    def source_of(pixels: np.ndarray) -> np.ndarray:
        return view.camera.project(point_of(pixels, view.camera))

    size = mosaic.cover.shape[1], mosaic.cover.shape[0]
    grid = np.stack(np.meshgrid(*(np.arange(0, side + 16, 16) for side in size)), axis=-1)
    if window := bounds(grid[_at(mask, source_of(grid)) > 0].astype(float), size, 24):
        piece = warp(cv2.merge([view.yuv, mask]), window, source_of)
        mosaic.add(piece[..., :3], piece[..., 3], window, feather_px)


def _at(image: np.ndarray, pixels: np.ndarray) -> np.ndarray:
    """Zero outside it."""
    inside = np.asarray(((pixels >= 0) & (pixels < image.shape[::-1])).all(axis=-1))
    columns, rows = np.moveaxis(np.where(inside[..., None], pixels, 0).astype(int), -1, 0)
    return image[rows, columns] * inside


def _mown(ground: Mosaic) -> np.ndarray:
    """Fills the holes in the grass. Its stripes run along and across the pitch, so they are carried through."""
    layer, cover = ground.layer.copy(), ground.cover[..., None]
    stripes = np.zeros_like(layer[..., :3])
    for axis in (0, 1):
        sums = layer.sum(axis=axis, keepdims=True)
        mean = sums[..., :3].sum(axis=(0, 1)) / max(sums[..., 3].sum(), 1e-6)
        # A stripe that is seen for only a metre or two says little of the rest of it.
        profile = (sums[..., :3] - mean * sums[..., 3:]) / (sums[..., 3:] + 2 * _GRASS_PX_PER_M)
        stripes += profile
        layer[..., :3] -= profile * cover
    return fill(layer) + stripes


def _crowded(walls: Mosaic) -> np.ndarray:
    """Fills the holes in the walls with other stretches of them, and lets them fade upwards into the dark."""
    for across_m in _REPEATS_M:
        if walls.cover[-_WALL_PX_PER_M:].min() < 0.99 or abs(across_m) < 20:
            walls.repeat(across_m * _WALL_PX_PER_M)
    crowd = slice(round((_WALL_HEIGHT_M - _CROWD_FROM_M) * _WALL_PX_PER_M))
    for up_m in (2, 4):
        walls.repeat(3 * _WALL_PX_PER_M, -up_m * _WALL_PX_PER_M, crowd)
    heights_m = np.linspace(_WALL_HEIGHT_M, 0, len(walls.layer))[:, None, None]
    light = np.interp(heights_m, (_CROWD_FROM_M, 0.6 * _WALL_HEIGHT_M, _WALL_HEIGHT_M), (1, 0.7, 0)).astype(np.float32)
    return _NIGHT + (walls.filled() - _NIGHT) * light if walls.cover.any() else _NIGHT + 0 * walls.layer[..., :3]


def _as_planes(yuv: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    levels = yuv.clip(0, 255).round().astype(np.uint8)
    return np.ascontiguousarray(levels[..., 0]), np.ascontiguousarray(levels[..., 1:])
