"""The causal player tracker: templates carry each person through every frame, and detections are assigned optimally."""

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from calibration.camera import Camera
from calibration.pitch import Pitch
from detectors.detector import Detections
from detectors.picture import Picture, Region
from detectors.players import geometry, roles, templates
from detectors.players.appearance import colour_log_odds
from detectors.players.roles import Identity, Roles
from detectors.players.sightings import Sightings, sightings
from tracker.records import Person, Player, Rgb

_TRACK = np.dtype(
    [
        ("id", int),
        ("centre", float, 2),
        ("velocity", float, 2),
        ("size_m", float, 2),
        ("place", float, 2),  # of the feet, eased so that nobody jumps at a detection
        ("drift_m", float),  # how far the centre may have strayed since the last detection
        ("odds", float),  # log odds that someone is there
        ("detected_s", float),
        ("anchor", float, (2, 2)),  # the pixel and the centre at the last detection that moved on the screen
        ("anchored_s", float),
        ("evidence", float, roles.EVIDENCE),
        ("template", np.float32, (*templates.SHAPE, 3)),
    ]
)

_BIRTH_SCORE = 0.3
_EVEN_SCORE, _ODDS_PER_SCORE = 0.38, 8.0
"""A first detection of this score is as likely as not a person."""
_MOST_ODDS, _MISS_ODDS, _LEAST_ODDS = 2.5, 2.0, -5.0
_LIFE_S, _CARRIED_S = 5.0, 2.0
"""Without a detection, a person keeps their id for the first time, and is reported for the second."""
_BOX_NOISE_M = 0.16
_DRIFT_MPS = (2.2, 0.3)
"""While coasting, and while the template matches."""
_VELOCITY_S, _COASTING_S, _EASING_S = 0.2, 1.5, 0.15
_LEAST_REFIT_M, _LOW_CAMERA_M = 0.15, 4.0
_TOP_SPEED_MPS = 10.0
_STRANGER_ODDS = 9.0
"""The log odds of a detection exactly where a person is expected, against its being of someone new."""
_EVIDENCE_KEPT = 0.88
"""At each detection, so that a track that has passed to someone else takes on their team."""
_NEAR_M, _KEEPER_NEED = 6.0, 6.0
_LEAST_IN_PICTURE = 0.35
_STAYED_HEIGHTS, _PANNED_HEIGHTS = 0.08, 0.3
_LONGEST_FOLLOWED_S = 1.5
"""No camera keeps a player in one place on the screen for longer, while it pans."""


