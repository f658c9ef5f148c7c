"""A rendered goal, with the simulated detector's observations and a tone for sound."""

import resource
import shutil
import subprocess
from dataclasses import replace
from types import SimpleNamespace

import av
import numpy as np
import pytest

from benchmarks.shots import simulate_attempt
from overlays.moments import find_moments
from overlays.series import collect_with_events
from pipeline.errors import InputError
from pipeline.files.corrections import Corrections, write_corrections
from pipeline.files.edits import NoBall
from pipeline.files.observations import Header, ObservationWriter, read_observations
from pipeline.files.results import read_results
from pipeline.jobs.demo.filming import film_match
from pipeline.jobs.highlights.highlights import highlights, parse_kinds
from pipeline.jobs.track import track_files
from pipeline.video.fingerprint import fingerprint
from tracker.simulation import observe

SIZE = (640, 360)


@pytest.fixture(scope="module")
def attempt():
    match = simulate_attempt("goal", 3).match
    scene = replace(match.scene, width=SIZE[0], height=SIZE[1])
    return replace(match, scene=scene, cameras=tuple(camera.scaled(1 / 3) for camera in match.cameras))


@pytest.fixture(scope="module")
def folder(attempt, made_once):
    def make(folder):
        folder.mkdir()
        film_match(folder / "silent.mp4", attempt)
        tone = ["-f", "lavfi", "-i", "sine=440:duration=5", "-c:v", "copy"]
        subprocess.run(["ffmpeg", "-v", "error", "-i", folder / "silent.mp4", *tone, folder / "goal.mp4"], check=True)
        scene, observations = observe(attempt)
        with (folder / "saved.observations.jsonl").open("w") as file:
            writer = ObservationWriter(file, Header(scene, {"video": fingerprint(folder / "goal.mp4")}))
            for seen in observations:
                writer.write(seen)
        track_files([folder / "saved.observations.jsonl"], folder / "saved.track.csv", {}, hindsight=True)

    if not shutil.which("ffmpeg"):
        pytest.skip("needs ffmpeg")
    return made_once("goal", make)


def series_of(folder, sigma=None):
    header, results = read_results(folder / "saved.track.csv", folder / "saved.observations.jsonl")
    series, events = collect_with_events(header.scene, results)
    if sigma:
        return replace(series, sigma=series.sigma * 0 + sigma), [replace(event, sigma=sigma) for event in events]
    return series, events


def test_a_goal_and_its_shot_are_one_moment_with_true_numbers(folder, attempt):
    (moment,) = find_moments(*series_of(folder))
    flight = attempt.ball[moment.first_row : moment.last_row + 1]
    assert moment.title == "Goal"
    assert moment.speed_mps == pytest.approx(np.linalg.norm(attempt.velocity, axis=1).max(), rel=0.2)
    assert moment.distance_m == pytest.approx(np.hypot(52.5 - flight[0, 0], flight[0, 1]), abs=1.5)
    assert moment.highest_m == pytest.approx(flight[:, 2].max(), abs=0.4)


def test_unsure_numbers_are_left_out(folder):
    (moment,) = find_moments(*series_of(folder, sigma=8.0))
    assert (moment.speed_mps, moment.distance_m, moment.highest_m, moment.crossing) == (None,) * 4


def frames_of(path):
    with av.open(path) as video:
        frames = list(video.decode(video=0))
    return np.array([frame.to_ndarray(format="gray") for frame in frames], np.int16), [frame.time for frame in frames]


def test_a_reel_plays_holds_and_flies_around_with_sound_to_its_end(folder, monoball, tmp_path):
    printed = monoball("highlights", folder / "goal.mp4", "--out", tmp_path / "reel.mp4", "--clips", tmp_path / "clips")
    assert "Goal\n" in printed.stdout and "saved.track.csv" in printed.stdout
    assert sorted(path.name for path in tmp_path.iterdir()) == ["clips", "reel.mp4"]
    (clip,), (pictures, times) = (tmp_path / "clips").iterdir(), frames_of(tmp_path / "reel.mp4")
    with av.open(clip) as alone:
        assert alone.streams.video[0].profile == "High"
        sound = np.hstack([frame.to_ndarray() for frame in alone.decode(audio=0)])
    assert np.diff(times) == pytest.approx(0.04) and times[-1] == pytest.approx(sound.shape[1] / 48_000, abs=0.1)
    assert times[-1] > 9 and all(sound[:, start:][:, :12_000].std() > 0.03 for start in range(0, 9 * 48_000, 12_000))

    (moment,) = find_moments(*series_of(folder))
    from_strike = np.abs(pictures - frames_of(folder / "goal.mp4")[0][moment.first_row]).mean(axis=(1, 2))
    frozen = np.flatnonzero(from_strike[100:] < 1.5) + 100
    assert len(frozen) > 5 and from_strike[-1] > 10, "it freezes on the real strike, and ends somewhere else"
    changes = np.abs(np.diff(pictures, axis=0)).mean(axis=(1, 2))
    assert changes[frozen[0] - 50 : frozen[0] - 10].max() < 0.3, "it holds before that"
    assert changes[frozen[0] : frozen[-1] + 8].max() < 2, "and leaves the real picture without a jump"


