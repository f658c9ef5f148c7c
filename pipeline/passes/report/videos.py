"""Which videos belong to a track, and how the page links to them."""

import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from urllib.parse import quote

from overlays.report_page.page import LinkedVideo
from pipeline.errors import InputError
from pipeline.files.observations import read_observations
from pipeline.files.outputs import beside, kind_of
from pipeline.files.track import read_track
from pipeline.video.containers import open_input, video_stream
from pipeline.video.fingerprint import TAG_PREFIX, fingerprint, video_tag
from pipeline.video.ownership import analysed_video

_BROWSER_CONTAINERS = {"mp4", "matroska"}
_BROWSER_CODECS = {"h264", "vp8", "vp9", "av1", "hevc"}


def match_videos(
    track: Path, observations: Path, video: Path | None, source: Path | None
) -> tuple[Path | None, Path | None]:
    """The annotated video and the source. Refuses one whose frames would not be those that the page names."""
    header, _ = read_observations(observations)
    analysed = header.extras.get("video")
    if video and not source and video.is_file() and fingerprint(video) == analysed:
        video, source = None, video
    if source:
        with analysed_video(header, observations, source):
            pass  # Opening it is the check.
    if video:
        if fault := _mismatch(video, track, analysed):
            raise InputError(
                f"{video} {fault}; give the MP4 from `run` or a whole `render`, or name the original with --source"
            )
        return video, source
    with suppress(InputError):
        if not _mismatch(found := beside(track, ".mp4"), track, analysed):
            return found, source
    return None, source


def _mismatch(video: Path, track: Path, analysed: str | None) -> str | None:
    """Why it is not this track's annotated video. `analysed` is the fingerprint in the observations, if any."""
    with open_input(video) as container:
        shown, tag = video_stream(container, video).frames, container.metadata.get("comment", "")
    times = [estimate.time for estimate in read_track(track)]
    if shown != len(times) or not times:
        return f"does not hold the track's {len(times)} frames"
    if analysed and tag.startswith(TAG_PREFIX):
        return None if tag == video_tag(analysed, times[0]) else "shows another video, or another part of this one"
    # Videos from earlier releases have no tag.
    return "was not drawn by monoball" if analysed and kind_of(video) != "video" else None


def link_video(label: str, files: Sequence[tuple[Path, float]], url_of: Callable[[Path], str]) -> LinkedVideo | None:
    """`files` play one after another, each from its time in the track. None unless a browser can play them all."""
    links = [link for path, first_s in files if (link := _link_file(label, path, first_s, url_of(path)))]
    if not links or len(links) < len(files):
        return None
    return replace(links[0], later=tuple(links[1:]), plays_everywhere=all(link.plays_everywhere for link in links))


def _link_file(label: str, path: Path, first_s: float, url: str) -> LinkedVideo | None:
    if path.is_dir():
        return None
    with open_input(path) as container:
        stream = video_stream(container, path)
        codec, pixels = stream.codec_context.codec.canonical_name, stream.codec_context.pix_fmt
        start_s = float((stream.start_time or 0) * (stream.time_base or 0))
        if codec not in _BROWSER_CODECS or _BROWSER_CONTAINERS.isdisjoint(container.format.name.split(",")):
            return None
    # A browser keeps a late first timestamp, and moves a negative one to zero.
    offset_s = max(start_s, 0.0) - float(first_s)
    plays_everywhere = codec != "hevc" and pixels in ("yuv420p", "yuvj420p")
    return LinkedVideo(label, path.name, url, float(first_s), offset_s, plays_everywhere)


def relative_url(path: Path, page: Path) -> str:
    path = path.parent.resolve() / path.name
    try:
        return quote(os.fsencode(Path(os.path.relpath(path, page.parent.resolve())).as_posix()))
    except ValueError:  # It is on another drive.
        return path.as_uri()
