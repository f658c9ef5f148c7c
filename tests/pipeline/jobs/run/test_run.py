"""`run`, from the command line and from Python, with the shipped models."""

import json
import math
import os
import pty
import subprocess
import sys
import threading
from types import SimpleNamespace

import av
import numpy as np
import pytest

from pipeline.files.track import read_track
from pipeline.jobs.run.run import run
from pipeline.jobs.track import track_files
from tests.pipeline.video.cards import ffmpeg, film_cards, needs_ffmpeg, played

CLIP_FRAMES = {
    "attack": 211,
    "counter_attack": 276,
    "cuts_corner": 337,
    "cuts_free_kick": 169,
    "fixed_wide_lens": 250,
    "kickoff": 750,
    "letterbox_60fps": 301,
    "midfield": 181,
    "ntsc": 271,
    "shadow_50fps": 351,
    "small": 269,
    "wrong_frame_count": 276,
}
"""As `ffprobe -count_frames` has them."""


@pytest.fixture(scope="module")
def finished(match_video, tmp_path_factory):
    return run(match_video, tmp_path_factory.mktemp("run") / "annotated.mp4")


def test_a_much_smaller_video_is_drawn_on_a_proxy_that_looks_the_same(match_video, tmp_path, monkeypatch):
    options = {"size": "270", "start": "20f", "end": "30f"}
    direct_times, direct = played(run(match_video, tmp_path / "direct.mp4", **options).video)
    monkeypatch.setattr("pipeline.passes.observe._PROXY_FROM_PIXELS", 0)
    times, pictures = played(run(match_video, tmp_path / "proxy.mp4", **options).video)
    assert times == direct_times and 0 < np.abs(np.array(pictures, int) - direct).mean() < 2


def test_a_layer_is_drawn_in_this_process_and_in_order_while_workers_analyse(match_video, tmp_path):
    shown, lock = [], threading.Lock()  # A lock cannot be sent to a worker.
    layer = SimpleNamespace(lock=lock, draw=lambda on: shown.append(on.observation.frame))
    summary = run(match_video, tmp_path / "a.mp4", size="90", piece=1, workers=2, layers=[layer])
    assert shown == list(range(50)) and len(played(summary.video)[0]) == 50


def test_a_run_writes_its_five_files_and_nothing_else(finished):
    names = {"annotated.mp4", "annotated.track.csv", "annotated.observations.jsonl", "annotated.report.html"}
    names.add("annotated.events.csv")
    assert {path.name for path in finished.video.parent.iterdir()} == names
    track = list(read_track(finished.track))
    assert [(row.frame, row.time) for row in track] == [(n, n / 25) for n in range(50)]
    assert played(finished.video)[0] == [row.time for row in track]
    assert finished.frames == 50 and finished.calibrated >= 45
    assert finished.seen == sum(row.visible for row in track) >= 25
    assert all(name in str(finished) for name in names)


def test_the_ball_is_drawn_where_the_track_has_it(finished, match_video):
    row = [row for row in read_track(finished.track) if row.visible][-1]
    drawn, plain = (played(path)[1][row.frame].astype(int) for path in (finished.video, match_video))
    u, v = map(round, row.pixel)
    change = np.abs(drawn - plain).max(axis=-1)
    assert (change[v - 20 : v + 20, u - 20 : u + 20] > 50).sum() > 20 and np.median(change) < 6


def test_tracking_the_saved_observations_gives_the_saved_track(finished, tmp_path):
    track_files([finished.observations], tmp_path / "again.csv", {})
    assert (tmp_path / "again.csv").read_bytes() == finished.track.read_bytes()


def test_without_video_the_track_is_the_same(finished, match_video, tmp_path):
    assert run(match_video, tmp_path / "data.mp4", video=False).track.read_bytes() == finished.track.read_bytes()


def test_messages_are_those_of_the_track_and_a_log_gets_plain_lines(match_video, monoball, tmp_path):
    done = monoball("run", match_video, "--out", tmp_path / "data.mp4", "--no-video", "--emit", "-")
    assert not (tmp_path / "data.mp4").exists()
    sent = [json.loads(line)["settled"] for line in done.stdout.splitlines()]
    assert [one["frame"] for one in sent] == list(range(50))
    for one, row in zip(sent, read_track(tmp_path / "data.track.csv"), strict=True):
        assert one["position"] == pytest.approx(row.position, abs=1e-4)
    assert "50/50 frames" in done.stderr and "Calibrated" in done.stderr and "\x1b" not in done.stderr


