import subprocess
import sys

import numpy as np
import pytest

import pipeline
from calibration.pitch import Pitch
from pipeline import Analyser, InputError, Picture, Settings, analyse
from pipeline.threads import ahead
from pipeline.video.reader import VideoReader


def test_threads_change_no_result(match_video, match_truth):
    analyser = Analyser(match_truth.scene, Settings(lag=10))
    with VideoReader(match_video) as reader:
        serial = [result for frame in reader for result in analyser.push(frame)] + analyser.flush()
    assert [one.estimate for one in analyse(match_video, Settings(lag=10))] == [one.estimate for one in serial]


def test_a_pitch_size_counts_the_same_in_the_scene_as_in_the_settings(match_video):
    with VideoReader(match_video, end="1f") as reader:
        (frame,) = reader

    def camera(in_scene, in_settings):
        analyser = Analyser(pipeline.Scene(25, 960, 540, in_scene), Settings(lag=0, pitch=in_settings))
        return analyser.push(frame)[0].observation.camera.position.tolist()

    usual, narrow = (105, 68), (104, 67)
    expected = camera(Pitch(), narrow)
    assert expected != camera(Pitch(), usual)
    assert expected == camera(Pitch(*narrow), usual) == camera(narrow, usual) == camera(Pitch(90, 60), narrow)


@pytest.mark.parametrize("quality", ["fast", "balanced", "best"])
def test_each_quality_follows_the_ball(match_video, match_truth, quality):
    positions = [result.estimate.position for result in analyse(match_video, Settings(quality=quality))]
    assert np.median(np.linalg.norm(positions - match_truth.ball, axis=1)) < 0.5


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


@pytest.mark.parametrize(
    ("fps", "times", "cause"),
    [
        (0, [], "fps is 0"),
        (None, [], "fps is missing"),
        (25, [0, 0], "make it rise"),
        (25, [np.nan], "give seconds"),
        (25, [0, 40, 80, 120], "milliseconds"),
    ],
)
def test_frames_with_a_bad_clock_are_refused(fps, times, cause):
    picture = Picture.from_bgr(np.zeros((90, 160, 3), np.uint8))
    with pytest.raises(InputError, match=cause):
        analyser = Analyser(pipeline.Scene(fps, 160, 90))
        for index, time in enumerate(times):
            analyser.push(pipeline.Frame(index, time, picture), skip=True)


def test_a_users_thread_may_go_on_after_the_main_one_has_ended():
    program = """
import threading, numpy as np
from pipeline import Analyser, Frame, Picture, Scene
analyser, picture = Analyser(Scene(25, 320, 180)), Picture.from_bgr(np.zeros((180, 320, 3), np.uint8))
def work():
    threading.main_thread().join()
    print(len(analyser.push(Frame(0, 0.0, picture)) + analyser.flush()))
threading.Thread(target=work).start()
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True)
    assert done.stdout == "1\n", done.stderr
