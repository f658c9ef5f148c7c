"""Truth from several cameras, the whole way from pictures."""

import numpy as np

from detectors.picture import Frame
from pipeline.analyser import Analyser
from pipeline.jobs.demo.filming import stage
from pipeline.jobs.demo.renderer import Renderer
from pipeline.settings import Settings
from tracker.baselines.windows import run_baseline
from tracker.metrics import AIRBORNE_M, compare

FRAMES = 40
SECOND_CAMERA = (-10, -58, 22)


def analyse(match, frames):
    renderer = Renderer(match)
    pictures = (Frame(index, float(match.times[index]), renderer.picture(index)) for index in frames)
    return match.scene, [result.observation for result in Analyser(match.scene, Settings(lag=0)).process(pictures)]


def test_ren_finds_a_flight_in_two_rendered_views():
    match = stage(size=(960, 540))
    kick = int(np.argmax(match.ball[:, 2] > 2 * AIRBORNE_M)) - 12
    frames = range(kick, kick + FRAMES)
    views = [analyse(view, frames) for view in (match, match.seen_from(SECOND_CAMERA))]
    errors = compare(run_baseline("ren", views), match.truth).errors_m[frames]
    airborne = match.ball[frames, 2] > AIRBORNE_M
    assert airborne.sum() > 20
    assert np.median(errors[airborne]) < 0.5
