"""`render` against plain transcoding with the same reader and encoder, and the overlay's own cost.

python -m benchmarks.render out/demo/synthetic.mp4 out/demo/annotated.track.csv
"""

import argparse
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from detectors.picture import Picture
from overlays.overlay import Overlay
from pipeline.files.results import find_observations, read_results
from pipeline.passes.redraw import render
from pipeline.video.reader import VideoReader
from pipeline.video.writer import VideoWriter

TIME_RATIO_LIMIT = 1.5


def overlay_ms(track: Path) -> float:
    """The median for a 1080p frame."""
    header, results = read_results(track, find_observations(track))
    picture = Picture.from_bgr(np.zeros((1080, 1920, 3), np.uint8))
    overlay, costs_s = Overlay(header.scene, picture.size), []
    for observation, estimate in results:
        started = time.thread_time()
        overlay.draw(picture.planes, observation, estimate)
        costs_s.append(time.thread_time() - started)
    return 1000 * float(np.median(costs_s))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("video", type=Path)
    parser.add_argument("track", type=Path, help="from a run on the whole video")
    given = parser.parse_args()
    print(f"overlay: {overlay_ms(given.track):.1f} ms a frame at 1080p")
    with TemporaryDirectory() as folder:
        out, started = Path(folder) / "out.mp4", time.monotonic()
        with VideoReader(given.video) as reader, VideoWriter(out, reader) as writer:
            for frame in reader:
                writer.write(frame)
        transcode_s = time.monotonic() - started
        render(given.video, out, track=given.track, observations=find_observations(given.track))
        render_s = time.monotonic() - started - transcode_s
    print(f"render: {render_s:.1f} s / {transcode_s:.1f} s = {render_s / transcode_s:.2f} (at most {TIME_RATIO_LIMIT})")
    sys.exit(render_s > TIME_RATIO_LIMIT * transcode_s)


if __name__ == "__main__":
    main()
