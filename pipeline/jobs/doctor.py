"""Tries each part of the install for real, and names the command that mends it."""

import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Callable, Iterator
from importlib.metadata import requires, version
from pathlib import Path
from typing import NamedTuple

from pipeline import gst_env

DECODERS = ("h264", "hevc", "mpeg2video", "prores")
ENCODERS = ("libx264", "aac", "prores_ks")
DEBIAN_PACKAGE_OF_ELEMENT = {
    "videoconvert": "gstreamer1.0-plugins-base",
    "mp4mux": "gstreamer1.0-plugins-good",
    "x264enc": "gstreamer1.0-plugins-ugly",
    "avdec_h264": "gstreamer1.0-libav",
}
DEBIAN_PYTHON_PACKAGES = ("gstreamer1.0-python3-plugin-loader", "python3-gst-1.0", "gir1.2-gst-plugins-base-1.0")

_TRIAL_PIPELINE = "videotestsrc num-buffers=2 ! video/x-raw,format=I420 ! monoballtrack ! monoballoverlay ! fakesink"
_TRIAL_TIMEOUT_S = 300
"""The first run compiles the tracker."""
_PIP = f"{shlex.quote(sys.executable)} -m pip install"


class Finding(NamedTuple):
    part: str
    detail: str
    remedy: str | None = None
    """None if the part works."""
    optional: bool = False


def examine() -> Iterator[Finding]:
    yield _attempt("models", _run_models, _reinstall_command)
    yield _attempt("codecs", _open_codecs, lambda: f"{_PIP} --force-reinstall --only-binary av {_requirement('av')}")
    yield _attempt("packages", _check_versions, _reinstall_command)
    yield _attempt("speed", _measure_speed, _reinstall_command)
    yield examine_gstreamer()


def _attempt(part: str, trial: Callable[[], str], remedy: Callable[[], str]) -> Finding:
    try:
        return Finding(part, trial())
    except Exception as error:
        return Finding(part, " ".join(str(error).split()) or repr(error), remedy())


def _run_models() -> str:
    import numpy as np

    from detectors.picture import Frame, Picture
    from pipeline.analyser import Analyser
    from tracker.records import Scene

    grass = Picture.from_bgr(np.full((360, 640, 3), (50, 130, 60), np.uint8))
    list(Analyser(Scene(25, *grass.size)).process([Frame(0, 0.0, grass)]))
    return "the detector, the calibration and the tracker load and run"


def _measure_speed() -> str:
    from pipeline.video.info import VideoInfo
    from pipeline.video.live.capacity import LivePreset, sustainable_fps

    whole, silent = (sustainable_fps(VideoInfo(1920, 1080, 25), preset) for preset in (LivePreset(None), None))
    return f"about {whole:.0f} fps at 1080p with --no-hindsight, and {silent:.0f} with --no-video too"


def _check_versions() -> str:
    """A package that was changed after the install may load, and fail only in the middle of a run."""
    from packaging.requirements import Requirement

    needed = [one for one in map(Requirement, requires("monoball") or ()) if not one.marker]
    for one in needed:
        if not one.specifier.contains(found := version(one.name), prereleases=True):
            raise LookupError(f"{one.name} is {found}, and monoball needs {one.specifier}")
    return f"all {len(needed)} are of versions that monoball declares"


def _open_codecs() -> str:
    import av

    for mode, names in (("r", DECODERS), ("w", ENCODERS)):
        for name in names:
            try:
                av.Codec(name, mode)  # type: ignore[arg-type]
            except ValueError:
                raise LookupError(f"this build of PyAV lacks {name}") from None
    return f"PyAV {av.__version__} reads {', '.join(DECODERS)} and writes {', '.join(ENCODERS)}"


def examine_gstreamer() -> Finding:
    def missing(detail: str, remedy: str) -> Finding:
        return Finding("GStreamer", f"{detail}; only the GStreamer elements need it", remedy, optional=True)

    if not shutil.which("gst-launch-1.0"):
        everything = ("gstreamer1.0-tools", *DEBIAN_PACKAGE_OF_ELEMENT.values(), *DEBIAN_PYTHON_PACKAGES)
        return missing("not installed", _apt(*everything))
    bindings = gst_env.find_bindings()
    if not bindings or _gst("gst-inspect-1.0", "--plugin", "python").returncode:
        return missing("its Python loader is not installed", _apt(*DEBIAN_PYTHON_PACKAGES))
    if not gst_env.fits_this_python(bindings[0]):
        remedy = f"/usr/bin/python3 -m venv gst-venv && gst-venv/bin/pip install {_source()}"
        return missing(f"it embeds another version of Python than this one ({bindings[0].name})", remedy)
    if absent := [name for name in DEBIAN_PACKAGE_OF_ELEMENT if _gst("gst-inspect-1.0", "--exists", name).returncode]:
        return missing(f"it lacks {', '.join(absent)}", _apt(*map(DEBIAN_PACKAGE_OF_ELEMENT.__getitem__, absent)))
    if (trial := _gst("gst-launch-1.0", "--quiet", *_TRIAL_PIPELINE.split())).returncode:
        # GStreamer remembers a plugin that once failed to load.
        remedy = f"{_apt(*DEBIAN_PYTHON_PACKAGES)} && rm -f ~/.cache/gstreamer-1.0/registry.*.bin"
        return missing(f"the elements fail: {' '.join(trial.stderr.split())[-300:]}", remedy)
    version = _gst("gst-launch-1.0", "--version").stdout.split("\n")[0].split()[-1]
    return Finding("GStreamer", f'{version} runs both elements, after eval "$(monoball gst-env)"')


def _gst(*command: str) -> subprocess.CompletedProcess[str]:
    variables = os.environ | gst_env.variables()
    try:
        return subprocess.run(command, env=variables, capture_output=True, text=True, timeout=_TRIAL_TIMEOUT_S)
    except (OSError, subprocess.TimeoutExpired) as error:
        return subprocess.CompletedProcess(command, 1, "", str(error))


def _apt(*packages: str) -> str:
    sudo = "" if hasattr(os, "geteuid") and os.geteuid() == 0 else "sudo "
    return f"{sudo}apt-get update && {sudo}apt-get install {' '.join(packages)}"


def _requirement(package: str) -> str:
    pins = (line.split(";")[0] for line in requires("monoball") or () if line.startswith(package))
    return shlex.quote(next(pins, package))


def _source() -> str:
    root = Path(__file__).resolve().parents[2]
    return f"-e {shlex.quote(str(root))}" if (root / "pyproject.toml").exists() else "PATH/TO/monoball.whl"


def _reinstall_command() -> str:
    root = Path(__file__).resolve().parents[2]
    restore = f"git -C {shlex.quote(str(root))} restore models && " if (root / ".git").exists() else ""
    return f"{restore}{_PIP} --force-reinstall {_source()}"
