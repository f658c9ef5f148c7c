import json
import re
import shutil
from types import SimpleNamespace

import cv2
import numpy as np
import pytest

from pipeline import InputError, highlights, read_track, run
from pipeline.jobs.review.review import opened
from pipeline.passes.redraw import render
from pipeline.video.reader import VideoReader
from tests.pipeline.video.cards import ffmpeg, needs_ffmpeg, played

pytestmark = needs_ffmpeg
JOIN = 22


@pytest.fixture
def saved(made_once, match_video, tmp_path):
    """The match in two files, and what `run` wrote for them, moved together to a folder of the test's own."""

    def make(folder):
        folder.mkdir()
        parts = [folder / "a.mp4", folder / "b.mp4"]
        for part, frames in zip(parts, (f"end_frame={JOIN}", f"start_frame={JOIN}"), strict=True):
            ffmpeg(
                "-i", match_video, "-vf", f"trim={frames},setpts=PTS-STARTPTS", "-qp", 0, "-preset", "ultrafast", part
            )
        run(parts, folder / "out.mp4", size="90")

    folder = shutil.copytree(made_once("two-files", make), tmp_path / "saved")
    return SimpleNamespace(
        parts=[folder / "a.mp4", folder / "b.mp4"], video=folder / "out.mp4", track=folder / "out.track.csv"
    )


def test_a_recording_in_two_files_gives_the_track_of_the_whole(saved, match_run, tmp_path):
    assert list(read_track(saved.track)) == list(read_track(match_run / "annotated.track.csv"))
    with VideoReader(saved.video) as reader:
        assert [frame.time for frame in reader] == [number / 25 for number in range(50)]

    render(saved.parts[0], tmp_path / "late.mp4", start="30f", track=saved.track, size="90")
    assert len(played(tmp_path / "late.mp4")[0]) == 20
    saved.parts[1].unlink()
    with pytest.raises(InputError, match=r"b\.mp4, which is missing"):
        render(saved.parts[0], tmp_path / "late.mp4", track=saved.track, size="90")


@pytest.mark.parametrize("named", [1, 2])
def test_a_highlight_runs_across_the_join_and_is_cut_once(saved, tmp_path, named):
    (tmp_path / "plain.toml").write_text("show.replay = false")
    shown = []
    layer = SimpleNamespace(draw=lambda on: shown.append(on.observation.frame))
    options = {"kinds": "pass", "size": "90", "theme": tmp_path / "plain.toml", "layers": [layer]}
    printed = highlights(saved.parts[:named], tmp_path / "reel.mp4", **options)
    assert printed.endswith("out.track.csv") and shown == list(range(50))


def test_review_links_both_files_and_follows_a_click_across_the_join(saved, match_video):
    with opened(saved.parts[0], saved.track) as answers:
        source, _ = json.loads(re.search(rb'application/json">(.*?)</script>', answers.page())[1])["videos"]
        (later,) = source["later"]
        assert answers.videos[int(later["url"].removeprefix("video/"))] == saved.parts[1]
        assert later["first_s"] == pytest.approx(JOIN / 25)

        with VideoReader(match_video, start="30f") as whole:
            shown = cv2.imdecode(np.frombuffer(answers.picture(30), np.uint8), cv2.IMREAD_COLOR)
            assert cv2.PSNR(shown, next(iter(whole)).picture.bgr()) > 33

        u, v = next(read_track(saved.track, first_frame=JOIN + 1)).pixel
        click = json.dumps([{"frame": JOIN + 1, "action": "ball", "u": u, "v": v}]).encode()
        answers.obey("add", click)
        (entry,) = answers.obey("add", click)["entries"]  # A second click is followed, though it is on the track.
        assert entry["reached"][0] < JOIN < entry["reached"][1]
