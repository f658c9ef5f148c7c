"""Edits take effect, are saved, and give the same result by every road."""

import json
import re
from contextlib import closing

import numpy as np
import pytest

from benchmarks.shots import simulate_attempt
from pipeline.errors import InputError
from pipeline.files.corrections import Corrections, write_corrections
from pipeline.files.edits import Click, NoBall, Ruling
from pipeline.files.events import read_events
from pipeline.files.observations import Header, read_observations
from pipeline.files.track import read_track
from pipeline.jobs.review.session import Session
from pipeline.jobs.review.writing import Outputs
from pipeline.jobs.run.run import run
from pipeline.jobs.track import track_files
from pipeline.passes.track import beam_search, write_track
from pipeline.settings import Settings
from pipeline.video.reader import VideoReader
from tests.pipeline.jobs.review.conftest import CLICKED, MISSED
from tracker.simulation import observe


def session_of(files):
    with VideoReader(files.source) as reader:
        return closing(Session(reader, files.track, files.observations, files.corrections))


def followed_share(session, true_pixels):
    return np.mean(np.linalg.norm(session.series.pixel - true_pixels, axis=1)[MISSED] < 10)


def test_one_click_mends_the_frames_on_both_sides_and_undo_restores_them(astray, true_pixels):
    with session_of(astray) as session:
        before = session.series.position
        assert followed_share(session, true_pixels) < 0.3
        session.add(Click(CLICKED, tuple((true_pixels[CLICKED] + 1).tolist())))
        assert followed_share(session, true_pixels) > 0.9
        after, (entry,) = session.series.position, astray.entries()
        assert entry["found"][0][0] <= MISSED[0] and entry["found"][-1][0] >= MISSED[-3]
        session.undo()
        np.testing.assert_array_equal(session.series.position, before)
        assert astray.entries() == []
        session.redo()
    with session_of(astray) as reopened:
        np.testing.assert_array_equal(reopened.series.position, after)


def test_a_rough_click_on_the_tracked_ball_moves_only_its_own_frame(files, true_pixels):
    with session_of(files) as session:
        before, events, pixel = session.series.pixel, session.series.events, true_pixels[CLICKED] + (4, -3)
        session.add(Click(CLICKED, tuple(pixel.tolist())))
        before[CLICKED] = pixel
        np.testing.assert_allclose(session.series.pixel, before, atol=0.01)
        assert session.series.events == events and files.entries()[0]["on_track"]
        session.add(Click(CLICKED, tuple(pixel.tolist())))
        assert len(files.entries()[0]["found"]) > 1 and "on_track" not in files.entries()[0]


def test_a_click_that_agrees_with_an_unseen_ball_starts_no_search(files, true_pixels):
    with session_of(files) as session:
        pixel, row = tuple(true_pixels[CLICKED].tolist()), session.series.frame.searchsorted(CLICKED)
        session.series.visible[row] = False
        session.add(Click(CLICKED, pixel))
        (click,) = session.corrections.edits
        assert click.on_track and not click.found


def test_a_goal_added_at_the_shot_is_listed_at_the_line_and_can_be_withdrawn_from_there(files):
    scene, frames = observe(simulate_attempt("goal", 3).match)
    write_track(
        files.track, Header(scene), frames, beam_search(Header(scene), Settings(), True), None, with_observations=True
    )
    with session_of(files) as session:
        shot = next(event for event in session.events if event.kind == "shot")
        session.add(Ruling(shot.frame - 10, "goal", True))
        (goal,) = [event for event in session.events if event.kind == "goal"]
        assert goal.frame > shot.frame and goal.confidence == 1 and abs(goal.position[0]) > 52.4
        session.add(Ruling(goal.frame, "goal", False))
        assert session.corrections.edits == ()


