import numpy as np
import pytest

from calibration.pitch import Pitch
from detectors.restarts import on_deserted_spots
from tracker.records import Player

SPOT, BESIDE = (-41.5, 0.2, 0), (-41.5, 2, 0)
MIDFIELD = [Player(x, y) for x in (-5, 5, 15) for y in (-20, 0, 20)]
KEEPER, TAKER = Player(-52, 0), Player(-38, 1)


@pytest.mark.parametrize(
    ("players", "is_paint"),
    [([*MIDFIELD, KEEPER], True), ([*MIDFIELD, KEEPER, TAKER], False), ([KEEPER], False), ([], False)],
    ids=["play is far away", "a penalty", "the taker is missed", "nobody is seen"],
)
def test_what_lies_on_the_penalty_spot_is_paint_only_when_the_play_is_elsewhere(players, is_paint):
    places = np.array([SPOT, BESIDE, (np.nan,) * 3])
    assert on_deserted_spots(places, Pitch(), players).tolist() == [is_paint, False, False]
