from dataclasses import replace

import numpy as np

from calibration.calibrator import Calibration
from pipeline import Analyser, track
from pipeline.files.observations import read_observations
from pipeline.video.reader import VideoReader


def test_the_ball_is_still_followed_in_the_picture(match_video, match_truth):
    analyser = Analyser(match_truth.scene, calibrate=lambda _: Calibration(None, cause="few lines"))
    with VideoReader(match_video) as reader:
        results = list(analyser.process(reader))
    true = [camera.project(ball) for camera, ball in zip(match_truth.cameras, match_truth.ball, strict=True)]
    found = np.array([result.estimate.picture_pixel or (np.inf, np.inf) for result in results])
    assert np.mean(np.linalg.norm(found - true, axis=1) < 10) > 0.6
    assert {(one.estimate.position, one.estimate.pixel, one.observation.no_camera) for one in results} == {
        (None, None, "few lines")
    }


def test_a_loose_camera_widens_sigma(match_run):
    header, frames = read_observations(match_run / "annotated.observations.jsonl")
    loose = [replace(seen, camera_sigma=4.0) for seen in frames]
    for hindsight in (False, True):
        sigmas = [result.estimate.sigma for result in track(header.scene, loose, hindsight=hindsight)]
        assert min(filter(None, sigmas)) >= 4 and np.median(list(filter(None, sigmas))) < 4.5
