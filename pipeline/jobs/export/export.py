"""`export`: chooses the writer, and imports it only then."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Literal

from pipeline.errors import InputError
from pipeline.files.outputs import check_output

Format = Literal["gltf", "blender", "kloppy", "soccernet", "mot", "trackeval", "kicks", "coco", "stmap"]

_SUFFIXES = {"gltf": (".glb", ".gltf"), "blender": (".glb", ".gltf"), "coco": (".json",), "stmap": (".exr",)}


def export(
    kind: Format,
    out: Path,
    track: Path | None,
    observations: Path | None,
    corrections: Path | None,
    video: Path | None,
    start: str | None = None,
    end: str | None = None,
    undistort: bool = False,
) -> str:
    """Returns a few words on what was written."""
    if kind != "stmap" and (start or end or undistort):
        raise InputError("only stmap takes --start, --end and --undistort; leave them out")
    if kind in _SUFFIXES and out.suffix.lower() not in _SUFFIXES[kind]:
        raise InputError(f"{out} is no name for {kind}; end it in {' or '.join(_SUFFIXES[kind])}")
    if kind == "coco":
        return _export_labels(out, corrections, observations, video)
    if corrections or video:
        raise InputError("only coco takes --corrections and --video; for the rest, use `track --corrections` first")
    if not track or not track.exists():
        raise InputError(f"there is no track {track or 'to export'}; give one such as --track annotated.track.csv")

    from pipeline.files.results import find_observations, read_results
    from pipeline.jobs.export import gltf, kicks, mot, second_spectrum, soccernet, stmap
    from pipeline.video.span import Span

    writers: dict[str, Callable[..., str]] = {
        "gltf": gltf.write_gltf,
        "blender": gltf.write_for_blender,
        "kloppy": second_spectrum.write_kloppy,
        "soccernet": soccernet.write_soccernet,
        "mot": mot.write_mot,
        "trackeval": mot.write_for_trackeval,
        "kicks": kicks.write_kicks,
        "stmap": partial(stmap.write_stmaps, span=Span.parse(start, end), undistort=undistort),
    }
    observations = observations or find_observations(track)
    if kind != "soccernet":
        check_output(out, kind, inputs=(track, observations))
    header, frames = read_results(track, observations)
    return writers[kind](out, header.scene, frames)


def _export_labels(out: Path, corrections: Path | None, observations: Path | None, video: Path | None) -> str:
    if not (corrections and observations and video):
        raise InputError("coco needs --corrections, --observations and --video; give all three")

    from pipeline.jobs.export.coco import write_coco

    check_output(out, "coco", inputs=(corrections, observations, video))
    return write_coco(out, corrections, observations, video)
