import numpy as np
from playwright.sync_api import expect

from overlays.report_page.page import describe_events, render_page
from overlays.series import collect
from tracker.records import Estimate, Event, Observation, Player, Scene

PLAYERS = Player(-20, 5, 1, team="a"), Player(0, 0, 2, team="a"), Player(20, -10, 3, team="b")
PASSES = [
    Event(10, 0.4, "pass", (-20, 5, 0.1), 12, 0.2, 0.9, 1, "a", 30, (0, 0, 0.1), 2),
    Event(40, 1.6, "pass", (0, 0, 0.1), 12, 0.2, 0.9, 2, "a", 60, (20, -10, 0.1), 3),
    Event(70, 2.8, "pass", (20, -10, 0.1), 12, 0.2, 0.9, 3, "b"),
]


def some_play():
    """Team a has the ball for 60 frames and team b for 20, and then it is dead."""
    frames = [
        (
            Observation(n, n / 25, players=PLAYERS, kits=((190, 40, 40), (50, 70, 170))),
            Estimate(n, n / 25, (0, 0, 0.1), (0, 0, 0), 0.2, "J", team="ab"[n >= 60], in_play=n < 80),
        )
        for n in range(120)
    ]
    return collect(Scene(25, 640, 360), frames)


def test_a_pass_is_lost_if_the_other_team_touches_it_next():
    passes = [event["pass"] for event in describe_events(some_play(), PASSES)["matchEvents"]]
    assert [one and one["lost"] for one in passes] == [False, True, None]


def test_the_report_shares_out_possession_and_maps_the_passes(visit, tmp_path):
    (report := tmp_path / "a.html").write_text(render_page(some_play(), [], name="a", events=PASSES), "utf-8")
    page = visit(report)
    expect(page.locator("#possession span")).to_have_text(["Team a 75%", "Team b 25%"])
    page.click("#pass-view")
    expect(page.locator("#frame")).to_have_value("40")
    read = "canvas => [...canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height).data]"
    for view in ("#pass-view", "#top-view"):
        red, green, _, alpha = np.reshape(page.locator(view).evaluate(read), (-1, 4)).T
        assert ((red > 170) & (green < 60) & (alpha > 150)).any()
    expect(page.locator("#event-list li")).to_have_count(0)
    page.select_option("#event-filter", "pass")
    expect(page.locator("#event-list li")).to_have_count(3)
