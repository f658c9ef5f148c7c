"""`--emit`: sends each frame's message to standard output or over UDP."""

import os
import socket
import sys
from collections.abc import Iterable
from typing import Any, Self
from urllib.parse import urlsplit

from pipeline.errors import InputError
from pipeline.files.messages import encode_message
from pipeline.tracking import Result
from tracker.records import Scene


def check_target(target: str) -> tuple[socket.AddressFamily, Any] | None:
    """The address that `target` names, or None for standard output."""
    if target == "-":
        return None
    try:
        url = urlsplit(target)
        if url.scheme != "udp" or not url.hostname or not url.port or url.path.strip("/") or url.query:
            raise ValueError
        found = socket.getaddrinfo(url.hostname, url.port, type=socket.SOCK_DGRAM)
    except ValueError:
        raise InputError(f"cannot emit to {target!r}; give - for standard output, or udp://HOST:PORT") from None
    except OSError as error:
        raise InputError(f"cannot emit to {target}: {error.strerror}; check the host's name") from None
    # UDP gives no sign of which address has the listener, and for a name such as localhost it is most often IPv4.
    family, *_, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
    return family, address


class Emitter:
    """A receiver that is absent or goes away never stops the run."""

    def __init__(self, target: str, scene: Scene) -> None:
        self.warnings: list[str] = []
        self._target, self._scene = target, scene
        self._socket = None
        if destination := check_target(target):
            family, self._address = destination
            self._socket = socket.socket(family, socket.SOCK_DGRAM)

    def send(self, settled: Iterable[Result], provisional: Result | None) -> None:
        for result in settled:
            message = encode_message(self._scene, result, provisional) + b"\n"
            try:
                if self._socket:
                    self._socket.sendto(message, self._address)
                else:
                    sys.stdout.buffer.write(message)
                    sys.stdout.buffer.flush()
            except OSError as error:
                self._note_failure(error, result.observation.frame)

    def close(self) -> None:
        if self._socket:
            self._socket.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _note_failure(self, error: OSError, frame: int) -> None:
        if not self.warnings:
            place = self._target if self._socket else "standard output"
            self.warnings.append(f"messages to {place} were lost, first at frame {frame}: {error.strerror}")
        if not self._socket:
            # Python would otherwise fail again on the bytes still in its buffer, as it exits.
            nowhere = os.open(os.devnull, os.O_WRONLY)
            os.dup2(nowhere, sys.stdout.fileno())
            os.close(nowhere)
