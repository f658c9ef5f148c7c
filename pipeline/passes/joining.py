"""Makes one stream of the pieces' observations, with the same ids and teams throughout, and steady cameras."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import tee

from calibration.steadying import View, steadied
from detectors.players.hindsight import players_with_hindsight
from detectors.players.identities import join_ids, keep_team_letters, renumbered
from pipeline.passes.job import OBSERVED, REFINED, Job
from pipeline.passes.pieces import Piece
from pipeline.passes.slow_motion import retimed
from tracker.records import Observation, Scene

_LEAST_PAUSE_S = 0.1
"""Two pieces' capture clocks may differ by less than this without any freeze, as each fits its own cadence."""


def whole_observations(job: Job) -> Iterator[Observation]:
    """Players are linked here, not piece by piece, so that one who is out of the picture at a seam is known again."""
    if not job.request.hindsight:
        return join((piece, job.read(OBSERVED, piece)) for piece in job.pieces)
    refined = _in_a_row((piece, job.read(REFINED, piece)) for piece in job.pieces)
    if not job.request.settings.camera:
        refined = with_steady_cameras(refined, job.scene)
    return players_with_hindsight(retimed(refined), job.scene)


def with_steady_cameras(observations: Iterable[Observation], scene: Scene) -> Iterator[Observation]:
    ahead, behind = tee(observations)
    views = (View(seen.time, seen.camera, not seen.repeat, seen.cut) for seen in ahead)
    for camera, seen in zip(steadied(views, (scene.width, scene.height)), behind, strict=True):
        yield replace(seen, camera=camera)


def join(pieces: Iterable[tuple[Piece, Iterable[Observation]]]) -> Iterator[Observation]:
    """The pieces without their margins, as if they had been observed in one go."""
    return keep_team_letters(join_ids(_in_a_row(pieces)))


def _in_a_row(pieces: Iterable[tuple[Piece, Iterable[Observation]]]) -> Iterator[Observation]:
    last: Observation | None = None
    unused_id = 0
    for piece, observations in pieces:
        # Each piece numbers its players afresh, and takes some seconds to notice that a take is in slow motion.
        first_id, playback = unused_id, last and last.seeming_playback
        for seen in _after(last, piece, observations):
            playback = None if seen.cut or seen.seeming_playback or not seen.camera else playback
            if playback and last:
                seen = replace(seen, seeming_playback=playback, replay=last.replay)
            seen = renumbered(seen, first_id.__add__)
            unused_id = max(
                [unused_id, *((one.id or 0) + 1 for one in seen.players), *(one.id + 1 for one in seen.people)]
            )
            # After damage, a piece may have counted frames that could not be decoded.
            last = replace(seen, frame=last.frame + 1 if last else seen.frame)
            yield last


def _after(last: Observation | None, piece: Piece, observations: Iterable[Observation]) -> Iterator[Observation]:
    """The piece without its margin, on the capture clock of `last`, the previous piece's last frame.

    That clock stops while the video freezes, and a piece knows of no freeze before its margin.
    """
    shift_s = 0.0
    for seen in observations:
        if seen.time >= piece.from_s:
            yield replace(seen, captured=round(seen.capture_time + shift_s, 6)) if shift_s else seen
        elif last and seen.time == last.time and abs(last.capture_time - seen.capture_time) > _LEAST_PAUSE_S:
            shift_s = last.capture_time - seen.capture_time
