from dataclasses import replace

import numpy as np
import pytest

from calibration.camera import look_at
from calibration.pitch import Pitch
from overlays.shots import FADES_S, STAYS_S
from overlays.trail import Trail
from tracker.records import Estimate, Observation

CAMERA = look_at(np.array([0, -64, 15.0]), np.zeros(3), 2400, (1280, 720))
TRAIL_S = 2.8


def rolling(frame, fps=25, **changes):
    return replace(Estimate(frame, frame / fps, (10 * frame / fps, 0, 0.11), (10, 0, 0), 0.2, "J", True), **changes)


def trail_of(estimates, trail=None, **seen):
    trail = trail or Trail(Pitch(), TRAIL_S)
    for estimate in estimates:
        trail.add(Observation(estimate.frame, estimate.time, CAMERA, **seen), estimate)
    return trail


def curve_of(estimates):
    (curve,) = trail_of(estimates).curves()
    return curve


@pytest.mark.parametrize(("time", "cut"), [(0.4, True), (5.0, False), (0.0, False)])
def test_a_cut_or_a_leap_in_time_wipes_the_trail(time, cut):
    assert not trail_of([rolling(10, time=time)], trail_of(map(rolling, range(10))), cut=cut).curves()


@pytest.mark.parametrize("position", [None, (14, 0, 0.11), (np.nan, 0, 0)])
def test_a_lost_ball_or_a_jump_ends_the_path_which_stays_unless_it_was_brief(position):
    assert curve_of([*map(rolling, range(10)), rolling(10, position=position)]).points[-1, 0] == pytest.approx(3.6)
    assert not trail_of([*map(rolling, range(7, 10)), rolling(10, position=position)]).curves()


def test_a_leap_along_the_line_of_sight_breaks_only_the_shadow():
    def nearer(frame):
        position = np.array(rolling(frame).position)
        return rolling(frame, position=tuple(position + 0.1 * (CAMERA.position - position)))

    curve = curve_of([*map(rolling, range(10)), *map(nearer, range(10, 20))])
    assert curve.presence.min() == 1
    assert curve.time[curve.sureness == 0][[0, -1]] == pytest.approx((9 / 25, 10 / 25))


def test_the_guess_after_the_last_sighting_goes_when_the_ball_is_lost():
    trail = trail_of(rolling(i, visible=i < 20, sigma=max(i - 20, 0.2) / 2) for i in range(36))
    (curve,) = trail.curves()
    assert trail.head is None
    assert curve.presence[curve.time <= 19 / 25].min() == 1 and not curve.presence[curve.time >= 20 / 25].any()


@pytest.mark.parametrize("fps", [10, 25, 30000 / 1001, 60, 240])
def test_the_quickest_ball_keeps_a_trail_as_long_at_any_rate(fps):
    curve = curve_of(rolling(i, fps, position=(0, 40 * i / fps, 1)) for i in range(int(4 * fps)))
    assert np.ptp(curve.points[:, 1]) == pytest.approx(40 * TRAIL_S, abs=40.1 / fps)


def test_a_frozen_picture_keeps_its_trail():
    trail = trail_of(map(rolling, range(10)))
    trail_of((rolling(9, time=i / 25) for i in range(10, 100)), trail, captured=9 / 25, repeat=True)
    assert np.array_equal(trail.curves()[0].life, curve_of(map(rolling, range(10))).life)


def test_noise_is_smoothed_and_a_kick_stays_sharp():
    noise = np.random.default_rng(0).normal(0, 0.05, 41)
    places = [(0.5 * (20 - abs(i - 20)), noise[i], 0.11) for i in range(41)]
    curve = curve_of(rolling(i, position=places[i], event="kick" if i == 20 else None) for i in range(41))
    assert curve.points[:, 0].max() == pytest.approx(10)
    assert curve.points[:, 1].std() < 0.7 * noise.std()
    assert curve.points[-1] == pytest.approx(places[-1])


def test_a_blink_of_the_detector_is_not_drawn_as_hidden_but_a_whole_gap_is():
    curve = curve_of(rolling(i, visible=i != 5 and not 20 <= i < 30) for i in range(40))
    assert curve.time[curve.hidden == 1][[0, -1]] == pytest.approx((20 / 25, 29 / 25))


def test_speed_comes_from_positions_where_a_track_has_no_velocity():
    assert trail_of(rolling(i, velocity=None) for i in range(20)).speed_mps == pytest.approx(10)


def struck(start, velocity, seconds, fps=25):
    """A second at someone's feet, and then a flight which the net stops."""
    for frame in range(round(seconds * fps)):
        flown_s = frame / fps - 1
        place = np.add(start, max(flown_s, 0) * np.array(velocity))
        moving = flown_s >= 0 and abs(place[0]) < 54
        place[0] = np.clip(place[0], -54, 54)
        mode, event = "P" if flown_s < 0 else "J", "kick" if frame == fps else None
        yield Estimate(
            frame, frame / fps, tuple(place), velocity if moving else (0, 0, 0), 3.0, mode, True, None, event
        )


@pytest.mark.parametrize(("end", "fps"), [(1, 25), (-1, 60)])
def test_a_shot_is_bold_from_boot_to_net_and_outlasts_the_trail(end, fps):
    def bold_after(seconds):
        curve = curve_of(struck((end * 34, 0, 0.5), (end * 25, 0, 0), seconds, fps))
        return end * curve.points[curve.bold == 1, 0]

    assert bold_after(1.4)[0] == pytest.approx(34, abs=0.3)
    assert bold_after(1.8 + STAYS_S)[[0, -1]] == pytest.approx((34, 54), abs=0.3)
    assert not len(bold_after(2.4 + STAYS_S + FADES_S))


@pytest.mark.parametrize(
    ("start", "velocity"),
    [((25, 0, 0.11), (12, 0, 0)), ((44, -25, 1), (1, 22, 0)), ((48, 0, 1), (-25, 0, 0)), ((0, 0, 1), (28, 0, 0))],
    ids=["a pass towards the goal", "a cross", "a clearance", "a long ball"],
)
def test_other_flights_are_not_bold(start, velocity):
    assert not curve_of(struck(start, velocity, 2.2)).bold.any()
