"""Receives the messages of --emit, as a graphics engine would. It needs only Python. Ctrl-C ends it.

python examples/emit_receiver.py 9000 &
monoball run match.mp4 --out annotated.mp4 --emit udp://127.0.0.1:9000
"""

import json
import socket
import sys
from contextlib import suppress


def describe(message: dict) -> str:
    settled, newest = message["settled"], message["provisional"]
    place = "({:.1f}, {:.1f}, {:.1f}) m".format(*settled["position"]) if settled["position"] else "unknown"
    text = f"frame {message['frame']}: ball {place}"
    if settled["event"]:
        text += f", {settled['event']}"
    for event in message["events"]:
        if event["kind"] not in ("kick", "bounce", "out"):
            text += f"; {event['kind']} at {event['time']:.2f} s"
    # The provisional estimate is of the newest frame, so it is the one that can still look ahead.
    if newest and newest["landing"]:
        x, y, _ = newest["landing"]["position"]
        text += f"; lands at ({x:.1f}, {y:.1f}) in {newest['landing']['time'] - newest['time']:.1f} s"
    return text


def main(port: int) -> None:
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as receiver, suppress(KeyboardInterrupt):
        receiver.bind(("127.0.0.1", port))
        print("listening on udp://{}:{}".format(*receiver.getsockname()), flush=True)
        while True:
            print(describe(json.loads(receiver.recv(65_536))), flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 9000)