def test_a_terminal_gets_a_bar():
    script = """
import time, pipeline.progress
with pipeline.progress.Progress(4, "a[b].mp4") as progress:
    time.sleep(0.3)
    progress.advance()
"""
    ours, theirs = pty.openpty()
    subprocess.run([sys.executable, "-c", script], stderr=theirs, env={**os.environ, "TERM": "xterm"}, check=True)
    shown = os.read(ours, 1 << 16).decode()
    assert all(part in shown for part in ("\x1b[", "a[b].mp4", "1/4 frames", " fps", " left"))


def test_start_and_end_keep_the_sources_numbering(match_video, tmp_path):
    summary = run(match_video, tmp_path / "out.mp4", start="30f", end=1.4, size="270", style="debug", landing=True)
    assert [(row.frame, row.time) for row in read_track(summary.track)] == [(n, n / 25) for n in range(30, 35)]
    times, pictures = played(summary.video)
    assert times == [n / 25 for n in range(5)] and pictures[0].shape == (270, 480, 3)


@needs_ffmpeg
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.mkv", "-c:v libx265 -preset ultrafast -crf 16 -pix_fmt yuv420p10le -output_ts_offset 9"),
        ("b.mxf", "-c:v mpeg2video -q:v 2 -flags +ildct -vf scale=720:540,setsar=4/3,setfield=tff"),
        ("c.avi", "-c:v mjpeg -q:v 2 -vf scale=out_color_matrix=bt601,pad=960:720:0:90"),
    ],
)
def test_the_same_play_gives_the_same_track(name, options, finished, match_video, tmp_path):
    ffmpeg("-i", match_video, *options.split(), tmp_path / name)
    summary = run(tmp_path / name, tmp_path / "out.mp4", video=False)
    pairs = zip(read_track(summary.track), read_track(finished.track), strict=True)
    # A skimming pass may be read as a rolling one, which lies further along the same line of sight.
    assert np.mean([math.dist(one.position, other.position) < 1 for one, other in pairs]) >= 0.95


@needs_ffmpeg
def test_a_video_with_no_pitch_gives_an_empty_track_and_says_why(tmp_path):
    summary = run(film_cards(tmp_path / "12:30 100%.mp4", frames=15), tmp_path / "決勝 %d.mp4")
    assert [row.position for row in read_track(summary.track)] == [None] * 15
    assert "no pitch was found" in str(summary)
    with av.open(summary.video) as container:
        assert container.streams.video[0].frames == 15 and container.streams.audio


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("missing.mp4 --out out.mp4", "there is no file"),
        ("notes.mp4 --out out.mp4", "not a video"),
        ("in.mp4 --out in.mp4/out.mp4", "no folder"),
        ("in.mp4 --out /proc/out.mp4", "cannot write"),
        ("in.mp4 --out ./in.mp4", "is an input"),
        ("in.mp4 --out link.mp4", "is an input"),
        ("in.mp4 --out out.avi", "MP4"),
        ("in.mp4 --out out.mp4 --size big", "not a size"),
        ("in.mp4 --out out.mp4 --start 9", "no frame"),
        ("in.mp4 --out out.mp4 --truth missing.csv", "missing.csv"),
        ("in.mp4 --out out.mp4 --camera missing.json", "missing.json"),
        ("in.mp4 --out mine.mp4", "holds something else"),
    ],
)
def test_bad_input_is_refused_in_one_line_and_changes_nothing(arguments, cause, match_video, monoball, tmp_path):
    (tmp_path / "in.mp4").write_bytes(match_video.read_bytes())
    (tmp_path / "link.mp4").symlink_to("in.mp4")
    (tmp_path / "mine.unfinished").mkdir()
    for name in ("notes.mp4", "out.mp4", "mine.unfinished/thesis.txt"):
        (tmp_path / name).write_text("the user's own")

    def contents():
        return {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}

    before = contents()
    done = monoball("run", *arguments.split(), cwd=tmp_path, status=2)
    assert cause in done.stderr and len(done.stderr.splitlines()) == 1
    assert contents() == before


@pytest.mark.parametrize(("clip", "frames"), CLIP_FRAMES.items())
def test_each_real_clip_runs_to_its_last_frame(clip, frames, data, tmp_path):
    summary = run(data / "clips" / f"{clip}.mp4", tmp_path / "out.mp4", start=f"{frames - 3}f", size="180")
    assert [row.frame for row in read_track(summary.track)] == list(range(frames - 3, frames))
    assert len(played(summary.video)[0]) == 3 and not summary.warnings
