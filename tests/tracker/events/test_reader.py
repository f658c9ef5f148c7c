"""The rules, on tracks that are true in the picture and wrong in depth, so that they do not depend on the tracker."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.shots import GOALS, KICK_S, OUTCOMES, simulate_attempt
from tracker.events import EventReader, EventsInOrder
from tracker.hindsight.outcomes import settle_outcomes
from tracker.records import Estimate, Observation, Player
from tracker.simulation import simulate_match


def settled(match, depth_error_m=0.0):
    pairs = []
    for frame, (time, ball, camera) in enumerate(zip(match.times.tolist(), match.ball, match.cameras, strict=True)):
        ray = (ball - camera.position) / np.linalg.norm(ball - camera.position)
        position = ball + ray * min(depth_error_m, (ball[2] - 0.11) / -ray[2])
        seen = Observation(frame, time, camera, players=tuple(Player(*feet) for feet in match.people[frame].tolist()))
        velocity, event = tuple(match.velocity[frame]), match.events.get(frame)
        pairs.append((seen, Estimate(frame, time, tuple(position), velocity, 1.0, "J", True, event=event)))
    return pairs


def read(scene, pairs, *kinds):
    reader = EventsInOrder(scene)
    events = [event for pair in pairs for event in reader.push(*pair)] + reader.flush()
    assert [event.time for event in events] == sorted(event.time for event in events)
    assert all(0.5 <= event.confidence < 1 for event in events)
    return [event for event in events if event.kind in kinds]


def later(pairs, frames):
    return [
        (replace(seen, frame=seen.frame + frames, time=seen.time + frames / 25), estimate) for seen, estimate in pairs
    ]


@pytest.mark.parametrize("behind", [False, True])
@pytest.mark.parametrize("outcome", OUTCOMES)
def test_only_a_goal_is_a_goal_whatever_the_error_in_depth(outcome, behind):
    right = 0
    for seed, depth_error_m in enumerate([-1.5, -1.5, 0, 0, 1.5, 1.5]):
        match, line_s = simulate_attempt(outcome, seed, behind=behind, fps=(25, 50)[seed == 2])
        times = [goal.time for goal in read(match.scene, settled(match, depth_error_m), "goal")]
        right += times == pytest.approx([line_s] * (outcome in GOALS), abs=0.3)
    # From behind the taker, a ball that lies behind the keeper looks like one that is held. No goal is made up.
    assert right >= (6 if outcome not in GOALS else 4 if behind else 5)


@pytest.mark.parametrize(("outcome", "ending"), [("parry", "save"), ("catch", "save"), ("woodwork", "woodwork")])
def test_a_shot_is_named_with_what_ended_it(outcome, ending):
    right = 0
    for seed in range(6):
        match, line_s = simulate_attempt(outcome, seed)
        events = read(match.scene, settled(match), "shot", "save", "woodwork", "goal")
        found = [(event.kind, event.time) for event in events]
        right += found == [("shot", pytest.approx(KICK_S, abs=0.15)), (ending, pytest.approx(line_s, abs=0.15))]
    assert right >= 4


@pytest.mark.parametrize("restart", ["kick_off", "corner", "goal_kick", "throw_in", "free_kick", "penalty"])
def test_a_restart_is_named(restart):
    match = simulate_match(2, 6, script=[restart], still_s=3.5)
    kinds = "kick_off", "corner", "goal_kick", "throw_in", "free_kick", "penalty"
    assert [event.kind for event in read(match.scene, settled(match), *kinds)] == [restart]


def test_open_play_has_its_kicks_and_passes_and_nothing_else():
    match = simulate_match(4, 15, script=["pass", "dribble", "lofted_pass"] * 4)
    reader = EventReader(match.scene)
    events = [event for pair in settled(match) for event in reader.push(*pair)] + reader.flush()
    assert {event.frame: event.kind for event in events if event.kind != "pass"} == match.events != {}
    kicks = [frame for frame, kind in match.events.items() if kind == "kick"]
    assert [event.frame for event in events if event.kind == "pass"] == kicks


def test_something_that_lies_in_the_net_is_no_goal():
    match, line_s = simulate_attempt("goal", 3)
    pairs = settled(match)
    assert not read(match.scene, pairs[:30] + later(pairs[100:], -70), "goal")
    assert read(match.scene, pairs, "goal")[0].time == pytest.approx(line_s, abs=0.1)


def test_a_goal_counts_once_unless_play_has_had_time_to_restart():
    match, _ = simulate_attempt("goal", 3)
    pairs = settled(match)
    replay = [(replace(seen, replay=True), estimate) for seen, estimate in later(pairs, 750)]
    assert len(read(match.scene, pairs + later(pairs, 125) + replay, "goal")) == 1
    assert len(read(match.scene, pairs + later(pairs, 750), "goal")) == 2


def test_a_cut_decides_a_goal_at_once():
    match, line_s = simulate_attempt("goal", 3)
    reader, cut = EventReader(match.scene), round(25 * line_s) + 20
    assert not [event for pair in settled(match)[:cut] for event in reader.push(*pair)]
    events = reader.push(Observation(cut, cut / 25, cut=True), Estimate(cut, cut / 25))
    assert {event.kind for event in events} == {"shot", "goal"}


@pytest.mark.parametrize("seed", range(5))
def test_a_track_with_holes_and_empty_columns_is_read(seed):
    rng, (match, _) = np.random.default_rng(seed), simulate_attempt("goal", seed)
    pairs = []
    for seen, estimate in settled(match):
        lost = dict.fromkeys(name for name in ("position", "velocity", "sigma", "visible") if rng.random() < 0.2)
        pairs.append((replace(seen, camera=None) if rng.random() < 0.2 else seen, replace(estimate, **lost)))
    assert len(read(match.scene, pairs, "goal")) <= 1


@pytest.mark.parametrize("happened", [False, True])
def test_a_users_ruling_takes_the_place_of_the_event_read_nearby(happened):
    match, line_s = simulate_attempt("goal", 3)
    pairs, frame = settled(match), round(line_s * 25) + 5
    assert len(read(match.scene, pairs, "goal")) == 1
    pairs[frame] = replace(pairs[frame][0], rulings=(("goal", happened),)), pairs[frame][1]
    reader = EventsInOrder(match.scene)
    events = [event for pair in pairs for event in reader.push(*pair)] + reader.flush()
    assert [(event.frame, event.confidence) for event in events if event.kind == "goal"] == [(frame, 1)] * happened


def test_the_net_behind_a_post_is_not_woodwork():
    for seed in range(12):
        match, _ = simulate_attempt("springs_back", seed)
        assert [event.kind for event in read(match.scene, settled(match), "goal", "woodwork")] != ["goal", "woodwork"]


def ruled(pairs, frame, happened):
    return [(replace(seen, rulings=(("goal", happened),) * (seen.frame == frame)), one) for seen, one in pairs]


def in_the_net(estimate):
    x, y, z = estimate.position
    return 52.5 < abs(x) < 56 and abs(y) < 3.75 and z < 2.5


def with_outcomes(scene, pairs):
    return [(seen, estimate) for (seen, _), estimate in zip(pairs, settle_outcomes(pairs, scene), strict=True)]


def test_a_goal_puts_the_track_in_the_net_without_a_leap_or_another_pixel():
    match, line_s = simulate_attempt("goal", 3)
    pairs, after = settled(match, -5.0), round(25 * line_s) + 5
    pairs = [(seen, replace(estimate, sigma=3.0)) for seen, estimate in pairs]
    assert not any(in_the_net(estimate) for _, estimate in pairs[after : after + 25])
    moved = with_outcomes(match.scene, pairs)
    assert all(in_the_net(estimate) for _, estimate in moved[after:])
    places = np.array([estimate.position for _, estimate in moved])
    assert np.linalg.norm(np.diff(places[round(25 * KICK_S) + 2 :], axis=0), axis=1).max() < 1.5
    for camera, place, ball in zip(match.cameras, places, match.ball, strict=True):
        assert camera.project(place) == pytest.approx(camera.project(ball), abs=0.5)
    assert [event.time for event in read(match.scene, moved, "goal")] == pytest.approx([line_s], abs=0.15)


def test_frames_with_no_ball_before_a_goal_that_is_moved_stay_empty():
    match, line_s = simulate_attempt("goal", 3)
    found = round(25 * line_s) - 12
    pairs = [
        (seen, replace(estimate, sigma=3.0) if seen.frame >= found else Estimate(seen.frame, seen.time))
        for seen, estimate in settled(match, -5.0)
    ]
    moved = with_outcomes(match.scene, pairs)
    assert in_the_net(moved[-1][1]) and not in_the_net(pairs[found + 20][1])
    assert [estimate.position for _, estimate in moved[:found]] == [None] * found


@pytest.mark.parametrize(("outcome", "happened"), [("goal", False), ("smothered", True)])
def test_a_users_word_on_a_goal_sets_the_track_and_leaves_no_save_beside_a_goal(outcome, happened):
    match, line_s = simulate_attempt(outcome, 3)
    pairs = settled(match)
    assert any(in_the_net(estimate) for _, estimate in with_outcomes(match.scene, pairs)) != happened
    moved = with_outcomes(match.scene, ruled(pairs, round(25 * line_s), happened))
    assert any(in_the_net(estimate) for _, estimate in moved) == happened
    reader = EventsInOrder(match.scene)
    kinds = [event.kind for event in [one for pair in moved for one in reader.push(*pair)] + reader.flush()]
    assert kinds.count("goal") == happened and not (happened and "save" in kinds)


@pytest.mark.parametrize("ball_is_known", [True, False])
def test_a_goal_that_is_added_at_its_shot_comes_out_once_and_in_the_goals_mouth(ball_is_known):
    match, line_s = simulate_attempt("goal", 3)
    pairs = ruled(settled(match), frame := round(25 * KICK_S), True)
    if not ball_is_known:
        pairs[frame - 5 :] = [(seen, Estimate(seen.frame, seen.time)) for seen, _ in pairs[frame - 5 :]]
    reader = EventsInOrder(match.scene)
    events = [event for pair in pairs for event in reader.push(*pair)] + reader.flush()
    ((x, y, z), time), *others = [(event.position, event.time) for event in events if event.kind == "goal"]
    assert not others and x == pytest.approx(52.6, abs=0.1) and abs(y) < 3.66 and z < 2.44
    assert time == pytest.approx(line_s if ball_is_known else KICK_S, abs=0.1)


def test_a_shot_that_is_too_close_to_call_is_no_goal_and_no_save_and_has_a_wide_sigma():
    match, line_s = simulate_attempt("goal", 3)
    lost = round(25 * line_s) - 1
    pairs = [(seen, replace(one, visible=seen.frame < lost)) for seen, one in settled(match)]
    moved = with_outcomes(match.scene, pairs)
    assert [event.kind for event in read(match.scene, moved, "shot", "save", "goal")] == ["shot"]
    assert moved[lost + 5][1].sigma >= 2


@pytest.mark.parametrize(("speed", "goals"), [(0.5, 1), (1.0, 2)])
def test_a_penalty_in_slow_motion_is_a_replay_and_one_at_full_speed_is_the_next_of_a_shoot_out(speed, goals):
    match, _ = simulate_attempt("goal", 1, behind=True)
    pairs = settled(match)
    kick = next(row for row, (_, one) in enumerate(pairs) if np.linalg.norm(one.velocity) > 6)
    pairs[kick] = pairs[kick][0], replace(pairs[kick][1], event="kick")
    again = [
        (
            replace(seen, frame=seen.frame + 150, time=6 + seen.time / speed, cut=seen.frame == 0),
            replace(one, velocity=tuple((speed + 0.4 * (seen.frame % 3 == 0)) * np.array(one.velocity))),
        )
        for seen, one in pairs  # a copy with doubled frames has an uneven speed
    ]
    kinds = [event.kind for event in read(match.scene, pairs + again, "penalty", "goal", "pass")]
    assert kinds == ["penalty", "goal"] * goals
