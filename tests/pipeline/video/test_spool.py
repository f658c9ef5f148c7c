import resource
import signal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from detectors.picture import Frame, Picture
from pipeline.video import spool as spooling
from pipeline.video.spool import Spool

SIZE = (31, 17)
PICTURE_BYTES = 31 * 17 + 2 * 16 * 9


def frame(index):
    bgr = np.random.default_rng(index).integers(0, 256, (40, 64, 3), np.uint8)
    return Frame(index, index / 25, Picture.from_bgr(bgr))


def is_frame(picture, index):
    return np.array_equal(picture.bgr(), frame(index).picture.resized(SIZE).bgr())


@given(room=st.integers(1, 8), wait=st.integers(0, 10))
def test_a_picture_comes_back_exactly_or_not_at_all_and_always_if_there_was_room(tmp_path_factory, room, wait):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(spooling, "MOST_BYTES", room * PICTURE_BYTES)
        spool = Spool(folder := tmp_path_factory.mktemp("spool"), SIZE)
    passed = []
    for one in spool.keeping(map(frame, range(25))):
        passed.append(one.index)
        if (index := one.index - wait) >= 0:
            picture = spool.take(index / 25)
            assert is_frame(picture, index) if picture else wait >= room
    spool.close()
    assert passed == list(range(25)) and not any(folder.iterdir())


def test_the_overlap_of_two_pieces_and_what_lies_before_the_start_are_not_kept(tmp_path):
    spool = Spool(tmp_path, SIZE, from_s=2 / 25)
    list(spool.keeping(map(frame, [*range(6), *range(3, 9)])))
    assert spool.take(1 / 25) is None
    assert all(is_frame(spool.take(index / 25), index) for index in (2, 3, 5, 6, 8))
    spool.close()


def test_a_full_disk_empties_the_spool_and_stops_no_frame(tmp_path):
    spool, limits = Spool(tmp_path, SIZE), resource.getrlimit(resource.RLIMIT_FSIZE)
    handler = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (3 * PICTURE_BYTES + 10, limits[1]))
    try:
        passed = list(spool.keeping(map(frame, range(8))))
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)
    assert len(passed) == 8 and not any(spool.take(index / 25) for index in range(8))
    spool.close()


def test_a_picture_that_is_peeked_at_can_still_be_taken(tmp_path):
    spool = Spool(tmp_path, SIZE)
    list(spool.keeping(map(frame, range(4))))
    assert is_frame(spool.peek(2 / 25), 2) and is_frame(spool.take(1 / 25), 1) and is_frame(spool.take(2 / 25), 2)
    assert spool.peek(2 / 25) is None
    spool.close()
