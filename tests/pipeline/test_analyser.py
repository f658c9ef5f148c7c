import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pipeline
from calibration.camera import look_at
from calibration.pitch import Pitch
from detectors.search_plan import EFFORTS, SearchPlan
from pipeline import Analyser, InputError, Picture, Settings, analyse
from pipeline.threads import ahead
from pipeline.video.reader import VideoReader
from tracker.records import Expectation


def test_threads_change_no_result(match_video, match_truth):
    analyser = Analyser(match_truth.scene, Settings(lag=10))
    with VideoReader(match_video) as reader:
        serial = [result for frame in reader for result in analyser.push(frame)] + analyser.flush()
    assert [one.estimate for one in analyse(match_video, Settings(lag=10))] == [one.estimate for one in serial]


@pytest.mark.parametrize("quality", ["fast", "balanced", "best"])
def test_each_quality_follows_the_ball(match_video, match_truth, quality):
    positions = [result.estimate.position for result in analyse(match_video, Settings(quality=quality))]
    assert np.median(np.linalg.norm(positions - match_truth.ball, axis=1)) < 0.5


@given(
    st.integers(2, 7000), st.integers(2, 4000), st.floats(0.3, 8), st.floats(-60, 60), st.sampled_from(list(EFFORTS))
)
def test_every_look_lies_in_the_picture_and_is_of_bounded_size(width, height, zoom, x, quality):
    camera = look_at(np.array([0.0, -64, 15]), np.array([x, 0, 0]), zoom * width, (width, height))
    plan = SearchPlan(EFFORTS[quality], Pitch(), (width, height))
    expected = Expectation(np.array([[x, 0, 0.1], [x + 9, 3, 2]]), np.array([0.6, 0.4]), np.ones(2, bool), 2.0)
    for look in [plan.sweep(camera), *plan.crops(camera, expected, 0.0), *plan.crops(camera, expected, 0.04)]:
        left, top, across, down = look.region
        assert 0 <= left < left + across <= width and 0 <= top < top + down <= height
        assert min(look.size) > 0 and look.size[0] * look.size[1] < 4e6


@given(st.tuples(*[st.integers(0, 255)] * 3))
def test_a_picture_keeps_its_colours(colour):
    bgr = np.full((5, 7, 3), colour, np.uint8)
    assert np.abs(Picture.from_bgr(bgr).bgr().astype(int) - bgr).max() <= 2


def test_a_stage_that_is_abandoned_or_fails_lets_go_of_its_source():
    closed = []

    def source(fails):
        try:
            yield from range(100 * (not fails))
            raise InputError("damaged")
        finally:
            closed.append(fails)

    items = ahead(source(False))
    assert next(items) == 0
    items.close()
    with pytest.raises(InputError):
        list(ahead(source(True)))
    assert closed == [False, True]


@pytest.mark.parametrize(
    "bad", [{"lag": -1}, {"beam": 0}, {"lag": 1000, "beam": 20_000}, {"preset": "x"}, {"pitch": (68, 105)}]
)
def test_settings_out_of_range_are_refused(bad):
    with pytest.raises(InputError):
        Settings(**bad)


def test_every_public_name_can_be_imported():
    assert all(getattr(pipeline, name).__name__ == name for name in pipeline.__all__)


def test_help_loads_nothing_heavy():
    code = "import sys, pipeline.cli; pipeline.cli.build_app(); print({'numpy', 'av', 'cv2'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "set()\n"


def test_pictures_that_would_be_misread_are_refused():
    grass = np.full((36, 64, 4), (40, 140, 60, 255), np.uint8)
    assert Picture.from_bgr(grass).y[0, 0] == Picture.from_bgr(grass[..., :3]).y[0, 0]
    with pytest.raises(InputError, match="uint8"):
        Picture.from_bgr(grass / 255)
    with pytest.raises(InputError, match="64x36"):
        Analyser(pipeline.Scene(25, 1920, 1080)).push(pipeline.Frame(0, 0.0, Picture.from_bgr(grass)))
