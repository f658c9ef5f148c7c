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
