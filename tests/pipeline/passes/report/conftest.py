import shutil
from dataclasses import replace
from fractions import Fraction
from types import SimpleNamespace

import av
import cv2
import numpy as np
import pytest
from playwright.sync_api import Error, sync_playwright

from detectors.picture import Frame, Picture
from pipeline.files.observations import Header, ObservationWriter
from pipeline.files.track import TrackWriter, TruthRow, write_truth
from pipeline.video.fingerprint import fingerprint
from pipeline.video.info import VideoInfo
from pipeline.video.writer import VideoWriter
from tracker.records import BallDetection
from tracker.simulation import observe, simulate_match
from tracker.tracker import Tracker

FPS = Fraction(30000, 1001)
SIZE = (640, 360)
FRAMES = range(30, 210)
"""As after `--start 30f`, so that a frame's number, its row and its place in the annotated video all differ."""
UNSEEN = range(110, 180)
FALSE_ALARM = (70, BallDetection(60.5, 300.5, 0.35))
BITS = 8


def numbered_picture(frame, size):
    """The frame's number in black and white bars, lowest bit first."""
    bars = np.array([[[255 * (frame >> bit & 1)] * 3 for bit in range(BITS)]], np.uint8)
    return cv2.resize(bars, size, interpolation=cv2.INTER_NEAREST)


def write_source(path, codec="libx264", first_stamp=0, frames=FRAMES.stop, first_number=0):
    with av.open(f"file:{path}", "w") as container:
        stream = container.add_stream(codec, FPS, width=SIZE[0], height=SIZE[1], pix_fmt="yuv420p")
        stream.options = {"preset": "superfast", "g": "30"} if codec == "libx264" else {}
        for number in range(frames):
            frame = av.VideoFrame.from_ndarray(numbered_picture(first_number + number, SIZE), "bgr24")
            frame.pts, frame.time_base = first_stamp + number, 1 / FPS
            container.mux(stream.encode(frame))
        container.mux(stream.encode())


def write_run(folder):
    folder.mkdir()
    write_source(folder / "source.mp4")
    match = simulate_match(3, float(FRAMES.stop / FPS), float(FPS), size=SIZE)
    scene, frames = observe(match)
    frames = [replace(seen, balls=()) if seen.frame in UNSEEN else seen for seen in frames[FRAMES.start :]]
    row, ball = FALSE_ALARM[0] - FRAMES.start, FALSE_ALARM[1]
    frames[row] = replace(frames[row], balls=(*frames[row].balls, ball))
    tracker = Tracker(scene)
    estimates = [estimate for seen in frames for estimate in tracker.push(seen)] + tracker.flush()
    with (
        (folder / "a.observations.jsonl").open("w") as observation_file,
        (folder / "a.track.csv").open("w") as track_file,
        (folder / "truth.csv").open("w") as truth_file,
        VideoWriter(folder / "a.mp4", VideoInfo(*SIZE, float(FPS), source=folder / "source.mp4"), (320, 180)) as video,
    ):
        observations = ObservationWriter(observation_file, Header(scene, {"video": fingerprint(folder / "source.mp4")}))
        track = TrackWriter(track_file)
        for seen, estimate in zip(frames, estimates, strict=True):
            observations.write(seen)
            track.write(estimate)
            video.write(Frame(seen.frame, seen.time, Picture.from_bgr(numbered_picture(seen.frame, (320, 180)))))
        write_truth(truth_file, (TruthRow(frame, tuple(ball), True) for frame, ball in enumerate(match.ball)))


@pytest.fixture
def run(made_once, tmp_path):
    """A run's saved files, in a folder of the test's own. Each video frame shows its number."""
    folder = shutil.copytree(made_once("report-run", write_run), tmp_path / "run")
    files = {
        "video": folder / "a.mp4",
        "track": folder / "a.track.csv",
        "observations": folder / "a.observations.jsonl",
        "source": folder / "source.mp4",
    }
    return SimpleNamespace(
        folder=folder, files=files, page=folder / "a.report.html", truth=folder / "truth.csv", **files
    )


@pytest.fixture(scope="module")
def browser():
    # Playwright's own Chromium has no H.264.
    if not (program := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("needs Chromium")
    with sync_playwright() as playwright:
        try:
            launched = playwright.chromium.launch(executable_path=program)
        except Error as error:  # Ubuntu's `chromium` may be only a stub for a snap.
            pytest.skip(f"needs a Chromium that starts: {error.message.splitlines()[0]}")
        yield launched


@pytest.fixture
def visit(browser):
    """Opens a report from disk. Any console error, or any request beyond the disk, fails the test."""
    context, faults = browser.new_context(viewport={"width": 1366, "height": 768}), []
    context.on("console", lambda message: message.type in ("error", "warning") and faults.append(message.text))
    context.on("weberror", lambda error: faults.append(error.error))
    context.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    context.on("request", lambda request: request.url.startswith(("file:", "data:")) or faults.append(request.url))

    def open_page(path, fragment="", *, missing_video=False):
        page = context.new_page()
        page.goto(path.as_uri() + fragment)
        page.wait_for_selector("main[aria-busy=false] #stage[aria-busy=false]")
        if missing_video:
            faults[:] = [fault for fault in faults if "ERR_FILE_NOT_FOUND" not in str(fault)]
        return page

    yield open_page
    context.close()
    assert faults == []
