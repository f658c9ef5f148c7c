"""One JSON message for each frame, for a graphics engine. docs/live.md describes the fields."""

from typing import Any

import orjson

from pipeline.files.camera_json import camera_to_json
from pipeline.tracking import Result
from tracker.physics import predict_landing
from tracker.records import Estimate, Event, Scene

VERSION = 1


def encode_message(scene: Scene, settled: Result, provisional: Result | None) -> bytes:
    observation = settled.observation
    newest = None
    if provisional:
        newest = _describe(provisional.estimate) | {"camera": camera_to_json(provisional.observation.camera)}
    message = {
        "format": "monoball-frame",
        "version": VERSION,
        "frame": observation.frame,
        "time": observation.time,
        "width": scene.width,
        "height": scene.height,
        "cut": observation.cut,
        "camera": camera_to_json(observation.camera),
        "settled": _describe(settled.estimate),
        "provisional": newest,
        "events": settled.events,
    }
    return orjson.dumps(message, option=orjson.OPT_SERIALIZE_NUMPY)


def decode_settled(message: str | bytes) -> Estimate:
    fields = orjson.loads(message)["settled"]
    del fields["landing"]
    return Estimate(**_with_tuples(fields))


def decode_events(message: str | bytes) -> tuple[Event, ...]:
    return tuple(Event(**_with_tuples(fields)) for fields in orjson.loads(message)["events"])


def _with_tuples(fields: dict[str, Any]) -> dict[str, Any]:
    return {key: tuple(value) if isinstance(value, list) else value for key, value in fields.items()}


def _describe(estimate: Estimate) -> dict[str, Any]:
    landing = None
    flying = estimate.mode == "J"
    if flying and estimate.position and estimate.velocity:
        predicted = predict_landing(estimate.position, estimate.velocity)
        landing = predicted and {"position": predicted[0], "time": round(estimate.time + predicted[1], 6)}
    return {name: getattr(estimate, name) for name in Estimate.__dataclass_fields__} | {"landing": landing}
