"""What the served page asks for, and what it is told. assets/corrections.js is the other end."""

from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

import cv2
import numpy as np
import orjson

from calibration.points import LEAST_POINTS, landmarks
from overlays.report_page.page import describe_events, describe_rows, describe_suspects, render_page
from overlays.report_page.suspects import find_suspects
from pipeline.errors import InputError
from pipeline.files import fields
from pipeline.files.corrections import MAX_CORRECTIONS
from pipeline.files.edits import Edit, Sought, edit_from_json, edit_to_json, frames_reached
from pipeline.jobs.review.session import Session
from pipeline.jobs.review.writing import Writer
from pipeline.passes.report.videos import link_video
from pipeline.video.reader import VideoReader
from tracker.records import EVENT_KINDS, Observation, Player

_PLAYER_HEIGHT_M = 1.8


class Answers:
    def __init__(
        self, session: Session, writer: Writer, source: VideoReader, videos: Mapping[str, Sequence[tuple[Path, float]]]
    ) -> None:
        """`videos` has the files of each label, as `link_video` takes them."""
        self._session, self._writer, self._source = session, writer, source
        self.videos = [path for files in videos.values() for path, _ in files]
        links = (
            link_video(label, files, lambda path: f"video/{self.videos.index(path)}") for label, files in videos.items()
        )
        self._links = [link for link in links if link]
        self._revision = 0
        """Counts the changes, so that a page can tell that another tab has made one."""

    def page(self) -> bytes:
        session = self._session
        served = self._state() | {
            "file": session.file.name,
            "kinds": EVENT_KINDS,
            "landmarks": landmarks(session.header.scene.pitch),
            "leastPoints": LEAST_POINTS,
        }
        name, series = self._source.path.name, session.series
        page = render_page(
            series,
            find_suspects(series, session.events),
            name=name,
            events=session.events,
            videos=self._links,
            served=served,
        )
        return page.encode(errors="replace")

    def suspects(self) -> list[dict[str, Any]]:
        """Asked for after an edit is shown, as ranking a whole match is slow. The next edit may run meanwhile."""
        series, events = self._session.series, self._session.events
        return describe_suspects(series, find_suspects(series, events))

    def picture(self, frame: int) -> bytes:
        """For a video that the browser cannot play."""
        with closing(self._source.frames(frame, frame)) as frames:
            if (found := next(frames, None)) is None:
                raise InputError(f"the video has no frame {frame}")
            return cv2.imencode(".jpg", found.picture.bgr(), (cv2.IMWRITE_JPEG_QUALITY, 92))[1].tobytes()

    def players(self, frame: int) -> list[dict[str, Any]]:
        """Those with an id, for the tools that pick one. The page's own columns have no ids, and may be thinned."""
        seen = self._session.observation(frame)
        return [
            {"player": one.label, "team": one.team, "role": one.role, "box": box}
            for one in seen.players
            if one.label is not None and (box := one.bbox or _standing_box(one, seen))
        ]

    def writing(self) -> dict[str, Any]:
        return self._writer.state(self._session.corrections)

    def obey(self, order: str, body: bytes) -> dict[str, Any]:
        session = self._session
        match order:
            case "write":
                self._writer.start(session.corrections)
                return self.writing()
            case "add":
                changed = [rows for edit in self._edits(body, most=1) for rows in session.add(edit)]
            case "remove":
                changed = session.remove(self._edits(body, MAX_CORRECTIONS))
            case _:
                changed = session.undo() if order == "undo" else session.redo()
        self._revision += 1
        stretches = [describe_rows(session.series, rows) for rows in changed]
        return self._state() | {"stretches": stretches} | describe_events(session.series, session.events)

    def _edits(self, body: bytes, most: int) -> list[Edit]:
        try:
            entries = fields.items(orjson.loads(body), "edits", most)
            edits = [edit_from_json(entry, self._session.header.scene) for entry in entries]
        except ValueError as error:
            raise InputError(str(error)) from None
        return [replace(edit, found=None) if isinstance(edit, Sought) else edit for edit in edits]

    def _state(self) -> dict[str, Any]:
        session = self._session
        return {
            "revision": self._revision,
            "entries": list(map(_described, session.corrections.edits)),
            "writing": self.writing(),
            "canUndo": bool(session.undos),
            "canRedo": bool(session.redos),
        }


def _described(edit: Edit) -> dict[str, Any]:
    entry = edit_to_json(edit, with_found=False)
    return entry | {"reached": frames_reached(edit)} if isinstance(edit, Sought) else entry


def _standing_box(player: Player, seen: Observation) -> list[float] | None:
    if seen.camera is None:
        return None
    foot, head = seen.camera.project(np.array([(player.x, player.y, 0), (player.x, player.y, _PLAYER_HEIGHT_M)]))
    height = float(foot[1] - head[1])
    return [float(foot[0]) - height / 6, float(head[1]), height / 3, height] if height > 0 else None
