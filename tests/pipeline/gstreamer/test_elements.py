import json
import time
from itertools import islice

import numpy as np
import pytest

from detectors.picture import Frame
from pipeline.analyser import Analyser
from pipeline.files.track import read_track
from pipeline.settings import Settings
from pipeline.video.reader import VideoReader
from tracker.records import Scene

FRAME_NS = 40_000_000
BARS = "videotestsrc num-buffers={} ! video/x-raw,format=I420,width=64,height=36,framerate=25/1"
FED = "appsrc name=source format=time max-bytes=0"


def meta(sample):
    return sample.get_buffer().get_custom_meta("MonoballMeta").get_structure()


def fields(samples, name):
    return [meta(sample).get_value(name) for sample in samples]


def positions(samples):
    return np.array([fields(samples, axis) for axis in "xyz"], float).T


def pixels(sample):
    buffer = sample.get_buffer()
    return np.frombuffer(buffer.extract_dup(0, buffer.get_size()), np.uint8)


def analysed(frames, lag):
    """The positions that `run` would give."""
    analyser = Analyser(Scene(25, *frames[0].picture.size), Settings(lag=lag))
    found = np.array([result.estimate.position or [np.nan] * 3 for result in analyser.process(frames)])
    assert np.isfinite(found[-1]).all()
    return found


@pytest.fixture(scope="module")
def frames(match_video):
    with VideoReader(match_video) as reader:
        return [
            Frame(frame.index, frame.time, frame.picture.resized(frame.picture.size)) for frame in islice(reader, 12)
        ]


def sample_of(gst, picture, index, layout="I420", padding=0):
    """A buffer whose rows are followed by `padding` bytes of rubbish."""
    Gst, GstVideo = gst.Gst, gst.GstVideo
    colours = (
        [picture.u, picture.v] if layout == "I420" else [np.dstack([picture.u, picture.v]).reshape(len(picture.u), -1)]
    )
    planes = [np.pad(plane, ((0, 0), (0, padding)), constant_values=255) for plane in (picture.y, *colours)]
    buffer = Gst.Buffer.new_wrapped(b"".join(plane.tobytes() for plane in planes))
    buffer.pts, buffer.duration = index * FRAME_NS, FRAME_NS
    offsets = [*np.cumsum([0, *(plane.size for plane in planes[:-1])]).tolist(), 0, 0][:4]
    strides = [*(plane.shape[1] for plane in planes), 0, 0][:4]
    kind = getattr(GstVideo.VideoFormat, layout)
    GstVideo.buffer_add_video_meta_full(buffer, 0, kind, *picture.size, len(planes), offsets, strides)
    caps = "video/x-raw,format={},width={},height={},framerate=25/1,colorimetry=bt709".format(layout, *picture.size)
    return Gst.Sample.new(buffer, Gst.Caps.from_string(caps), None, None)


def feed(run, samples):
    source = run.pipeline.get_by_name("source")
    run.pipeline.set_state(run.pipeline.current_state.PLAYING)
    for sample in samples:
        source.emit("push-sample", sample)
    source.emit("end-of-stream")


@pytest.mark.parametrize(("layout", "padding"), [("I420", 0), ("I420", 36), ("NV12", 64)])
def test_any_layout_gives_the_track_and_the_drawing_of_run(gst, launch, frames, layout, padding):
    from overlays.overlay import Overlay

    run = launch(
        f"{FED} ! monoballtrack lag=4 ! monoballoverlay ! videoconvert ! video/x-raw,format=I420 ! appsink name=out"
    )
    feed(run, [sample_of(gst, frame.picture, frame.index, layout, padding) for frame in frames])
    run.wait()
    scene = Scene(25, *frames[0].picture.size)
    size, overlay = (scene.width, scene.height), Overlay(scene, (scene.width, scene.height))
    results = Analyser(scene, Settings(lag=4), picture_size=size).process(frames)
    for sample, result in zip(run.samples["out"], results, strict=True):
        picture = result.frame.picture
        overlay.draw(picture.planes, result.observation, result.estimate)
        assert np.array_equal(pixels(sample), np.r_[picture.y.ravel(), picture.u.ravel(), picture.v.ravel()])
        assert sample.get_buffer().pts == result.frame.index * FRAME_NS
    assert tuple(positions([sample])[0]) == result.estimate.position
    assert json.loads(meta(sample).get_string("message"))["camera"]["K"] == result.observation.camera.K.tolist()
    assert not np.array_equal(picture.y, frames[-1].picture.y)


