from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from pipeline.cli.export import command
from pipeline.files.observations import Header, ObservationWriter
from pipeline.files.track import TrackWriter
from tracker.records import Estimate, Player
from tracker.simulation import observe, simulate_match

CUT, CLOSE_UP = 60, range(100, 110)


@pytest.fixture(scope="session")
def play():
    """A simulated match at 29.97 fps with its true track, a cut to another camera, and a close-up with no results."""
    match = simulate_match(3, 6, 30000 / 1001)
    scene, observations = observe(match)
    other_view = match.seen_from((30, -60, 25))
    frames = []
    for seen, position, velocity in zip(observations, match.ball, match.velocity, strict=True):
        frame = seen.frame
        camera = (match if frame < CUT else other_view).cameras[frame]
        players = tuple(
            Player(x, y, n, (10.0 * n, 200.0, 30.0, 80.0)) for n, (x, y) in enumerate(match.people[frame, :3])
        )
        seen = replace(seen, camera=replace(camera, distortion=()), players=players, cut=frame == CUT)
        pixel = tuple(seen.camera.project(position))
        state = Estimate(frame, seen.time, tuple(position), tuple(velocity), 0.3, "J", True, pixel)
        if frame in CLOSE_UP:
            seen, state = replace(seen, camera=None, players=()), Estimate(frame, seen.time)
        frames.append((seen, replace(state, event=match.events.get(frame))))
    assert np.ptp([seen.camera.K[0, 0] for seen, _ in frames if seen.camera]) > 100
    return SimpleNamespace(scene=scene, frames=frames, close_up=CLOSE_UP)


@pytest.fixture
def save(tmp_path):
    """Writes results as `run` names them, and gives the track."""

    def write(scene, frames, name="match"):
        track, observations = tmp_path / f"{name}.track.csv", tmp_path / f"{name}.observations.jsonl"
        with track.open("w") as rows, observations.open("w") as lines:
            estimates, seen = TrackWriter(rows), ObservationWriter(lines, Header(scene))
            for observation, estimate in frames:
                seen.write(observation)
                estimates.write(estimate)
        return track

    return write


@pytest.fixture
def export(tmp_path, play, save):
    def write(kind, name, frames=None):
        command(kind, tmp_path / name, save(play.scene, frames or play.frames))
        return tmp_path / name

    return write
