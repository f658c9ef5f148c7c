"""The state of play, the taker and the events must tell one story. The tracks are drawn by hand."""

import numpy as np

from calibration.camera import look_at
from tracker.events import EventReader
from tracker.possession.stage import Possession
from tracker.records import Estimate, Observation, Player, Scene

SCENE = Scene(25, 1920, 1080)
CAMERA = look_at(np.array([0.0, -64, 15]), np.zeros(3), 1000, (1920, 1080))
KEEPER = Player(52, 0, 1, team="b", role="goalkeeper")


def moving(frames, place, velocity=(0, 0, 0), *, sigma=0.3, mode="J", seen=True, event=None):
    """Rows of a ball at a steady pace. The first has the event."""
    places = np.array(place) + np.outer(np.arange(frames) / 25, velocity)
    return [
        {"position": tuple(at), "velocity": velocity, "sigma": sigma, "mode": mode, "visible": seen}
        | {"event": None if row else event}
        for row, at in enumerate(places.tolist())
    ]


def read(rows, players, cut_at=None):
    possession, reader, pairs = Possession(SCENE, hindsight=True), EventReader(SCENE), []
    for frame, row in enumerate(rows):
        seen = Observation(frame, frame / 25, CAMERA, players=players, cut=frame == cut_at)
        pairs += possession.push(seen, Estimate(frame, frame / 25, **row))
    pairs += possession.flush()
    events = [event for pair in pairs for event in reader.push(*pair)] + reader.flush()
    return [estimate.in_play for _, estimate in pairs], {(one.kind, one.frame, one.player) for one in events}


def test_a_free_kick_that_is_only_traced_by_faint_detections_is_still_a_shot_by_its_taker():
    rows = moving(100, (32, 0, 0.11)) + moving(4, (32, 0, 0.11), (24, 0, 4), sigma=9, seen=False)
    rows += moving(17, (35.84, 0, 0.75), (24, 0, 2), sigma=0.55, seen=False)
    in_play, events = read(rows, (Player(29.8, 0, 9, team="a"), KEEPER))
    assert events == {("kick", 100, 9), ("free_kick", 100, 9), ("shot", 100, 9)}
    assert in_play == [False] * 100 + [True] * 21


def test_lifting_the_ball_for_a_throw_is_no_throw_in():
    rows = moving(5, (20, -34.2, 0.11), (0, -1, 0), mode="O", event="out") + moving(60, (20, -34.4, 0.11), mode="O")
    rows += moving(5, (20, -34.4, 0.2), (0, 0, 7), mode="P") + moving(8, (20, -34.4, 1.6), mode="P")
    rows += moving(30, (20, -34.4, 1.9), (-6, 10, 0), event="kick")
    _, events = read(rows, (Player(20, -34.6, 7, team="a"),))
    assert {event for event in events if event[0] == "throw_in"} == {("throw_in", 78, 7)}


def test_a_cut_may_hide_a_restart_but_a_ball_that_is_only_fetched_stays_dead():
    rows = moving(25, (52.7, 15, 0.11), (1, 0, 0), mode="O", event="out")
    rows += moving(10, (30, 20, 0.11), (2.5, 0, 0), seen=False)
    rows += moving(2, (31, 20, 0.11), (0, -15, 0), seen=False, event="kick") + moving(45, (31, 18.8, 0.11), (0, -15, 0))
    players = (Player(31, 20.5, 7, team="a"),)
    in_play, events = read(rows, players, cut_at=25)
    assert in_play == [False] * 35 + [True] * 47 and ("kick", 35, 7) in events
    assert not any(read(rows, players)[0])


def test_a_header_at_goal_from_between_two_players_is_the_attackers():
    def header(velocity):
        rows = moving(20, (46, 12, 2.2), (0, -15, 0)) + moving(10, (46, 0, 2.2), velocity, event="kick")
        _, events = read(rows, (Player(46.2, 0, 5, team="b"), Player(45.4, 0, 9, team="a"), KEEPER))
        return {player for kind, _, player in events if kind == "kick"}

    assert header((14, 2, -2)) == {9}
    assert header((-14, 2, 2)) == {5}


def test_a_goal_is_the_shooters_though_a_defender_deflects_it():
    rows = moving(5, (34, 0, 0.11)) + moving(15, (34, 0, 0.11), (20, 1.3, 0.6), event="kick")
    rows += moving(12, (46, 0.8, 0.5), (16, -6, 0), event="kick") + moving(40, (53.7, -2.1, 0.11), mode="O")
    _, events = read(rows, (Player(33.5, 0, 9, team="a"), Player(46, 1, 5, team="b"), KEEPER))
    assert {player for kind, _, player in events if kind == "kick"} == {9, 5}
    assert [player for kind, _, player in events if kind == "goal"] == [9]


def test_a_corner_is_known_though_the_ball_is_found_again_only_in_flight():
    def kinds(velocity):
        rows = moving(75, (52.1, -33.4, 0.11)) + moving(14, (51.4, -33.4, 0.3), mode="P")
        _, events = read(rows + moving(30, (49, -23, 4), velocity, event="kick"), (Player(51.8, -33.8, 7, team="a"),))
        return {kind for kind, _, _ in events}

    assert "corner" in kinds((-4, 20, 0)) and "corner" not in kinds((-20, -4, 0))


def test_a_keeper_with_no_role_who_runs_out_with_the_ball_has_caught_it():
    reader, events = EventReader(SCENE), []
    rows = moving(10, (51, -4, 1.2), (0, 10, 0)) + moving(30, (51, 0, 1.2), (-5, 0, 0), mode="P")
    for frame, row in enumerate(rows):
        players = Player(row["position"][0], 0, 1), Player(49, 2.5, 5)
        events += reader.push(
            Observation(frame, frame / 25, CAMERA, players=players), Estimate(frame, frame / 25, **row)
        )
    assert [event.frame for event in events if event.kind == "catch"] == [10]