class PlayerTracker:
    """For each frame that has a camera: `advance`, then `update` with any detections, then read the results."""

    def __init__(self, pitch: Pitch, size: tuple[int, int]) -> None:
        self._pitch, self._size, self._roles = pitch, size, Roles(pitch)
        self._tracks = np.zeros(0, _TRACK)
        self._identities: dict[int, Identity] = {}
        self._detected: dict[int, Person] = {}
        self._views: list[tuple[Camera, float]] = []
        """The last two cameras, each with the time since the one before."""
        self._next_id, self._time_s = 1, 0.0
        self._current_boxes, self._followed = np.zeros((0, 4)), np.zeros(0, bool)
        """Of each track, as the last `advance` or `update` left it."""

    @property
    def kits(self) -> tuple[Rgb, Rgb] | None:
        return self._roles.shirts

    def clear(self) -> None:
        """At a cut. The kits are remembered."""
        self._tracks, self._views = self._tracks[:0], []

    def advance(self, time_s: float, camera: Camera, picture: Picture | None) -> None:
        """With no picture, everyone coasts."""
        step_s, self._time_s, self._detected = max(time_s - self._time_s, 1e-3), time_s, {}
        alive = (time_s - self._tracks["detected_s"] < _LIFE_S) & (self._tracks["odds"] > _LEAST_ODDS)
        self._tracks = tracks = self._tracks[alive]
        for name in ("centre", "place"):
            tracks[name] += step_s * tracks["velocity"]
        if picture and len(self._views) == 2:
            self._absorb_refit(camera, picture, step_s)
        self._views = [*self._views[-1:], (camera, step_s)]
        trust = self._follow_templates(camera, picture, step_s) if picture else np.zeros(len(tracks))
        tracks["velocity"] *= np.exp(-step_s * (1 - trust) / _COASTING_S)[:, None]
        tracks["drift_m"] += step_s * np.interp(trust, (0, 1), _DRIFT_MPS)
        self._update_boxes(camera)
        lag = np.nan_to_num(geometry.feet(camera, self._current_boxes) - tracks["place"])
        tracks["place"] -= np.expm1(-step_s / _EASING_S) * lag

    def update(
        self, found: Detections, region: Region, camera: Camera, picture: Picture, *, is_full_frame: bool
    ) -> None:
        """`region` is where the detector looked. Only a full-frame detection counts against those it misses."""
        seen = sightings(found, region, picture, camera, self._pitch, is_full_frame)
        odds = self._match_odds(seen, camera)
        rows, columns = linear_sum_assignment(np.maximum(odds, 0), maximize=True)
        rows, columns = rows[odds[rows, columns] > 0], columns[odds[rows, columns] > 0]
        if is_full_frame:
            self._count_misses(np.setdiff1d(np.arange(len(self._tracks)), rows), seen.boxes[columns], camera)
        new = np.setdiff1d(np.flatnonzero(seen.scores >= _BIRTH_SCORE), columns)
        rows = np.r_[rows, self._add(Sightings(*(part[new] for part in seen)), camera)]
        self._correct(rows, Sightings(*(part[np.r_[columns, new]] for part in seen)), camera, picture)
        self._identify(is_full_frame)
        self._update_boxes(camera)

    def players(self) -> tuple[Player, ...]:
        """Those who can play the ball."""
        boxes, shown = self._current_boxes, self._followed & (self._tracks["odds"] > 0)
        ids, places = self._tracks["id"][shown].tolist(), self._tracks["place"][shown].round(2).tolist()
        return tuple(
            Player(x, y, number, box, who.team, who.role)
            for number, (x, y), box in zip(ids, places, geometry.to_records(boxes[shown], self._size), strict=True)
            if (who := self._identities[number]).plays
        )

    def people(self) -> tuple[Person, ...]:
        """Everyone who is followed, for hindsight."""
        ids, boxes, detected = self._tracks["id"].tolist(), geometry.to_records(self._current_boxes), self._detected
        return tuple(
            detected.get(number) or Person(number, box)
            for number, box, is_followed in zip(ids, boxes, self._followed, strict=True)
            if is_followed or number in detected
        )

    def busiest_place(self, ball: np.ndarray | None, least_need: float) -> np.ndarray | None:
        """Where one more look is worth most, or None if it would serve fewer than `least_need` people.

        Those who hide each other need one, and those who may touch the ball. So does a goalkeeper who may be diving.
        """
        boxes = self._current_boxes
        keepers = np.array([bool(self._identities[number].role) for number in self._tracks["id"].tolist()], bool)
        chosen = self._followed | (keepers & (geometry.shares_in_picture(boxes, self._size) > 0.9))
        boxes, tracks = boxes[chosen], self._tracks[chosen]
        from_ball_m = np.full(len(tracks), np.inf) if ball is None else np.hypot(*(tracks["centre"] - ball[:2]).T)
        needs = np.minimum(4 * (geometry.covered_shares(boxes, boxes).sum(axis=1) - 1), 1) + (from_ball_m < _NEAR_M)
        needs += _KEEPER_NEED * keepers[chosen] * ((from_ball_m < 2 * _NEAR_M) | (tracks["odds"] < 1))
        near = (cdist(tracks["centre"], tracks["centre"]) < _NEAR_M) * needs
        if near.sum(axis=1).max(initial=0) < least_need:
            return None
        return np.average(tracks["centre"], axis=0, weights=near[near.sum(axis=1).argmax()])

    def _update_boxes(self, camera: Camera) -> None:
        self._current_boxes = self._boxes(camera)
        self._followed = self._are_followed(self._current_boxes)

    def _boxes(self, camera: Camera) -> np.ndarray:
        return geometry.boxes_at(camera, self._tracks["centre"], self._tracks["size_m"])

    def _are_followed(self, boxes: np.ndarray) -> np.ndarray:
        recent = (self._time_s - self._tracks["detected_s"] < _CARRIED_S) & (self._tracks["odds"] > -_MISS_ODDS)
        return recent & (geometry.shares_in_picture(boxes, self._size) > _LEAST_IN_PICTURE)

    def _absorb_refit(self, camera: Camera, picture: Picture, step_s: float) -> None:
        """When calibration corrects itself, the pitch jumps and the picture does not. People stay with the picture."""
        (older, _), (last, last_step_s) = self._views
        tracks, boxes, steady = self._tracks, self._boxes(camera), self._boxes(last)
        steady += (steady - self._boxes(older)) * min(step_s / last_step_s, 2)
        rows = np.flatnonzero(self._are_followed(steady) & np.isfinite(boxes[:, 0]))
        scales = geometry.px_per_m(camera, tracks["centre"][rows])
        if not len(rows) or np.median(np.hypot(*geometry.middles(boxes - steady)[rows].T) / scales) < _LEAST_REFIT_M:
            return
        jumped, stayed = (
            templates.match_templates(picture, tracks["template"][rows], guess[rows], scales, step_s)[1].mean()
            for guess in (boxes, steady)
        )
        if stayed > jumped:
            centres, sizes_m = geometry.centres_and_sizes(camera, steady[rows])
            rows, centres, sizes_m = (part[np.isfinite(centres[:, 0])] for part in (rows, centres, sizes_m))
            tracks["place"][rows] += centres - tracks["centre"][rows]
            tracks["centre"][rows], tracks["size_m"][rows] = centres, sizes_m
            self._views = []

    def _follow_templates(self, camera: Camera, picture: Picture, step_s: float) -> np.ndarray:
        """Moves people to where their templates match, and returns how far each match was trusted."""
        tracks, boxes, trust = self._tracks, self._boxes(camera), np.zeros(len(self._tracks))
        rows = np.flatnonzero(self._are_followed(boxes) & (geometry.shares_in_picture(boxes, self._size) > 0.7))
        if len(rows):
            centres = tracks["centre"][rows]
            shifts, trust[rows], tracks["template"][rows] = templates.match_templates(
                picture, tracks["template"][rows], boxes[rows], geometry.px_per_m(camera, centres), step_s
            )
            # To a camera near the ground, a bob of the head would seem a leap in depth.
            shifts[:, 1] *= min(camera.position[2] / _LOW_CAMERA_M, 1) ** 2
            moves = np.nan_to_num(geometry.centres_and_sizes(camera, boxes[rows] + np.tile(shifts, 2))[0] - centres)
            tracks["centre"][rows] += moves
            velocities = tracks["velocity"][rows] + moves / max(_VELOCITY_S, step_s)
            tracks["velocity"][rows] = velocities.clip(-_TOP_SPEED_MPS, _TOP_SPEED_MPS)
        return trust

    def _match_odds(self, seen: Sightings, camera: Camera) -> np.ndarray:
        """The log odds that each track (rows) and each detection (columns) are one person."""
        tracks = self._tracks
        stretch = geometry.depth_stretch(camera, tracks["centre"])
        drift_m = tracks["drift_m"][:, None]
        # A short drift is the template's, in the picture. A long one is a run over the grass.
        variances = (_BOX_NOISE_M**2 + np.minimum(drift_m, 0.25) ** 2) * stretch**2 + drift_m**2
        distances = ((tracks["centre"][:, None] - seen.centres) ** 2 / variances[:, None]).sum(axis=2)
        vagueness = np.log(variances / (_BOX_NOISE_M * stretch) ** 2).sum(axis=1, keepdims=True) / 2
        colours = colour_log_odds(*roles.mean_colours(tracks["evidence"]), seen.colours, seen.clarity)
        doubts = 0.4 * np.minimum(tracks["odds"] - _MOST_ODDS, 0)[:, None] + 1.5 * np.log(seen.scores / 0.6).clip(max=0)
        return _STRANGER_ODDS - 4 * np.log1p(distances / 5) - vagueness + colours + doubts

    def _count_misses(self, rows: np.ndarray, detected_boxes: np.ndarray, camera: Camera) -> None:
        """A miss says little about someone who is out of the picture, or behind another person."""
        boxes = self._boxes(camera)[rows]
        hidden = np.nan_to_num(geometry.covered_shares(boxes, detected_boxes).max(axis=1, initial=0))
        in_picture = geometry.shares_in_picture(boxes, self._size)
        self._tracks["odds"][rows] -= _MISS_ODDS * in_picture * (1.4 - hidden)
        self._tracks["drift_m"][rows] += 0.3 * in_picture

    def _add(self, seen: Sightings, camera: Camera) -> np.ndarray:
        """Starts a track for each, and returns their rows."""
        new = np.zeros(len(seen.scores), _TRACK)
        new["id"], self._next_id = self._next_id + np.arange(len(new)), self._next_id + len(new)
        new["centre"], new["size_m"], new["place"] = seen.centres, seen.sizes_m, geometry.feet(camera, seen.boxes)
        new["detected_s"] = -np.inf
        self._tracks = np.concatenate([self._tracks, new])
        return np.arange(len(self._tracks) - len(new), len(self._tracks))

    def _correct(self, rows: np.ndarray, seen: Sightings, camera: Camera, picture: Picture) -> None:
        tracks = self._tracks[rows]
        places, known = geometry.feet(camera, seen.boxes), np.isfinite(tracks["detected_s"])
        was_lost = tracks["drift_m"] > 1
        tracks["place"][was_lost] = places[was_lost]
        since_s = np.maximum(self._time_s - tracks["detected_s"], 0.3)
        coasted = np.interp(tracks["drift_m"] / since_s, _DRIFT_MPS[::-1], (0, 0.7))
        tracks["velocity"] += (seen.centres - tracks["centre"]) * (coasted / since_s)[:, None]
        tracks["centre"], tracks["drift_m"], tracks["detected_s"] = seen.centres, 0, self._time_s
        tracks["size_m"] += 0.5 * (seen.sizes_m - tracks["size_m"])
        support = _ODDS_PER_SCORE * (seen.scores - _EVEN_SCORE) + 0.8 * known
        tracks["odds"] = np.minimum(np.maximum(tracks["odds"], -1) + support, _MOST_ODDS)
        tracks["template"] = templates.cut_templates(picture, seen.boxes, geometry.px_per_m(camera, seen.centres))
        pinned = self._note_pinned(tracks, seen, camera)
        self._tracks[rows] = tracks
        scores, colours, clarity = (part.round(3).tolist() for part in (seen.scores, seen.colours, seen.clarity))
        columns = geometry.to_records(seen.boxes), scores, seen.referee.tolist(), map(tuple, colours), clarity
        people = list(map(Person, tracks["id"].tolist(), *columns, pinned.tolist()))
        self._detected |= {one.id: one for one in people}
        everyone = self._tracks["place"][(self._tracks["odds"] > 0) | np.isin(self._tracks["id"], tracks["id"])]
        news = roles.evidence(self._pitch, camera, people, everyone)
        self._tracks["evidence"][rows] = _EVIDENCE_KEPT * tracks["evidence"] + news

    def _note_pinned(self, tracks: np.ndarray, seen: Sightings, camera: Camera) -> np.ndarray:
        """Which have stayed on the screen while the scene moved. In the middle, a player may do so for a moment."""
        pixels, heights = geometry.middles(seen.boxes), seen.boxes[:, 3] - seen.boxes[:, 1]
        in_scene = geometry.middles(geometry.boxes_at(camera, tracks["anchor"][:, 1], seen.sizes_m))
        on_screen, panned = (np.hypot(*(pixels - then).T) / heights for then in (tracks["anchor"][:, 0], in_scene))
        stayed = on_screen < _STAYED_HEIGHTS
        tracks["anchor"][~stayed] = np.stack([pixels, seen.centres], axis=1)[~stayed]
        tracks["anchored_s"][~stayed] = self._time_s
        at_an_edge = (np.abs(pixels / self._size - 0.5) > 0.3).any(axis=1)
        lasts = self._time_s - tracks["anchored_s"] > _LONGEST_FOLLOWED_S
        return stayed & (panned > _PANNED_HEIGHTS) & (at_an_edge | lasts)

    def _identify(self, is_full_frame: bool) -> None:
        tracks = self._tracks
        present = tracks["odds"] > 0
        if is_full_frame:
            self._roles.learn_kits(tracks["id"][present], tracks["evidence"][present])
            self._roles.learn_ends(self._time_s, tracks["evidence"][present], tracks["place"][present])
        identities = self._roles.identify(tracks["evidence"], present[:, None] & present)
        self._identities = dict(zip(tracks["id"].tolist(), identities, strict=True))
