"""`--emit`: sends each frame's message to standard output or over UDP, as JSON, FreeD or OSC."""

import os
import re
import socket
import sys
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, Self
from urllib.parse import urlsplit

from pipeline.errors import InputError
from pipeline.files.feeds import freed_packet, osc_bundle
from pipeline.files.messages import encode_message
from pipeline.tracking import Result
from tracker.records import Scene


class Target(NamedTuple):
    name: str
    scheme: str = "-"
    family: socket.AddressFamily = socket.AF_INET
    address: Any = None
    camera_id: int = 1


def parse_targets(targets: str | Sequence[str]) -> list[Target]:
    """Takes one target, or several."""
    return [_parse(name) for name in dict.fromkeys([targets] if isinstance(targets, str) else targets)]


def _parse(name: str) -> Target:
    if name == "-":
        return Target("standard output")
    try:
        url = urlsplit(name)
        if url.scheme not in ("udp", "freed", "osc") or not url.hostname or not url.port or url.path.strip("/"):
            raise ValueError
        camera_id = re.fullmatch(r"id=(\d{1,3})", url.query or "id=1")
        if not camera_id or int(camera_id[1]) > 255 or (url.query and url.scheme != "freed"):
            raise ValueError
        found = socket.getaddrinfo(url.hostname, url.port, type=socket.SOCK_DGRAM)
    except ValueError:
        raise InputError(
            f"cannot emit to {name!r}; give - for standard output, udp://HOST:PORT, osc://HOST:PORT,"
            " or freed://HOST:PORT, which may end in ?id=N for a camera from 0 to 255"
        ) from None
    except OSError as error:
        raise InputError(f"cannot emit to {name}: {error.strerror}; check the host's name") from None
    # UDP gives no sign of which address has the listener, and for a name such as localhost it is most often IPv4.
    family, *_, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
    return Target(name, url.scheme, family, address, int(camera_id[1]))


class Emitter:
    """A receiver that is absent or goes away never stops the run."""

    def __init__(self, targets: str | Sequence[str], scene: Scene) -> None:
        self._targets, self._scene = parse_targets(targets), scene
        self._sockets = {one: socket.socket(one.family, socket.SOCK_DGRAM) for one in self._targets if one.address}
        self._failures: dict[Target, str] = {}

    @property
    def warnings(self) -> list[str]:
        return [f"messages to {target.name} were lost, {cause}" for target, cause in self._failures.items()]

    def send(self, settled: Iterable[Result], provisional: Result | None) -> None:
        for result in settled:
            for target in self._targets:
                try:
                    if message := self._encode(target, result, provisional):
                        self._deliver(target, message)
                except (OSError, OverflowError) as error:
                    cause = error.strerror if isinstance(error, OSError) else "the camera is beyond the format's range"
                    self._failures.setdefault(target, f"first at frame {result.observation.frame}: {cause}")

    def close(self) -> None:
        for each in self._sockets.values():
            each.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _encode(self, target: Target, result: Result, provisional: Result | None) -> bytes | None:
        if target.scheme == "freed":
            return freed_packet(self._scene, result, target.camera_id)
        if target.scheme == "osc":
            return osc_bundle(self._scene, result)
        return encode_message(self._scene, result, provisional) + b"\n"

    def _deliver(self, target: Target, message: bytes) -> None:
        if target.address:
            self._sockets[target].sendto(message, target.address)
            return
        try:
            sys.stdout.buffer.write(message)
            sys.stdout.buffer.flush()
        except OSError:
            # Python would otherwise fail again on the bytes still in its buffer, as it exits.
            nowhere = os.open(os.devnull, os.O_WRONLY)
            os.dup2(nowhere, sys.stdout.fileno())
            os.close(nowhere)
            raise
