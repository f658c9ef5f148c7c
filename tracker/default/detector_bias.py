"""What the tracker learns of the detector that feeds it, so that anyone's detector works."""

import math


class SizeBias:
    """Learns how a detector's sizes relate to the ball's, from frames in which the ball is on the grass."""

    _MEMORY_FRAMES = 300
    _LEAST_FRAMES = 15
    _FIRST_SPREAD, _LEAST_SPREAD = 0.2, 0.1  # of the log of size's depth over true depth
    _FIRST_SPREAD_FRAMES = 10  # what that first guess counts for

    def __init__(self) -> None:
        self._frames, self._mean, self._variance = 0, 0.0, self._FIRST_SPREAD**2

    @property
    def spread(self) -> float:
        return max(math.sqrt(self._variance), self._LEAST_SPREAD)

    @property
    def depth_gain(self) -> float:
        return math.exp(-self._mean) if self._frames >= self._LEAST_FRAMES else math.nan

    def learn(self, size_depth: float, true_depth: float) -> None:
        error = math.log(size_depth / true_depth) - self._mean
        self._frames += 1
        self._mean += error / min(self._frames, self._MEMORY_FRAMES)
        if self._frames > 1:
            frames = min(self._frames + self._FIRST_SPREAD_FRAMES, self._MEMORY_FRAMES)
            self._variance += (error**2 - self._variance) / frames


class UsualScore:
    """The median and spread of the scores of a ball in motion, which no false alarm imitates."""

    _FIRST_MEDIAN, _FIRST_DEVIATION = 0.7, 0.09
    _FIRST_STEP, _LAST_STEP, _STEP_DECAY = 0.01, 0.002, 0.99  # how far each score moves the median towards it
    _LEAST_SPREAD = 0.09
    _SPREADS_PER_DEVIATION = 1.48  # for a Gaussian's median absolute deviation

    def __init__(self) -> None:
        self._median, self._deviation, self._step = self._FIRST_MEDIAN, self._FIRST_DEVIATION, self._FIRST_STEP

    def below(self, spreads: float) -> float:
        return self._median - spreads * max(self._SPREADS_PER_DEVIATION * self._deviation, self._LEAST_SPREAD)

    def learn(self, score: float) -> None:
        self._deviation += math.copysign(self._step / 2, abs(score - self._median) - self._deviation)
        self._median += math.copysign(self._step, score - self._median)
        self._step = max(self._STEP_DECAY * self._step, self._LAST_STEP)