def test_run_gives_from_scratch_what_the_review_showed_and_wrote(files, true_pixels):
    """The click is typed in, so `run` and the review each have to follow it for themselves."""
    u, v = (true_pixels[CLICKED] + (14, 0)).round(1).tolist()  # Too far off to be taken for the tracked ball.
    click = {"frame": CLICKED, "action": "ball", "u": u, "v": v}
    files.corrections.write_text(json.dumps({"format": "corrections", "version": 1, "corrections": [click]}))
    with session_of(files) as session:
        for edit in (NoBall(2, 5), Ruling(40, "save", True), Ruling(3, "goal", True)):
            session.add(edit)
        Outputs(files.source, files.observations, files.folder / "written.mp4").write(session.corrections)
    entries = files.entries()
    assert len(entries[0].pop("found")) > 1
    (files.folder / "unsought.json").write_text(
        json.dumps({"format": "corrections", "version": 2, "corrections": entries})
    )
    fresh = run(files.source, files.folder / "fresh.mp4", video=False, corrections=files.folder / "unsought.json")
    track_files([files.observations], files.folder / "tracked.track.csv", {}, corrections=files.corrections)
    for ending in ("track.csv", "events.csv", "observations.jsonl"):
        lines = [
            (files.folder / f"{name}.{ending}").read_text().splitlines()[1:] for name in ("written", "fresh", "tracked")
        ]
        assert lines[0] == lines[1] == lines[2]
    track = list(read_track(fresh.track))
    assert [row.frame for row in track[1:] if row.position is None] == [2, 3, 4, 5]
    np.testing.assert_allclose(session.series.position[6:], [row.position for row in track[6:]], atol=1e-3)
    added = [
        (event.frame, event.kind, event.sigma > 100)
        for event in read_events(fresh.events_file)
        if event.confidence == 1
    ]
    assert added == [(3, "goal", True), (40, "save", False)]


def test_an_edit_that_run_obeyed_can_still_be_removed(files):
    write_corrections(given := files.folder / "given.json", Corrections([NoBall(10, 20), Click(900, (5, 5))]))
    fresh = run(files.source, files.folder / "fresh.mp4", video=False, corrections=given)
    assert "the correction at frame 900 was not used, as the track has only frames 0 to 49" in fresh.warnings
    assert [row.frame for row in read_track(fresh.track) if row.position is None][-11:] == list(range(10, 21))
    assert not any(seen.no_ball for seen in read_observations(fresh.observations)[1])
    with (
        VideoReader(files.source) as reader,
        closing(Session(reader, fresh.track, fresh.observations, files.corrections)) as session,
    ):
        assert np.isnan(session.series.position[10:21]).all()
        session.remove([NoBall(10, 20)])
        assert np.isfinite(session.series.position[10:21]).all()
    track_files([fresh.observations], fresh.track, {})
    assert not (files.folder / "fresh.applied.json").exists()


def test_an_edit_that_cannot_be_saved_changes_nothing(files):
    with session_of(files) as session:
        session.add(NoBall(10, 20))
        for edit, cause in ((Click(15, (5, 5)), "no ball"), (NoBall(900, 901), "no frame 900")):
            with pytest.raises(InputError, match=cause):
                session.add(edit)
        files.corrections.write_text(theirs := files.corrections.read_text().replace("20", "200"))
        with pytest.raises(InputError, match="something else has changed"):
            session.undo()
        assert session.corrections.edits == (NoBall(10, 20),) and files.corrections.read_text() == theirs


def test_run_refuses_corrections_of_another_video_before_any_work(files):
    files.corrections.write_text('{"format":"corrections","version":2,"video":"other","corrections":[]}')
    with pytest.raises(InputError, match="another video"):
        run(files.source, files.folder / "fresh.mp4", corrections=files.corrections)
    assert not list(files.folder.glob("fresh*"))


def test_an_interrupted_write_leaves_every_earlier_file(files):
    def contents():
        return {path.name: path.read_bytes() for path in files.folder.iterdir()}

    def interrupt(_):
        raise KeyboardInterrupt

    outputs = Outputs(files.source, files.observations, files.folder / "written.mp4", {"size": "90"})
    outputs.write(Corrections())
    before = contents()
    assert b'"url":"written.mp4"' in before["written.report.html"]
    source_url = re.search(rb'"url":"([^"]*match.mp4)"', before["written.report.html"])[1].decode()
    assert (files.folder / source_url).samefile(files.source)
    with pytest.raises(KeyboardInterrupt):
        outputs.write(Corrections([NoBall(2, 5)]), interrupt)
    assert contents() == before
