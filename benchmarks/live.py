"""How far the messages of a live run trail their frames, with a video played in a loop over loopback UDP.

python -m benchmarks.live $MONOBALL_DATA/clips/kickoff.mp4
python -m benchmarks.live VIDEO --seconds 60 --cores 1 --no-video      other options go to `run`

With `NAME.labels.csv` beside a 1080p25 `NAME.mp4`, the track is scored too.
"""

import argparse
import json
import math
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from fractions import Fraction
from itertools import cycle, islice
from pathlib import Path
from tempfile import TemporaryDirectory

import av
import numpy as np

from pipeline.files.observations import read_observations
from pipeline.files.text import read_table
from pipeline.files.track import read_track
from pipeline.video.reader import VideoReader

FPS = 25
ALLOWANCE_S = 0.3
DRIFT_LIMIT_S = 0.05
_LOOP_FRAMES = 30 * FPS
_START_UP_S = 6.0
"""For `run` to open its port."""
_CONTRIBUTION_FEED = {"preset": "veryfast", "tune": "zerolatency", "b": "8M", "g": str(FPS), "sc_threshold": "0"}


def encode_loop(video: Path, size: tuple[int, int]) -> list[bytes]:
    """Done beforehand, so that the sender takes no time from the run."""
    encoder = av.CodecContext.create("libx264", "w")
    encoder.width, encoder.height, encoder.pix_fmt = *size, "yuv420p"
    encoder.time_base, encoder.framerate, encoder.options = Fraction(1, FPS), Fraction(FPS), dict(_CONTRIBUTION_FEED)
    packets = []
    with VideoReader(video) as reader:
        for frame in islice(reader, _LOOP_FRAMES):
            picture = frame.picture.resized(size)
            image = av.VideoFrame.from_dlpack(picture.planes, "yuv420p")
            image.pts = frame.index
            packets += encoder.encode(image)
    return [bytes(packet) for packet in packets + encoder.encode(None)]


def play(loop: list[bytes], size: tuple[int, int], url: str, frames: int) -> np.ndarray:
    """Gives the moment at which each frame was sent."""
    sent = np.empty(frames)
    with av.open(f"{url}?pkt_size=1316", "w", "mpegts", container_options={"flush_packets": "1"}) as output:
        stream = output.add_mux_stream("h264", FPS, width=size[0], height=size[1])
        started = time.monotonic()
        for index, data in enumerate(islice(cycle(loop), frames)):
            time.sleep(max(started + index / FPS - time.monotonic(), 0))
            packet = av.Packet(data)
            packet.stream, packet.time_base, packet.pts, packet.dts = stream, Fraction(1, FPS), index, index
            sent[index] = time.monotonic()
            output.mux(packet)
    return sent


def listen(receiver: socket.socket, received: dict[int, float]) -> None:
    while message := receiver.recv(65_536):
        received[round(json.loads(message)["time"] * FPS)] = time.monotonic()


def loopback_socket() -> socket.socket:
    bound = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    bound.bind(("127.0.0.1", 0))
    return bound


def share_followed(track: Path, labels: Path, loop_frames: int, frames: int) -> float:
    """Of the labelled frames that were sent, those that have a row within 20 px."""
    true = {row.integer("frame"): (row.number("u"), row.number("v")) for row in read_table(labels, ("frame", "u", "v"))}
    found = {round(estimate.time * FPS): estimate.pixel for estimate in read_track(track)}
    pairs = [(found.get(frame), true[frame % loop_frames]) for frame in range(frames) if frame % loop_frames in true]
    return float(np.mean([pixel is not None and math.dist(pixel, label) <= 20 for pixel, label in pairs]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("video", type=Path)
    parser.add_argument("--seconds", type=float, default=300)
    parser.add_argument("--lag", type=int, default=50)
    parser.add_argument("--height", type=int, default=1080, help="of the stream")
    parser.add_argument("--cores", type=int, help="pins the run to so many")
    arguments, run_options = parser.parse_known_args()
    size, frames = (arguments.height * 16 // 18 * 2, arguments.height), round(arguments.seconds * FPS)
    loop, monoball = encode_loop(arguments.video, size), [sys.executable, "-m", "pipeline"]
    subprocess.run([*monoball, "doctor"], stdout=subprocess.DEVNULL, check=True)  # compiles the tracker
    if arguments.cores:
        monoball = ["taskset", "-c", ",".join(map(str, sorted(os.sched_getaffinity(0))[: arguments.cores])), *monoball]
    with loopback_socket() as free:
        source = "udp://{}:{}".format(*free.getsockname())
    received: dict[int, float] = {}
    receiver = loopback_socket()
    threading.Thread(target=listen, args=(receiver, received), daemon=True).start()
    with TemporaryDirectory() as folder:
        options = ["--lag", str(arguments.lag), "--emit", "udp://{}:{}".format(*receiver.getsockname()), *run_options]
        with subprocess.Popen([*monoball, "run", source, "--out", f"{folder}/live.mp4", *options]) as job:
            try:
                time.sleep(_START_UP_S)
                # The stream goes on past the frames that are timed, so that the last of them settle in the usual way.
                sent = play(loop, size, source, frames + arguments.lag + FPS)[:frames]
            finally:
                job.send_signal(signal.SIGINT)
        if job.returncode:
            sys.exit("the run failed")
        analysed = np.mean([seen.crops != () for seen in read_observations(Path(folder, "live.observations.jsonl"))[1]])
        if (labels := arguments.video.with_suffix(".labels.csv")).exists() and arguments.height == 1080:
            print(f"within 20 px: {share_followed(Path(folder, 'live.track.csv'), labels, len(loop), frames):.2f}")
    # A frame that got no message counts as infinitely late.
    beyond_lag = np.array([received.get(frame, np.inf) for frame in range(frames)]) - sent - arguments.lag / FPS
    median, p99, worst = np.percentile(beyond_lag, [50, 99, 100], method="higher")
    fifths = [float(np.median(part)) for part in np.array_split(beyond_lag, 5)]
    print(f"messages: {np.isfinite(beyond_lag).sum()} of {frames}; the ball was sought in {analysed:.1%} of frames")
    print(f"delay beyond the lag: median {median:.3f} s, p99 {p99:.3f} s (at most {ALLOWANCE_S}), worst {worst:.3f} s")
    print(f"drift, last fifth less first: {fifths[-1] - fifths[0]:+.3f} s (at most {DRIFT_LIMIT_S})")
    sys.exit(not (-arguments.lag / FPS < median <= p99 <= ALLOWANCE_S and fifths[-1] - fifths[0] <= DRIFT_LIMIT_S))


if __name__ == "__main__":
    main()
