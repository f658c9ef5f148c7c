from dataclasses import replace

import numpy as np
import pytest

from detectors.detector import REFEREE
from detectors.players.geometry import to_records
from detectors.players.identities import identify_players, keep_team_letters
from tests.detectors.players.scenes import (
    BLUE,
    RED,
    SCENE,
    WHITE,
    YELLOW,
    Figure,
    box_of,
    camera_at,
    nearest,
    observe,
    two_teams,
    with_hindsight,
)
from tracker.records import Observation, Person, Player

both_forms = pytest.mark.parametrize("finish", [list, with_hindsight], ids=["online", "hindsight"])


@both_forms
def test_teams_are_told_by_their_kits_in_sun_and_shadow(finish):
    figures = [Figure(3 * n - 16.5, 2 + 7 * (n % 3), (RED, WHITE)[n % 2]) for n in range(12)]
    seen = finish(observe(lambda time: figures, 26, shadow_from_px=320))[-1]
    assert [nearest(seen, one).team for one in figures] == ["b", "a"] * 6
    (white, *_), (red, green, _) = seen.kits
    assert white > 170 and red > 2 * green


@both_forms
@pytest.mark.parametrize("shirts", [[RED] * 8, [RED, WHITE, BLUE]], ids=["one kit", "a penalty"])
def test_no_team_is_given_where_two_kits_do_not_stand_out(finish, shirts):
    figures = [Figure(3 * n - 10, 10, shirt) for n, shirt in enumerate(shirts)]
    seen = finish(observe(lambda time: figures, 26, shadow_from_px=320))[-1]
    assert [one.team for one in seen.players] == [None] * len(shirts) and seen.kits is None


@both_forms
@pytest.mark.parametrize(
    "keeper",
    [
        Figure(-50, 1, BLUE),
        Figure(-50, 1, BLUE, REFEREE),
        Figure(-50, 1, WHITE),
        Figure(-51, 1, BLUE, size_m=(1.8, 0.6)),
    ],
    ids=["plain", "taken for a referee", "dressed like the attackers", "lying"],
)
def test_a_goalkeeper_belongs_to_the_team_that_defends_that_end(finish, keeper):
    figures = [keeper, *two_teams(-33)]
    seen = finish(observe(lambda time: figures, 26, lambda time: camera_at(-40, 8)))[-1]
    assert [nearest(seen, one).role for one in figures] == ["goalkeeper"] + [None] * 8
    assert nearest(seen, keeper).team == nearest(seen, figures[1]).team == "b"


@both_forms
def test_officials_staff_and_spectators_are_no_players_but_a_thrower_is(finish):
    others = [Figure(12, 5, YELLOW, REFEREE), Figure(3, 35.5, BLUE), Figure(-4, 45), Figure(-14, 20, size_m=(2, 6))]
    seen = finish(
        observe(lambda time: [*two_teams(), *others, Figure(9, 33 + time)], 50, lambda time: camera_at(0, 18))
    )[-1]
    assert len(seen.players) == 9 and nearest(seen, Figure(9, 35)).team == "b"


@both_forms
def test_a_team_that_the_detector_takes_for_referees_still_plays(finish):
    figures = [Figure(3 * n - 16.5, 2 + 7 * (n % 3), *((RED,), (BLUE, REFEREE))[n % 2]) for n in range(12)]
    seen = finish(observe(lambda time: figures, 26))[-1]
    assert [nearest(seen, one).team for one in figures] == ["b", "a"] * 6


def test_a_team_keeps_its_letter_after_a_cut_though_the_light_has_made_the_other_kit_the_lighter():
    def teams(blue, red):
        return [one._replace(shirt=blue if one.shirt == WHITE else red) for one in two_teams()]

    before, after = teams((250, 150, 70), (40, 40, 190)), teams((200, 90, 30), (90, 90, 250))
    second = observe(lambda time: after, 26, first=2000)
    finished = with_hindsight([*observe(lambda time: before, 26), replace(second[0], cut=True), *second[1:]])
    assert nearest(second[-1], after[0]).team == "a"
    assert nearest(finished[0], before[0]).team == nearest(finished[-1], after[0]).team == "b"


def test_without_hindsight_a_later_piece_takes_the_first_ones_letters():
    first = Observation(0, 0, players=(Player(0, 0, team="a"),), kits=(RED, BLUE))
    later = Observation(1, 1, players=(Player(0, 0, team="b"), Player(1, 1)), kits=(BLUE, RED))
    _, renamed = keep_team_letters([first, later])
    assert [one.team for one in renamed.players] == ["a", None] and renamed.kits == first.kits


def test_a_defender_who_was_taken_for_the_goalkeeper_is_not_dropped_when_the_real_one_appears():
    colours = {RED: (4.5, -0.1, 0.3) * 2, WHITE: (5.4, 0.0, 0.0) * 2, BLUE: (4.6, 0.3, -0.2) * 2}
    camera, observations = camera_at(-40, 8), []
    for time in range(180):
        last_two = [Figure(-50, 1, RED)] if time < 60 else [Figure(-36, -3, RED), Figure(-50, 1, BLUE)]
        figures = list(enumerate([*two_teams(-33), *last_two], 1))
        boxes = to_records(np.array([box_of(one, camera) for _, one in figures]))
        people = [Person(n, boxes[n - 1], 0.9, False, colours[one.shirt], 1.0) for n, one in figures]
        players = [Player(one.x, one.y, n, boxes[n - 1]) for n, one in figures]
        observations.append(Observation(time, time, camera, players=tuple(players), people=tuple(people)))
    first, *_, last = identify_players(observations, SCENE.pitch)
    assert [[(one.id, one.team) for one in seen.players if one.role] for seen in (first, last)] == [
        [(9, "b")],
        [(10, "b")],
    ]
    assert len(last.players) == 10
