"""The custom meta that carries a frame's results on its buffer. docs/gstreamer.md describes the fields."""

import ctypes
import ctypes.util
from typing import Any

import numpy as np
import orjson

from calibration.pitch import Pitch
from pipeline.files.messages import VERSION, decode_events, decode_settled, encode_message
from pipeline.files.observation_json import observation_from_json, observation_to_json
from pipeline.gstreamer.bindings import GObject, Gst
from pipeline.tracking import Result
from tracker.records import Estimate, Event, Hypotheses, Scene

NAME = "MonoballMeta"
EVENT_NAME = "monoball-event"
MATCH_EVENT_NAME = "monoball-match-event"

# Before GStreamer 1.24, Python gets only a copy of a meta's structure, so the real one is filled through C.
_C = ctypes.CDLL(ctypes.util.find_library("gstreamer-1.0") or "libgstreamer-1.0.so.0")
_C.gst_buffer_add_custom_meta.argtypes = (ctypes.c_void_p, ctypes.c_char_p)
_C.gst_custom_meta_get_structure.argtypes = (ctypes.c_void_p,)
_C.gst_structure_set_value.argtypes = (ctypes.c_void_p, ctypes.c_char_p, ctypes.c_void_p)
_C.gst_buffer_add_custom_meta.restype = _C.gst_custom_meta_get_structure.restype = ctypes.c_void_p
_GTYPES = {bool: GObject.TYPE_BOOLEAN, int: GObject.TYPE_INT, float: GObject.TYPE_DOUBLE, str: GObject.TYPE_STRING}

if Gst.Meta.get_info(NAME) is None:
    # With no tags, converters and scalers pass it on.
    Gst.Meta.register_custom(NAME, [], None)


def attach(buffer: Any, scene: Scene, result: Result, provisional: Result | None) -> None:
    fields = _estimate_fields(result.estimate) | {
        "version": VERSION,
        "width": scene.width,
        "height": scene.height,
        "fps": float(scene.fps),
        "pitch-length": float(scene.pitch.length),
        "pitch-width": float(scene.pitch.width),
        "message": encode_message(scene, result, provisional).decode(),
        "observation": observation_to_json(result.observation),
    }
    if result.hypotheses is not None:
        fields["hypotheses"] = orjson.dumps([part.tolist() for part in result.hypotheses]).decode()
    # A wrapper's hash is the address of what it wraps.
    structure = _C.gst_custom_meta_get_structure(_C.gst_buffer_add_custom_meta(hash(buffer), NAME.encode()))
    for name, field in fields.items():
        value = GObject.Value(_GTYPES[type(field)], field)
        _C.gst_structure_set_value(structure, name.encode(), hash(value))


def read(buffer: Any) -> tuple[Scene, Result] | None:
    meta = buffer.get_custom_meta(NAME)
    if meta is None:
        return None
    field = meta.get_structure().get_value
    scene = Scene(field("fps"), field("width"), field("height"), Pitch(field("pitch-length"), field("pitch-width")))
    hypotheses = None
    if text := field("hypotheses"):
        positions, modes, weights = orjson.loads(text)
        hypotheses = Hypotheses(np.array(positions, float).reshape(-1, 3), np.array(modes, int), np.array(weights))
    observation = observation_from_json(field("observation"), scene)
    message = field("message")
    return scene, Result(observation, decode_settled(message), None, hypotheses, decode_events(message))


def event_message(element: Any, estimate: Estimate, pts: int) -> Any:
    return _bus_message(element, EVENT_NAME, _estimate_fields(estimate), pts)


def match_event_message(element: Any, event: Event, pts: int) -> Any:
    """The columns of the events file. `pts` is that of the buffer that decided it."""
    numbers = {"time": event.time, "speed": event.speed, "sigma": event.sigma, "confidence": event.confidence}
    numbers |= {"apex": event.apex, "curve": event.curve}
    numbers |= zip(
        ("x", "y", "z", "end-x", "end-y", "end-z"), event.position + (event.end_position or ()), strict=False
    )
    fields = _given(int, {"frame": event.frame, "end-frame": event.end_frame}) | _given(float, numbers)
    fields |= _given(str, {"kind": event.kind, "player": event.player, "team": event.team, "receiver": event.receiver})
    return _bus_message(element, MATCH_EVENT_NAME, fields, pts)


def _bus_message(element: Any, title: str, fields: dict[str, Any], pts: int) -> Any:
    structure = Gst.Structure.new_empty(title)
    for name, field in fields.items():
        structure.set_value(name, field)
    structure.set_value("timestamp", GObject.Value(GObject.TYPE_UINT64, pts))
    return Gst.Message.new_element(element, structure)


def _estimate_fields(estimate: Estimate) -> dict[str, Any]:
    """The track's columns, but for `ball_u`, `ball_v` and `speed_sigma`. One whose cell would be empty is left out."""
    numbers = {"time": estimate.time, "sigma": estimate.sigma}
    for names, values in (("x y z", estimate.position), ("vx vy vz", estimate.velocity), ("u v", estimate.pixel)):
        numbers |= zip(names.split(), values or (), strict=False)
    texts = {"mode": estimate.mode, "event": estimate.event, "player": estimate.player, "team": estimate.team}
    flags = {"visible": estimate.visible, "in-play": estimate.in_play}
    return {"frame": int(estimate.frame)} | _given(bool, flags) | _given(float, numbers) | _given(str, texts)


def _given(kind: type, values: dict[str, Any]) -> dict[str, Any]:
    """A field has one type, so a player's id is text even where it is a number."""
    return {name: kind(value) for name, value in values.items() if value is not None}
