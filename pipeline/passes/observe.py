"""Pass 1: a piece of the video goes through the online loop, and its observations are saved.

The ball is sought where a tracker expects it, so what is found depends on where that tracker started. Each piece
therefore starts afresh, a fixed margin before its first frame. The margin is saved too.
"""

import json
from collections.abc import Iterator
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

from pipeline.analyser import Analyser
from pipeline.files.atomic import replacing
from pipeline.passes.job import OBSERVED, PROXY, WARNINGS, Advance, Job
from pipeline.passes.pieces import MARGIN_S, Piece
from pipeline.passes.slow_motion import NORMAL_SPEED
from pipeline.process_settings import release_free_memory
from pipeline.video.encoding import SegmentEncoder
from tracker.records import Observation

_PROXY_FROM_PIXELS, _PROXY_FROM_RATIO = 2560 * 1440, 3
"""A source beyond this size, with so many times the output's pixels, costs more to decode again than a proxy does."""
_PROXY_QUANTISER = 16
"""Fine enough that only the second encoding shows."""


def observe(job: Job, piece: Piece, advance: Advance) -> None:
    job.save(observations(job, piece, advance), OBSERVED, piece)


def observations(job: Job, piece: Piece, advance: Advance) -> Iterator[Observation]:
    """Also saves the reader's warnings, and for a large source the small pictures that `render` will draw on."""
    release_free_memory()
    request, info, size = job.request, job.info, job.request.picture_size(job.info)
    wants_proxy = size and info.width * info.height > max(_PROXY_FROM_PIXELS, _PROXY_FROM_RATIO * size[0] * size[1])
    analyser = Analyser(
        job.scene,
        request.settings,
        look_ahead=True,
        observe_only=True,
        for_hindsight=request.hindsight,
        source=Path(request.source),
    )
    with ExitStack() as held:
        reader, proxy = held.enter_context(request.open()), None
        for frame, seen, _ in held.enter_context(closing(analyser.steps(reader.since(piece.from_s - MARGIN_S)))):
            if frame.time >= piece.until_s:
                break
            if frame.time >= piece.from_s:
                advance(1)
                if size and wants_proxy and not proxy:
                    path = held.enter_context(replacing(job.path(PROXY, piece)))
                    encoder = SegmentEncoder(path, size, info.fps, cheaply=True, quantiser=_PROXY_QUANTISER)
                    proxy = held.enter_context(encoder)
                if proxy:
                    proxy.write(frame)
            is_normal = request.hindsight and not seen.replay and analyser.seems_at_normal_speed()
            yield replace(seen, seeming_playback=NORMAL_SPEED) if is_normal else seen
    with replacing(job.path(WARNINGS, piece)) as unfinished:
        unfinished.write_text(json.dumps(reader.warnings))
