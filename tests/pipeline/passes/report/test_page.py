import json
import math
import re

import cv2
import numpy as np
import pytest
from playwright.sync_api import expect

from benchmarks.report import SIZE_LIMIT_MB, whole_match
from overlays.report_page.page import render_page
from overlays.report_page.suspects import find_suspects
from pipeline.files.track import read_track, read_truth
from pipeline.passes.report import write_report
from pipeline.video.ownership import describe_later_files
from tests.pipeline.passes.report.conftest import BITS, FRAMES, SIZE, UNSEEN, write_source


def named_frame(page):
    return int(page.input_value("#frame"))


def shown_frame(page):
    """Reads the bars off the screen itself."""
    page.wait_for_selector("#stage[aria-busy=false]")
    page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
    screen = page.screenshot(clip=page.locator("#stage video").bounding_box())
    bars = np.array_split(cv2.imdecode(np.frombuffer(screen, np.uint8), cv2.IMREAD_GRAYSCALE), BITS, axis=1)
    return sum(int(np.median(bar) > 128) << bit for bit, bar in enumerate(bars))


def go_to(page, frame):
    page.fill("#frame", str(frame))
    page.press("#frame", "Enter")
    page.wait_for_selector("#stage[aria-busy=false]")


def drawings(page):
    return [
        page.evaluate(f"document.getElementById('{one}').toDataURL()") for one in ("plot", "top-view", "orbit-view")
    ]


def test_the_frame_shown_is_the_frame_named_however_it_is_reached(run, visit):
    write_report(run.page, **run.files)
    page = visit(run.page, "#frame=101")
    assert named_frame(page) == shown_frame(page) == 101
    steps = [("ArrowRight", 102), (".", 103), ("ArrowLeft", 102), ("Shift+ArrowRight", 132), ("End", FRAMES[-1])]
    for key, frame in [*steps, ("ArrowRight", FRAMES[-1]), (",", FRAMES[-2]), ("Home", FRAMES[0])]:
        page.keyboard.press(key)
        assert named_frame(page) == shown_frame(page) == frame, key
    marks_during_a_seek = """() => {
        dispatchEvent(new KeyboardEvent("keydown", { key: "." }));
        const canvas = document.querySelector("#stage canvas");
        return canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data.some(Boolean);
    }"""
    assert not page.evaluate(marks_during_a_seek)
    go_to(page, 150)
    assert shown_frame(page) == 150
    page.wait_for_url("**#frame=150")
    page.evaluate("location.hash = 'frame=77'")
    expect(page.locator("#frame")).to_have_value("77")
    plot = page.locator("#plot")
    plot.click(position={"x": plot.bounding_box()["width"] * 60.5 / len(FRAMES), "y": 100})
    assert named_frame(page) == shown_frame(page) == FRAMES[60]
    page.select_option("#video-choice", "Source")
    assert named_frame(page) == shown_frame(page) == FRAMES[60]


def test_playing_moves_every_view_and_pausing_rests_on_the_named_frame(run, visit):
    write_report(run.page, **run.files)
    page = visit(run.page)
    before = drawings(page)
    page.keyboard.press("Space")
    expect(page.locator("#frame")).not_to_have_value(str(FRAMES[0]), timeout=30_000)
    page.evaluate("document.querySelector('#play.playing')?.click()")
    assert FRAMES[0] < named_frame(page) == shown_frame(page)
    assert all(old != new for old, new in zip(before, drawings(page), strict=True))


@pytest.mark.parametrize(("name", "first_stamp"), [("late.mp4", 47), ("plain.mkv", 0)])
def test_with_no_annotated_video_the_source_is_shown(run, visit, name, first_stamp):
    write_source(run.folder.parent / name, first_stamp=first_stamp)
    write_report(run.page, **run.files | {"video": None, "source": run.folder.parent / name})
    page = visit(run.page)
    for frame in (FRAMES[0], 89, 90, FRAMES[-1] - first_stamp):
        go_to(page, frame)
        assert shown_frame(page) == frame
    # The browser may refuse to seek this far into a video that starts late. No other frame may then stand in.
    go_to(page, FRAMES[-1])
    assert page.is_hidden("#stage video") or shown_frame(page) == FRAMES[-1]


