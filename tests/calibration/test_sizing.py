import numpy as np
import pytest

from benchmarks.pitch_sizes import measured, pan
from calibration.pitch import Pitch
from calibration.sizing import PitchSizer
from calibration.still import paint_of


@pytest.mark.parametrize("size", [(92, 57), (110, 74)])
def test_a_pan_between_the_ends_measures_the_pitch(size):
    found = measured(Pitch(*size), count=5)
    assert (found.length, found.width) == pytest.approx(size, abs=1.5)


def test_a_side_stays_the_usual_one_until_it_is_seen():
    sizer = PitchSizer()
    sizer.add(paint_of(np.zeros((540, 960, 3), np.uint8)))
    assert sizer.measure.pitch == Pitch()
    sizer.add(paint_of(next(pan(Pitch(95, 60), 2, seed=0))))
    assert (sizer.measure.pitch.length, sizer.measure.pitch.width) == (105, pytest.approx(60, abs=1.5))
