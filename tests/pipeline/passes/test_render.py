import json
from dataclasses import replace

import av
import cv2
import numpy as np
import pytest

from overlays.overlay import Overlay
from pipeline.errors import InputError
from pipeline.files.observations import Header, ObservationWriter
from pipeline.files.track import TrackWriter
from pipeline.passes.redraw import render
from pipeline.video.fingerprint import fingerprint
from pipeline.video.reader import VideoReader
from tracker.records import Estimate
from tracker.simulation import observe

SMALL = (480, 270)


@pytest.fixture(scope="module")
def results(match_truth):
    """The truth, as if a tracker had found it."""
    match = match_truth
    return [
        (seen, Estimate(seen.frame, seen.time, tuple(ball), tuple(velocity), 0.3, "J", True))
        for seen, ball, velocity in zip(observe(match)[1], match.ball, match.velocity, strict=True)
    ]


@pytest.fixture
def save(tmp_path, match_video, match_truth, results):
    def write(chosen=results, scene=match_truth.scene, **extras):
        paths = {"track": tmp_path / "a.track.csv", "observations": tmp_path / "a.observations.jsonl"}
        with paths["track"].open("w") as track, paths["observations"].open("w") as observations:
            rows = TrackWriter(track)
            lines = ObservationWriter(observations, Header(scene, {"video": fingerprint(match_video)} | extras))
            for observation, estimate in chosen:
                lines.write(observation)
                rows.write(estimate)
        return paths

    return write


def decode(path, form="bgr24"):
    with av.open(path) as container:
        return np.array([frame.to_ndarray(format=form) for frame in container.decode(video=0)])


def test_render_gives_the_picture_that_run_gave(monoball, match_video, tmp_path):
    (tmp_path / "theme.toml").write_text("show.minimap = false")
    options = ("--size", 270, "--style", "debug", "--landing", "--theme", tmp_path / "theme.toml")
    monoball("run", match_video, "--out", tmp_path / "run.mp4", "--end", "20f", "--lag", 5, "--beam", 200, *options)
    monoball("render", match_video, "--track", tmp_path / "run.track.csv", "--out", tmp_path / "again.mp4", *options)
    assert np.array_equal(decode(tmp_path / "run.mp4"), decode(tmp_path / "again.mp4"))
    assert decode(tmp_path / "run.mp4")[:, 200:245, 395:455, 1].mean() > 90  # grass, where the minimap would be


def test_a_still_has_its_marks_and_is_the_key_over_the_picture(match_video, match_truth, save, tmp_path):
    paths, marks = save(), tmp_path / "marks.toml"
    x, y, _ = match_truth.ball[30]
    marks.write_text(
        f'[[mark]]\nkind = "zone"\nat = [{x}, {y - 6}]\nradius = 3\ncolour = "blue"\nopacity = 1\nstart = 1.2'
    )
    for name in ("still", "key"):
        render(match_video, tmp_path / f"{name}.png", start=1.2, marks=marks, key=name == "key", **paths)
    still, key = (cv2.imread(tmp_path / f"{name}.png", cv2.IMREAD_UNCHANGED) for name in ("still", "key"))
    u, v = match_truth.cameras[30].project(np.array([x, y - 6, 0])).astype(int)
    assert key[v, u].tolist() == [255, 0, 0, 255] and still[v, u].tolist() == pytest.approx((255, 0, 0), abs=6)
    with VideoReader(match_video, start="30f") as reader:
        source = next(iter(reader)).picture.bgr().astype(float)
    assert np.abs(source + (key[..., :3] - source) * (key[..., 3:] / 255) - still).mean() < 0.5
    for name, options in (("a.jpg", {}), ("a.png", {"end": 1}), ("a.png", {"crf": 20}), ("a.mp4", {"layers": [int]})):
        with pytest.raises(InputError):
            render(match_video, tmp_path / name, **paths, **options)


def test_an_upright_video_keeps_the_ball_in_view(monoball, match_video, results, save, tmp_path):
    placed = [
        (seen, replace(one, pixel=tuple(seen.camera.project(one.position)))) for seen, one in results if seen.camera
    ]
    options = ("--aspect", "9:16", "--size", 320, "--encoder-preset", "veryfast", "--crf", 12)
    (tmp_path / "theme.toml").write_text(
        'colours.trail = "blue"\ncolours.high = "blue"\ntrail_width = 30\nshow.minimap = false'
    )
    monoball(
        "render",
        match_video,
        "--track",
        save(placed)["track"],
        "--out",
        tmp_path / "a.mp4",
        "--theme",
        tmp_path / "theme.toml",
        *options,
    )
    frames = decode(tmp_path / "a.mp4").astype(int)
    assert frames.shape[1:3] == (320, 180) and (frames[10:, ..., 0] > frames[10:, ..., 1] + 100).any(axis=(1, 2)).all()


