import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from detectors.picture import Picture
from overlays.canvas import WHITE, Canvas

SIZE = (64, 48)
places = st.tuples(st.floats(12, 52), st.floats(12, 36))
colours = st.tuples(*[st.integers(0, 255)] * 3)


def alpha(canvas):
    return canvas.layer[..., 3] / 255


@given(places, places, st.floats(2, 10))
def test_a_stroke_covers_its_true_area_about_its_true_centre(start, end, width):
    canvas = Canvas(SIZE)
    canvas.stroke([start, end], width, WHITE)
    cover = alpha(canvas)
    rows, columns = np.indices(cover.shape) + 0.5
    assert cover.sum() == pytest.approx(width * np.hypot(*np.subtract(end, start)) + np.pi * width**2 / 4, 0.06, 0.5)
    centre = [np.average(axis, weights=cover) for axis in (columns, rows)]
    assert centre == pytest.approx(np.add(start, end) / 2, abs=0.2)


def test_joints_are_not_painted_twice():
    canvas = Canvas(SIZE)
    canvas.stroke([(5, 5), (30, 30), (31, 30), (55, 5), (5, 5)], 6, WHITE, 0.5)
    assert alpha(canvas).max() == pytest.approx(0.5, abs=0.01)


def test_nan_lifts_the_pen():
    canvas = Canvas(SIZE)
    canvas.stroke([(5, 20), (20, 20), (np.nan, np.nan), (40, 20), (60, 20)], 4, WHITE)
    assert alpha(canvas)[20, [10, 30, 50]].tolist() == [1, 0, 1]


@given(st.lists(st.tuples(st.floats(), st.floats()), max_size=5), st.floats(-200, 200), st.floats(-200, 200))
def test_wild_marks_leave_the_padding_of_rows_alone(points, left, top):
    canvas, buffers = Canvas((63, 47)), [np.full((60, 80), 7, np.uint8) for _ in range(3)]
    canvas.stroke(np.reshape(points, (-1, 2)), 5, WHITE)
    canvas.text("120 km/h", left, top, 30)
    canvas.erase(np.array([left, top]), 9)
    shapes = (47, 63), (24, 32), (24, 32)
    planes = tuple(buffer[:rows, :columns] for buffer, (rows, columns) in zip(buffers, shapes, strict=True))
    canvas.blend_into(planes)
    for plane in planes:
        plane[:] = 7
    assert np.all(np.array(buffers) == 7)
    assert not canvas.layer.any()


@given(colours, colours, st.floats(0, 1))
def test_blending_in_yuv_is_blending_in_rgb(under, over, opacity):
    picture, canvas = Picture.from_bgr(np.full((48, 64, 3), under, np.uint8)), Canvas(SIZE)
    canvas.dots((32, 24), 30, over, opacity)
    canvas.blend_into(picture.planes)
    assert picture.bgr()[24, 32].tolist() == pytest.approx(
        opacity * np.array(over) + (1 - opacity) * np.array(under), abs=4
    )
    assert picture.bgr()[2, 2].tolist() == pytest.approx(under, abs=2)


def test_planes_of_another_size_are_refused():
    picture = Picture.from_bgr(np.zeros((24, 32, 3), np.uint8))
    with pytest.raises(ValueError, match="64x48"):
        Canvas(SIZE).blend_into(picture.planes)
