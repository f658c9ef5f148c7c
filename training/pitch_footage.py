"""Model-labels frames of video for the pitch network, with the cameras that `run` followed through them."""

import argparse
import json
from pathlib import Path

import cv2

from pipeline.files.observations import read_observations
from pipeline.video.reader import VideoReader
from training.pitch_labelling import label

_LEAST_QUALITY = 0.55
_OF_ONE_CLIP = 16
_SIZE = (1280, 720)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", type=Path, nargs="+")
    parser.add_argument("--results", type=Path, required=True, help="the folder of each clip's `run --out NAME.mp4`")
    parser.add_argument("--out", type=Path, required=True, help="folder for the pictures and labels.json")
    arguments = parser.parse_args()

    arguments.out.mkdir(parents=True, exist_ok=True)
    labels = {}
    for clip in arguments.clips:
        header, frames = read_observations(arguments.results / f"{clip.stem}.observations.jsonl", players=False)
        good = [seen for seen in frames if seen.camera and (seen.quality or 0) > _LEAST_QUALITY]
        cameras = {seen.frame: seen.camera for seen in good[:: len(good) // _OF_ONE_CLIP + 1]}
        with VideoReader(clip) as reader:
            for frame in reader:
                if camera := cameras.get(frame.index):
                    path = arguments.out / f"{clip.stem}_{frame.index}.jpg"
                    cv2.imwrite(str(path), frame.picture.bgr(_SIZE))
                    labels[path.stem] = label(path, camera, frame.picture.size, header.scene.pitch)
    (arguments.out / "labels.json").write_text(json.dumps(labels))
    print(f"Model-labelled {len(labels)} frames.")


if __name__ == "__main__":
    main()
