import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from calibration.camera import look_at
from calibration.steadying import View, steadied

SIZE = (1920, 1080)
PIXELS = np.array([(500.0, 500), (1400, 600), (960, 900)])


def panning(frame, back_m=0.0, aside_m=0.0):
    position, target = np.array([0, -60 - back_m, 15 + back_m / 4]), np.array([0.2 * frame + aside_m, 0, 0])
    return look_at(position, target, 4000 * (60 + back_m) / 60, SIZE)


def through(cameras, cut_at=None):
    return list(steadied((View(at / 25, one, True, at == cut_at) for at, one in enumerate(cameras)), SIZE))


def longest_jump_m(cameras):
    return np.linalg.norm(np.diff([one.to_ground(PIXELS) for one in cameras], 2, axis=0), axis=2).max()


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.floats(-15, 15), st.floats(1, 3), st.integers(5, 140))
def test_a_correction_is_carried_back_and_the_later_cameras_stay(back_m, aside_m, at):
    cameras = [panning(frame, back_m, aside_m) if frame < at else panning(frame) for frame in range(150)]
    steady = through(cameras)
    assert longest_jump_m(cameras) > 0.8 > 0.15 > longest_jump_m(steady)
    assert all(new is old for new, old in zip(steady[at:], cameras[at:], strict=True))


def test_a_cut_and_a_gap_are_no_corrections():
    cameras = [panning(frame, 10, 2) if frame < 30 else panning(frame) for frame in range(60)]
    assert all(new is old for new, old in zip(through(cameras, cut_at=30), cameras, strict=True))
    cameras[29] = None
    assert all(new is old for new, old in zip(through(cameras), cameras, strict=True))
