import json
import os
import pty
import resource
import select
import signal
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path
from types import SimpleNamespace

import av
import numpy as np
import pytest

from pipeline.analyser import Analyser
from pipeline.errors import InputError
from pipeline.files.observations import read_observations
from pipeline.files.track import read_track
from pipeline.jobs.run.run import run
from pipeline.settings import Settings
from pipeline.video.live import LiveSource, is_live
from tests.pipeline.video.cards import film_cards
from tracker.records import Scene


@pytest.fixture(scope="module", autouse=True)
def compiled_tracker(match_video, tmp_path_factory):
    """A first run compiles the tracker, which no sender would wait for."""
    run(match_video, tmp_path_factory.mktemp("warm") / "a.mp4", Settings(lag=1), end="3f", video=False)


def results_of(live):
    return live.feed(Analyser(Scene(live.info.fps, live.info.width, live.info.height), Settings(lag=2)).process)


def wait_for_rows(folder, job, count, meanwhile=lambda: None):
    """Gives the folder of the recording that is under way."""
    while not (tracks := list(folder.glob("*/a.track.csv"))) or tracks[0].read_text().count("\n") <= count:
        assert job.poll() is None
        meanwhile()
        time.sleep(0.05)
    return tracks[0].parent


def check_complete(out):
    """Gives the track, once the video and the observations are seen to have the same frames."""
    track = list(read_track(out.with_suffix(".track.csv")))
    with av.open(out) as video:
        assert [frame.time for frame in video.decode(video=0)] == pytest.approx([row.time for row in track], abs=1e-3)
    assert [seen.frame for seen in read_observations(out.with_suffix(".observations.jsonl"))[1]] == [*range(len(track))]
    assert out.with_suffix(".report.html").exists() and not out.with_suffix(".unfinished").exists()
    return track


def test_a_file_in_a_pipe_is_analysed_in_full_and_emitted(monoball, start, match_video, tmp_path):
    sender = start(
        "ffmpeg",
        "-v",
        "error",
        "-i",
        match_video,
        "-frames:v",
        20,
        "-c",
        "copy",
        "-f",
        "mpegts",
        "-",
        stdout=subprocess.PIPE,
    )
    done = monoball("run", "-", "--out", tmp_path / "a.mp4", "--lag", 5, "--emit", "-", stdin=sender.stdout)
    track, messages = check_complete(tmp_path / "a.mp4"), [json.loads(line) for line in done.stdout.splitlines()]
    assert "skipped" not in done.stderr
    assert [message["frame"] for message in messages] == list(range(20))
    assert [message["provisional"]["frame"] for message in messages] == [min(frame + 5, 19) for frame in range(20)]
    assert messages[-1]["settled"]["position"] == pytest.approx(track[-1].position, abs=1e-3)
    assert messages[-1]["camera"]["K"][0][2] == pytest.approx(480, abs=1)


def test_a_closed_terminal_leaves_complete_files_that_a_later_run_sets_aside(
    start, send, udp_url, match_video, tmp_path
):
    send(udp_url, 600)
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "pipeline", "run", udp_url, "--out", tmp_path / "a.mp4", "--lag", 5]
    job = start(*command, stdin=theirs, stdout=theirs, stderr=theirs, preexec_fn=lambda: os.login_tty(0))
    os.close(theirs)
    wait_for_rows(tmp_path, job, 10, lambda: select.select([ours], [], [], 0)[0] and os.read(ours, 1 << 16))
    os.close(ours)
    assert job.wait(120) == 0
    rows = len(check_complete(tmp_path / "a.mp4"))
    assert not list(tmp_path.glob("a.recording-*"))
    later = run(match_video, tmp_path / "a.mp4", end="3f")
    (kept,) = tmp_path.glob("a.recording-*")
    assert len(check_complete(kept / "a.mp4")) == rows >= 10 and str(kept) in later.warnings[-1]


@pytest.mark.parametrize("ending", ["kill -9", "a full disk"])
def test_a_recording_that_is_cut_off_plays_and_has_its_track(ending, start, send, udp_url, match_video, tmp_path):
    send(udp_url, 600, audio=True)
    command = [sys.executable, "-m", "pipeline", "run", udp_url, "--out", tmp_path / "a.mp4", "--lag", 5]
    job = start(*command, stderr=subprocess.PIPE, text=True)
    folder = wait_for_rows(tmp_path, job, 60)
    if ending == "kill -9":
        job.kill()
    else:
        resource.prlimit(job.pid, resource.RLIMIT_FSIZE, [(folder / "a.track.csv").stat().st_size + 7] * 2)
    said = job.communicate(timeout=120)[1]
    assert ending == "kill -9" or (job.returncode == 2 and str(folder) in said and "Traceback" not in said)
    run(match_video, tmp_path / "a.mp4", end="3f")
    track = list(read_track(folder / "a.track.csv"))
    with av.open(folder / "a.mp4") as video, av.open(folder / "sound.nut") as sound:
        times = [frame.time for frame in video.decode(video=0)]
        assert sum(frame.samples for frame in sound.decode(audio=0)) > 44_100
    assert times == pytest.approx([row.time for row in track[: len(times)]], abs=1e-3)
    assert len(track) - 30 <= len(times) and len(list(read_observations(folder / "a.observations.jsonl")[1])) >= 30


