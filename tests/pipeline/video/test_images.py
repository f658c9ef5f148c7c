import cv2
import numpy as np
import pytest

from pipeline.video.reader import VideoReader


def read(folder, names, **options):
    for name in names:
        cv2.imwrite(str(folder / f"{name}.png"), np.zeros((16, 16, 3), np.uint8))
    with VideoReader(folder, fps=10, **options) as reader:
        return [(frame.index, round(frame.time * 10)) for frame in reader], reader.warnings


@pytest.mark.parametrize("every", [1, 5])
def test_missing_numbers_keep_their_time_and_are_named(tmp_path, every):
    slots = [*range(8), *range(28, 34)]
    names = [f"match2_{1 + every * slot:04}" for slot in slots]
    frames, (warning,) = read(tmp_path, names)
    assert frames == list(enumerate(slots))
    assert f"20 images between {names[7]}.png and {names[8]}.png" in warning
    assert read(tmp_path, names, start="2.9")[0] == frames[9:]


@pytest.mark.parametrize(
    "names",
    [
        [7],
        range(0, 60, 5),
        [*range(0, 60, 5), 58],
        [round(number * 1000 / 30) for number in range(12)],
        [f"half{half}_{number}" for half in (1, 2) for number in (1, 2, 3)],
        [20240101120058, 20240101120059, 20240101120100],
        ["a1", "b1", "c1"],
    ],
)
def test_other_ways_of_numbering_are_ordinary(tmp_path, names):
    assert read(tmp_path, names) == ([(number, number) for number in range(len(names))], [])
