from dataclasses import replace

import numpy as np
import pytest

from calibration.camera import look_at
from detectors.players import hindsight
from detectors.players.online import PlayerTracker
from detectors.players.smoothing import smooth_path
from detectors.players.templates import _correlate
from pipeline.files.observation_json import observation_from_json, observation_to_json
from tests.detectors.players.scenes import (
    SCENE,
    SIZE,
    WHITE,
    Figure,
    camera_at,
    detect,
    nearest,
    observe,
    paint,
    two_teams,
    with_hindsight,
)  # fmt: skip
from tracker.records import Observation

both_forms = pytest.mark.parametrize("finish", [list, with_hindsight], ids=["online", "hindsight"])


def ids_of(observations, figures_at, who):
    return {(one := nearest(seen, figures_at(seen.time)[who])) and one.id for seen in observations}


@both_forms
def test_a_player_who_turns_between_detections_is_followed_while_the_camera_pans(finish):
    def figures_at(time):
        return [Figure(1.5 * np.sin(3.5 * time), 10)]

    observations = finish(observe(figures_at, 75, lambda time: camera_at(3 * time)))
    errors = [abs(seen.players[0].x - figures_at(seen.time)[0].x) for seen in observations]
    assert max(errors[10:]) < 0.5


@both_forms
def test_boxes_stay_on_the_players_when_calibration_corrects_itself(finish):
    def reported(time):
        return camera_at(1.5 * (time > 0.7))

    observations = finish(observe(lambda time: two_teams(), 37, reported, filmed_by=camera_at()))
    lefts = np.array([[one.bbox[0] for one in seen.players] for seen in observations])
    assert np.ptp(lefts, axis=0).max() < 1.5


@both_forms
def test_opponents_who_meet_and_turn_back_keep_their_ids(finish):
    def figures_at(time):
        apart = 3 * abs(time - 1.7)
        return [Figure(-apart, 10.4, score=0.8 * (apart > 0.8)), Figure(apart, 10, WHITE)]

    observations = finish(observe(figures_at, 100))
    apart = observations[:25] + observations[75:]
    assert [ids_of(apart, figures_at, who) for who in range(2)] == [{1}, {2}]


def test_hindsight_fills_an_occlusion_and_knows_a_player_who_comes_back_into_the_picture():
    def figures_at(time):
        return [Figure(-19, 10), Figure(2 + time / 2, 12, WHITE, score=0.8 * (not 1 < time < 2.5))]

    observations = with_hindsight(
        observe(figures_at, 225, lambda time: camera_at(np.interp(time, (1, 2, 7, 8), (0, 9, 9, 0))))
    )
    assert nearest(observations[100], figures_at(4)[0]) is None
    assert ids_of([observations[0], observations[-1]], figures_at, 0) == {1}
    assert ids_of(observations, figures_at, 1) == {2}


@both_forms
def test_one_who_is_gone_and_a_second_box_on_one_person_leave_no_ghosts(finish):
    def figures_at(time):
        return [Figure(0, 10), Figure(0.1, 10, size_m=(0.6, 1.2), score=0.4), *[Figure(6, 10)] * (time < 1)]

    observations = finish(observe(figures_at, 75))
    assert [len(observations[frame].players) for frame in (10, 55, 74)] == [2, 1, 1]


@both_forms
@pytest.mark.parametrize(("pixel", "pan_mps", "frames"), [((60.0, 320), 4, 50), ((420.0, 270), 0.5, 150)])
def test_a_logo_is_no_player(finish, pixel, pan_mps, frames):
    def camera_of(time):
        return camera_at(pan_mps * time)

    def figures_at(time):
        return [Figure(*camera_of(time).to_ground(np.array(pixel))[:2], WHITE), Figure(5, 10)]

    assert [round(one.x) for one in finish(observe(figures_at, frames, camera_of))[-1].players] == [5]


@both_forms
def test_a_phone_on_the_ground_sees_players_too(finish):
    def figures_at(time):
        return [Figure(2 * time, -15), Figure(-3, -20, WHITE)]

    camera = look_at(np.array([0, -40, 0.6]), np.array([0, 0, 0.6]), 700, SIZE)
    observations = finish(observe(figures_at, 37, lambda time: camera))
    assert [ids_of(observations, figures_at, who) for who in range(2)] == [{1}, {2}]


