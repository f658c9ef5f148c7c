"""From a marks file to the graphics, on made-up results."""

import cv2
import numpy as np
import pytest

from calibration.camera import look_at
from overlays.overlay import Overlay
from overlays.theme import Parts, Theme
from pipeline.errors import InputError
from pipeline.files.observations import Header, ObservationWriter
from pipeline.files.track import TrackWriter
from pipeline.passes.marking import place_marks
from tracker.records import Estimate, Observation, Player, Scene

SCENE = Scene(25, 960, 540)
BARE = Theme(show=Parts(trail=False, shadow=False, ring=False, label=False, minimap=False))


def result(frame):
    """A runner has the ball. He is missed as he passes someone, and gets a new id; later, one that overlaps it."""
    camera = look_at(np.array([0, -64, 15.0]), np.array([0.1 * frame, 0, 0]), 2000, (960, 540))
    runner = [Player(0.2 * frame, 0, 7 if frame < 20 else 9)] * (not 20 <= frame < 25)
    runner = runner * (frame < 38) + [Player(0.2 * frame, 0.1, 11)] * (frame > 34)
    seen = Observation(frame, frame / 25, camera, players=(*runner, Player(4.2, 0.5, 3)))
    return seen, Estimate(frame, frame / 25, (0.2 * frame + 0.5, 0, 0.11))


@pytest.fixture
def place(tmp_path):
    track, observations = tmp_path / "a.track.csv", tmp_path / "a.observations.jsonl"
    with track.open("w") as rows, observations.open("w") as lines:
        estimates, frames = TrackWriter(rows), ObservationWriter(lines, Header(SCENE))
        for seen, estimate in map(result, range(50)):
            frames.write(seen), estimates.write(estimate)
    cv2.imwrite(tmp_path / "logo.png", np.full((8, 8, 3), 255, np.uint8))

    def read(text):
        (tmp_path / "marks.toml").write_text(text, encoding="utf-8")
        return place_marks(tmp_path / "marks.toml", track, observations, BARE)

    return read


def shown(marks, frame, *point):
    seen, estimate = result(frame)
    key = Overlay(SCENE, (960, 540), theme=BARE, layers=marks).key(seen, estimate)
    u, v = seen.camera.project(np.array([*point, 0.0][:3])).astype(int)
    return key[v - 1 : v + 2, u - 1 : u + 2, 3].max() > 30


@pytest.mark.parametrize(
    "mark",
    [
        'kind = "image"\nfile = "logo.png"\nat = [6, -6]\nwidth = 3',
        'kind = "zone"\nat = [[5, -8], [8, -8], [6, -3]]',
        'Kind = "Zone"\nat = ["6,5", -6]\nradius = 2\ncolor = "red"',
        'kind = "arrow"\nat = [[2, -6], [5, -6], [9, -6]]',
        'kind = "distance"\nat = [[2, -6], [9, -6]]',
        'kind = "line"\nat = [6, 0]',
    ],
)
def test_a_mark_stays_on_its_grass_for_its_time(place, mark):
    marks = place(f'[[mark]]\n{mark}\nstart = 0.2\nend = "45f"')
    assert [shown(marks, frame, 6, -6) for frame in (4, 12, 38, 45)] == [False, True, True, False]
    assert not shown(marks, 20, 0, -12)


def test_pixels_are_placed_through_the_camera_at_the_start(place):
    (mark,) = place(
        f'[[mark]]\nkind = "line"\nstart = "30f"\npixels = {result(30)[0].camera.project([6, -6, 0]).tolist()}'
    )
    assert mark.points[0] == pytest.approx([6, -6])


@pytest.mark.parametrize("who", ["player = 7", 'player = "ball"', "at = [0.5, 0.5]"])
@pytest.mark.parametrize(("kind", "height_m"), [("ring", 0), ("spotlight", 0), ("name", 2.5)])
def test_a_mark_stays_on_its_player_through_a_change_of_id(place, who, kind, height_m):
    marks = place(f'[[mark]]\nkind = "{kind}"\n{who}\ntext = "<b>$x$ Ζώνη"')
    assert all(shown(marks, frame, 0.2 * frame, 0, height_m) for frame in (5, 22, 45))
    assert not shown(marks, 45, 4.2, 0.5, height_m)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('kind = "ring"\nplayer = 7\ncolour = #f00', "line 9"),
        ('kind = "circle"', "line 7: kind is 'circle'; give one of image"),
        ("at = [0, 0]", "line 6: this mark has no kind"),
        ('kind = "ring"\nplayr = 7', "line 8.*did you mean player"),
        ('kind = "ring"\nplayer = 8', "line 8: there is no player '8'"),
        ('kind = "ring"\nat = [30, 30]', "line 8: no player was found"),
        ('kind = "ring"\nplayer = 7\nat = [0, 0]', "line 6.*just one of"),
        ('kind = "name"\nplayer = 7', "line 6.*no text"),
        ('kind = "name"\nplayer = 7\ntext = "\U0010fffd"', "line 9: no installed font"),
        ('kind = "arrow"\nat = [[1, 1], [1, 1]]', "line 8.*2 different points"),
        ('kind = "line"\nat = [nan, 0]', "line 8.*a point such as"),
        ('kind = "line"\npixels = [480, -900]', "line 8.*not on the grass"),
        ('kind = "line"\nat = [0, 0]\nstart = "soon"', "line 9.*not a time"),
        ('kind = "line"\nat = [0, 0]\nstart = 1\nend = 0.5', "line 10.*not after"),
        ('kind = "line"\nat = [0, 0]\nstart = "5:00"', "line 9: the track has no frame"),
        ('kind = "image"\nat = [0, 0]\nfile = "marks.toml"', "line 9.*PNG"),
        ('kind = "line"\nat = [0, 0]\n[[ring]]', r"line 9: start each mark with a line \[\[mark"),
    ],
)
def test_a_fault_gets_its_line_and_cause(place, text, cause):
    with pytest.raises(InputError, match=cause):
        place(f'# A good mark comes first.\n[[mark]]\nkind = "line"\nat = [0, 0]\n\n[[mark]]\n{text}')
