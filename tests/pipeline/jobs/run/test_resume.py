"""A run is really killed, interrupted or starved of disk, and `--resume` ends with what one whole run gives."""

import os
import shutil
import signal
import subprocess
import sys
import time

import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.whole_match import loop
from pipeline.errors import InputError
from pipeline.files.cameras import write_camera
from pipeline.files.track import read_track
from pipeline.jobs.run import analysing, pieces, request
from pipeline.jobs.run.parts import Part, PartWriter, Stretch, gaps, read_parts
from pipeline.jobs.run.run import run
from pipeline.settings import Settings
from tests.pipeline.video.cards import played

SETTINGS = Settings(lag=5)
LAUNCH = """
import resource, signal, pipeline.cli, pipeline.jobs.run.analysing as analysing
analysing.PART_S = 0.4
{}
pipeline.cli.main()
"""


@pytest.fixture(scope="module")
def source(match_video, tmp_path_factory):
    return loop(match_video, tmp_path_factory.mktemp("source") / "in.mp4", 4)


@pytest.fixture(scope="module")
def whole(source):
    return run(source, source.with_name("whole.mp4"), SETTINGS, size="180")


@pytest.fixture(scope="module")
def killed(source):
    """The output's name, beside the work of a run that was killed."""
    out = source.with_name("killed.mp4")
    out.write_text("an earlier result")
    process = start(source, out)
    stop_after_a_part(process, out, signal.SIGKILL)
    assert process.returncode == -signal.SIGKILL
    return out


def start(source, out, prelude=""):
    arguments = ["run", source, "--out", out, "--lag", "5", "--size", "180", "--resume"]
    return subprocess.Popen(
        [sys.executable, "-c", LAUNCH.format(prelude), *arguments], stderr=subprocess.PIPE, text=True
    )


def stop_after_a_part(process, out, signal_number, while_running=lambda: None):
    before = len(read_parts(out.with_suffix(".unfinished")))
    while len(read_parts(out.with_suffix(".unfinished"))) == before:
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.01)
    process.send_signal(signal.SIGSTOP)
    try:
        while_running()
    finally:
        process.send_signal(signal_number)
        process.send_signal(signal.SIGCONT)
    return process.communicate()[1]


def copy_of(killed, folder):
    shutil.copytree(killed.with_suffix(".unfinished"), folder / "out.unfinished")
    return folder / "out.mp4"


def test_a_kill_leaves_the_outputs_names_alone(killed):
    assert {path.name for path in killed.parent.glob("killed.*")} == {"killed.mp4", "killed.unfinished"}
    assert killed.read_text() == "an earlier result"


def test_after_a_kill_ctrl_c_and_a_full_disk_no_frame_is_lost_or_doubled(source, whole, killed, tmp_path):
    out = copy_of(killed, tmp_path)

    def a_second_run_is_refused():
        with pytest.raises(InputError, match="another run"):
            run(source, out, SETTINGS, size="180")

    said = stop_after_a_part(process := start(source, out), out, signal.SIGINT, a_second_run_is_refused)
    assert process.returncode == 130 and "--resume" in said and "Traceback" not in said

    # Each part fits under this limit on a file's size, and the joined observations do not.
    most = whole.observations.stat().st_size * 3 // 4
    process = start(source, out, f"resource.setrlimit(resource.RLIMIT_FSIZE, ({most}, {most}))")
    said = process.communicate()[1]
    assert process.returncode == 2 and "--resume" in said.splitlines()[-1] and "Traceback" not in said
    assert [path.name for path in tmp_path.iterdir()] == ["out.unfinished"]

    summary = run(source, out, SETTINGS, size="180", resume=True)
    assert summary.track.read_bytes() == whole.track.read_bytes()
    assert played(out)[0] == [n / 25 for n in range(100)]
    assert not out.with_suffix(".unfinished").exists()


def test_a_disk_that_fills_in_the_middle_of_a_part(source, killed, tmp_path):
    out = copy_of(killed, tmp_path)
    before = read_parts(out.with_suffix(".unfinished"))
    process = start(source, out, "resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))")
    said = process.communicate()[1]
    assert process.returncode == 2 and "free some space" in said and "Traceback" not in said
    assert read_parts(out.with_suffix(".unfinished")) == before


def test_finished_parts_are_not_done_again(source, killed, tmp_path, capfd):
    out = copy_of(killed, tmp_path)
    done = sum(part.frames for part in read_parts(out.with_suffix(".unfinished")))
    run(source, out, SETTINGS, size="180", resume=True, emit="-")
    assert len(capfd.readouterr().out.splitlines()) == 100 - done < 100


def test_an_interruption_costs_under_a_minute_of_video():
    assert analysing.PART_S + pieces.WARM_UP_S + Settings.lag / 23.976 < 60


@pytest.mark.parametrize("change", ["the input", "--beam", "--size", "--end", "the shipped models", "--camera"])
def test_stale_work_is_never_reused(change, source, killed, match_truth, tmp_path, monkeypatch):
    out, settings, options = copy_of(killed, tmp_path), SETTINGS, {"size": "180"}
    if change == "the input":
        data = bytearray(source.read_bytes())
        data[len(data) // 2] ^= 1
        (source := tmp_path / source.name).write_bytes(data)
    elif change == "the shipped models":
        shutil.copytree(request._ROOT / "models", tmp_path / "models", copy_function=os.symlink)
        (tmp_path / "tracker").symlink_to(request._ROOT / "tracker")
        (model := next(tmp_path.glob("models/*.onnx"))).unlink()
        model.write_text("trained again")
        monkeypatch.setattr(request, "_ROOT", tmp_path)
    elif change == "--beam":
        settings = Settings(lag=5, beam=7)
    elif change == "--camera":
        write_camera(tmp_path / "camera.json", match_truth.cameras[0], (960, 540))
        settings = Settings(lag=5, camera=tmp_path / "camera.json")
    else:
        options[change[2:]] = "90"
    with pytest.raises(InputError, match=f"as {change} changed"):
        run(source, out, settings, resume=True, **options)
    assert read_parts(out.with_suffix(".unfinished"))


def test_without_resume_a_run_starts_afresh(source, killed, tmp_path):
    assert run(source, copy_of(killed, tmp_path), end="3f").frames == 3


@given(st.lists(st.booleans(), max_size=12), st.integers(0, 12), st.integers(1, 12))
def test_gaps_are_exactly_what_no_part_covers(done, first, length):
    parts = [Part(second, False, second + 1) for second, there in enumerate(done) if there]
    found = gaps(parts, Stretch(first, first + length))
    missing = [second for second in range(first, first + length) if done[second : second + 1] != [True]]
    assert [second for gap in found for second in range(*gap)] == missing


def test_a_run_of_several_pieces_can_be_resumed_too(source, tmp_path, monkeypatch):
    out, real_close = tmp_path / "out.mp4", PartWriter.close

    def interrupted(writer, *arguments):
        real_close(writer, *arguments)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(analysing, "PART_S", 0.4)
        patch.setattr(PartWriter, "close", interrupted)
        run(source, out, SETTINGS, size="180", start=1.4, end=3.4, piece=1, style="debug")
    summary = run(source, out, SETTINGS, size="180", start=1.4, end=3.4, piece=1, style="debug", resume=True)
    assert [row.frame for row in read_track(summary.track)] == list(range(35, 85))
    assert played(out)[0] == [n / 25 for n in range(50)]
