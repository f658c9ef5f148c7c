import pytest

from pipeline.video.info import VideoInfo
from pipeline.video.live import capacity
from pipeline.video.live.capacity import LivePreset, choose_preset, sustainable_fps

FULL_HD = VideoInfo(1920, 1080, 25)


@pytest.mark.parametrize(
    ("slowness", "size", "chosen"),
    [
        (0.01, None, LivePreset(None)),
        (100, None, LivePreset("360", True)),
        (100, "720", LivePreset("720", True)),
    ],
)
def test_a_slow_machine_gives_up_the_picture_but_not_a_size_that_was_asked_for(monkeypatch, slowness, size, chosen):
    monkeypatch.setattr(capacity, "_probes_s", lambda: (0.035 * slowness, 0.005 * slowness))
    assert choose_preset(FULL_HD, size) == chosen


def test_each_economy_raises_the_measured_rate():
    options = LivePreset(None), LivePreset(None, True), LivePreset("540", True), None
    rates = [sustainable_fps(FULL_HD, one) for one in options]
    assert 0 < rates[0] < rates[1] < rates[2] < rates[3]
