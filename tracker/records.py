"""What goes into a tracker and what comes out. docs/formats.md describes the same fields in files."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple, get_args

import numpy as np

from calibration.camera import Camera
from calibration.pitch import Pitch

Box = tuple[float, float, float, float]
"""Left, top, width and height, in pixels of the source video."""
Vector = tuple[float, float, float]
Rgb = tuple[int, int, int]
Mode = Literal["J", "P", "W", "O"]
MODES: tuple[Mode, ...] = ("J", "P", "W", "O")
Team = Literal["a", "b"]
TEAMS: tuple[Team, Team] = ("a", "b")
Role = Literal["goalkeeper"]
PlayerId = int | str
"""A player's id as the observations file spells it: `Player.label`."""
EventKind = Literal[
    "kick_off", "corner", "goal_kick", "throw_in", "free_kick", "penalty",
    "kick", "shot", "cross", "pass", "save", "catch", "woodwork", "goal", "bounce", "out",
]  # fmt: skip
EVENT_KINDS: tuple[EventKind, ...] = get_args(EventKind)
"""In the order of the rows of one frame."""
MAX_DETECTIONS = 16
"""The tracker considers this many of a frame's balls, by score."""


@dataclass(frozen=True)
class Scene:
    """What holds for a whole video."""

    fps: float
    width: int
    height: int
    pitch: Pitch = field(default_factory=Pitch)


@dataclass(frozen=True, slots=True)
class BallDetection:
    u: float
    v: float
    score: float | None = None
    size: float | None = None
    """Diameter in pixels."""
    certain: bool = False
    """A user has said that this is the ball, so the tracker must use it."""
    odds: float | None = None
    """The log odds, from its look and motion, that this is a ball. The tracker takes them in place of `score`."""


@dataclass(frozen=True, slots=True)
class Player:
    x: float
    y: float
    id: int | None = None
    bbox: Box | None = None
    team: Team | None = None
    """The same kit throughout a video; None where it is not known."""
    role: Role | None = None
    name: str | None = None
    """What a file called this player, where its `id` was text. `id` is then a number made from it."""

    @property
    def label(self) -> PlayerId | None:
        """What the track and the events call this player."""
        return self.name or self.id


class Person(NamedTuple):
    """Anyone whom the online player tracker follows in one frame, officials and doubtful ones included."""

    id: int
    box: Box
    score: float | None = None
    """The detector's; None where the box was carried from the frame before. The fields below need a detection."""
    referee: bool = False
    """The detector took this person for a referee."""
    colours: tuple[float, ...] = ()
    """Of the shirt and the shorts, as `detectors.players.appearance` measures them."""
    clarity: float = 0.0
    """How far to trust the colours, from 0 to 1."""
    pinned: bool = False
    """The box has stayed put on the screen while the camera panned, as a broadcaster's logo does."""


@dataclass(frozen=True, slots=True)
class Observation:
    """What was seen in one frame."""

    frame: int
    time: float
    camera: Camera | None = None
    balls: tuple[BallDetection, ...] = ()
    players: tuple[Player, ...] = ()
    cut: bool = False
    """This is the first frame of a new shot."""
    crops: tuple[Box, ...] | None = None
    """Where the ball was sought: None for everywhere, empty for nowhere."""
    quality: float | None = None
    """How well the camera's lines lie on the painted ones, from 0 to 1."""
    captured: float | None = None
    """When the picture was taken, where that is not `time`. Read it as `capture_time`."""
    repeat: bool = False
    """The picture is the one before it again, so this observation holds nothing new."""
    playback: float | None = None
    """Seconds of play in a second of video, where it is known not to be 1. `captured` allows for it already."""
    replay: bool = False
    """The play is shown in slow motion, as in a replay. Without a `playback`, the clock is not to be trusted."""
    shift: tuple[Vector, Vector, Vector] | None = None
    """With no camera: the homography from the pixels of the frame before to this one's, where the view goes on."""
    no_ball: bool = False
    """A user has said that there is no ball to follow here, so the frame gets no position."""
    rulings: tuple[tuple[EventKind, bool], ...] = ()
    """Events that a user has said did, or did not, happen here."""
    camera_sigma: float | None = None
    """How far, in metres, loose markings let the camera misplace the ball, beyond what is usual."""
    no_camera: str | None = None
    """Why there is none."""
    seeming_playback: float | None = None
    """The playback that people's running suggests, where that is clearly slow and the user has stated none."""
    kits: tuple[Rgb, Rgb] | None = None
    """The shirts of teams a and b."""
    people: tuple[Person, ...] = ()
    """What hindsight makes the players from. Only unfinished work holds them."""
    click: tuple[float, float] | None = None
    """Where a user has marked the ball. Like `kicker`, it comes from corrections and is not saved with the frame."""
    kicker: PlayerId | None = None
    """A user has said that a kick in this frame is this player's."""

    @property
    def capture_time(self) -> float:
        """Seconds on the clock that the ball obeys. It stands still in a repeat."""
        return self.time if self.captured is None else self.captured


