import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from detectors.errors import InputError
from detectors.picture import Picture


@given(st.tuples(*[st.integers(0, 255)] * 3))
def test_a_picture_keeps_its_colours(colour):
    bgr = np.full((5, 7, 3), colour, np.uint8)
    assert np.abs(Picture.from_bgr(bgr).bgr().astype(int) - bgr).max() <= 2


@pytest.mark.parametrize("given", [None, "a.png", [[1]], np.zeros((0, 0, 3), np.uint8), np.zeros((4, 4, 3))])
def test_what_is_no_picture_is_refused(given):
    with pytest.raises(InputError, match="a picture is"):
        Picture.from_bgr(given)


def test_a_read_only_view_of_a_buffer_that_is_filled_again_is_read_again():
    buffer = np.zeros((64, 64), np.uint8)
    view = buffer.view()
    view.flags.writeable = False
    picture = Picture(view, view[:32, :32], view[:32, :32])
    assert not picture.resized((16, 16)).y.any()
    buffer[:] = 200
    assert (picture.resized((16, 16)).y == 200).all()
