"""The glTF 2.0 container: a JSON document, and the arrays that it points to."""

import base64
import json
import struct
from typing import Any

import numpy as np

VERTICES, INDICES = 34962, 34963
"""What a buffer view is bound to."""

_FLOAT, _UNSIGNED_INT = 5126, 5125
_SHAPES = {(): "SCALAR", (3,): "VEC3", (4,): "VEC4"}


class Document:
    def __init__(self, **fields: Any) -> None:
        self._fields: dict[str, Any] = {"asset": {"version": "2.0", "generator": "monoball"}, **fields}
        self._binary = bytearray()

    def add(self, kind: str, item: Any) -> int:
        """Appends to a top-level list, and gives the index by which other items refer to it."""
        self._fields.setdefault(kind, []).append(item)
        return len(self._fields[kind]) - 1

    def add_array(self, values: np.ndarray, target: int | None = None) -> int:
        values = np.ascontiguousarray(values, "<u4" if target == INDICES else "<f4")
        view = {"buffer": 0, "byteOffset": len(self._binary), "byteLength": values.nbytes}
        self._binary += values.tobytes()
        accessor = {
            "bufferView": self.add("bufferViews", view | ({"target": target} if target else {})),
            "componentType": _UNSIGNED_INT if target == INDICES else _FLOAT,
            "count": len(values),
            "type": _SHAPES[values.shape[1:]],
            "min": np.atleast_1d(values.min(axis=0)).tolist(),
            "max": np.atleast_1d(values.max(axis=0)).tolist(),
        }
        return self.add("accessors", accessor)

    def as_glb(self) -> bytes:
        text = self._json()
        text += b" " * (-len(text) % 4)
        chunks = struct.pack("<I4s", len(text), b"JSON") + text + struct.pack("<I4s", len(self._binary), b"BIN")
        return struct.pack("<4sII", b"glTF", 2, 12 + len(chunks) + len(self._binary)) + chunks + self._binary

    def as_gltf(self) -> bytes:
        return self._json(uri="data:application/octet-stream;base64," + base64.b64encode(self._binary).decode())

    def _json(self, **buffer: str) -> bytes:
        return json.dumps(self._fields | {"buffers": [{"byteLength": len(self._binary), **buffer}]}).encode()