@pytest.mark.parametrize("layout", ["I420", "NV12"])
def test_the_overlay_draws_between_padded_rows(gst, launch, frames, layout):
    tracked = launch(f"{FED} ! monoballtrack lag=0 ! monoballoverlay ! appsink name=out")
    feed(tracked, [sample_of(gst, frame.picture, frame.index, layout) for frame in frames[:4]])
    tracked.wait()
    padded = [sample_of(gst, frame.picture, frame.index, layout, 32) for frame in frames[:4]]
    for place, source in enumerate(tracked.samples["out"]):
        buffer = padded[place].get_buffer().copy_deep()
        buffer.copy_into(source.get_buffer(), gst.Gst.BufferCopyFlags.META, 0, 2**64 - 1)
        padded[place] = gst.Gst.Sample.new(buffer, padded[place].get_caps(), None, None)
    run = launch(f"{FED} ! monoballoverlay ! appsink name=out")
    feed(run, padded)
    run.wait()
    width, height = frames[0].picture.size
    drawn, expected = pixels(run.samples["out"][-1]), pixels(tracked.samples["out"][-1])
    luma_bytes, row = (width + 32) * height, width if layout == "NV12" else width // 2
    planes = [drawn[:luma_bytes].reshape(height, -1), drawn[luma_bytes:].reshape(-1, row + 32)]
    assert all((plane[:, -32:] == 255).all() for plane in planes)
    assert np.array_equal(np.concatenate([plane[:, :-32].ravel() for plane in planes]), expected)
    assert not np.array_equal(planes[0][:, :-32], frames[3].picture.y)


def test_a_tee_keeps_its_other_branch_clean(gst, launch, frames):
    run = launch(
        f"{FED} ! monoballtrack lag=2 hypotheses=true ! tee name=t"
        " t. ! queue ! monoballoverlay style=debug landing=true ! appsink name=drawn t. ! queue ! appsink name=clean"
    )
    originals = [sample_of(gst, frame.picture, frame.index) for frame in frames[:5]]
    feed(run, originals)
    run.wait()
    for original, clean, drawn in zip(originals, run.samples["clean"], run.samples["drawn"], strict=True):
        assert np.array_equal(pixels(clean), pixels(original))
        assert not np.array_equal(pixels(drawn), pixels(original))
        assert meta(drawn).has_field("hypotheses")


def test_the_overlay_may_draw_after_a_scaler(gst, launch, frames):
    run = launch(
        f"{FED} ! monoballtrack lag=2 ! videoscale ! video/x-raw,width=480,height=270 ! tee name=t"
        " t. ! queue ! monoballoverlay ! appsink name=drawn t. ! queue ! appsink name=clean"
    )
    feed(run, [sample_of(gst, frame.picture, frame.index) for frame in frames[:5]])
    run.wait()
    drawn, clean = run.samples["drawn"][-1], run.samples["clean"][-1]
    changed = (pixels(drawn) != pixels(clean))[: 480 * 270].reshape(270, 480)
    u, v = (round(meta(drawn).get_value(axis) / 2) for axis in "uv")
    assert changed[v - 6 : v + 6, u - 6 : u + 6].any() and changed.mean() < 0.15


def test_shared_buffers_from_a_tee_get_no_meta(launch):
    run = launch(
        f"{BARS.format(6)} ! tee name=t t. ! queue ! monoballtrack lag=3 ! monoballoverlay ! appsink name=tracked"
        " t. ! queue ! appsink name=plain"
    )
    run.play()
    assert fields(run.samples["tracked"], "frame") == list(range(6))
    assert [sample.get_buffer().get_custom_meta("MonoballMeta") for sample in run.samples["plain"]] == [None] * 6


@pytest.mark.parametrize(("lag", "count"), [(0, 3), (50, 7), (5, 0)])
def test_held_frames_are_drained_at_the_end(launch, tmp_path, lag, count):
    run = launch(f"{BARS.format(count)} ! monoballtrack lag={lag} track-file={tmp_path}/t.csv ! appsink name=out")
    run.play()
    assert fields(run.samples["out"], "frame") == list(range(count))
    assert [row.frame for path in tmp_path.iterdir() for row in read_track(path)] == list(range(count))


