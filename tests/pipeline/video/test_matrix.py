"""Every kind of ordinary video gives the same frames, at the right times, and an output in sync with its audio."""

from fractions import Fraction
from typing import NamedTuple

import av
import cv2
import numpy as np
import pytest

from pipeline.video.reader import VideoReader
from pipeline.video.writer import VideoWriter
from tests.pipeline.video.cards import (
    BEEP_FRAME,
    SIZE,
    as_hlg,
    as_pq,
    beeps,
    card,
    colour_error,
    ffmpeg,
    film_cards,
    needs_ffmpeg,
    number_on,
    played,
    rgb_of,
)

pytestmark = needs_ffmpeg

H264 = "-c:v libx264 -preset veryfast -crf 15 -g 8"
HEVC = "-c:v libx265 -preset ultrafast -x265-params log-level=none:keyint=8:crf=15:pools=none"
MPEG2 = "-c:v mpeg2video -q:v 2 -bf 2 -g 9"
HDR = "scale=out_color_matrix=bt2020,format=yuv420p10le"
HDR_TAGS = f"{HEVC} -colorspace bt2020nc -color_primaries bt2020 -color_trc"
FRAMES = 30


class Case(NamedTuple):
    name: str
    options: str = H264
    audio: str | None = "-c:a aac"
    filters: str | None = None
    fps: Fraction | int = 25
    size: tuple[int, int] = SIZE
    grade: object = None
    colour_tolerance: int = 6
    sync_tolerance_s: float = 0.003


def coloured(matrix, tag, levels):
    filters = f"scale=out_color_matrix={matrix}:out_range={levels},format=yuv420p"
    return Case(f"{matrix} {levels}.mp4", f"{H264} -colorspace {tag} -color_range {levels}", filters=filters)


# Where the tolerance of sync is wider, the source itself is out by its audio encoder's delay.
CASES = [
    Case("h264.mp4"),
    Case("h264.mov", audio="-c:a pcm_s24le"),
    Case("h264.mkv", audio="-c:a flac"),
    Case("h264.ts"),
    Case("h264.avi", audio="-c:a pcm_s16le"),
    Case("fragmented.mp4", f"{H264} -movflags frag_keyframe+delay_moov"),
    Case("open gop.mkv", f"{H264} -x264-params open-gop=1:b-adapt=0", "-c:a pcm_s16le"),
    Case("intra refresh.ts", f"{H264} -x264-params intra-refresh=1", "-c:a mp2"),
    Case("h264 444.mp4", filters="format=yuv444p"),
    Case("hevc 10 bit.mp4", HEVC, filters="format=yuv420p10le"),
    Case("hevc.ts", HEVC, "-c:a ac3 -ac 6"),
    Case(
        "vp9.webm", "-c:v libvpx-vp9 -deadline realtime -cpu-used 8 -crf 10 -g 8", "-c:a libopus", sync_tolerance_s=0.01
    ),
    Case("av1.mkv", "-c:v libaom-av1 -usage realtime -cpu-used 8 -crf 10 -g 8", "-c:a libvorbis -ar 44100"),
    Case("mpeg2.ts", MPEG2, "-c:a mp2"),
    Case("mpeg2.mpg", MPEG2, "-c:a mp2"),
    Case("mpeg2.mxf", MPEG2, "-c:a pcm_s16le", "format=yuv422p"),
    Case("prores.mov", "-c:v prores", "-c:a pcm_s16be", "format=yuv422p10le"),
    Case("mjpeg.avi", "-c:v mjpeg -q:v 2", "-c:a pcm_mulaw -ar 8000", "format=yuvj422p"),
    Case("mpeg4.avi", "-c:v mpeg4 -q:v 2 -bf 2 -g 9", "-c:a libmp3lame", sync_tolerance_s=0.03),
    Case("rgb.mov", "-c:v png", filters="format=rgb24"),
    *(Case(f"{float(fps):.5g} fps.mp4", fps=fps) for fps in (Fraction(24000, 1001), Fraction(60000, 1001), 50, 60)),
    Case("29.97 fps.mkv", audio="-c:a flac", fps=Fraction(30000, 1001)),
    Case("late start.ts", f"{H264} -output_ts_offset 5000"),
    Case("late start.mkv", f"{H264} -output_ts_offset 7", "-c:a flac"),
    Case("clock wraps.ts", f"{H264} -output_ts_offset {2**33 / 90_000 - 2}"),
    Case("interlaced.ts", f"{H264} -flags +ildct+ilme", filters="setfield=tff,format=yuv420p"),
    Case("interlaced.mxf", f"{MPEG2} -flags +ildct+ilme", "-c:a pcm_s24le", "setfield=bff,format=yuv422p"),
    Case("anamorphic.mp4", filters="scale=192:144,setsar=4/3,format=yuv420p"),
    Case("narrow pixels.mkv", audio="-c:a flac", filters="scale=288:144,setsar=8/9,format=yuv420p"),
    Case("odd.mp4", filters="scale=255:143,setsar=1,format=yuv444p", size=(255, 143)),
    Case("odd.avi", "-c:v mjpeg -q:v 2", None, "scale=255:143,setsar=1,format=yuvj420p", size=(255, 143)),
    coloured("bt709", "bt709", "tv"),
    coloured("bt709", "bt709", "pc"),
    coloured("bt601", "smpte170m", "tv"),
    coloured("bt601", "bt470bg", "pc"),
    Case("untagged hd.mp4", filters="scale=1280:720:out_color_matrix=bt709,format=yuv420p", size=(1280, 720)),
    Case("hlg.mp4", f"{HDR_TAGS} arib-std-b67", filters=HDR, grade=as_hlg, colour_tolerance=12),
    Case("pq.mp4", f"{HDR_TAGS} smpte2084", filters=HDR, grade=as_pq, colour_tolerance=12),
    Case("silent.mp4", audio=None),
    Case("-12:30 100%d 'Динамо' 決勝.mp4"),
]