def test_ctrl_c_leaves_complete_files_with_their_audio(start, send, udp_url, tmp_path):
    send(udp_url, 600, audio=True)
    command = [sys.executable, "-m", "pipeline", "run", udp_url, "--out", tmp_path / "a.mp4", "--lag", 5, "--emit", "-"]
    job = start(*command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    for _ in range(20):
        assert job.stdout.readline(), job.stderr.read()
    job.send_signal(signal.SIGINT)
    rest = job.stdout.readlines()
    assert job.wait(120) == 0, job.stderr.read()
    track = check_complete(tmp_path / "a.mp4")
    assert len(track) == 20 + len(rest) >= 25
    with av.open(tmp_path / "a.mp4") as video:
        sound = np.hstack([frame.to_ndarray() for frame in video.decode(audio=0)])[0]
    assert len(sound) / 44_100 == pytest.approx(track[-1].time, abs=0.5)
    assert np.abs(np.fft.rfft(sound)).argmax() * 44_100 / len(sound) == pytest.approx(440, abs=5)


def test_a_stalled_pipe_is_reported_and_what_came_is_saved(monoball, send, tmp_path):
    reading, writing = os.pipe()
    send("-", 1, paced=False, stdout=writing).wait()
    done = monoball("run", "-", "--out", tmp_path / "a.mp4", "--patience", 1, stdin=reading, status=2)
    os.close(reading), os.close(writing)
    assert "standard input stalled for 1 s" in done.stderr.splitlines()[-1]
    assert len(check_complete(tmp_path / "a.mp4")) >= 20


def test_a_stream_is_taken_up_again_after_a_stall_even_in_another_format(send, udp_url, caplog):
    first = send(udp_url, 600)

    def restart_the_sender():
        first.kill()
        deadline = time.monotonic() + 60
        while "retrying" not in caplog.text and time.monotonic() < deadline:
            time.sleep(0.05)
        send(udp_url, 600, size="320x180", codec="mpeg2video")

    times, restarter = [], threading.Thread(target=restart_the_sender)
    with LiveSource(udp_url, end=30, patience_s=60) as live:
        for result in results_of(live):
            assert result.estimate.frame == len(times)
            times.append(result.estimate.time)
            if len(times) == 5:
                restarter.start()
            if len(times) > 5 and np.diff(times).max() > 1.9:
                live.stop()
        live.raise_if_stalled()
    restarter.join()
    assert np.diff(times).min() > 0 and np.diff(times).max() > 1.9
    assert any("came back" in warning for warning in live.warnings)


def test_a_slow_consumer_makes_it_skip_and_say_so(send, tmp_path):
    os.mkfifo(pipe := tmp_path / "feed")
    send(pipe, 600)
    with LiveSource(str(pipe), end=20) as live:
        for result in results_of(live):
            time.sleep(0.2)
            if result.estimate.time > (result.estimate.frame + 1.5) / 25:  # some are missing
                live.stop()
    assert f"of {result.estimate.frame + 1} frames was skipped" in " ".join(live.warnings)
    assert "frames were dropped" in live.warnings[-1]


def test_rtsp_is_read_and_its_password_is_kept_out_of_the_results(start, tmp_path):
    server = start(sys.executable, Path(__file__).with_name("rtsp_server.py"), stdout=subprocess.PIPE, text=True)
    if not (port := server.stdout.readline().strip()):
        pytest.skip("needs GStreamer's RTSP server: apt-get install gir1.2-gst-rtsp-server-1.0")
    with pytest.raises(InputError, match=f"cannot read rtsp://127.0.0.1:{port}: .*Unauthorized"):
        run(f"rtsp://coach:wrong@127.0.0.1:{port}/match", tmp_path / "a.mp4")
    summary = run(f"rtsp://coach:s3cret@127.0.0.1:{port}/match", tmp_path / "a.mp4", end="10f")
    assert len(check_complete(tmp_path / "a.mp4")) == 10
    assert not any(b"s3cret" in path.read_bytes() for path in tmp_path.iterdir()) and "s3cret" not in str(summary)


def test_a_slow_rtsp_server_is_waited_for(start):
    script = Path(__file__).with_name("rtsp_server.py")
    server = start(sys.executable, script, 3, stdout=subprocess.PIPE, text=True)
    if not (port := server.stdout.readline().strip()):
        pytest.skip("needs GStreamer's RTSP server: apt-get install gir1.2-gst-rtsp-server-1.0")
    with LiveSource(f"rtsp://coach:s3cret@127.0.0.1:{port}/match", patience_s=60) as live:
        assert live.info.width == 160


@pytest.mark.parametrize("listens", [False, True])
def test_an_rtsp_server_that_never_answers_is_given_all_the_patience(listens):
    with socket.socket() as server:
        server.bind(("127.0.0.1", 0))
        if listens:
            server.listen()
        with pytest.raises(InputError, match=r"no video came from rtsp://127\.0\.0\.1:\d+ in 2\.5 s"):
            LiveSource(f"rtsp://127.0.0.1:{server.getsockname()[1]}/match", patience_s=2.5)


def test_a_pipe_goes_on_when_its_video_moves_to_another_pid(tmp_path):
    pieces = [film_cards(tmp_path / "a.ts", f"-c:v libx264 -mpegts_start_pid {pid}").read_bytes() for pid in (256, 512)]
    os.mkfifo(pipe := tmp_path / "feed")
    threading.Thread(target=pipe.write_bytes, args=[b"".join(pieces)], daemon=True).start()
    with LiveSource(str(pipe)) as live:
        assert len(list(live.feed(lambda frames, skip: (frame for frame in frames)))) == 60


def test_a_source_that_never_starts_is_reported(udp_url, tmp_path):
    with pytest.raises(InputError, match=r"no video came from udp://127\.0\.0\.1"):
        run(udp_url, tmp_path / "a.mp4", patience=2.5)
    assert list(tmp_path.iterdir()) == []


def test_a_port_in_use_is_refused():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as holder:
        holder.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="a port that is free"):
            LiveSource(f"udp://127.0.0.1:{holder.getsockname()[1]}")


