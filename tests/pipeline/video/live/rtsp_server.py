"""Serves a live test picture on loopback, to the user `coach`, and prints its port.

An argument gives the seconds that each new client waits for its first answer.
"""

import sys
import time

import gi

gi.require_versions({"Gst": "1.0", "GstRtspServer": "1.0"})

from gi.repository import GLib, Gst, GstRtspServer  # noqa: E402

Gst.init(None)
if not all(map(Gst.ElementFactory.find, ("videotestsrc", "x264enc", "rtph264pay", "rtpbin"))):
    raise SystemExit("GStreamer lacks its base, good or ugly plugins")
factory = GstRtspServer.RTSPMediaFactory()
factory.set_launch(
    "( videotestsrc is-live=true ! video/x-raw,format=I420,width=160,height=90,framerate=25/1"
    " ! x264enc tune=zerolatency speed-preset=ultrafast key-int-max=5 ! rtph264pay name=pay0 config-interval=-1 )"
)
factory.add_role_from_structure(
    Gst.Structure.from_string("viewer, media.factory.access=true, media.factory.construct=true")[0]
)
token = GstRtspServer.RTSPToken()
token.set_string("media.factory.role", "viewer")
authority = GstRtspServer.RTSPAuth()
authority.add_basic(GstRtspServer.RTSPAuth.make_basic("coach", "s3cret"), token)
server = GstRtspServer.RTSPServer(address="127.0.0.1", service="0")
server.set_auth(authority)
server.get_mount_points().add_factory("/match", factory)
server.connect("client-connected", lambda *_: time.sleep(float(sys.argv[1]) if sys.argv[1:] else 0))
server.attach(None)
print(server.get_bound_port(), flush=True)
GLib.MainLoop().run()