def test_the_lag_is_added_to_the_latency(gst, launch):
    latencies = []
    for element in ("identity", "monoballtrack lag=10"):
        caps = "video/x-raw,format=NV12,width=64,height=36,framerate=30000/1001"
        run = launch(f"videotestsrc is-live=true ! {caps} ! {element} ! monoballoverlay ! fakesink sync=true")
        run.play(gst.Gst.MessageType.ASYNC_DONE)
        query = gst.Gst.Query.new_latency()
        assert run.pipeline.query(query)
        latencies.append(query.parse_latency())
        run.pipeline.set_state(gst.Gst.State.NULL)
    assert latencies[1][0]
    assert latencies[1][1] - latencies[0][1] == pytest.approx(10 * 1001 / 30000 * 1e9, abs=2)


def test_a_seek_starts_afresh_and_keeps_the_sources_numbering(gst, launch, match_video, tmp_path):
    Gst = gst.Gst
    run = launch(
        f"filesrc location={match_video} ! decodebin ! monoballtrack lag=3 track-file={tmp_path}/t.csv"
        " ! monoballoverlay ! appsink name=out"
    )
    run.pipeline.set_state(Gst.State.PAUSED)
    run.wait(Gst.MessageType.ASYNC_DONE)
    with VideoReader(match_video, start="40f") as reader:
        expected = analysed(list(reader), lag=3)
    drawings = []
    for _ in ("while frames are held", "after the end"):
        run.samples["out"].clear()
        assert run.pipeline.seek_simple(Gst.Format.TIME, Gst.SeekFlags.FLUSH | Gst.SeekFlags.ACCURATE, 40 * FRAME_NS)
        run.play()
        assert fields(run.samples["out"], "frame") == [row.frame for row in read_track(tmp_path / "t.csv")]
        assert fields(run.samples["out"], "time") == pytest.approx(np.arange(40, 50) / 25)
        assert fields(run.samples["out"], "frame") == list(range(40, 50))
        np.testing.assert_allclose(positions(run.samples["out"]), expected, atol=1e-3)
        drawings.append(pixels(run.samples["out"][1]))
    assert np.array_equal(*drawings)


