import pytest

from calibration.pitch import Layout, Pitch
from overlays.moments import Moment
from overlays.shots import ShotSpotter


@pytest.mark.parametrize(("goal_width_m", "is_shot"), [(7.32, True), (3.0, False)])
def test_a_shot_is_judged_by_the_width_of_the_pitchs_own_goal(goal_width_m, is_shot):
    spotter = ShotSpotter(Pitch(105, 68, Layout(goal=(goal_width_m, 2))))
    for frame in range(6):
        spotter.add(frame / 25, (40 + frame, 5.5, 1), (25, 0, 0), seen=True, free=True, struck=frame == 0)
    assert bool(spotter.shots) == is_shot


@pytest.mark.parametrize(
    ("strike", "outcome", "title"),
    [("pass", "goal", "Goal"), ("free_kick", "goal", "Free kick, goal"), ("penalty", "save", "Penalty, saved")],
)
def test_a_moment_is_named_for_its_strike_and_its_outcome(strike, outcome, title):
    assert Moment(strike, outcome, 0, 1, 0.1, None, None, None, None).title == title
