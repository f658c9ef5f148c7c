import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from detectors.picture import Picture


@given(st.tuples(*[st.integers(0, 255)] * 3))
def test_a_picture_keeps_its_colours(colour):
    bgr = np.full((5, 7, 3), colour, np.uint8)
    assert np.abs(Picture.from_bgr(bgr).bgr().astype(int) - bgr).max() <= 2
