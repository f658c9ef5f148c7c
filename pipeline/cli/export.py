from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from pipeline.jobs.export.export import Format, export


def command(
    kind: Annotated[Format, Argument(metavar="FORMAT", help="One of those above.")],
    out: Annotated[Path, Option(help="The file to write; for soccernet, a new or empty folder.")],
    track: Annotated[Path | None, Option(help="The track. Every format but coco needs it.")] = None,
    observations: Annotated[Path | None, Option(help="Its observations, if they are not beside it.")] = None,
    corrections: Annotated[Path | None, Option(help="For coco: the corrections that `review` saved.")] = None,
    video: Annotated[Path | None, Option(help="For coco: the source video, to take the pictures from.")] = None,
    start: Annotated[str | None, Option(metavar="TIME", help="For stmap: the frame, or the first of them.")] = None,
    end: Annotated[str | None, Option(metavar="TIME", help="For stmap, with #### in the name: where to stop.")] = None,
    undistort: Annotated[bool, Option("--undistort", help="For stmap: the map that straightens the video.")] = False,
) -> None:
    """Writes saved results for other tools.

    \b
    gltf       the animated ball, players and camera (.glb or .gltf), for Unreal and three.js
    blender    the same, timed by frame numbers, so that Blender keeps it in step with the video
    kloppy     tracking data that kloppy loads
    soccernet  a SoccerNet camera file for each frame
    mot        MOTChallenge boxes of the ball and the players, with their places on the pitch
    trackeval  the same boxes in the 2D form that TrackEval scores
    kicks      a table of kicks: launch speed, angle, apex and distance
    coco       corrections as COCO labels with their pictures, for fine-tuning the detector
    stmap      the lens distortion as an ST map (.exr), for compositors
    """
    print(f"Wrote {out}: {export(kind, out, track, observations, corrections, video, start, end, undistort)}.")