def test_new_caps_in_mid_stream_lose_no_frame(gst, launch, frames):
    shapes = [((960, 540), "I420")] * 4 + [((960, 540), "NV12")] * 4 + [((640, 360), "I420")] * 4
    run = launch(f"{FED} ! monoballtrack lag=6 ! monoballoverlay ! appsink name=out")
    pairs = zip(frames, shapes, strict=True)
    feed(run, [sample_of(gst, frame.picture.resized(size), frame.index, layout) for frame, (size, layout) in pairs])
    run.wait()
    out = run.samples["out"]
    caps = [sample.get_caps().get_structure(0) for sample in out]
    assert [((each["width"], each["height"]), each["format"]) for each in caps] == shapes
    assert [sample.get_buffer().get_size() for sample in out] == [w * h * 3 // 2 for (w, h), _ in shapes]
    assert fields(out, "frame") == list(range(12))
    assert fields(out, "width") == [size[0] for size, _ in shapes]
    # A new pixel format is no reason to lose the ball.
    np.testing.assert_allclose(positions(out[:8]), analysed(frames[:8], lag=6), atol=1e-3)


def test_odd_sizes_and_oblong_pixels_pass_through(launch):
    caps = "video/x-raw,format=NV12,width=99,height=57,pixel-aspect-ratio=4/3,framerate=0/1"
    run = launch(
        f"videotestsrc num-buffers=1 ! {caps} ! monoballtrack ! monoballoverlay style=debug ! appsink name=out"
    )
    run.play()
    assert fields(run.samples["out"], "width") == [132]


def test_a_pool_smaller_than_the_lag_is_not_starved(gst, launch):
    Gst = gst.Gst
    caps = Gst.Caps.from_string("video/x-raw,format=I420,width=64,height=36,framerate=25/1")
    pool = Gst.BufferPool()
    config = pool.get_config()
    Gst.BufferPool.config_set_params(config, caps, 64 * 36 * 3 // 2, 2, 2)
    assert pool.set_config(config) and pool.set_active(True)
    run = launch(f"{FED} ! monoballtrack lag=10 ! appsink name=out")
    source = run.pipeline.get_by_name("source")
    source.set_property("caps", caps)
    run.pipeline.set_state(Gst.State.PLAYING)
    impatient = Gst.BufferPoolAcquireParams()
    impatient.flags = Gst.BufferPoolAcquireFlags.DONTWAIT
    deadline = time.monotonic() + 120
    for index in range(15):
        while (buffer := pool.acquire_buffer(impatient)[1]) is None:
            assert time.monotonic() < deadline, "the pool's buffers never came back"
            time.sleep(0.01)
        buffer.memset(0, index, buffer.get_size())
        buffer.pts = index * FRAME_NS
        source.emit("push-buffer", buffer)
        del buffer
    source.emit("end-of-stream")
    run.wait()
    assert [set(pixels(sample)) for sample in run.samples["out"]] == [{index} for index in range(15)]


def test_other_events_keep_their_place_among_the_buffers(gst, launch):
    Gst, order = gst.Gst, []
    run = launch(f"{BARS.format(8)} ! monoballtrack name=track lag=4 ! fakesink")
    track = run.pipeline.get_by_name("track")

    def insert_mark(pad, info):
        if info.get_buffer().pts == 5 * FRAME_NS:
            pad.send_event(Gst.Event.new_custom(Gst.EventType.CUSTOM_DOWNSTREAM, Gst.Structure.new_empty("mark")))
        return Gst.PadProbeReturn.OK

    def record(pad, info):
        if info.type & Gst.PadProbeType.BUFFER:
            order.append(info.get_buffer().pts // FRAME_NS)
        elif info.get_event().has_name("mark"):
            order.append("mark")
        return Gst.PadProbeReturn.OK

    track.get_static_pad("sink").add_probe(Gst.PadProbeType.BUFFER, insert_mark)
    track.get_static_pad("src").add_probe(Gst.PadProbeType.DATA_DOWNSTREAM, record)
    run.play()
    assert order == [0, 1, 2, 3, 4, "mark", 5, 6, 7]


def test_a_pipeline_stops_in_mid_stream_and_plays_again(gst, launch, tmp_path):
    run = launch(f"{BARS.format(30)} ! monoballtrack lag=5 track-file={tmp_path}/t.csv ! appsink name=out")
    run.pipeline.set_state(gst.Gst.State.PAUSED)
    run.wait(gst.Gst.MessageType.ASYNC_DONE)
    run.pipeline.set_state(gst.Gst.State.NULL)
    assert [path.name for path in tmp_path.iterdir()] == ["t.csv"]
    run.play()
    assert fields(run.samples["out"], "frame") == [row.frame for row in read_track(tmp_path / "t.csv")] == [*range(30)]


def test_a_live_pipeline_that_is_behind_skips_analysis_and_warns(gst, launch, frames):
    run = launch(f"{FED} is-live=true min-latency=0 ! monoballtrack lag=2 ! appsink name=out async=false")
    run.pipeline.set_start_time(gst.Gst.CLOCK_TIME_NONE)
    run.pipeline.set_base_time(gst.Gst.SystemClock.obtain().get_time() - 5 * gst.Gst.SECOND)
    feed(run, [sample_of(gst, frame.picture, frame.index) for frame in frames[:5]])
    run.wait()
    assert [json.loads(line)["crops"] for line in fields(run.samples["out"], "observation")] == [[]] * 5
    (warning,) = [each.parse_warning()[0] for each in run.messages if each.type == gst.Gst.MessageType.WARNING]
    assert "behind" in warning.message


@pytest.mark.parametrize(
    ("elements", "complaint"),
    [
        ("monoballtrack preset=magic", "no preset 'magic'"),
        ("monoballtrack pitch=big", "not a size"),
        ("monoballtrack track-file=/dev/null/t.csv", "no folder"),
        ("monoballtrack detector=missing.onnx track-file={track}", "missing.onnx"),
        ("monoballtrack ! monoballoverlay style=neon", "no style 'neon'"),
        ("capssetter caps=video/x-raw,width=640 ! monoballtrack track-file={track}", "too small"),
    ],
)
def test_errors_go_on_the_bus_and_spare_an_earlier_track(gst, launch, tmp_path, elements, complaint):
    track = tmp_path / "t.csv"
    track.write_text("earlier")
    run = launch(f"{BARS.format(3)} ! {elements.format(track=track)} ! fakesink")
    error, _ = run.play(gst.Gst.MessageType.ERROR).parse_error()
    assert complaint in error.message
    run.pipeline.set_state(gst.Gst.State.NULL)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]
