"""The compiled loops behind `Canvas`. A layer is (height, width, 4) bytes: blue, green, red, premultiplied by alpha."""

import math

import numpy as np

from monoball_kernels import kernel

TILE_PX = 16
"""`touched` has a flag for each tile this wide and two rows high, so that untouched pixels cost nothing."""


@kernel
def paint_stroke(layer: np.ndarray, touched: np.ndarray, cover: np.ndarray, knots: np.ndarray, blur: float) -> None:
    """Joins knots (x, y, radius, opacity, blue, green, red) with round ends. A NaN lifts the pen.

    The first pass gathers each pixel's greatest coverage in `cover`, so that joints are not painted twice.
    The second paints it, and leaves `cover` zero again.
    """
    height, width = cover.shape
    for painting in range(2):
        for index in range(len(knots) - 1):
            x, y, radius, opacity = knots[index, 0], knots[index, 1], knots[index, 2], knots[index, 3]
            end = knots[index + 1]
            dx, dy, growth, fade = end[0] - x, end[1] - y, end[2] - radius, end[3] - opacity
            if not math.isfinite(dx + dy + growth + fade) or max(opacity, end[3]) <= 0:
                continue
            reach = max(radius, end[2]) + blur / 2
            per_length = 1 / max(dx * dx + dy * dy, 1e-9)
            for row in range(_within(min(y, end[1]) - reach, height), _within(max(y, end[1]) + reach + 1, height)):
                down = row + 0.5 - y
                near, far = 0.0, 1.0
                if abs(dy) > 1e-6:
                    near, far = _unit((down - reach) / dy), _unit((down + reach) / dy)
                left = _within(x + min(near * dx, far * dx) - reach, width)
                for column in range(left, _within(x + max(near * dx, far * dx) + reach + 1, width)):
                    if painting and not cover[row, column]:
                        continue
                    across = column + 0.5 - x
                    along = _unit((across * dx + down * dy) * per_length)
                    if painting:
                        alpha = cover[row, column] / 255
                        blue = knots[index, 4] + along * (end[4] - knots[index, 4])
                        green = knots[index, 5] + along * (end[5] - knots[index, 5])
                        red = knots[index, 6] + along * (end[6] - knots[index, 6])
                        _over(layer, row, column, blue * alpha, green * alpha, red * alpha, alpha)
                        cover[row, column], touched[row // 2, column // TILE_PX] = 0, True
                    else:
                        distance = math.sqrt((across - along * dx) ** 2 + (down - along * dy) ** 2)
                        inside = _unit((radius + along * growth - distance) / blur + 0.5)
                        level = int(255 * inside * (opacity + along * fade) + 0.5)
                        cover[row, column] = max(cover[row, column], level)


@kernel
def paint_sprite(layer: np.ndarray, sprite: np.ndarray, left: int, top: int, opacity: float) -> None:
    """Lays one layer over another. The sprite must lie wholly inside."""
    for row in range(sprite.shape[0]):
        for column in range(sprite.shape[1]):
            if sprite[row, column, 3]:
                blue, green = sprite[row, column, 0] * opacity, sprite[row, column, 1] * opacity
                red, alpha = sprite[row, column, 2] * opacity, sprite[row, column, 3] * opacity / 255
                _over(layer, top + row, left + column, blue, green, red, alpha)


@kernel
def blend_into_planes(layer: np.ndarray, touched: np.ndarray, y: np.ndarray, u: np.ndarray, v: np.ndarray) -> None:
    """Lays the layer over 4:2:0 planes (BT.709, limited range), and wipes it."""
    height, width = y.shape
    for pair in range(touched.shape[0]):
        for tile in range(touched.shape[1]):
            if not touched[pair, tile]:
                continue
            touched[pair, tile] = False
            for cell in range(tile * TILE_PX // 2, min((tile + 1) * TILE_PX // 2, (width + 1) // 2)):
                blues = greens = reds = alphas = 0.0
                for corner in range(4):
                    row, column = 2 * pair + corner // 2, 2 * cell + corner % 2
                    if row < height and column < width and layer[row, column, 3]:
                        blue, green, red = layer[row, column, 0], layer[row, column, 1], layer[row, column, 2]
                        alpha = layer[row, column, 3] / 255
                        luma = 0.0620 * blue + 0.6142 * green + 0.1826 * red
                        y[row, column] = int(16.5 + luma + (y[row, column] - 16.0) * (1 - alpha))
                        blues, greens, reds, alphas = blues + blue, greens + green, reds + red, alphas + alpha
                        for channel in range(4):
                            layer[row, column, channel] = 0
                if alphas:
                    kept = 1 - alphas / 4
                    blueness = (0.4392 * blues - 0.3386 * greens - 0.1006 * reds) / 4
                    redness = (0.4392 * reds - 0.3989 * greens - 0.0403 * blues) / 4
                    u[pair, cell] = int(128.5 + blueness + (u[pair, cell] - 128.0) * kept)
                    v[pair, cell] = int(128.5 + redness + (v[pair, cell] - 128.0) * kept)


@kernel
def _over(layer: np.ndarray, row: int, column: int, blue: float, green: float, red: float, alpha: float) -> None:
    layer[row, column, 0] = int(blue + layer[row, column, 0] * (1 - alpha) + 0.5)
    layer[row, column, 1] = int(green + layer[row, column, 1] * (1 - alpha) + 0.5)
    layer[row, column, 2] = int(red + layer[row, column, 2] * (1 - alpha) + 0.5)
    layer[row, column, 3] = int(255 * alpha + layer[row, column, 3] * (1 - alpha) + 0.5)


@kernel
def _unit(value: float) -> float:
    return min(max(value, 0.0), 1.0)


@kernel
def _within(place: float, limit: int) -> int:
    return int(min(max(place, 0.0), limit))
