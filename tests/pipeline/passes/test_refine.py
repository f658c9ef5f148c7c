"""A camera that is known in one frame of a shot reaches the rest of it."""

from contextlib import closing
from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

from calibration.points import landmarks
from pipeline import Settings, read_observations
from pipeline.files.corrections import Corrections
from pipeline.files.edits import PitchPoints
from pipeline.passes.blind_shots import blind_shots, describe
from pipeline.passes.corrections.edits import Seeker
from pipeline.passes.refine import carried_back, carried_on
from pipeline.video.reader import VideoReader

PIXELS = np.mgrid[100:900:4j, 250:520:3j].reshape(2, -1).T
CLICKED = 20


@pytest.fixture
def video(match_video):
    with closing(VideoReader(match_video)) as reader:
        yield reader


@pytest.fixture
def found_late(match_run):
    """The scene, and observations whose first 30 frames have no camera."""
    header, frames = read_observations(match_run / "annotated.observations.jsonl")
    blind = {"camera": None, "balls": (), "players": (), "no_camera": "few lines"}
    return header.scene, [
        replace(seen, **blind) if seen.frame < 30 else replace(seen, cut=seen.frame == 30) for seen in frames
    ]


@pytest.fixture
def points(match_truth):
    """Clicked a pixel or so off."""
    rng, camera = np.random.default_rng(0), match_truth.cameras[CLICKED]
    pixels = {
        name: camera.project(np.array(point, float)) for name, point in landmarks(match_truth.scene.pitch).items()
    }
    shown = {name: pixel for name, pixel in pixels.items() if ((pixel > 5) & (pixel < (955, 535))).all()}
    return {name: tuple((pixel + rng.normal(0, 0.7, 2)).tolist()) for name, pixel in shown.items()}


def worst_miss_px(observations, truth):
    pairs = [(seen.camera, truth.cameras[seen.frame]) for seen in observations]
    return max(np.median(np.linalg.norm(one.project(true.to_ground(PIXELS)) - PIXELS, axis=1)) for one, true in pairs)


def drift_px(observations, truth):
    """Clicks around the centre circle alone miss by several pixels at the picture's edge, before any following."""
    at_first = worst_miss_px([observations[CLICKED]], truth)
    assert at_first < 10
    return worst_miss_px(observations, truth) - at_first


def test_a_late_camera_is_carried_back_and_the_ball_is_sought_through_it(found_late, video, match_truth):
    scene, observations = found_late
    (blind,) = describe(blind_shots(observations))
    assert blind.startswith("0:00.0-0:01.2: too few markings")
    mended = list(carried_back(observations, lambda: video, scene, Settings()))
    assert [seen.frame for seen in mended] == list(range(50)) and worst_miss_px(mended, match_truth) < 4
    assert [seen.frame for seen in mended if seen.cut] == [0] and not list(blind_shots(mended))
    assert np.mean([bool(seen.balls and seen.players) for seen in mended[:30]]) > 0.7
    early, late = ({one.id for one in mended[frame].players} for frame in (29, 30))
    assert early.isdisjoint(late)


def test_pitch_points_in_corrections_calibrate_the_whole_shot(found_late, video, points, match_truth):
    scene, observations = found_late
    edits = Corrections([PitchPoints(CLICKED, tuple(points.items()))])
    edits = Seeker(scene, video).complete(edits, edits.edits, lambda first, last: observations, lambda frame: None)
    assert drift_px(list(map(edits.apply, observations)), match_truth) < 2


@pytest.mark.parametrize("fault", ["no camera", "the other end"])
def test_a_piece_goes_on_with_the_camera_of_the_one_before(fault, match_run, video, match_truth):
    header, frames = read_observations(match_run / "annotated.observations.jsonl")
    *_, last = before = list(islice(frames, 35))

    def astray(seen):
        turned = replace(seen.camera, R=seen.camera.R @ np.diag([-1.0, -1, 1]))
        return replace(seen, camera=None if fault == "no camera" else turned, balls=(), players=())

    piece = [*map(astray, before[-5:]), *map(astray, frames)]
    mended = list(carried_on(last, piece, lambda: video, header.scene, Settings()))
    assert [seen.frame for seen in mended] == list(range(30, 50)) and worst_miss_px(mended[5:], match_truth) < 4
    assert all(seen.players for seen in mended[5:])


def test_calibrate_follows_a_moving_camera_from_points(monoball, match_video, match_truth, points, tmp_path):
    (tmp_path / "points.csv").write_text("name,u,v\n" + "".join(f"{name},{u},{v}\n" for name, (u, v) in points.items()))
    options = "calibrate", match_video, "--points", tmp_path / "points.csv", "--out", tmp_path / "cameras.jsonl"
    assert "from frame 0 to frame 49" in monoball(*options, "--follow", f"{CLICKED}f").stdout
    assert drift_px(list(read_observations(tmp_path / "cameras.jsonl")[1]), match_truth) < 2
    assert "ends before" in monoball(*options, "--follow", "9:00", status=2).stderr
