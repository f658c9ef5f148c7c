import pytest

from pipeline.jobs.run import economy
from pipeline.jobs.run.economy import Economy, choose_economy, sustainable_fps
from pipeline.video.info import VideoInfo

FULL_HD = VideoInfo(1920, 1080, 25)


@pytest.mark.parametrize(
    ("slowness", "size", "chosen"),
    [(0.01, None, Economy(None)), (100, None, Economy("360", True)), (100, "720", Economy("720", True))],
)
def test_a_slow_machine_gives_up_the_picture_but_not_a_size_that_was_asked_for(monkeypatch, slowness, size, chosen):
    monkeypatch.setattr(economy, "_probes_s", lambda: (0.035 * slowness, 0.005 * slowness))
    assert choose_economy(FULL_HD, size) == chosen


def test_each_economy_raises_the_measured_rate():
    options = Economy(None), Economy(None, True), Economy("540", True), None
    rates = [sustainable_fps(FULL_HD, one) for one in options]
    assert 0 < rates[0] < rates[1] < rates[2] < rates[3]
