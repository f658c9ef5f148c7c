import pytest

from benchmarks.shots import simulate_attempt
from overlays.series import collect_with_events
from pipeline import Event, InputError, read_events, track
from pipeline.files.observations import Header, ObservationWriter
from pipeline.files.results import read_results
from pipeline.jobs.track import track_files
from tracker.simulation import observe


def test_the_stream_the_command_and_the_saved_files_give_the_same_events(tmp_path):
    scene, observations = observe(simulate_attempt("goal", 3).match)
    with (source := tmp_path / "a.observations.jsonl").open("w") as file:
        writer = ObservationWriter(file, Header(scene))
        for observation in observations:
            writer.write(observation)
    assert "1 goal" in track_files([source], tmp_path / "a.track.csv", {})
    _, read_again = collect_with_events(scene, read_results(tmp_path / "a.track.csv", source)[1])
    assert read_again == list(read_events(tmp_path / "a.events.csv"))
    streamed = {event for result in track(scene, observations) for event in result.events}
    assert set(read_events(tmp_path / "a.events.csv")) == streamed


def test_a_spreadsheets_spelling_is_read(tmp_path):
    (path := tmp_path / "a.csv").write_text("Frame;Time;Kind;X;Y;Z;Speed\n50;2,0;Free kick;30,5;-4;0,11;\n")
    assert list(read_events(path)) == [Event(50, 2.0, "free_kick", (30.5, -4.0, 0.11), None, None, 1.0)]


@pytest.mark.parametrize(("row", "cause"), [("1,0,gaol,0,0,0,1", "kind is 'gaol'"), ("1,0,goal,0,0,0,90", "0 to 1")])
def test_a_bad_row_is_refused_by_its_line(tmp_path, row, cause):
    (path := tmp_path / "a.csv").write_text(f"frame,time,kind,x,y,z,confidence\n{row}\n")
    with pytest.raises(InputError, match=f"line 2: .*{cause}"):
        list(read_events(path))
