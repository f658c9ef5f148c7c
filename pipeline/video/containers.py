"""Opens media files, whatever they are called, and says plainly when one is not a video."""

import re
import stat
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import av
from av.codec.hwaccel import HWAccel
from av.container import Container, InputContainer, OutputContainer
from av.stream import Disposition, Stream

from pipeline.errors import InputError
from pipeline.video.info import MAX_PIXELS, check_size
from pipeline.video.transport import ByteRange, byte_ranges

DECODER_LIMITS = {"max_pixels": str(MAX_PIXELS)}
_TEXT_FORMATS = ("tty", "bin", "xbin", "adf", "idf")
"""FFmpeg would show these text files as pictures of a terminal."""


def open_input(path: Path, byte_range: ByteRange | None = None, hardware: HWAccel | None = None) -> InputContainer:
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{path} is not an ordinary file; give a video file")
        if not status.st_size:
            raise InputError(f"{path} is empty; give a video file")
        # A playlist could name addresses on the network, and a name with % in it is not a pattern.
        options = {"protocol_whitelist": "file", "pattern_type": "none", **DECODER_LIMITS}
        if byte_range and (byte_range.start or byte_range.end):
            options |= {
                "protocol_whitelist": "subfile,file",
                "start": str(byte_range.start),
                "end": str(byte_range.end),
            }
            return av.open(
                f"subfile:{_address(path)}", "r", "mpegts", options, metadata_errors="replace", hwaccel=hardware
            )
        return av.open(_address(path), "r", options=options, metadata_errors="replace", hwaccel=hardware)
    except FileNotFoundError:
        if re.search(r"(^|[/\\])(rtsps?|udp|srt|rtmps?|https?):[/\\]", str(path), re.IGNORECASE):
            # It is not quoted, as it may hold a password.
            raise InputError("only `run` reads a stream's address; give a video file") from None
        if not path.exists():
            raise InputError(f"there is no file {path}; check the name") from None
    except PermissionError:
        raise InputError(f"{path} may not be read; check its permissions") from None
    except av.FFmpegError:
        with path.open("rb") as file:
            if file.read(8)[4:] == b"ftyp":
                raise InputError(
                    f"{path} has no usable index, as when a recording is cut short; repair it, or copy it again"
                ) from None
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}; check the name") from None
    raise InputError(f"{path} is not a video that can be read; give a video file, such as MP4, MKV or TS")


def byte_ranges_with_video(path: Path, *, of_video: bool = True) -> list[ByteRange]:
    """The pieces of the file to open, one after another. Only MPEG-TS may have more than one."""
    found = byte_ranges(path, of_video=of_video) if _format_name(path) == "mpegts" else []
    return [byte_range for byte_range in found if len(found) > 1 and _has_video(path, byte_range)] or [ByteRange(0, 0)]


def packets_of(container: InputContainer, *streams: Stream) -> Iterator[av.Packet]:
    """Those with something in them, of the streams given, or of all."""
    # At the end of the file, PyAV trips over any stream that has appeared since the start.
    with suppress(IndexError):
        yield from (packet for packet in container.demux(*streams) if packet.size)


def open_for_copying(path: Path) -> InputContainer:
    """An MP4 of our own, without the decoding that opening it in full takes."""
    return av.open(_address(path), "r", "mp4", {"codec_whitelist": "none"})


def open_mp4(path: Path, **options: str) -> OutputContainer:
    return av.open(_address(path), "w", format="mp4", container_options=options)


def video_stream(container: InputContainer, name: object) -> av.VideoStream:
    """The main picture: not cover art, nor the small preview that some cameras add."""
    streams = [stream for stream in container.streams.video if not stream.disposition & Disposition.attached_pic]
    if not streams or container.format.name in _TEXT_FORMATS:
        raise InputError(f"{name} has no video in it; give a video file")
    streams = [stream for stream in streams if stream.codec_context is not None]
    if not streams:
        raise InputError(f"{name} is in a codec that cannot be decoded; convert it to H.264 first")
    stream = max(streams, key=lambda stream: stream.width * stream.height)
    if stream.width and stream.height:
        check_size(stream.width, stream.height, name)
    return stream


def has_splices(container: InputContainer) -> bool:
    return av.format.Flags.ts_discont in av.format.Flags(container.format.flags)


def is_bare(container: Container) -> bool:
    """A codec's stream with nothing around it, and so with no timestamps."""
    return av.format.Flags.no_timestamps in av.format.Flags(container.format.flags)


def _format_name(path: Path) -> str:
    """Opening a file in full decodes some of its frames, which takes far longer than this."""
    with suppress(av.FFmpegError, OSError, ValueError):
        if path.is_file():
            options = {
                "protocol_whitelist": "file",
                "pattern_type": "none",
                "codec_whitelist": "none",
                "probesize": "32",
            }
            with av.open(_address(path), "r", options=options, metadata_errors="replace") as container:
                return container.format.name
    with open_input(path) as container:
        return container.format.name


def _has_video(path: Path, byte_range: ByteRange) -> bool:
    with suppress(InputError), open_input(path, byte_range) as container:
        return video_stream(container, path) is not None
    return False


def _address(path: Path) -> str:
    """Without the prefix, FFmpeg takes what comes before a colon for a protocol."""
    return f"file:{path}"