def test_a_source_in_several_files_is_shown_and_played_across_their_joins(run, visit):
    parts = [run.folder / f"part{first}.mp4" for first in (0, 70, 140)]
    for number, part in enumerate(parts):
        write_source(part, frames=70, first_number=70 * number)
    header, *frames = run.observations.read_text().splitlines()
    header = json.loads(header) | describe_later_files(parts[0], parts[1:])
    run.observations.write_text("\n".join([json.dumps(header), *frames]))
    suspects = write_report(run.page, **run.files | {"video": None, "source": parts[0]})
    page = visit(run.page, "#frame=150")
    assert shown_frame(page) == 150
    for frame in (69, 70, 140, 139, FRAMES[-1], 65):
        go_to(page, frame)
        assert shown_frame(page) == frame
    rank = next(rank for rank, one in enumerate(suspects) if one.frame in UNSEEN)
    expect(page.locator(".suspect canvas").nth(rank)).to_have_attribute("data-origin", "video", timeout=30_000)

    page.click("#play")
    expect(page.locator("#frame")).to_have_value(re.compile(r"^(7[5-9]|[89]\d|\d{3})$"), timeout=30_000)
    page.evaluate("document.querySelector('#play.playing')?.click()")
    assert named_frame(page) == shown_frame(page)


def test_the_readings_are_those_of_the_track_and_the_truth(run, visit):
    write_report(run.page, **run.files, truth=run.truth)
    page = visit(run.page, "#frame=140")
    readings = dict(zip(*(page.locator(f"#readings {tag}").all_inner_texts() for tag in ("dt", "dd")), strict=True))
    estimate, truth = next(read_track(run.track, first_frame=140)), list(read_truth(run.truth))[140]
    expected = {
        "Height": estimate.position[2],
        "Speed": math.hypot(*estimate.velocity),
        "Sigma": estimate.sigma,
        "True error": math.dist(estimate.position, truth.position),
    }
    assert {name: float(readings[name].split()[0]) for name in expected} == pytest.approx(expected, abs=0.06)
    assert (readings["Mode"][0], readings["Ball"], readings["Time"]) == (estimate.mode, "unseen", "0:04.67")


@pytest.mark.parametrize("origin", ["video", "embedded", "data"])
def test_a_suspect_has_a_reason_and_a_thumbnail_of_its_own_frame(run, visit, origin):
    files = run.files if origin == "video" else run.files | {"video": None, "source": "udp://127.0.0.1:9"}
    if origin == "embedded":
        write_source(run.folder / "source.ts", "mpeg2video")
        files["source"] = run.folder / "source.ts"
    suspects = write_report(run.page, **files)
    rank, suspect = next((rank, one) for rank, one in enumerate(suspects) if one.frame in UNSEEN)
    page = visit(run.page)
    for _ in range(rank + 1):
        page.keyboard.press("n")
    assert named_frame(page) == suspect.frame
    card = page.locator(".suspect[aria-current=true]")
    expect(card).to_contain_text(suspect.reason)
    expect(card.locator(".tags")).to_contain_text("detector")
    expect(card.locator("canvas")).to_have_attribute("data-origin", origin, timeout=30_000)
    if origin != "data":
        left, _, width, _ = json.loads(page.text_content("#data"))["suspects"][rank]["region"]
        thumbnail = cv2.imdecode(np.frombuffer(card.locator("canvas").screenshot(), np.uint8), cv2.IMREAD_GRAYSCALE)
        bits = (np.linspace(left, left + width, thumbnail.shape[1], endpoint=False) * BITS / SIZE[0]).astype(int)
        assert np.mean((np.median(thumbnail, axis=0) > 128) == suspect.frame >> bits & 1) > 0.9
    page.keyboard.press("Home")
    page.locator(".suspect").nth(rank).click()
    assert named_frame(page) == suspect.frame