THROUGH_THE_CAMERA = (
    "camera", "balls", "players", "people", "kits", "crops", "quality", "shift", "camera_sigma", "no_camera",
)  # fmt: skip
"""The fields of an observation that change when its frame is given another camera."""


@dataclass(frozen=True, slots=True)
class Estimate:
    """Where the ball was in one frame. Fields are None where there is no basis at all."""

    frame: int
    time: float
    position: Vector | None = None
    velocity: Vector | None = None
    sigma: float | None = None
    """Expected 3D error in metres."""
    mode: Mode | None = None
    visible: bool = False
    pixel: tuple[float, float] | None = None
    event: str | None = None
    """`kick`, `out` or `bounce`."""
    flat_pixel: tuple[float, float] | None = None
    """Where the ball is in a picture that has no camera."""
    player: PlayerId | None = None
    """Who has the ball, or last touched it."""
    team: Team | None = None
    in_play: bool | None = None
    """False from an out, a goal or a stoppage until the restart."""
    speed_sigma: float | None = None
    """Expected error of the speed in m/s, where hindsight has fitted a flight."""

    @property
    def picture_pixel(self) -> tuple[float, float] | None:
        """Where the ball is in the picture, with or without a camera."""
        return self.pixel or self.flat_pixel


Pair = tuple[Observation, Estimate]
"""One frame, as the stages after the tracker pass it on."""


@dataclass(frozen=True, slots=True)
class Event:
    """Something that happened to the ball, and is more likely than not."""

    frame: int
    time: float
    kind: EventKind
    position: Vector
    speed: float | None
    """Just after it, in m/s."""
    sigma: float | None
    confidence: float
    player: PlayerId | None = None
    """Who did it."""
    team: Team | None = None
    end_frame: int | None = None
    """With the rest, for a kick: its next touch, or its leaving the pitch."""
    end_position: Vector | None = None
    receiver: PlayerId | None = None
    apex: float | None = None
    """Its greatest height."""
    curve: float | None = None
    """Its greatest distance from the straight line over the grass, positive to the kicker's left."""


class Hypotheses(NamedTuple):
    """The likeliest members of the beam in one frame, best first."""

    positions: np.ndarray
    modes: np.ndarray
    """Indices into `MODES`."""
    weights: np.ndarray
    """Probabilities, which sum to at most one."""


class Expectation(NamedTuple):
    """Where the beam expects the ball in the next frame, best first."""

    positions: np.ndarray
    weights: np.ndarray
    seen: np.ndarray
    """Which have just had a detection."""
    unseen_s: float
    """How long the best hypothesis has gone without a detection."""
    flat: np.ndarray = np.zeros((0, 3))
    """While there is no camera: rows of u, v and the ball's width, as if the view stood still."""
    awaited: np.ndarray = np.zeros((0, 3))
    """Where a ball that is out of sight may be waiting: corner arcs that are due, and hands that may hold it."""
