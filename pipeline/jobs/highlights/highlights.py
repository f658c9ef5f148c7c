"""The whole job: finds or makes the results, picks the moments, and writes the reel and the clips."""

import re
from collections.abc import Sequence
from contextlib import ExitStack
from itertools import zip_longest
from pathlib import Path

from overlays.drawing import Layer
from overlays.moments import Moment, find_moments
from overlays.series import Series
from pipeline.errors import InputError
from pipeline.files.atomic import make_folder, scratch
from pipeline.files.marks import read_marks
from pipeline.files.outputs import beside, check_output
from pipeline.files.theme import read_theme
from pipeline.jobs.highlights.clip import Editor, Format
from pipeline.jobs.highlights.reel import Cut, write_reel
from pipeline.jobs.highlights.saved import find_results
from pipeline.passes.marking import place_marks
from pipeline.progress import Progress
from pipeline.settings import EncoderPreset, Encoding
from pipeline.video.drawing import check_layers
from pipeline.video.reader import VideoReader
from pipeline.video.reframing import Reframing, shaped_size
from pipeline.video.span import clock_time
from tracker.records import EVENT_KINDS, EventKind

_BROADCAST_PRESET: EncoderPreset = "veryfast"


def highlights(
    videos: Path | str | Sequence[Path | str],
    out: Path | str,
    *,
    track: Path | str | None = None,
    observations: Path | str | None = None,
    kinds: str = "goal,shot",
    clips: Path | str | None = None,
    theme: Path | str | None = None,
    marks: Path | str | None = None,
    layers: Sequence[Layer] = (),
    size: str | None = None,
    aspect: str | None = None,
    fps: float | None = None,
    crf: float | None = None,
    encoder_preset: EncoderPreset | None = None,
    progress: bool = False,
) -> str:
    """Does what `monoball highlights` does, and returns the text that it prints. Bad input raises `InputError`."""
    sources, out = [Path(one) for one in ([videos] if isinstance(videos, Path | str) else videos)], Path(out)
    track, observations, clips, theme, marks = (
        Path(one) if one else None for one in (track, observations, clips, theme, marks)
    )
    wanted, look, encoding = parse_kinds(kinds), read_theme(theme), Encoding(crf, encoder_preset or _BROADCAST_PRESET)
    inputs = [*sources, track, observations, theme, marks]
    check_output(out, "video", inputs=inputs)
    check_layers(layers)
    if observations and not track:
        raise InputError("--observations goes with a track; add --track")
    if len(sources) != 1 and (track or marks or not sources):
        raise InputError("--track and --marks belong to one video; give just that one" if sources else "give a video")
    if marks:
        read_marks(marks)  # A fault is not to wait for the analysis.
    if clips:
        make_folder(clips)

    with ExitStack() as held:
        readers = [held.enter_context(VideoReader(one, fps=fps)) for one in sources]
        form = Format(shaped_size(readers[0].info, size, aspect), readers[0].info.fps, look, encoding)
        folder, cuts = held.enter_context(scratch(out.parent)), list[Cut]()
        lines, origins, warnings = list[str](), list[str](), list[str]()
        for reader, name in zip(readers, _distinct_names(sources), strict=True):
            if any(reader.path.samefile(path) for other in readers for path in other.later_files):
                continue  # It was cut as part of a recording in several files.
            analysed_as = out if len(sources) == 1 else beside(out, f".{name}.mp4")
            (own := folder / str(len(origins))).mkdir()
            saved, origin = find_results(reader, analysed_as, track, observations, fps, own, warnings, progress)
            series, moments = saved.series, find_moments(saved.series, saved.events, wanted)
            own_layers = [*(place_marks(marks, saved.track, saved.observations, look) if marks else ()), *layers]
            reframing = Reframing(series, find_moments(series, saved.events), form.size)
            editor = Editor(reader, saved, reframing, form, own_layers)
            clip_names = [clips / _clip_name(name, series, moment) for moment in moments] if clips else []
            for clip in clip_names:
                check_output(clip, "video", inputs=inputs)
            with Progress(len(moments), "Cutting", unit="moments", shown=progress and bool(moments)) as bar:
                for moment, clip in zip_longest(moments, clip_names):
                    cut, left_out = editor.cut(moment, folder / f"{len(cuts)}.mp4")
                    cuts.append(cut)
                    if clip:
                        write_reel(clip, [cut])
                    lines.append(f"{reader.path.name} " * (len(sources) > 1) + _describe(series, moment, left_out))
                    bar.advance()
            origins.append(origin)
            warnings += reader.warnings
        if cuts:
            warnings += write_reel(out, cuts)
            lines.append(
                f"Wrote {out}" + f", and a clip of each in {clips}" * bool(clips) + f", from {'; '.join(origins)}"
            )
        else:
            lines.append(
                f"There is no {' or '.join(wanted)} in {'; '.join(origins)}, so no reel was written;"
                " --kinds picks other events."
            )
    return "\n".join(lines + [f"Warning: {warning}" for warning in dict.fromkeys(warnings)])


def parse_kinds(text: str) -> list[EventKind]:
    """Plurals, capitals, spaces and hyphens are understood."""
    known = {kind.replace("_", "") + plural: kind for kind in EVENT_KINDS for plural in ("", "s", "es")}
    words = [re.sub(r"[\s_-]", "", word).replace("penalties", "penalty") for word in re.split("[,;]", text.lower())]
    words = [word for word in words if word]
    unknown = [word for word in words if word not in known]
    if unknown or not words:
        named = repr(unknown[0][:40]) if unknown else "nothing"
        raise InputError(f"--kinds names {named}; give some of {', '.join(EVENT_KINDS)}, with commas between")
    return list(dict.fromkeys(known[word] for word in words))


def _distinct_names(videos: Sequence[Path]) -> list[str]:
    """Two matches may each have a `first_half.mp4`."""
    stems = [video.stem for video in videos]
    return [f"{stem}-{number}" if stems.count(stem) > 1 else stem for number, stem in enumerate(stems, 1)]


def _describe(series: Series, moment: Moment, why_no_fly_around: str) -> str:
    line = f"{clock_time(series.time[moment.first_row]):>9}  {moment.title}"
    return f"{line} (no fly-around: {why_no_fly_around})" if why_no_fly_around else line


def _clip_name(name: str, series: Series, moment: Moment) -> str:
    kind = re.sub(r"\W+", "-", moment.title.lower())
    return f"{name}.{series.frame[moment.first_row]:06}.{kind}.mp4"
