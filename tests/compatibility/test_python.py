from pathlib import Path

import av
import numpy as np
import pytest

from pipeline import (
    Analyser,
    BallDetection,
    Camera,
    Estimate,
    Frame,
    InputError,
    Observation,
    Picture,
    Player,
    Result,
    Scene,
    Settings,
    Summary,
    analyse,
    run,
)

DETECTOR = Path(__file__).parents[2] / "models/detector.onnx"


def test_run_takes_every_keyword():
    settings = Settings(
        lag=2,
        beam=100,
        preset="default",
        quality="fast",
        pitch=(105, 68),
        detector=DETECTOR,
        checkpoint=None,
        device="cpu",
        camera=Path("camera.json"),
    )
    looks = {"video": True, "size": "180", "style": "debug", "landing": True, "truth": "synthetic.truth.csv"}
    others = {"fps": None, "emit": None, "patience": 5.0, "piece": 60.0, "resume": False, "progress": False}
    summary = run("synthetic.mp4", "a.mp4", settings, start="2f", end=0.4, **looks, **others)
    assert isinstance(summary, Summary) and "a.track.csv" in str(summary)
    assert (summary.frames, summary.calibrated, summary.warnings) == (8, 8, ())
    assert 0 <= summary.seen <= 8 and summary.suspects >= 0 and isinstance(summary.events, dict)
    written = [summary.video, summary.track, summary.observations, summary.report]
    assert written == [Path(f"a.{end}") for end in ("mp4", "track.csv", "observations.jsonl", "report.html")]
    assert all(path.stat().st_size for path in written)
    with pytest.raises(InputError):
        run("absent.mp4", "b.mp4")


def test_a_result_has_every_member():
    results = list(analyse("synthetic.mp4", Settings(lag=5), pictures=True))
    result = next(one for one in reversed(results) if one.estimate.visible and one.observation.balls)
    estimate, seen, frame = result.estimate, result.observation, result.frame
    camera, player, picture = seen.camera, seen.players[0], frame.picture
    records = [result, estimate, seen, frame, camera, seen.balls[0], player, picture]
    assert list(map(type, records)) == [Result, Estimate, Observation, Frame, Camera, BallDetection, Player, Picture]

    assert len(results) == 12 and estimate.frame == seen.frame == frame.index
    assert estimate.time == seen.time == frame.time == pytest.approx(frame.index / 25)
    truth = np.loadtxt("synthetic.truth.csv", delimiter=",", skiprows=1, usecols=(1, 2, 3))
    assert estimate.position == pytest.approx(truth[frame.index], abs=1)
    assert len(estimate.velocity) == 3 and estimate.sigma > 0 and estimate.mode in ("J", "P", "W", "O")
    assert estimate.event is None or isinstance(estimate.event, str)
    assert not seen.cut and len(seen.crops[0]) == 4 and 0 < seen.quality <= 1
    assert any((ball.u, ball.v) == pytest.approx(estimate.pixel, abs=5) for ball in seen.balls)
    assert 0 < seen.balls[0].score <= 1 and seen.balls[0].size > 0
    assert abs(player.x) < 55 and abs(player.y) < 37 and isinstance(player.id, int) and len(player.bbox) == 4

    assert (camera.K.shape, camera.R.shape, camera.T.shape) == ((3, 3), (3, 3), (3,)) and len(camera.distortion) <= 12
    assert camera.position == pytest.approx((0, -64, 15), abs=2)
    pixel = camera.project(np.array(estimate.position))
    assert pixel == pytest.approx(estimate.pixel)
    assert camera.to_ground(pixel, height_m=estimate.position[2]) == pytest.approx(estimate.position, abs=1e-3)
    assert camera.scaled(2).project(np.array(estimate.position)) == pytest.approx(2 * pixel)
    assert camera.homography[:2, 2] / camera.homography[2, 2] == pytest.approx(camera.project(np.zeros(3)), abs=1)
    assert (picture.size, picture.bgr().shape) == ((960, 540), (540, 960, 3))
    assert (picture.y.shape, picture.u.shape, picture.v.shape) == ((540, 960), (270, 480), (270, 480))


def test_an_analyser_takes_a_programs_own_frames():
    with av.open("synthetic.mp4") as video:
        pictures = [Picture.from_bgr(frame.to_ndarray(format="bgr24")) for frame in video.decode(video=0)]
    frames = [Frame(index, index / 25, picture) for index, picture in enumerate(pictures[:4])]
    scene, settings = Scene(fps=25, width=960, height=540), Settings(lag=2, camera=Path("camera.json"))
    assert (scene.fps, scene.width, scene.height) == (25, 960, 540)

    analyser = Analyser(scene, settings, picture_size=(320, 180))
    pushed = [analyser.push(frame, skip=frame.index == 2) for frame in frames]
    assert list(map(len, pushed)) == [0, 0, 1, 1] and analyser.provisional().estimate.frame == 3
    results = [*pushed[2], *pushed[3], *analyser.flush()]
    assert [result.frame.picture.size for result in results] == [(320, 180)] * 4
    overlapped = list(Analyser(scene, settings).process(frames, skip=lambda frame: frame.index == 2))
    assert [one.estimate for one in overlapped] == [one.estimate for one in results]
    assert overlapped[2].observation.crops == () and overlapped[2].frame is None
