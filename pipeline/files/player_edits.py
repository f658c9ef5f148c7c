"""What a user's edits of teams and ids do to a frame's players."""

from collections.abc import Iterable
from dataclasses import replace

from pipeline.files.edits import Swap, TeamChange
from pipeline.files.observation_json import id_of_name
from tracker.records import Player


def edited_players(players: tuple[Player, ...], frame: int, edits: Iterable[Swap | TeamChange]) -> tuple[Player, ...]:
    """Each edit names the players as those before it left them, which is how its user saw them."""
    for edit in edits:
        if isinstance(edit, TeamChange):
            players = tuple(replace(one, team=edit.team) if one.label == edit.player else one for one in players)
        elif frame >= edit.frame:
            players = tuple(_swapped(one, edit) if one.label in edit.players else one for one in players)
    return players


def _swapped(player: Player, swap: Swap) -> Player:
    other = player.label == swap.players[0]
    label, team = swap.players[other], swap.teams[other]
    number, name = (id_of_name(label), label) if isinstance(label, str) else (label, None)
    player = replace(player, id=number, name=name)
    return replace(player, team=team, role="goalkeeper" if label == swap.goalkeeper else None) if team else player
