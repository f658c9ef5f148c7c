"""Why a frame has no camera, and what a user can do about it."""

from typing import Literal

Cause = Literal["no grass", "no lines", "few lines", "other lines", "no colour", "lost"]

_POINTS = "give a few points of one frame to `calibrate --points FILE --follow TIME`"
EXPLANATIONS: dict[Cause, str] = {
    "no grass": "hardly any of the picture is a pitch, as in a close-up, a graphic or the crowd",
    "no lines": "no painted line shows; it takes a wider view",
    "few lines": f"too few markings show to fix a camera; {_POINTS}",
    "other lines": f"the lines do not match the pitch; describe it with --pitch, or {_POINTS}",
    "no colour": f"the picture has no colour, so the grass is hard to tell; use a copy in colour, or {_POINTS}",
    "lost": "the picture moved too fast to follow",
}
