"""The demo's people: jointed figures in kit, whose stride follows their speed."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from calibration.camera import Camera
from overlays.canvas import Canvas, Colour
from tracker.simulation import Match

SHADOW: Colour = (14, 30, 18)
SHADOW_PER_M = np.array([0.42, 0.5])
"""Where the shadow of a point one metre up falls."""


class Kit(NamedTuple):
    shirt: Colour
    shorts: Colour
    socks: Colour
    number: Colour


_TEAM_KITS = (
    Kit((44, 36, 200), (40, 32, 178), (44, 36, 190), (240, 240, 240)),
    Kit((240, 236, 234), (62, 36, 28), (232, 228, 226), (62, 36, 28)),
    Kit((214, 190, 60), (30, 28, 28), (34, 32, 32), (214, 190, 60)),
)
_KEEPER_KITS = (
    Kit((40, 205, 235), (36, 190, 220), (40, 205, 235), (30, 30, 30)),
    Kit((150, 60, 110), (136, 52, 98), (150, 60, 110), (240, 240, 240)),
)
_SKINS = [(122, 150, 204), (104, 134, 186), (84, 114, 164), (52, 72, 112)]
_HAIRS = [(22, 24, 28), (28, 38, 56), (26, 30, 38), (52, 86, 120)]
_BOOTS = [(30, 30, 30), (40, 40, 44), (50, 110, 230), (150, 90, 40)]

_THIGH_M, _SHIN_M, _SPINE_M, _UPPER_ARM_M, _FOREARM_M = 0.46, 0.44, 0.52, 0.3, 0.31
_KICK_S = 0.14
HIP, KNEE, ANKLE, TOE, SHOULDER, ELBOW, HAND, HEAD = range(8)


class Players:
    def __init__(self, match: Match, rng: np.random.Generator) -> None:
        self._joints, self._facing = _animate(match, rng)
        self._kits = [_TEAM_KITS[team] for team in match.teams]
        for keeper, kit in zip(match.goalkeepers, _KEEPER_KITS, strict=True):
            self._kits[keeper] = kit
        self._looks = [
            np.array([options[rng.integers(len(options))] for options in (_SKINS, _HAIRS, _BOOTS)]) for _ in self._kits
        ]

    def in_view(self, frame: int, camera: Camera, size: tuple[int, int]) -> list[tuple[float, int]]:
        """The depth and index of each person who may show in the picture."""
        hips = self._joints[frame, :, 0, HIP]
        depths = camera.depth(hips)
        beyond_px = (np.abs(camera.project(hips) - np.divide(size, 2)) - np.divide(size, 2)).max(axis=1)
        return [(depths[person], int(person)) for person in np.flatnonzero(beyond_px * depths < 2 * camera.K[0, 0])]

    def draw_shadow(self, canvas: Canvas, camera: Camera, frame: int, person: int) -> None:
        joints = self._joints[frame, person]
        px_per_m = camera.px_per_m(joints[0, HIP])
        outline = cast_shadow(joints[:, [TOE, KNEE, HIP, SHOULDER, HEAD]])
        strength = (0.42, 0.3, 0.26, 0.2, 0.14)
        canvas.lines(camera.project(outline), 0.13 * px_per_m, SHADOW, strength, blur=0.09 * px_per_m)

    def draw(self, canvas: Canvas, camera: Camera, frame: int, person: int) -> None:
        joints, kit, (skin, hair, boots) = self._joints[frame, person], self._kits[person], self._looks[person]
        pixels, depths = camera.project(joints), camera.depth(joints)
        px_per_m = camera.K[0, 0] / depths[0, HIP]

        def limb(points: list[np.ndarray], widths_m: tuple[float, ...], colour: Colour, lit: float = 1.0) -> None:
            """A dark body, and a soft light along its upper left, make it round."""
            line, widths, base = np.array(points), px_per_m * np.array(widths_m), lit * np.array(colour)
            canvas.stroke(line, widths, 0.7 * base)
            canvas.stroke(line - widths[:, None] * (0.1, 0.07), 0.6 * widths, base, blur=0.4 * widths[0])

        def leg(side: int, lit: float) -> None:
            hip, knee, ankle, toe = pixels[side, :4]
            limb([hip, knee, _part(knee, ankle, 0.2)], (0.18, 0.12, 0.115), skin, lit)
            limb([_part(knee, ankle, 0.25), _part(knee, ankle, 0.45), ankle], (0.12, 0.125, 0.075), kit.socks, lit)
            limb([ankle, toe], (0.09, 0.07), boots, lit)
            limb([hip, _part(hip, knee, 0.48)], (0.21, 0.195), kit.shorts, lit)

        def arm(side: int, lit: float) -> None:
            shoulder, elbow, hand = pixels[side, SHOULDER:HEAD]
            limb([shoulder, elbow, hand], (0.1, 0.085, 0.065), skin, lit)
            limb([shoulder, _part(shoulder, elbow, 0.5)], (0.135, 0.115), kit.shirt, lit)

        far, near = np.argsort(-depths[:, SHOULDER]).tolist()
        hips, neck, head = pixels[:, [HIP, SHOULDER, HEAD]].mean(axis=0)
        arm(far, 0.85)
        leg(far, 0.85)
        leg(near, 1.0)
        limb([neck, head], (0.11, 0.1), skin, 0.85)
        waist, chest = _part(pixels[:, HIP], pixels[:, SHOULDER], 0.2), _part(pixels[:, SHOULDER], hips, 0.17)
        limb([waist[far], chest[far], chest[near], waist[near]], (0.19, 0.22, 0.22, 0.19), kit.shirt, 0.92)
        limb([_part(hips, neck, 0.26), _part(hips, neck, 0.8)], (0.25, 0.27), kit.shirt)
        away = self._facing[frame, person] @ camera.R[2]
        if away > 0.5:
            left, baseline = _part(hips, neck, 0.4)
            canvas.text(str(person % 11 + 1), left, baseline, 0.3 * px_per_m, kit.number, away**2, bold=True, align=0.5)
        arm(near, 1.0)
        limb([head, head + px_per_m * np.array([0, 0.05])], (0.18, 0.16), skin)
        crown = camera.project(joints[0, HEAD] - 0.035 * self._facing[frame, person] + (0, 0, 0.055))
        limb([crown, crown + px_per_m * np.array([0, 0.04 * away])], (0.165, 0.16), hair)


def cast_shadow(points: np.ndarray) -> np.ndarray:
    return points + points[..., 2:] * np.append(SHADOW_PER_M, -1)


def _part(start: np.ndarray, end: np.ndarray, share: float) -> np.ndarray:
    return start + share * (end - start)


def _animate(match: Match, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Joints (frames, people, side, joint, 3) in the world, and the way each person faces (frames, people, 3)."""
    fps, places = match.scene.fps, match.people
    velocity = gaussian_filter1d(places, 0.12 * fps, axis=0, order=1, mode="nearest") * fps
    speed = np.linalg.norm(velocity, axis=2)
    # A runner faces the way he runs; the others watch the ball.
    to_ball = match.ball[:, None, :2] - places
    gaze = velocity + 1.2 * to_ball / np.maximum(np.linalg.norm(to_ball, axis=2, keepdims=True), 0.1)
    gaze = gaussian_filter1d(gaze, 0.15 * fps, axis=0, mode="nearest")
    heading = np.arctan2(gaze[..., 1], gaze[..., 0])
    forward = np.stack([np.cos(heading), np.sin(heading), 0 * heading], axis=-1)

    side = np.array([-1.0, 1.0])
    strides = np.cumsum(0.8 + 0.14 * speed, axis=0) / fps + rng.random(places.shape[1])
    phase = 2 * np.pi * strides[..., None] + (0, np.pi)
    effort = np.tanh(speed / 3.5)[..., None]
    thigh = 0.1 + 0.07 * side + effort * (0.12 + 0.62 * np.sin(phase))
    knee = 0.2 + effort * (0.25 + 1.25 * np.maximum(np.cos(phase + 0.45), 0) ** 1.5)
    for frame in [frame for frame, event in match.events.items() if event == "kick"]:
        kicker, since = np.linalg.norm(to_ball[frame], axis=1).argmin(), (match.times - match.times[frame]) / _KICK_S
        blend = np.exp(-((since / 2) ** 2))
        thigh[:, kicker, 1] = _part(thigh[:, kicker, 1], 0.25 + 0.9 * np.tanh(since), blend)
        knee[:, kicker, 1] = _part(knee[:, kicker, 1], 0.7 - 0.65 * np.tanh(since + 0.6), blend)
    swing, lean = -0.1 - 0.75 * effort * np.sin(phase), 0.06 + 0.2 * effort + 0 * side

    def bone(length_m: float, angle: np.ndarray, outward_m: float) -> np.ndarray:
        """Forward, sideways and up. An angle of zero hangs straight down."""
        return np.stack([length_m * np.sin(angle), outward_m * side + 0 * angle, -length_m * np.cos(angle)], axis=-1)

    body = np.empty((*phase.shape, 8, 3))
    body[..., HIP, :] = bone(0, thigh, 0.085)
    body[..., KNEE, :] = body[..., HIP, :] + bone(_THIGH_M, thigh, 0.035)
    body[..., ANKLE, :] = body[..., KNEE, :] + bone(_SHIN_M, thigh - knee, 0.01)
    body[..., TOE, :] = body[..., ANKLE, :] + bone(0.16, 0.7 * (thigh - knee) + 1.35, 0.03)
    body[..., SHOULDER, :] = bone(_SPINE_M, np.pi - lean, 0.185)
    body[..., ELBOW, :] = body[..., SHOULDER, :] + bone(_UPPER_ARM_M, swing, 0.08)
    body[..., HAND, :] = body[..., ELBOW, :] + bone(_FOREARM_M, swing + 0.45 + 1.1 * effort, 0)
    body[..., HEAD, :] = bone(_SPINE_M + 0.22, np.pi - lean - 0.04, 0)
    body[..., 2] += 0.04 - body[..., 2].min(axis=(2, 3), keepdims=True)
    body *= rng.uniform(0.96, 1.04, (places.shape[1], 1, 1, 1))

    up = np.broadcast_to((0.0, 0.0, 1.0), forward.shape)
    axes = np.stack([forward, np.cross(forward, up), up], axis=-2)
    return body @ axes[:, :, None] + np.pad(places, ((0, 0), (0, 0), (0, 1)))[:, :, None, None], forward