def test_one_upright_reel_of_two_videos_keeps_each_moment_within_its_take(own, tmp_path):
    """The copy has a cut just before the strike, and no camera for two frames after it. Its shot has a whip pan."""
    (moment,), copy = find_moments(*series_of(own)), tmp_path / "other" / "goal.mp4"
    copy.parent.mkdir()
    shutil.copy(own / "silent.mp4", copy)
    header, frames = read_observations(own / "saved.observations.jsonl")
    cut = moment.first_row - 12
    with copy.with_name("b.observations.jsonl").open("w") as file:
        writer = ObservationWriter(file, Header(header.scene, {"video": fingerprint(copy)}))
        for seen in frames:
            camera = None if 0 <= seen.frame - cut < 2 else seen.camera
            writer.write(replace(seen, cut=seen.frame in (cut, moment.last_row + 2), camera=camera))
    shutil.copy(own / "saved.track.csv", copy.with_name("b.track.csv"))
    (tmp_path / "plain.toml").write_text("show.replay = false")
    shown = []
    layer = SimpleNamespace(draw=lambda on: shown.append(on.observation.frame))
    options = {"aspect": "9:16", "size": "192", "theme": tmp_path / "plain.toml", "clips": tmp_path / "clips"}
    printed = highlights([own / "goal.mp4", copy], tmp_path / "reel.mp4", layers=[layer], **options)
    assert printed.count("Goal") == len(list(options["clips"].iterdir())) == 2
    pictures, times = frames_of(tmp_path / "reel.mp4")
    assert pictures.shape[1:] == (192, 108) and np.diff(times) == pytest.approx(0.04)
    assert shown[0] < cut and shown[np.diff(shown).argmin() + 1] == cut + 2 and shown[-1] > moment.last_row + 2


def test_nothing_is_written_where_there_is_nothing_to_show(folder, tmp_path):
    assert "There is no corner" in highlights(folder / "goal.mp4", tmp_path / "reel.mp4", kinds="corners")
    with pytest.raises(InputError, match="another video"):
        highlights(folder / "silent.mp4", tmp_path / "reel.mp4", track=folder / "saved.track.csv")
    assert not list(tmp_path.iterdir())


@pytest.fixture
def own(folder, tmp_path):
    """A copy of the video and its results that a test may add to."""
    return shutil.copytree(folder, tmp_path / "own")


def no_corner(own, **options):
    return highlights(own / "goal.mp4", own / "reel.mp4", kinds="corner", **options)


def test_a_newer_trial_or_baseline_does_not_hide_the_whole_track(own):
    lines = (own / "saved.observations.jsonl").read_text().splitlines(keepends=True)
    (own / "trial.observations.jsonl").write_text("".join(lines[:26]))
    track_files([own / "trial.observations.jsonl"], own / "trial.track.csv", {})
    track_files([own / "saved.observations.jsonl"], own / "grass.track.csv", {}, method="grass")
    assert "saved.track.csv, so" in no_corner(own)
    assert "covers only 0:00.0 to 0:01.0" in no_corner(own, track=own / "trial.track.csv")


def test_saved_corrections_are_obeyed(own):
    write_corrections(own / "saved.corrections.json", Corrections([NoBall(0, 1000)]))
    printed = highlights(own / "goal.mp4", own / "reel.mp4")
    assert "There is no goal" in printed and "saved.corrections.json" in printed


def test_a_track_with_no_observations_beside_it_is_used(own):
    track_files([own / "saved.observations.jsonl"], own / "fixed.track.csv", {"lag": 10})
    assert "fixed.track.csv" in no_corner(own) and "fixed.track.csv" in no_corner(own, track=own / "fixed.track.csv")


def test_the_warnings_of_its_own_analysis_are_shown(tmp_path):
    blank = ["-f", "lavfi", "-i", "color=gray:320x180:d=0.4"]
    subprocess.run(["ffmpeg", "-v", "error", *blank, tmp_path / "blank.mp4"], check=True)
    assert "Warning: no pitch was found" in highlights(tmp_path / "blank.mp4", tmp_path / "reel.mp4")


def test_a_full_disk_is_named_and_leaves_nothing(folder, monoball, tmp_path):
    def little_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))

    done = monoball("highlights", folder / "goal.mp4", "--out", tmp_path / "reel.mp4", status=2, preexec_fn=little_room)
    assert "free some space" in done.stderr and not list(tmp_path.iterdir())


def test_kinds_are_read_as_people_type_them():
    assert parse_kinds("Goals, free-kick;penalties,") == ["goal", "free_kick", "penalty"]
    for text, named in (("goal,dive", "'dive'"), (" ", "nothing")):
        with pytest.raises(InputError, match=named):
            parse_kinds(text)