def test_a_saved_page_sends_the_user_to_review_for_corrections(run, visit):
    write_report(run.page, **run.files)
    page = visit(run.page)
    for key in ("b", "x", "Delete", "Escape"):
        page.keyboard.press(key)
    expect(page.locator("#corrections code")).to_contain_text("monoball review")
    expect(page.locator("#tool-ball")).to_be_hidden()
    assert page.locator("#stage.aiming").count() == 0


def test_the_3d_view_turns_by_pointer_and_by_key_without_moving_the_playhead(run, visit):
    write_report(run.page, **run.files)
    page = visit(run.page, "#frame=90")
    views = [drawings(page)[2]]
    page.drag_and_drop("#orbit-view", "#top-view")
    views.append(drawings(page)[2])
    page.press("#orbit-view", "ArrowLeft")
    assert len({*views, drawings(page)[2]}) == 3
    assert named_frame(page) == 90


def test_an_awkward_name_stays_text_and_its_video_plays(run, visit):
    name = "c:\"a\" 'b' <script>alert(1)<\\script> <!-- #1 ?50%20 $title &amp; \u043c\u0430\u0442\u0447.mp4"
    (run.folder / "x<").mkdir()
    (run.folder / "x<" / "script>").mkdir()
    video = run.video.rename(run.folder / "x<" / "script>" / name)
    observations = run.observations.rename(video.with_suffix(".jsonl"))
    header, first, *rows = (line.split(",") for line in run.track.read_text().splitlines())
    first[header.index("event")] = "</script><img src=x>"
    run.track.write_text("".join(",".join(row) + "\n" for row in (header, first, *rows)))
    write_report(run.page, video=video, track=run.track, observations=observations, source=None)
    page = visit(run.page, "#frame=99")
    assert page.text_content("h1") == name
    assert page.title().startswith(name)
    assert (page.locator("script").count(), page.locator("img").count()) == (2, 0)
    assert shown_frame(page) == 99


def test_a_page_parted_from_its_videos_says_so_and_still_plays(run, visit):
    write_report(run.page, **run.files)
    page = visit(run.page.rename(run.folder.parent / "alone.html"), missing_video=True)
    expect(page.locator("#hint")).to_contain_text("a.mp4 is missing")
    page.keyboard.press("Space")
    expect(page.locator("#frame")).not_to_have_value(str(FRAMES[0]))


def test_a_small_laptop_and_a_phone_show_the_picture_with_its_timeline(run, visit):
    write_report(run.page, **run.files, truth=run.truth)
    page = visit(run.page)
    for width, height, least_px in ((1366, 625, 640), (360, 740, 330)):
        page.set_viewport_size({"width": width, "height": height})
        page.evaluate("new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))")
        assert page.locator("#stage video").bounding_box()["width"] >= least_px
        expect(page.locator("#readings div", has_text="Events")).to_be_in_viewport(ratio=1)
    for part in page.locator("button:visible, select:visible, canvas:visible, #summary").all():
        box = part.bounding_box()
        assert 0 <= box["x"] < box["x"] + box["width"] <= 360


def test_a_whole_match_makes_a_small_page_that_reaches_its_last_frame(tmp_path, visit):
    series = whole_match(fps=25)
    (tmp_path / "match.html").write_text(render_page(series, find_suspects(series), name="match"))
    assert (tmp_path / "match.html").stat().st_size < SIZE_LIMIT_MB * 1e6
    page = visit(tmp_path / "match.html", "#frame=134999")
    assert (named_frame(page), page.inner_text("#clock")) == (134_999, "89:59.96")
    page.click("#more-suspects")
    expect(page.locator(".suspect")).to_have_count(40)
