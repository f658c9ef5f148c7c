from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from pipeline.errors import InputError

Format = Literal["gltf", "kloppy", "soccernet", "mot", "kicks", "coco"]

_SUFFIXES = {"gltf": (".glb", ".gltf"), "coco": (".json",)}


def command(
    kind: Annotated[Format, Argument(metavar="FORMAT", help="gltf, kloppy, soccernet, mot, kicks or coco.")],
    out: Annotated[Path, Option(help="The file to write; for soccernet, a new or empty folder.")],
    track: Annotated[Path | None, Option(help="The track. Every format but coco needs it.")] = None,
    observations: Annotated[Path | None, Option(help="Its observations, if they are not beside it.")] = None,
    corrections: Annotated[Path | None, Option(help="For coco: the corrections saved from the report.")] = None,
    video: Annotated[Path | None, Option(help="For coco: the source video, to take the pictures from.")] = None,
) -> None:
    """Writes saved results for other tools.

    \b
    gltf       the animated ball and camera (.glb or .gltf), for Blender, Unreal and three.js
    kloppy     tracking data that kloppy loads
    soccernet  a SoccerNet camera file for each frame
    mot        MOTChallenge boxes of the ball and the players
    kicks      a table of kicks: launch speed, angle, apex and distance
    coco       corrections as COCO labels with their pictures, for fine-tuning the detector
    """
    if kind in _SUFFIXES and out.suffix.lower() not in _SUFFIXES[kind]:
        raise InputError(f"{out} is no name for {kind}; end it in {' or '.join(_SUFFIXES[kind])}")
    if kind == "coco":
        summary = _export_labels(out, corrections, observations, video)
    elif corrections or video:
        raise InputError("only coco takes --corrections and --video; for the rest, use `track --corrections` first")
    else:
        summary = _export_track(kind, out, track, observations)
    print(f"Wrote {out}: {summary}.")


def _export_labels(out: Path, corrections: Path | None, observations: Path | None, video: Path | None) -> str:
    if not (corrections and observations and video):
        raise InputError("coco needs --corrections, --observations and --video; give all three")

    from pipeline.files.atomic import check_writable
    from pipeline.jobs.export.coco import write_coco

    check_writable(out, inputs=(corrections, observations, video))
    return write_coco(out, corrections, observations, video)


def _export_track(kind: Format, out: Path, track: Path | None, observations: Path | None) -> str:
    if not track or not track.exists():
        raise InputError(f"there is no track {track or 'to export'}; give one such as --track annotated.track.csv")

    from pipeline.files.atomic import check_writable
    from pipeline.files.results import find_observations, read_results
    from pipeline.jobs.export import gltf, kicks, mot, second_spectrum, soccernet

    writers = {
        "gltf": gltf.write_gltf,
        "kloppy": second_spectrum.write_kloppy,
        "soccernet": soccernet.write_soccernet,
        "mot": mot.write_mot,
        "kicks": kicks.write_kicks,
    }
    observations = observations or find_observations(track)
    if kind != "soccernet":
        check_writable(out, inputs=(track, observations))
    header, frames = read_results(track, observations)
    return writers[kind](out, header.scene, frames)
