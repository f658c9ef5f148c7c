import json
import math
import signal
import socket
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import av
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline.errors import InputError
from pipeline.files.messages import decode_events, decode_settled, encode_message
from pipeline.jobs.run.emit import Emitter, parse_targets
from pipeline.tracking import Result
from tracker.records import Estimate, Event, Observation, Scene

SCENE = Scene(25, 1920, 1080)
DROPPED = Estimate(7, 0.28, (3.0, 4.0, 1.11), (0.0, 0.0, 0.0), 0.4, "J", True, (10.0, 20.0), "kick")
NUMBER = st.floats(-60, 60)
VECTOR = st.none() | st.tuples(NUMBER, NUMBER, NUMBER)


def result(estimate):
    return Result(Observation(estimate.frame, estimate.time), estimate)


@given(st.builds(Estimate, st.integers(0, 10**6), NUMBER, VECTOR, VECTOR, mode=st.sampled_from([None, *"JPWO"])))
def test_a_message_carries_the_estimate_exactly(estimate):
    assert decode_settled(encode_message(SCENE, result(estimate), None)) == estimate


def test_a_message_carries_the_events_beside_the_estimate():
    events = (Event(2, 0.08, "goal", (52.6, 1.0, 0.5), 21.5, None, 0.9, "home_7", "a", 9, (53.0, 1.0, 0.2)),)
    message = encode_message(SCENE, replace(result(DROPPED), events=events), None)
    assert decode_events(message) == events and decode_settled(message) == DROPPED


def test_only_a_flying_ball_has_a_landing():
    message = json.loads(encode_message(SCENE, result(replace(DROPPED, mode="P")), result(DROPPED)))
    assert message["settled"]["landing"] is None
    landing = message["provisional"]["landing"]
    assert landing["position"] == pytest.approx([3, 4, 0.11])
    assert landing["time"] == pytest.approx(0.28 + math.sqrt(2 / 9.81), abs=0.015)


@pytest.mark.parametrize(
    "target", ["", "out.json", "tcp://127.0.0.1:9", "udp://127.0.0.1", "udp://127.0.0.1:99999", "udp://:9"]
)
def test_a_bad_target_is_refused(target):
    with pytest.raises(InputError, match="udp://HOST:PORT"):
        parse_targets(target)


def test_the_example_receiver_gets_each_frame_and_may_go_away():
    example = Path(__file__).parents[4] / "examples/emit_receiver.py"
    with subprocess.Popen([sys.executable, example, "0"], stdout=subprocess.PIPE, text=True) as receiver:
        try:
            emitter = Emitter(receiver.stdout.readline().split()[-1], SCENE)
            emitter.send([result(Estimate(6, 0.24)), result(DROPPED)], result(DROPPED))
            lines = [receiver.stdout.readline().strip() for _ in range(2)]
        finally:
            receiver.send_signal(signal.SIGTERM)
    assert lines == [
        "frame 6: ball unknown; lands at (3.0, 4.0) in 0.5 s",
        "frame 7: ball (3.0, 4.0, 1.1) m, kick; lands at (3.0, 4.0) in 0.5 s",
    ]
    with emitter:
        emitter.send([result(DROPPED)] * 3, None)


def test_a_run_sends_each_frame_to_every_target(monoball, match_video, tmp_path):
    with socket.socket(type=socket.SOCK_DGRAM) as listener:
        listener.bind(("127.0.0.1", 0))
        listener.settimeout(10)
        targets = "--emit", "-", "--emit", f"freed://127.0.0.1:{listener.getsockname()[1]}"
        done = monoball(
            "run", match_video, "--out", tmp_path / "a.mp4", "--end", "4f", "--encoder-preset", "fast", *targets
        )
        assert [int.from_bytes(listener.recv(99)[26:28]) for _ in range(4)] == [0, 1, 2, 3]
    assert [json.loads(line)["frame"] for line in done.stdout.splitlines()] == [0, 1, 2, 3]
    with av.open(tmp_path / "a.mp4") as video:
        assert video.streams.video[0].profile == "High"


def test_a_closed_standard_output_does_not_stop_the_run(match_video, tmp_path):
    command = [sys.executable, "-m", "pipeline", "run", match_video, "--out", tmp_path / "a.mp4", "--end", "4f"]
    with subprocess.Popen([*command, "--emit", "-"], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as job:
        job.stdout.close()
        assert "messages to standard output were lost" in job.stderr.read()
    assert job.returncode == 0
    assert (tmp_path / "a.mp4").exists()
