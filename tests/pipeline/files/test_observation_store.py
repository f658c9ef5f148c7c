from contextlib import closing

from pipeline.files.observation_store import ObservationStore
from tracker.records import Observation, Player, Scene


def test_a_stretch_comes_back_whatever_its_players_are_called():
    names = ["plain", "pasted\u2028", "cp1252\x85", "last"]
    with closing(ObservationStore(Scene(25, 64, 48))) as store:
        for frame, name in enumerate(names):
            store.append(Observation(frame, frame / 25, players=(Player(0, 0, 1, name=name),)))
        assert [seen.players[0].name for seen in store.between(1, 2)] == names[1:3]
