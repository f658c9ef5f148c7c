"""Planting balls, and training the verifier on them. `make test-training` runs these."""

import numpy as np
import pytest

torch = pytest.importorskip("torch", reason="needs the train extra: make test-training")

from calibration.sessions import cpu_session  # noqa: E402
from detectors.ball.verifier import (  # noqa: E402
    CELL_PX,
    MODEL,
    PATCH_PX,
)
from training.ball_pasting import draw_sprite  # noqa: E402
from training.verifier.__main__ import export  # noqa: E402
from training.verifier.batches import BatchSampler  # noqa: E402
from training.verifier.network import VerifierNetwork  # noqa: E402
from training.verifier.patches import SIDE_PX, Patches  # noqa: E402
from training.verifier.planting import Planter  # noqa: E402

GRASS = np.array([105, 105, 105, 105, 115], np.float32)
PLACE = np.array([21.5, 25.5])


@pytest.fixture(scope="module")
def planter():
    rng = np.random.default_rng(0)
    return Planter([draw_sprite(rng) for _ in range(20)], PATCH_PX, rng)


@pytest.mark.parametrize(("way", "most_false"), [("plant_corner", 0.1), ("plant_hands", 0.3)])
def test_the_shipped_verifier_finds_a_ball_at_a_flag_or_in_hands_and_seldom_in_those_alone(planter, way, most_false):
    """A white glove is much like a ball."""

    def best_logits(ball_px):
        rng, patches = np.random.default_rng(1), np.tile(GRASS, (40, PATCH_PX, PATCH_PX, 1))
        for patch in patches:
            getattr(planter, way)(patch, PLACE, ball_px, rng)
        (maps,) = cpu_session(MODEL).run(None, {"pixels": patches.clip(0, 255).astype(np.uint8)})
        column, row = (PLACE // CELL_PX).astype(int)
        return maps[:, 0, row - 1 : row + 2, column - 1 : column + 2].max(axis=(1, 2))

    assert np.mean(best_logits(8.0) > 0) > 0.85
    assert np.mean(best_logits(0.0) > 0) < most_false


def test_the_int8_export_agrees_with_the_network(planter, tmp_path):
    pixels = np.tile(GRASS.astype(np.uint8), (2, SIDE_PX, SIDE_PX, 1))
    sampler = BatchSampler(Patches(pixels, np.array([(0, 0), (1e3, 1e3)]), np.array([False, True])), planter)
    torch.manual_seed(0)
    network, batch = VerifierNetwork(), sampler.sample(1)
    with torch.no_grad():
        for _ in range(15):  # for the batch norms to learn their statistics
            network(torch.from_numpy(batch.pixels[::4]))
        export(network, sampler, tmp_path)
        expected = network(torch.from_numpy(batch.pixels)).numpy()
    (maps,) = cpu_session(tmp_path / "verifier.onnx").run(None, {"pixels": batch.pixels})
    assert np.corrcoef(maps[:, 0].ravel(), expected[:, 0].ravel())[0, 1] > 0.95