def copy_video(source, out, **span):
    with VideoReader(source, **span) as reader, VideoWriter(out, reader) as writer:
        frames = list(reader)
        for frame in frames:
            writer.write(frame)
    return reader, frames


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_frames_times_colours_and_sync(case, tmp_path):
    source = film_cards(
        tmp_path / case.name, case.options, fps=case.fps, audio=case.audio, filters=case.filters, grade=case.grade
    )
    out = tmp_path / f"out {case.name}.mp4"
    reader, frames = copy_video(source, out)

    times = pytest.approx([number / case.fps for number in range(FRAMES)], abs=0.001)
    assert (reader.info.width, reader.info.height) == frames[0].picture.size == case.size
    assert reader.info.fps == pytest.approx(case.fps, rel=1e-4)
    assert [(frame.index, number_on(rgb_of(frame))) for frame in frames] == [(n, n) for n in range(FRAMES)]
    assert [frame.time for frame in frames] == times
    assert not reader.warnings

    shown_times, pictures = played(out)
    assert shown_times == times
    assert [number_on(picture) for picture in pictures] == list(range(FRAMES))
    assert colour_error(pictures[0]) <= case.colour_tolerance
    if case.audio:
        assert beeps(out) == pytest.approx([BEEP_FRAME / case.fps], abs=case.sync_tolerance_s)
    if case.grade:
        return  # Setting up the tone mapping again would take seconds, and HDR changes nothing below.

    _, later = copy_video(source, out, start="11f", end=f"{float(27 / case.fps):.3f}")
    assert [(frame.index, frame.time) for frame in later] == [(frame.index, frame.time) for frame in frames[11:27]]
    assert all(np.array_equal(a.picture.y, b.picture.y) for a, b in zip(later, frames[11:], strict=False))
    if case.audio:
        assert beeps(out) == pytest.approx([(BEEP_FRAME - 11) / case.fps], abs=case.sync_tolerance_s)


def test_the_output_suits_a_browser(tmp_path):
    copy_video(film_cards(tmp_path / "in.mkv", MPEG2, audio="-c:a ac3"), out := tmp_path / "out.mp4")
    with av.open(out) as container:
        video, audio = container.streams
        assert (video.name, video.pix_fmt, video.colorspace, audio.name) == ("h264", "yuv420p", 1, "aac")
    assert out.read_bytes().index(b"moov") < out.read_bytes().index(b"mdat")


def test_an_ordinary_frame_is_not_copied(tmp_path):
    with VideoReader(film_cards(tmp_path / "in.mp4", f"{H264} -colorspace bt709", frames=2)) as reader:
        picture = next(iter(reader)).picture
    for plane in picture.planes:
        assert not plane.flags.writeable and not plane.flags.owndata


