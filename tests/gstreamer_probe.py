"""Tries what the GStreamer tests need of the system, with none of monoball's code, so that its faults still fail."""

import sys

import gi

gi.require_versions({"Gst": "1.0", "GstBase": "1.0", "GstVideo": "1.0"})

from gi.repository import GObject, Gst  # noqa: E402

Gst.init(None)


class Probe(Gst.Element):
    __gstmetadata__ = ("Probe", "Filter", "Does nothing", "monoball")


if Gst.version() < (1, 22):
    sys.exit(f"{Gst.version_string()} is too old")
if not Gst.Registry.get().find_plugin("python"):
    sys.exit("there is no Python plugin loader")
for name in ("appsink", "avdec_h264", "decodebin", "mp4mux", "videoconvert", "videoscale", "videotestsrc", "x264enc"):
    if not Gst.ElementFactory.find(name):
        sys.exit(f"there is no {name}")
# Debian 12's own PyGObject prints a critical warning for every element that is written in Python.
GObject.type_register(Probe)
Gst.Element.register(None, "probe", Gst.Rank.NONE, Probe)
Gst.ElementFactory.make("probe")
