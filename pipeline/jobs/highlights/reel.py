"""Joins cut moments into one MP4, each with the source's sound, which runs on under its hold and fly-around."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import accumulate
from pathlib import Path
from typing import NamedTuple

import av
import numpy as np
from av.container import OutputContainer
from av.stream import Disposition

from pipeline.files.atomic import DISK_FULL, replacing
from pipeline.video.audio import AudioTracks, resampler_to
from pipeline.video.containers import open_input, open_mp4
from pipeline.video.info import Sound
from pipeline.video.joining import Segment, joining
from pipeline.video.streams import copy_labels

_RATE = 48_000
_FADE_IN_S, _FADE_OUT_S = 0.05, 0.5
_LOOPED_S, _CROSSFADE_S, _SILENCE = 4.0, 0.6, 1e-3


class Cut(NamedTuple):
    path: Path
    sound: Sound | None
    source_s: float
    """Where it starts in the source."""
    length_s: float


def write_reel(out: Path, cuts: Sequence[Cut]) -> list[str]:
    """Returns warnings. Trouble with the sound never costs the pictures."""
    warnings = []
    try:
        sounds = [cut.sound and _sound_of(cut, cut.sound) for cut in cuts]
    except Exception as error:  # FFmpeg and PyAV fail on odd audio in too many ways to list.
        if getattr(error, "errno", None) in DISK_FULL:
            raise
        sounds, warnings = [], [f"the audio is left out: {getattr(error, 'strerror', None) or error}"]
    starts_s = accumulate((cut.length_s for cut in cuts), initial=0.0)
    segments = [
        Segment(cut.path, start_s, start_s + cut.length_s) for cut, start_s in zip(cuts, starts_s, strict=False)
    ]
    with replacing(out) as unfinished, joining(segments, unfinished) as (output, tracks):
        tracks += _audio_tracks(cuts, sounds, output)
    return warnings


def _sound_of(cut: Cut, sound: Sound) -> Path | None:
    """A file beside the cut with its stretch of the source's audio, on the cut's own clock."""
    path = cut.path.with_suffix(".m4a")
    if not path.exists():
        with open_mp4(path) as output:
            for packet in AudioTracks(sound, output, cut.source_s, cut.length_s, may_copy=False).packets():
                output.mux(packet)
    return path if path.exists() and path.stat().st_size else None


def _audio_tracks(
    cuts: Sequence[Cut], sounds: Sequence[Path | None], output: OutputContainer
) -> list[Iterator[av.Packet]]:
    """As many as the source with the most has. Default tracks go together, and stand in for any that a source lacks."""
    ranked, tracks = [_default_first(sound) if sound else [] for sound in sounds], []
    fullest, places = max(zip(sounds, ranked, strict=True), key=lambda pair: len(pair[1]), default=(None, []))
    if fullest:
        with open_input(fullest) as container:
            for place, source in enumerate(container.streams.audio):
                copy_labels(source, stream := output.add_stream("aac", _RATE, layout="stereo"))
                rank = places.index(place)
                chosen = [
                    (sound, own[rank if rank < len(own) else 0]) if sound and own else None
                    for sound, own in zip(sounds, ranked, strict=True)
                ]
                tracks.append(_audio_packets(cuts, chosen, stream))
    return tracks


def _default_first(path: Path) -> list[int]:
    with open_input(path) as container:
        is_default = [bool(stream.disposition & Disposition.default) for stream in container.streams.audio]
    return sorted(range(len(is_default)), key=lambda place: not is_default[place])


def _audio_packets(
    cuts: Sequence[Cut], sounds: Sequence[tuple[Path, int] | None], stream: av.AudioStream
) -> Iterator[av.Packet]:
    written, reached_s = 0, 0.0
    for cut, sound in zip(cuts, sounds, strict=True):
        reached_s += cut.length_s
        samples = np.zeros((2, round(reached_s * _RATE) - written), np.float32)
        for start, piece in _decoded(*sound) if sound else ():
            room = samples[:, max(start, 0) : max(start + piece.shape[1], 0)]
            room[:] = piece[:, max(-start, 0) :][:, : room.shape[1]]
        _loop_to_the_end(samples)
        times_s = np.arange(samples.shape[1]) / _RATE
        samples *= np.minimum(times_s / _FADE_IN_S, (cut.length_s - times_s) / _FADE_OUT_S).clip(0, 1)
        frame = av.AudioFrame.from_ndarray(samples, "fltp", "stereo")
        frame.sample_rate, frame.time_base, frame.pts = _RATE, Fraction(1, _RATE), written
        written += samples.shape[1]
        yield from stream.encode(frame)
    yield from stream.encode(None)


def _loop_to_the_end(samples: np.ndarray) -> None:
    """Where the source's sound ends before the cut does, its last seconds of crowd go round again."""
    heard = np.flatnonzero(np.abs(samples).max(axis=0) > _SILENCE)
    end = int(heard[-1]) + 1 if len(heard) else 0
    loop = samples[:, max(end - round(_LOOPED_S * _RATE), 0) : end].copy()
    overlap = min(round(_CROSSFADE_S * _RATE), loop.shape[1] // 3)
    angles = np.linspace(0, np.pi / 2, overlap)
    loop[:, :overlap] *= np.sin(angles)
    while overlap and end < samples.shape[1] - _FADE_OUT_S * _RATE / 4:
        samples[:, end - overlap : end] *= np.cos(angles)
        samples[:, end:] = 0
        room = samples[:, end - overlap :][:, : loop.shape[1]]
        room += loop[:, : room.shape[1]]
        end += loop.shape[1] - overlap


def _decoded(path: Path, place: int) -> Iterator[tuple[int, np.ndarray]]:
    """Stereo samples of one track, each piece with its place."""
    resampler = resampler_to("stereo")
    with open_input(path) as container:
        for frame in container.decode(audio=place):
            yield from ((round((one.time or 0) * _RATE), one.to_ndarray()) for one in resampler.resample(frame))