def test_a_variable_rate_keeps_each_frames_time(tmp_path):
    kept = [n for n in range(60) if n < 14 or n % 3 == 0 or n > 50]
    filters = "select='lt(n,14)+not(mod(n,3))+gt(n,50)',format=yuv420p"
    source = film_cards(tmp_path / "in.mp4", f"{H264} -vsync vfr", frames=60, fps=50, filters=filters)
    _, frames = copy_video(source, out := tmp_path / "out.mp4")
    assert [frame.time for frame in frames] == played(out)[0] == pytest.approx([n / 50 for n in kept])
    _, later = copy_video(source, out, start="0.7")
    assert [(frame.index, number_on(rgb_of(frame))) for frame in later] == [p for p in enumerate(kept) if p[1] >= 35]


def test_repeated_timestamps_lose_no_frame(tmp_path):
    even = film_cards(tmp_path / "even.mkv", f"{H264} -bf 0", audio="-c:a flac")
    ffmpeg("-i", even, "-c", "copy", "-bsf:v", "setts=ts=floor(TS/80)*80", source := tmp_path / "in.mkv")
    with av.open(source) as container:
        assert len({packet.pts for packet in container.demux(video=0) if packet.size}) == FRAMES / 2
    copy_video(source, out := tmp_path / "out.mp4")
    assert played(out)[0] == pytest.approx(np.arange(FRAMES) / 25)


@pytest.mark.parametrize(("fps", "expected"), [(None, 50), (10, 10)])
def test_a_bare_stream_has_no_timestamps(fps, expected, tmp_path):
    source = film_cards(tmp_path / "in.h264", H264, fps=50, audio=None)
    _, frames = copy_video(source, tmp_path / "out.mp4", fps=fps, start="20f")
    assert [(frame.time, number_on(rgb_of(frame))) for frame in frames] == [(n / expected, n) for n in range(20, 30)]


def test_an_edit_list_hides_frames_that_the_header_counts(tmp_path):
    ffmpeg("-ss", 0.2, "-i", film_cards(tmp_path / "whole.mp4", H264), "-c", "copy", source := tmp_path / "in.mp4")
    with av.open(source) as container:
        assert container.streams.video[0].frames == FRAMES
    _, frames = copy_video(source, out := tmp_path / "out.mp4")
    assert [(frame.index, number_on(rgb_of(frame))) for frame in frames] == list(enumerate(range(5, FRAMES)))
    assert beeps(out) == pytest.approx([(BEEP_FRAME - 5) / 25], abs=0.003)
    _, later = copy_video(source, out, start="15f")
    assert (later[0].index, number_on(rgb_of(later[0]))) == (15, 20)


def test_a_recording_that_starts_between_keyframes(tmp_path):
    whole = film_cards(tmp_path / "whole.ts", H264)
    with av.open(whole) as container:
        third = [packet.pos for packet in container.demux(video=0)][3]
    (source := tmp_path / "in.ts").write_bytes(whole.read_bytes()[third:])
    reader, frames = copy_video(source, out := tmp_path / "out.mp4")
    assert [(frame.index, number_on(rgb_of(frame))) for frame in frames] == list(enumerate(range(8, FRAMES)))
    assert not reader.warnings
    assert beeps(out) == pytest.approx([(BEEP_FRAME - 8) / 25], abs=0.003)
    assert number_on(rgb_of(copy_video(source, out, start="18f")[1][0])) == 26


def test_joined_recordings_whose_size_and_clock_change(tmp_path):
    shapes = ["format=yuv420p", "scale=384:288,setsar=4/3,format=yuv420p", "scale=144:144,setsar=1,format=yuv420p"]
    pieces = [
        film_cards(tmp_path / f"{n}.ts", H264, first=30 * n, filters=shape, audio=f"-c:a ac3 -ac {channels}")
        for n, (shape, channels) in enumerate(zip(shapes, (2, 6, 2), strict=True))
    ]
    (source := tmp_path / "in.ts").write_bytes(b"".join(piece.read_bytes() for piece in pieces))
    _, frames = copy_video(source, out := tmp_path / "out.mp4")
    assert {frame.picture.size for frame in frames} == {SIZE}
    assert [frame.time for frame in frames] == pytest.approx(np.arange(90) / 25)
    assert [number_on(rgb_of(frame)) for frame in frames[:60]] == list(range(60))
    square = rgb_of(frames[-1])
    assert number_on(square[:, 56:200]) == 89 and square[:, :54].max() == square[:, 202:].max() == 0
    assert beeps(out) == pytest.approx([(30 * n + BEEP_FRAME) / 25 for n in range(3)], abs=0.021)
    _, later = copy_video(source, out, start="50f")
    assert (later[0].time, later[0].picture.size, number_on(rgb_of(later[0]))) == (2.0, SIZE, 50)
    assert beeps(out) == pytest.approx([(60 + BEEP_FRAME - 50) / 25], abs=0.021)


