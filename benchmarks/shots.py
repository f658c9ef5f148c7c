"""Simulated attempts on goal, each with a known outcome, filmed from the main stand or from behind the taker."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from calibration.camera import look_at
from calibration.pitch import BALL_RADIUS_M, GOAL_HALF_WIDTH_M, GOAL_HEIGHT_M
from tracker.records import Scene
from tracker.simulation import Match
from tracker.simulation.ball import TICK_S, Conditions
from tracker.simulation.camerawork import follow, resample

OUTCOMES = (
    *("goal", "wide", "over", "side_netting", "catch", "parry", "woodwork", "across"),
    *("springs_back", "past_the_keeper", "slides_down", "in_off_the_post", "smothered", "tipped", "on_the_roof"),
)
GOALS = ("goal", "springs_back", "past_the_keeper", "slides_down", "in_off_the_post")
KICK_S = 1.6

_SECONDS = 5.0
_LINE_M, _BOARDS_M = 52.5, 5.0
_NET_M = (1.5, 2.9)
"""From a shallow net to a deep one that gives."""
_AIR = Conditions()


class Attempt(NamedTuple):
    match: Match
    line_s: float
    """When the ball reaches the line, the frame or the keeper."""


def simulate_attempt(outcome: str, seed: int, *, behind: bool = False, fps: float = 25) -> Attempt:
    """From behind the taker it is a penalty. `across` is a pass over the face of the goal."""
    rng, scene = np.random.default_rng([seed, OUTCOMES.index(outcome)]), Scene(fps, 1920, 1080)
    side = rng.choice([-1, 1])
    start = np.array([_LINE_M - rng.uniform(7, 24), rng.uniform(-13, 13), BALL_RADIUS_M])
    if outcome in ("side_netting", "across"):
        start[:2] = _LINE_M - rng.uniform(5, 9), side * rng.uniform(9, 16)
    elif behind:
        start[:2] = _LINE_M - 11, 0
    target = _target(outcome, side, rng)
    seconds = float(np.linalg.norm(target - start)) / rng.uniform(17, 26)
    flight = _AIR.travel(start, _AIR.aim(start, target, seconds), seconds)
    after = _afterwards(outcome, flight[-1], (flight[-1] - flight[-2]) / TICK_S, rng)
    lead_in = np.arange(-KICK_S, 0, TICK_S)[:, None] * (np.zeros(3) if behind else (3, rng.normal(0, 1), 0)) + start
    path = np.vstack([lead_in, flight, after])
    times, tick_times = np.arange(round(_SECONDS * fps)) / fps, TICK_S * np.arange(len(path))
    ball = resample(times, tick_times, path)

    people = np.tile(rng.uniform((20, -18), (35 if behind else 46, 18), (23, 2)), (len(times), 1, 1))
    people[:, 1] = resample(np.minimum(times, KICK_S), tick_times, path)[:, :2] - (0.5, 0)
    dive = _dive(outcome, target, rng)
    people[:, 0] = resample(times, np.array([KICK_S, KICK_S + seconds]), np.array([(_LINE_M - 1, 0), dive]))
    cameras = follow(times, ball, scene, rng.uniform((-4, -85, 11), (4, -55, 24)), 36)
    if behind:
        place = rng.uniform((-70, -2, 12), (10, 2, 20))
        cameras = (look_at(place, np.array([47, 0, 0]), 75 * (47 - place[0]), (1920, 1080)),) * len(times)
    velocity, phases = np.gradient(ball, 1 / fps, axis=0), np.full(len(times), "free")
    match = Match(seed, scene, times, ball, velocity, phases, people, cameras, {}, ())
    return Attempt(match if seed % 2 else _at_the_other_end(match), KICK_S + seconds)


def _dive(outcome: str, target: np.ndarray, rng: np.random.Generator) -> tuple[float, float]:
    if outcome in ("catch", "parry", "smothered", "tipped"):
        return target[0] + 0.2, target[1]
    if outcome == "past_the_keeper":
        return _LINE_M - rng.uniform(0, 0.8), target[1] + rng.uniform(-2.5, 1)
    return _LINE_M - 1, rng.uniform(-2.5, 2.5)


def _target(outcome: str, side: int, rng: np.random.Generator) -> np.ndarray:
    across, up = rng.uniform(-3.4, 3.4), rng.uniform(0.15, 2.2)
    on_frame = (side * (GOAL_HALF_WIDTH_M + 0.05), up) if rng.random() < 0.6 else (across, GOAL_HEIGHT_M + 0.05)
    places = {
        "goal": (0, across, up),
        "wide": (0, side * rng.uniform(4, 6), up),
        "over": (0, across, rng.uniform(2.75, 4)),
        "side_netting": (rng.uniform(0.4, 1.6), side * (GOAL_HALF_WIDTH_M + 0.15), 0.7 * up),
        "catch": (-rng.uniform(0.6, 3), 0.7 * across, 0.8 * up),
        "parry": (-rng.uniform(0.6, 3), 0.7 * across, 0.8 * up),
        "woodwork": (-0.15, *on_frame),
        "across": (-rng.uniform(1, 3), -side * 4, 0.5 * up),
        **dict.fromkeys(("springs_back", "past_the_keeper", "slides_down"), (0, across, up)),
        "in_off_the_post": (0, side * (GOAL_HALF_WIDTH_M - 0.1), 0.8 * up),
        "smothered": (-0.25 - abs(across) / 8, 0.8 * across, 0.5 * up),
        "tipped": (-0.8, side * (2 + abs(across) / 3), up),
        "on_the_roof": (0.3 + up / 2, across, GOAL_HEIGHT_M + 0.15),
    }
    return np.add(places[outcome], (_LINE_M, 0, 0))


def _afterwards(outcome: str, place: np.ndarray, velocity: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    if outcome == "catch":
        return np.linspace(place, (place[0] - 0.3, place[1], rng.choice([0.3, 1.1])), 60)
    if outcome == "smothered":
        return np.linspace(place, (place[0] - 0.1, place[1], BALL_RADIUS_M), 60)
    if outcome == "on_the_roof":
        rolling = np.linspace(place, (_LINE_M + 2.2, place[1], place[2] - 0.2), round(rng.uniform(0.2, 1.2) / TICK_S))
        return np.vstack([rolling, _AIR.travel(rolling[-1], np.array([1.5, 0, 0]), _SECONDS)])
    if outcome == "tipped":
        velocity = np.array([rng.uniform(1, 2.5), np.sign(place[1]) * rng.uniform(6, 10), rng.uniform(0, 3)])
    elif outcome == "in_off_the_post":
        velocity = np.array([rng.uniform(2, 7), -np.sign(place[1]) * rng.uniform(5, 12), rng.uniform(-1, 1)])
    elif outcome == "side_netting":
        velocity = velocity * (0.1, -0.05, 0.1)
    elif outcome in ("parry", "woodwork"):
        velocity = np.array([-rng.uniform(3, 11), rng.normal(0, 5), rng.uniform(-1, 4)])
    path = _AIR.travel(place, velocity, _SECONDS)
    if outcome in GOALS:
        return _in_the_net(outcome, path, rng)
    # The advertising boards stop a low ball.
    for hit in np.flatnonzero((path[:, 0] > _LINE_M + _BOARDS_M) & (path[:, 2] < 1))[:1]:
        rebound = (path[hit] - path[hit - 1]) / TICK_S * (-0.15, 0.3, 0.3)
        path = np.vstack([path[:hit], _AIR.travel(path[hit], rebound, _SECONDS)])
    return path


def _in_the_net(outcome: str, path: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    net = np.array([_LINE_M + rng.uniform(*_NET_M), GOAL_HALF_WIDTH_M, GOAL_HEIGHT_M])
    hit = int((np.abs(path) > net).any(axis=1).argmax())
    back_mps = rng.uniform(1.5, 5) if outcome == "springs_back" else rng.uniform(0, 1.2)
    # A ball that meets the net low or at a slant runs up or along it.
    along = rng.normal((0, 3), (3, 1)) if outcome == "slides_down" else rng.normal(0, 1, 2)
    dropping = _AIR.travel(path[hit], np.array([-back_mps, *along]), _SECONDS)
    return np.vstack([path[:hit], np.clip(dropping, -net, net)])


def _at_the_other_end(match: Match) -> Match:
    mirror = np.diag([-1.0, 1, 1])
    cameras = tuple(replace(camera, R=mirror @ camera.R @ mirror, T=mirror @ camera.T) for camera in match.cameras)
    ball, velocity, people = match.ball @ mirror, match.velocity @ mirror, match.people * (-1, 1)
    return replace(match, ball=ball, velocity=velocity, people=people, cameras=cameras)
