import json
from dataclasses import replace

import pytest

from pipeline.errors import InputError
from pipeline.files.observations import Header, ObservationWriter
from pipeline.files.track import read_track, read_truth
from pipeline.jobs.track import follow, track_alone
from tracker.metrics import score
from tracker.simulation import observe, simulate_match


@pytest.fixture(scope="module")
def match():
    return simulate_match(11, 5, script=["lofted_pass"])


def save(path, scene, observations, **extras):
    with path.open("w", encoding="utf-8") as file:
        writer = ObservationWriter(file, Header(scene, extras))
        for observation in observations:
            writer.write(observation)
    return path


@pytest.fixture
def source(match, tmp_path):
    return save(tmp_path / "main.jsonl", *observe(match))


def test_the_command_gives_the_trackers_estimates(monoball, match, source, tmp_path):
    done = monoball("track", source, "--out", tmp_path / "track.csv", "--lag", 7, "--beam", 300)
    expected = list(follow(*observe(match), lag=7, beam=300))
    for written, estimate in zip(read_track(tmp_path / "track.csv"), expected, strict=True):
        assert written.position == pytest.approx(estimate.position, abs=1e-4)
    assert "125 frames" in done.stdout and not done.stderr


@pytest.mark.parametrize(
    ("saved", "given", "used"),
    [
        ({"lag": 3, "beam": 200}, {}, {"lag": 3, "beam": 200}),
        ({"lag": 3, "beam": 200}, {"lag": 0}, {"lag": 0, "beam": 200}),
        ({"lag": "long", "preset": "veryfast"}, {}, {"lag": 50}),
        ("not ours", {}, {"lag": 50}),
    ],
)
def test_saved_settings_hold_unless_overruled(match, source, tmp_path, saved, given, used):
    track_alone([save(tmp_path / "run.jsonl", *observe(match), settings=saved)], tmp_path / "a.csv", given)
    track_alone([source], tmp_path / "b.csv", used)
    assert (tmp_path / "a.csv").read_bytes() == (tmp_path / "b.csv").read_bytes()
    assert json.loads((tmp_path / "a.timing.json").read_text())["latency"] == used["lag"]


def test_corrections_are_obeyed_and_useless_ones_are_named(source, tmp_path):
    clicks = [{"frame": frame, "action": "ball", "u": 300, "v": 800} for frame in (5, 900)]
    (tmp_path / "c.json").write_text(json.dumps({"format": "corrections", "version": 1, "corrections": clicks}))
    report = track_alone([source], tmp_path / "a.csv", {}, method="kim", corrections=tmp_path / "c.json")
    assert list(read_track(tmp_path / "a.csv"))[5].pixel == pytest.approx((300, 800), abs=1)
    assert "from 900" in report


def test_a_second_camera_with_a_late_clock_makes_truth(monoball, match, source, tmp_path):
    scene, frames = observe(match.seen_from((-72, 12, 18)), seed=1)
    other = save(tmp_path / "end.jsonl", scene, [replace(seen, time=seen.time + 2) for seen in frames])
    track, truth = tmp_path / "ren.csv", tmp_path / "truth.csv"
    assert "seldom agree" in track_alone([source, other], track, {}, method="ren")
    done = monoball("track", source, other, "--method", "ren", "--offset", -2, "--out", track, "--truth-out", truth)
    assert "Warning" not in done.stdout
    assert score(read_track(track), match.truth)["air_acc@1"] > 0.85
    sure = [row for row in read_truth(truth) if row.scored]
    assert 60 < len(sure) < 125
    assert all(row.position == pytest.approx(match.ball[row.frame], abs=0.6) for row in sure)


@pytest.mark.parametrize(
    ("cameras", "choices", "options", "cause"),
    [
        (1, {"lag": -1}, {}, "lag of -1"),
        (1, {}, {"method": "guess"}, "no method 'guess'"),
        (1, {"lag": 5}, {"method": "kim"}, "kim has no lag"),
        (1, {}, {"method": "ren"}, "several cameras"),
        (2, {}, {}, "--method ren"),
        (2, {}, {"method": "ren", "offsets_s": [1, 2]}, "once for each camera"),
        (2, {}, {"method": "ren", "offsets_s": [float("nan")]}, "in seconds"),
    ],
)
def test_bad_usage_is_refused_before_anything_is_written(source, tmp_path, cameras, choices, options, cause):
    with pytest.raises(InputError, match=cause):
        track_alone([source] * cameras, tmp_path / "a.csv", choices, **options)
    assert list(tmp_path.iterdir()) == [source]


def test_no_output_replaces_an_input_or_another_output(source, tmp_path):
    with pytest.raises(InputError, match="is an input"):
        track_alone([source], source, {})
    with pytest.raises(InputError, match="--truth-out"):
        track_alone([source, source], tmp_path / "a.csv", {}, method="ren", truth_out=tmp_path / "a.csv")


def test_a_file_without_frames_is_refused(match, tmp_path):
    with pytest.raises(InputError, match="no frames"):
        track_alone([save(tmp_path / "empty.jsonl", match.scene, [])], tmp_path / "a.csv", {})


def test_a_malformed_line_is_named_and_the_old_track_is_kept(monoball, source, tmp_path):
    source.write_text(source.read_text() + '{"frame":125,"balls":[{"u":"left","v":1}]}\n')
    (out := tmp_path / "a.csv").write_text("the old track")
    done = monoball("track", source, "--out", out, "--method", "kim", status=2)
    assert "line 127" in done.stderr and "'left'" in done.stderr and done.stderr.count("\n") == 1
    assert out.read_text() == "the old track"
    assert sorted(tmp_path.iterdir()) == [out, source]
