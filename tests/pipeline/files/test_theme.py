import shutil
from pathlib import Path

import cv2
import numpy as np
import pytest
from matplotlib.font_manager import findfont

from overlays.theme import Card, Colours, Parts, Theme
from pipeline.errors import InputError
from pipeline.files.theme import read_theme


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "theme.toml").write_text(text, encoding=encoding)
    return read_theme(tmp_path / "theme.toml")


def test_the_example_and_an_empty_file_are_the_default(tmp_path):
    assert read_theme(Path(__file__).parents[3] / "examples/theme.toml") == read(tmp_path, "") == Theme()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("red", ['"#F00"', '"ff0000"', "\u201cRed\u201d", "[255, 0, 0]", '"rgb(255,0,0)"'])
def test_a_theme_is_read_as_people_write_it(tmp_path, encoding, red):
    text = (
        f'Units = "MPH"\r\ntrail-seconds = "1,5"\r\n[Colors]\r\nshot = {red}\r\n[show]\r\nminimap = "off"\r\nring = 0'
    )
    expected = Theme("mph", 1.5, colours=Colours(shot=(0, 0, 255)), show=Parts(minimap=False, ring=False))
    assert read(tmp_path, text, encoding) == expected


def test_a_house_style_is_read_with_its_files_beside_it(tmp_path):
    shutil.copy(findfont("DejaVu Serif"), tmp_path / "house.ttf")
    cv2.imwrite(tmp_path / "logo.png", np.zeros((4, 4, 3), np.uint8))
    text = 'font = "house.ttf"\nlogo = "logo.png"\n[card]\nposition = "Top left"\nnumbers = ["Speed"]\n'
    text += '[words]\ngoal = "L\u2019été"'
    theme = read(tmp_path, text)
    assert (theme.card, theme.word("goal"), theme.word("shot")) == (Card("top_left", ("speed",)), "L\u2019été", "shot")
    cv2.imwrite(tmp_path / "logo.png", np.ones((4, 4, 3), np.uint8))
    assert theme.font == str(tmp_path / "house.ttf") and read(tmp_path, text) != theme


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[colours]\ntrail = #ff0000", "line 2.*in quotes"),
        ('unit = "mph"', "did you mean units"),
        ('[show]\nunits = "mph"', "did you mean units"),
        ("minimap = false", "did you mean show.minimap"),
        ('units = "knots"', "km/h"),
        ("trail_seconds = nan", "0.1 to 8"),
        ("trail_width = 0", "1 to 40"),
        ("colours.text = [256, 0, 0]", "a colour"),
        ("colours.text = 255", "a colour"),
        ('colours.text = "red"\ncolors.text = "blue"', "twice"),
        ("show.ring = 2", "true or false"),
        ('font = "theme.toml"', "TrueType"),
        ('logo = "absent.png"', "PNG.*No such file"),
        ('card.numbers = ["spin"]', "speed, distance"),
        ('card.position = "middle"', "top_left"),
        ('words.goal = "a\U0010fffd"', "no installed font can write 'a[^']{10}';"),
    ],
)
def test_a_fault_is_named(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)
