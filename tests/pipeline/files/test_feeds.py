"""Each feed is received on loopback, and the ball is projected through the camera that arrived."""

import socket
from contextlib import ExitStack
from dataclasses import replace

import numpy as np
import pytest
from pythonosc.osc_bundle import OscBundle
from scipy.spatial.transform import Rotation

from calibration.camera import Camera, look_at
from pipeline.errors import InputError
from pipeline.jobs.run.emit import Emitter, parse_targets
from pipeline.tracking import Result
from tracker.records import Estimate, Event, Observation, Scene

SCENE, BALL = Scene(25, 1920, 1080), (31.0, -4.0, 1.5)
GOAL = Event(69_990, 2799.6, "goal", (52.5, 1.0, 0.5), 21.5, 0.3, 0.75)


def result_from(position, roll_degrees=0.0):
    level = look_at(np.array(position, float), np.array([25, 3, 0.0]), 3500, (1920, 1080))
    rotation = Rotation.from_euler("z", roll_degrees, degrees=True).as_matrix() @ level.R
    seen = Observation(70_000, 2800.0, Camera(level.K, rotation, -rotation @ position))
    return Result(seen, Estimate(70_000, 2800.0, BALL, (20.0, 0.0, 1.0), 0.5, "J", True), events=(GOAL,))


def received(*results):
    """The first FreeD and OSC datagrams, and the warnings."""
    with ExitStack() as held:
        listeners = [held.enter_context(socket.socket(type=socket.SOCK_DGRAM)) for _ in range(2)]
        for listener in listeners:
            listener.bind(("127.0.0.1", 0))
            listener.settimeout(10)
        freed, osc = (listener.getsockname()[1] for listener in listeners)
        with Emitter([f"freed://127.0.0.1:{freed}?id=7", f"osc://127.0.0.1:{osc}"], SCENE) as emitter:
            emitter.send(results, None)
        messages = {message.address: message.params for message in OscBundle(listeners[1].recv(2000))}
        return listeners[0].recv(2000), messages, emitter.warnings


def pixel_of(point, position, pan, tilt, roll, focal_mm):
    """As an engine does it: a head that looks along +y is panned right, tilted up and rolled clockwise."""
    head = Rotation.from_euler("ZXY", [-pan, tilt, roll], degrees=True)
    right, ahead, up = head.inv().apply(np.subtract(point, position))
    return np.array([960, 540]) + focal_mm / 36 * 1920 * np.array([right, -up]) / ahead


@pytest.mark.parametrize(("position", "roll"), [((0, -64, 15), 0), ((5, 70, 20), 3), ((90, 1, 9), -2)])
def test_the_ball_lands_on_its_pixel_through_each_feed(position, roll):
    result = result_from(position, roll)
    packet, messages, warnings = received(result)
    pixel, ball, camera = (
        result.observation.camera.project(BALL),
        messages["/monoball/ball"],
        messages["/monoball/camera"],
    )
    assert pixel_of(ball[:3], camera[:3], *camera[3:7]) == pytest.approx(pixel, abs=0.05)
    assert messages["/monoball/event"] == ["goal", 69_990, 52.5, 1.0, 0.5, 21.5, 0.75]
    assert messages["/monoball/frame"] == [70_000, 2800.0, 0] and not warnings

    assert (len(packet), packet[0], packet[1], sum(packet) % 256) == (29, 0xD1, 7, 0x40)
    fields = np.array([int.from_bytes(packet[at : at + 3], signed=True) for at in range(2, 23, 3)])
    assert pixel_of(BALL, fields[3:6] / 64_000, *fields[:3] / 32768, fields[6] / 100) == pytest.approx(pixel, abs=0.1)
    assert int.from_bytes(packet[26:28]) == 70_000 % 65_536


def test_what_is_unknown_or_out_of_range_is_not_sent():
    close_up, far = Result(Observation(1, 0.04), Estimate(1, 0.04)), result_from((0, -140, 30))
    usual = result_from((0, -64, 15))
    packet, messages, (warning,) = received(
        close_up, far, replace(usual, observation=replace(usual.observation, frame=3))
    )
    assert list(messages) == ["/monoball/frame"] and int.from_bytes(packet[26:28]) == 3
    assert "freed://" in warning and "range" in warning


@pytest.mark.parametrize("target", ["freed://127.0.0.1", "freed://127.0.0.1:9?id=256", "osc://127.0.0.1:9?id=1"])
def test_a_bad_feed_is_refused(target):
    with pytest.raises(InputError, match="freed://HOST:PORT"):
        parse_targets(["-", target])