@pytest.mark.parametrize("content", ["", "not a video\n" * 100])
def test_a_pipe_with_no_video_is_refused(monoball, tmp_path, content):
    (line,) = monoball("run", "-", "--out", tmp_path / "a.mp4", input=content, status=2).stderr.splitlines()
    assert "standard input" in line and "MPEG-TS" in line


def test_a_device_that_is_no_camera_is_refused():
    with pytest.raises(InputError, match="Video4Linux"):
        LiveSource(os.devnull)


def test_other_schemes_are_sent_to_a_pipe_and_odd_names_stay_files(tmp_path):
    with pytest.raises(InputError, match="pipe it in"):
        is_live("srt://127.0.0.1:1")
    assert not any(map(is_live, ["udp:final.mp4", "12:30 kick-off.mp4", str(tmp_path), "-.mp4"]))


def test_an_mp4_that_cannot_be_read_in_order_gets_the_remedy_for_pipes(start, tmp_path):
    making = ["-v", "error", "-f", "lavfi", "-i", "testsrc2=duration=2", "-qp", 0, "-preset", "ultrafast"]
    start("ffmpeg", *making, tmp_path / "index_last.mp4").wait()
    os.mkfifo(pipe := tmp_path / "feed")
    start("cp", tmp_path / "index_last.mp4", pipe)
    with pytest.raises(InputError, match="MPEG-TS or Matroska, or name the file"):
        LiveSource(str(pipe))


def test_a_layer_gets_every_frame_of_a_pipe_and_its_own_error_is_passed_on(send, tmp_path):
    def record(draw):
        sender = send(pipe, 0.8, paced=False, stderr=subprocess.DEVNULL)
        try:
            run(pipe, tmp_path / "a.mp4", Settings(lag=2), layers=[SimpleNamespace(draw=draw)])
        finally:
            sender.wait()

    def read_a_logo_late(on):
        if on.observation.frame == 10:
            (tmp_path / "logo.png").read_bytes()

    os.mkfifo(pipe := tmp_path / "pipe")
    shown = []
    record(lambda on: shown.append(on.observation.frame))
    assert shown == list(range(20)) and len(check_complete(tmp_path / "a.mp4")) == 20
    with pytest.raises(FileNotFoundError, match=r"(?s)logo\.png.*What was recorded is in"):
        record(read_a_logo_late)
    (kept,) = tmp_path.glob("a.recording-*/a.track.csv")
    assert len(list(read_track(kept))) == 10
