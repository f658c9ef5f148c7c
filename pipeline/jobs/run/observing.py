"""The observations of a video of several pieces, which are the same on one machine as on many.

The ball is sought where the tracker expects it, so two runs that start at different frames search different crops, and
once the ball is hidden their guesses part for good. Hence every piece is observed afresh, with a guiding tracker of
its own, whether or not the piece before it was at hand. One further tracker follows the observations of them all.
"""

from collections.abc import Iterator
from contextlib import closing

from detectors.picture import Frame
from pipeline.analyser import Analyser
from pipeline.jobs.run.memory import release_free_memory
from pipeline.jobs.run.parts import Stretch
from pipeline.jobs.run.pieces import WARM_UP_S, Numbering
from pipeline.settings import Settings
from pipeline.video.reader import VideoReader
from tracker.records import Observation, Scene


def observe_pieces(
    reader: VideoReader, pieces: list[Stretch], scene: Scene, settings: Settings
) -> Iterator[tuple[Frame, Observation]]:
    """The first piece's warm-up is given too, and the last piece goes on until the caller stops."""
    numbering = Numbering()
    for piece in pieces:
        release_free_memory()
        numbering.start_piece()
        with closing(Analyser(scene, settings).steps(reader.since(piece.from_s - WARM_UP_S))) as steps:
            for frame, observation, _ in steps:
                if frame.time >= piece.until_s and piece is not pieces[-1]:
                    break
                if frame.time >= piece.from_s:
                    yield frame, numbering.apply(observation)
                elif piece is pieces[0]:
                    yield frame, observation
            else:
                return  # The video has ended, whatever its header promised.
