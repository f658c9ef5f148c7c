"""How well the track of a changed copy of a clip agrees with that of a plain one. Needs ffmpeg.

    python -m benchmarks.copies screen $MONOBALL_DATA/moments/fit --work runs/screen
    python -m benchmarks.copies 6k $MONOBALL_DATA/moments/test --work runs/6k

`screen` sets a noisy 59.94 fps screen recording against the clip itself, and `6k` a 6K copy against a 1080p one.
Copies and tracks that are already in `--work` are used again.
"""

import argparse
import json
from pathlib import Path

import numpy as np

from benchmarks.processes import measure
from benchmarks.speed import FFMPEG, SIX_K
from pipeline import read_track, run

_SCREEN = ("-an", "-vf", "fps=60000/1001,noise=alls=3:allf=t", "-preset", "veryfast")
_FULL_HD = (
    *("-vf", "scale=1920:1080:flags=bicubic:out_color_matrix=bt709", "-colorspace", "bt709", "-an"),
    *("-c:v", "libx264", "-preset", "superfast", "-crf", "14"),
)
KINDS = {"screen": ((), _SCREEN), "6k": (_FULL_HD, SIX_K)}
"""ffmpeg's options for the plain copy, if the clip itself is not that, and for the changed one."""
AGREES_M = 1.0


def tracked(clip: Path, options: tuple[str, ...], copy: Path) -> np.ndarray:
    """Rows of time, x, y, z, and whether the ball is seen."""
    if options and not copy.exists():
        measure(*FFMPEG, "-i", clip, *options, copy)
    if not (track := copy.with_suffix(".out.track.csv")).exists():
        run(copy if options else clip, copy.with_suffix(".out.mp4"), video=False)
    return np.array([(row.time, *(row.position or (np.nan,) * 3), row.visible) for row in read_track(track)])


def agreement(clip: Path, kind: str, work: Path) -> np.ndarray:
    """For each plain frame that has a position: whether the copy agrees, and whether the ball is seen."""
    names = f"{clip.stem}.plain.mp4", f"{clip.stem}.{kind}.mp4"
    plain, changed = (tracked(clip, options, work / name) for options, name in zip(KINDS[kind], names, strict=True))
    plain = plain[np.isfinite(plain[:, 1])]
    shown = np.searchsorted((changed[1:, 0] + changed[:-1, 0]) / 2, plain[:, 0])
    return np.c_[np.linalg.norm(plain[:, 1:4] - changed[shown, 1:4], axis=1) < AGREES_M, plain[:, 4] > 0]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("kind", choices=KINDS)
    parser.add_argument("labels", type=Path, help="a folder of NAME.labels.json, each of which names its video")
    parser.add_argument("--work", type=Path, required=True)
    given = parser.parse_args()
    given.work.mkdir(parents=True, exist_ok=True)
    clips = [
        given.labels / json.loads(path.read_text())["video"] for path in sorted(given.labels.glob("*.labels.json"))
    ]
    agreed = {clip.stem: agreement(clip, given.kind, given.work) for clip in clips}
    print(f"| Clip | Frames | Within {AGREES_M:g} m | where the ball is seen |\n|---|---|---|---|")
    for name, frames in (agreed | {"all": np.concatenate([*agreed.values()])}).items():
        print(f"| {name} | {len(frames)} | {frames[:, 0].mean():.1%} | {frames[frames[:, 1], 0].mean():.1%} |")


if __name__ == "__main__":
    main()
