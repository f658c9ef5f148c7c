"""`calibrate`: the calibration alone, on still pictures."""

import json
from pathlib import Path

from calibration.pitch import Pitch
from calibration.points import fit_points
from calibration.pose import to_camera
from calibration.soccernet import to_soccernet
from calibration.still import StillCalibrator
from pipeline.errors import InputError
from pipeline.files.atomic import check_writable, make_folder, replacing
from pipeline.files.cameras import write_camera
from pipeline.files.points import read_points
from pipeline.jobs.stills import SUFFIXES, list_pictures, read_pictures
from pipeline.video.reader import VideoReader


def calibrate_folder(folder: Path, out: Path, pitch: Pitch) -> str:
    paths = list_pictures(folder)
    targets = {path: out / f"camera_{path.stem}.json" for path in paths}
    if len(set(targets.values())) < len(paths):
        raise InputError(f"two pictures in {folder} differ only in their endings, and would share a file; rename one")
    make_folder(out)
    check_writable(targets[paths[0]])
    calibrator, cameras = StillCalibrator(pitch), 0
    for path, picture in read_pictures(paths):
        fit = calibrator.fit(picture)
        if fit is None:
            targets[path].unlink(missing_ok=True)  # an earlier run's file would pass for this one's
            continue
        cameras += 1
        with replacing(targets[path]) as unfinished:
            camera = to_camera(fit.pose, (picture.shape[1], picture.shape[0]))
            unfinished.write_text(json.dumps(to_soccernet(camera), indent=1) + "\n")
    return f"{cameras} of {len(paths)} pictures have a sure camera; wrote them to {out}"


def calibrate_points(source: Path, points: Path, out: Path, pitch: Pitch) -> str:
    check_writable(out, inputs=[source, points])
    if source.is_dir() or source.suffix.lower() in SUFFIXES:
        _, picture = next(read_pictures(list_pictures(source)[:1], show_progress=False))
        size = picture.shape[1], picture.shape[0]
    else:
        with VideoReader(source) as reader:
            size = reader.info.width, reader.info.height
    try:
        camera, misses = fit_points(read_points(points, pitch, size), pitch, size)
    except ValueError as error:
        raise InputError(f"{points}: {error}") from None
    write_camera(out, camera, size)
    x, y, z = camera.position
    lines = [f"{miss:6.1f} px  {name}" for name, miss in misses.items()]
    return "\n".join([*lines, f"The camera stands at x {x:.1f}, y {y:.1f}, {z:.1f} m high; wrote {out} for --camera"])