def test_ids_go_on_across_blocks_but_not_across_a_cut(monkeypatch):
    def figures_at(time):
        return [Figure(2 * time, 10), Figure(-4, 5 + time, WHITE)]

    monkeypatch.setattr(hindsight, "_LONGEST_BLOCK_S", 1.3)
    observations = observe(figures_at, 125)
    observations[96] = replace(observations[96], cut=True)
    finished = with_hindsight(observations)
    assert [ids_of(finished[:96], figures_at, who) for who in range(2)] == [{1}, {2}]
    assert {one.id for one in finished[96].players}.isdisjoint({1, 2}) and len(finished[96].players) == 2
    assert not any(seen.people for seen in finished)


def test_hindsight_passes_on_frames_with_no_camera_no_people_or_a_repeated_picture():
    first, second, *_ = observe(lambda time: [Figure(0, 10)], 2)
    blind = replace(second, frame=2, time=0.08, camera=None, players=(), people=())
    finished = with_hindsight(
        [first, replace(second, repeat=True), blind, replace(second, frame=3, time=1, cut=True, people=())]
    )
    assert [len(seen.players) for seen in finished] == [1, 1, 0, 0]
    assert with_hindsight([]) == []


def test_the_extra_look_goes_to_a_crowd_and_to_nobody_when_all_stand_apart():
    def busiest(figures, ball=None):
        tracker, camera = PlayerTracker(SCENE.pitch, SIZE), camera_at()
        tracker.update(detect(figures, camera), (0, 0, *SIZE), camera, paint(figures, camera), is_full_frame=True)
        return tracker.busiest_place(ball, 1)

    apart = [Figure(-10, 10), Figure(0, 10)]
    assert busiest(apart) is None
    assert busiest(apart, np.array([-9, 10, 0.0])) == pytest.approx((-10, 10), abs=0.5)
    assert busiest(apart + [Figure(9 + 0.5 * n, 10) for n in range(3)]) == pytest.approx((9.5, 10), abs=0.5)


def test_the_correlation_is_the_plain_sum():
    rng = np.random.default_rng(0)
    images, kernels = rng.normal(size=(2, 11, 9, 4)), rng.normal(size=(2, 5, 3, 4))
    plain = [[(images[:, v : v + 5, u : u + 3] * kernels).sum(axis=(1, 2, 3)) for u in range(7)] for v in range(7)]
    assert np.allclose(_correlate(images, kernels), np.transpose(plain, (2, 0, 1)))


def test_a_path_follows_trusted_steps_between_its_detections():
    times = np.arange(26) / 25
    truth, weights = np.c_[3 * times, 0.5 * np.sin(np.pi * times)], np.zeros((26, 2))
    weights[[0, -1]] = 100
    guided, straight = (
        smooth_path(times, truth, weights, np.diff(truth, axis=0), np.full((25, 2), trust)) for trust in (1.0, 0.0)
    )
    assert np.abs(guided - truth).max() < 0.05
    assert np.abs(straight - truth * (1, 0)).max() < 0.05


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(6))
def test_any_boxes_under_any_cameras_give_finite_players_with_one_id_each(seed):
    rng, tracker, observations = np.random.default_rng(seed), PlayerTracker(SCENE.pitch, SIZE), []
    picture, position = paint(two_teams(), camera_at()), np.array([0, -40, (0.5, 2, 18)[seed % 3]])
    for frame in range(60):
        if frame % 15 == 0 or rng.random() < 0.05:
            camera = look_at(position, np.r_[rng.uniform(-50, 50), rng.uniform(-34, 34), 0], 700, SIZE)
            places = camera.to_ground(rng.uniform((0, 150), SIZE, (30, 2)))[:, :2]
        places += rng.normal(0, 0.1, places.shape)
        tracker.advance(frame / 25, camera, picture if rng.random() < 0.8 else None)
        if rng.random() < 0.4:
            figures = [Figure(*place, label=rng.integers(1, 3), score=rng.random()) for place in places]
            found = detect(figures[: rng.integers(0, 30)], camera)
            tracker.update(found, (0, 0, *SIZE), camera, picture, is_full_frame=rng.random() < 0.5)
        tracker.busiest_place(None, 1)
        found = {"players": tracker.players(), "people": tracker.people()}
        observations.append(Observation(frame, frame / 25, camera, **found))
    for seen in observations + with_hindsight(observations):
        assert len({one.id for one in seen.players}) == len(seen.players)
        assert observation_from_json(observation_to_json(seen), SCENE).players == seen.players
    assert any(seen.players for seen in observations)