@pytest.mark.parametrize(
    ("stored", "degrees"), [("transpose=clock", 90), ("hflip,vflip", 180), ("transpose=cclock", 270)]
)
def test_a_rotation_flag_is_applied(stored, degrees, tmp_path):
    turned = film_cards(tmp_path / "turned.mp4", H264, filters=f"{stored},format=yuv420p", audio=None, frames=8)
    with av.open(turned) as plain, av.open(source := tmp_path / "in.mp4", "w") as flagged:
        stream = flagged.add_stream_from_template(plain.streams.video[0])
        stream.set_display_rotation(degrees)
        for packet in filter(lambda packet: packet.size, plain.demux()):
            packet.stream = stream
            flagged.mux(packet)
    copy_video(source, out := tmp_path / "out.mp4")
    picture = played(out)[1][7]
    assert picture.shape[1::-1] == SIZE and number_on(picture) == 7 and colour_error(picture) <= 6


def test_interlaced_motion_leaves_no_comb(tmp_path):
    options, filters = f"{H264} -flags +ildct+ilme", "interlace=lowpass=off,format=yuv420p"
    source = film_cards(tmp_path / "in.ts", options, fps=50, first=1, filters=filters)
    _, frames = copy_video(source, tmp_path / "out.mp4")
    assert [frame.time for frame in frames] == pytest.approx(np.arange(15) / 25)
    assert [number_on(rgb_of(frame)) for frame in frames] == list(range(1, 31, 2))
    woven = played(source)[1][5]
    assert np.ptp(woven[10:60, 48, 1]) > 150 and np.ptp(rgb_of(frames[5])[10:60, 48, 1]) < 30


def test_every_audio_track_is_kept_and_cover_art_is_not(tmp_path):
    cv2.imwrite(str(cover := tmp_path / "cover.png"), np.zeros((600, 600, 3), np.uint8))
    options = (
        f"-map 0 -map 1 -map 1 -map 2 {H264} -c:v:1 png -disposition:v:1 attached_pic -metadata:s:a:1 language=deu"
    )
    source = film_cards(tmp_path / "in.mp4", options, audio="-c:a:0 aac -c:a:1 alac", inputs=("-i", cover))
    reader, frames = copy_video(source, out := tmp_path / "out.mp4")
    assert (reader.info.width, len(frames)) == (SIZE[0], FRAMES)
    with av.open(out) as container:
        assert [stream.language for stream in container.streams.audio] == ["und", "deu"]
    assert [*beeps(out, 0), *beeps(out, 1)] == pytest.approx([BEEP_FRAME / 25] * 2, abs=0.003)


@pytest.mark.parametrize("codec", ["aac", "flac"])
def test_audio_that_starts_after_the_video(codec, tmp_path):
    source = film_cards(tmp_path / "in.mkv", H264, audio=f"-af atrim=start=0.3 -c:a {codec}")
    copy_video(source, out := tmp_path / "out.mp4")
    assert beeps(out) == pytest.approx([BEEP_FRAME / 25], abs=0.003)


@pytest.mark.parametrize("suffix", [".png", ".JPG", ".webp", ".bmp", ".tif"])
def test_a_folder_of_numbered_images(suffix, tmp_path):
    (folder := tmp_path / "50% frames").mkdir()
    for number in range(12):
        cv2.imwrite(str(folder / f"match 2 %d_{number + 1}{suffix}"), card(number)[..., ::-1])
    (folder / "._match_1.png").write_bytes(b"left by a Mac")
    reader, frames = copy_video(folder, out := tmp_path / "out.mp4", fps=50, start="0.04")
    assert [(f.index, f.time, number_on(rgb_of(f))) for f in frames] == [(n, n / 50, n) for n in range(2, 12)]
    assert reader.info.frame_count == 10 and not reader.warnings
    assert colour_error(played(out)[1][0]) <= 6


def test_a_lone_interlaced_frame_among_progressive_ones(tmp_path):
    kinds = [("", 0, 4), ("-flags +ildct", 4, 1), ("", 5, 4)]
    pieces = [
        film_cards(tmp_path / f"{n}.h264", f"{H264} {flags}", first=n, frames=count, audio=None)
        for flags, n, count in kinds
    ]
    (source := tmp_path / "in.h264").write_bytes(b"".join(piece.read_bytes() for piece in pieces))
    _, frames = copy_video(source, tmp_path / "out.mp4")
    assert [number_on(rgb_of(frame)) for frame in frames] == list(range(9))