def test_a_key_is_prores_with_straight_alpha_and_starts_with_its_trail(
    match_video, match_truth, results, save, tmp_path
):
    render(match_video, tmp_path / "key.mov", **save(), key=True, size="270", start="40f", end="43f")
    with av.open(tmp_path / "key.mov") as container:
        stream = container.streams.video[0]
        assert (stream.codec_context.name, stream.codec_tag, stream.average_rate) == ("prores", "ap4h", 25)
        assert [frame.time for frame in container.decode(stream)] == pytest.approx([0, 0.04, 0.08])

    overlay = Overlay(match_truth.scene, SMALL)
    without_trail = overlay.key(*results[40])
    for result in results[:40]:
        overlay.remember(*result)
    with VideoReader(match_video, start="40f") as reader:
        picture = next(iter(reader)).picture.resized(SMALL)
    expected = overlay.key(*results[40], planes=picture.planes).astype(int)
    error = np.abs(decode(tmp_path / "key.mov", "bgra")[0] - expected)
    assert np.abs(without_trail - expected)[..., 3].max() > 100
    assert error[..., 3].max() <= 1
    assert np.percentile(error[(expected[..., 3] > 20) & (expected[..., 3] < 200)], 99) <= 5


def test_only_the_frames_of_the_track_are_written_and_a_missing_row_is_left_clean(match_video, results, save, tmp_path):
    render(match_video, tmp_path / "out.mp4", **save(results[10:13] + results[14:16]), start="5f")
    change = np.abs(decode(tmp_path / "out.mp4").astype(np.int16) - decode(match_video)[10:16])
    assert (change[:, 400:490, 790:910].mean(axis=(1, 2, 3)) > 20).tolist() == [True, True, True, False, True, True]


def test_observations_with_no_fingerprint_are_drawn_if_their_size_fits(match_video, match_truth, save, tmp_path):
    render(match_video, tmp_path / "out.mp4", **save(video=None), size="270", end="2f")
    assert decode(tmp_path / "out.mp4").shape == (2, 270, 480, 3)
    with pytest.raises(InputError, match="1920x540 picture"):
        render(match_video, tmp_path / "out.mp4", **save(scene=replace(match_truth.scene, width=1920), video=None))


def test_results_of_another_video_are_refused(monoball, match_video, save, tmp_path):
    paths, out = save(video="0" * 32), tmp_path / "out.mp4"
    done = monoball("render", match_video, "--track", paths["track"], "--out", out, status=2)
    assert "another video" in done.stderr and done.stderr.count("\n") == 1
    assert not out.exists()


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("out.mp4", {"key": True}, r"\.mov"),
        ("out.webm", {}, r"\.mp4"),
        ("a.track.csv", {}, "is an input"),
        ("out.mp4", {"start": "30f"}, "frames 10 to 19"),
        ("out.mp4", {"end": "5f"}, "frames 10 to 19"),
        ("out.mp4", {"size": "big"}, "not a size"),
    ],
)
def test_bad_requests_write_nothing(match_video, results, save, tmp_path, name, options, cause):
    paths = save(results[10:20])
    with pytest.raises(InputError, match=cause):
        render(match_video, tmp_path / name, **paths, **options)
    assert sorted(tmp_path.iterdir()) == sorted(paths.values())


@pytest.mark.parametrize("key", [False, True])
def test_a_fault_half_way_leaves_the_earlier_output(match_video, save, tmp_path, key):
    paths, out = save(), tmp_path / "out.mov"
    lines = paths["observations"].read_text().splitlines()
    lines[8] = json.dumps({"frame": 7, "time": 0.28, "camera": {"K": 1}})
    paths["observations"].write_text("\n".join(lines))
    out.write_text("earlier")
    with pytest.raises(InputError, match="line 9"):
        render(match_video, out, **paths, size="90", key=key)
    assert out.read_text() == "earlier" and len(list(tmp_path.iterdir())) == 3
