"""An `Analyser` for a video of several pieces, which gives the same results on one machine as on many.

The ball is sought where the tracker expects it, so two runs that start at different frames search different crops, and
once the ball is hidden their guesses part for good. Hence every piece is observed afresh, with a guiding tracker of
its own, whether or not the piece before it was at hand. One further tracker follows the observations of them all.
"""

from collections.abc import Iterable, Iterator

from detectors.picture import Frame
from pipeline.analyser import Surveyor
from pipeline.jobs.run.memory import release_free_memory
from pipeline.jobs.run.parts import Stretch
from pipeline.jobs.run.pieces import WARM_UP_S, Numbering
from pipeline.settings import Settings
from pipeline.tracking import Result, Settler, new_tracker
from pipeline.video.reader import VideoReader
from tracker.records import Observation, Scene


class Relay:
    def __init__(
        self, scene: Scene, settings: Settings, *, picture_size: tuple[int, int] | None, keep_hypotheses: bool
    ) -> None:
        self._scene, self._settings = scene, settings
        self._settler = Settler(new_tracker(scene, settings), picture_size, keep_hypotheses)

    def process(self, reader: VideoReader, pieces: list[Stretch]) -> Iterator[Result]:
        """The first piece's warm-up has results too, and the last piece goes on until the caller stops."""
        numbering = Numbering()
        for piece in pieces:
            release_free_memory()
            numbering.start_piece()
            for frame, observation in self._observe(reader.since(piece.from_s - WARM_UP_S)):
                if frame.time >= piece.until_s and piece is not pieces[-1]:
                    break
                if frame.time >= piece.from_s:
                    yield from self._settler.push(frame, numbering.apply(observation))
                elif piece is pieces[0]:
                    yield from self._settler.push(frame, observation)
            else:
                break  # The video has ended, whatever its header promised.
        yield from self._settler.flush()

    def provisional(self) -> Result | None:
        return self._settler.provisional()

    def _observe(self, frames: Iterable[Frame]) -> Iterator[tuple[Frame, Observation]]:
        surveyor, guide = Surveyor(self._scene, self._settings), new_tracker(self._scene, self._settings)
        with surveyor.surveying(frames) as surveys:
            for survey in surveys:
                observation = surveyor.observer.observe(survey, guide.expected(survey.frame.time))
                guide.push(observation)
                yield survey.frame, observation
