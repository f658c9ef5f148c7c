"""Writes the report page from a run's saved files."""

from functools import partial
from pathlib import Path

import numpy as np

from overlays.report_page.page import render_page
from overlays.report_page.suspects import Suspect, find_suspects
from overlays.series import Series, collect, collect_with_events
from pipeline.errors import InputError
from pipeline.files.atomic import replacing
from pipeline.files.outputs import check_output
from pipeline.files.results import read_results
from pipeline.files.track import read_truth
from pipeline.passes.report.thumbnails import cut_thumbnails
from pipeline.passes.report.videos import link_video, relative_url
from pipeline.video.ownership import file_starts_s
from tracker.records import Event

EMBEDDED_THUMBNAILS = 20


def write_report(
    out: Path,
    *,
    video: Path | None,
    track: Path,
    observations: Path,
    source: Path | str | None,
    truth: Path | None = None,
    final_folder: Path | None = None,
    events: list[Event] | None = None,
) -> list[Suspect]:
    """`video` is the annotated one, which starts at the track's first frame. `source` is the one that was analysed.

    `final_folder` is where the page and `video` are to be moved. Without `events`, they are read from the track again.
    """
    check_output(out, "report", inputs=(video, track, observations, source, truth))
    header, results = read_results(track, observations)
    if events is None:
        series, events = collect_with_events(header.scene, results)
    else:
        series = collect(header.scene, results)
    true_positions = read_true_positions(truth, series) if truth else None
    suspects = find_suspects(series, events)

    # A live source cannot be read again.
    original = Path(source) if source and (Path(source).is_file() or Path(source).is_dir()) else None
    links = []
    if video:
        links.append(link_video("Annotated", [(video, series.time[0])], partial(relative_url, page=out)))
    if original:
        final_page = (final_folder or out.parent) / out.name
        links.append(link_video("Source", file_starts_s(header, original), partial(relative_url, page=final_page)))
    videos = [linked for linked in links if linked]
    thumbnails = None
    # Decoding is most of a report's cost, so where the page can cut its own thumbnails from a video, it does.
    if original and not any(linked.plays_everywhere for linked in videos):
        thumbnails = dict(cut_thumbnails(original, header, series, suspects[:EMBEDDED_THUMBNAILS]))
    name = (original or video or track).name
    page = render_page(
        series, suspects, name=name, events=events, videos=videos, thumbnails=thumbnails, truth=true_positions
    )
    with replacing(out) as unfinished:
        unfinished.write_text(page, encoding="utf-8", errors="replace", newline="\n")
    return suspects


def read_true_positions(truth: Path, series: Series) -> np.ndarray:
    """A row for each of the track's frames; NaN where the truth is missing or not scored."""
    positions, shared = np.full((len(series), 3), np.nan, np.float32), False
    for row in read_truth(truth):
        place = int(series.frame.searchsorted(row.frame))
        if place < len(series) and series.frame[place] == row.frame:
            positions[place], shared = row.position if row.scored else np.nan, True
    if not shared:
        raise InputError(f"{truth} has none of the track's frames; give the truth of the same video")
    return positions
