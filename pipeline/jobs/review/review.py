"""The `review` job: checks the files, loads the run, and serves it until it is interrupted."""

import asyncio
import signal
import threading
import webbrowser
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from pipeline.errors import InputError
from pipeline.files.observations import read_observations
from pipeline.files.outputs import beside, check_output
from pipeline.files.results import find_observations
from pipeline.jobs.review.answers import Answers
from pipeline.jobs.review.server import Server
from pipeline.jobs.review.session import Session
from pipeline.jobs.review.writing import Outputs, Writer
from pipeline.passes.report.videos import match_videos
from pipeline.video.info import output_size
from pipeline.video.ownership import analysed_video


@contextmanager
def opened(
    source: Path,
    track: Path,
    *,
    observations: Path | None = None,
    corrections: Path | None = None,
    out: Path | None = None,
    drawing: dict[str, Any] | None = None,
    progress: bool = False,
) -> Iterator[Answers]:
    """`corrections` is read if it is there, and written at each edit. `drawing` has options for `render`."""
    if not track.is_file():
        raise InputError(f"there is no track file {track}; check the name")
    observations, drawing = observations or find_observations(track), drawing or {}
    corrections = corrections or beside(track, ".corrections.json")
    check_output(corrections, "corrections", inputs=(source, track, observations))
    header, _ = read_observations(observations)
    fps = header.scene.fps if source.is_dir() else None
    outputs = Outputs(source, observations, out or beside(track, ".corrected.mp4"), drawing | {"fps": fps})
    outputs.check(track, corrections)
    with ExitStack() as held:
        reader = held.enter_context(analysed_video(header, observations, source))
        output_size(reader.info, drawing.get("size"))  # A bad --size is refused now, and not at the Write button.
        with ThreadPoolExecutor(1) as other:
            other.submit(reader.keyframes)  # It reads the whole file, which the first click must not wait for.
            session = held.enter_context(closing(Session(reader, track, observations, corrections, progress=progress)))
        annotated, _ = match_videos(track, observations, None, None)
        # The source comes first, as the annotated video shows the track from before the edits.
        videos = {"Source": reader.file_starts_s}
        if annotated:
            videos["Annotated, before edits"] = [(annotated, session.series.time[0])]
        writer = Writer(outputs)
        held.callback(writer.stop)
        yield Answers(session, writer, reader, videos)


def serve(answers: Answers, port: int, *, browser: bool) -> None:
    """Returns at Ctrl-C, or when the process is told to end."""

    async def run() -> None:
        server, ended = Server(answers, port), asyncio.Event()
        with suppress(NotImplementedError):  # on Windows
            asyncio.get_running_loop().add_signal_handler(signal.SIGTERM, ended.set)
        print(f"Reviewing at {server.url}\nEach edit is saved as it is made. Ctrl-C ends the review.", flush=True)
        if browser:
            # Some browsers do not return until they are closed.
            threading.Thread(target=webbrowser.open, args=(server.url,), daemon=True).start()
        try:
            await ended.wait()
        finally:
            await server.close()

    with suppress(KeyboardInterrupt):
        asyncio.run(run())
