import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from tracker.beam import Beam, Candidates

ROW = np.dtype((float, (1,)))


def candidates(weights, strata, parents=None):
    count = len(weights)
    parents = np.zeros(count, int) if parents is None else np.array(parents)
    return Candidates(np.array(weights, float)[:, None], np.array(weights, float), parents, np.array(strata))


@given(st.lists(st.floats(-50, 50), min_size=1, max_size=60), st.integers(1, 20))
def test_without_reserved_places_it_is_the_papers_top_k(weights, width):
    beam = Beam(width, 0, ROW, reserved_share=0.0)
    beam.advance(candidates(weights, np.arange(len(weights)) % 5), len(weights))
    best = sorted(weights, reverse=True)[:width]
    assert beam.current[:, 0].tolist() == best
    assert np.allclose(beam.log_weights, np.array(best) - best[0])


def test_a_weak_stratum_keeps_its_share():
    beam = Beam(8, 0, ROW, reserved_share=0.5)
    beam.advance(candidates([*range(20, 0, -1), -30, -31, -32], [0] * 20 + [40] * 3), 23)
    assert beam.current[:, 0].tolist() == [20, 19, 18, 17, 16, 15, -30, -31]


def test_the_chain_follows_parents_through_the_ring():
    beam = Beam(2, 2, ROW, reserved_share=0.0)
    for frame in range(9):
        beam.advance(candidates([10 * frame + 1, 10 * frame], [0, 0], parents=[1, 0] if frame else [0, 0]), 2)
    assert beam.best_chain(3)[:, 0].tolist() == [61, 70, 81]
