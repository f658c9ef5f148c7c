"""`calibrate`: the calibration alone, of still pictures or from points."""

import json
from pathlib import Path

from calibration.calibrator import Calibration
from calibration.camera import Camera
from calibration.pitch import Pitch
from calibration.points import fit_points
from calibration.pose import to_camera
from calibration.soccernet import to_soccernet
from calibration.still import StillCalibrator
from pipeline.errors import InputError
from pipeline.files.atomic import check_writable, make_folder, replacing, replacing_text
from pipeline.files.cameras import write_camera
from pipeline.files.observations import Header, ObservationWriter
from pipeline.files.outputs import check_output
from pipeline.files.points import read_points
from pipeline.progress import Progress
from pipeline.video.images import IMAGE_SUFFIXES
from pipeline.video.reader import VideoReader
from pipeline.video.span import parse_instant
from pipeline.video.stills import list_pictures, read_pictures
from tracker.records import Observation, Scene

_LONGEST_SHOT_S = 4 * 3600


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


def calibrate_points(source: Path, points: Path, out: Path, pitch: Pitch, follow: str | None = None) -> str:
    """`follow` is the moment of a video that the points are of. Without it, the camera is a fixed one."""
    check_output(out, "camera" if follow is None else "observations", inputs=[source, points])
    if source.is_dir() or source.suffix.lower() in IMAGE_SUFFIXES:
        if follow is not None:
            raise InputError(f"--follow needs a video, and {source} is not one; leave it out for a fixed camera")
        _, picture = next(read_pictures(list_pictures(source)[:1], show_progress=False))
        size = picture.shape[1], picture.shape[0]
    else:
        with VideoReader(source) as reader:
            size = reader.info.width, reader.info.height
    try:
        camera, misses = fit_points(read_points(points, pitch, size), pitch, size)
    except ValueError as error:
        raise InputError(f"{points}: {error}") from None
    if follow is None:
        write_camera(out, camera, size)
    x, y, z = camera.position
    lines = [f"{miss:6.1f} px  {name}" for name, miss in misses.items()]
    lines += [] if follow is None else [_write_followed(source, follow, camera, pitch, out)]
    return "\n".join([*lines, f"The camera stands at x {x:.1f}, y {y:.1f}, {z:.1f} m high; wrote {out} for --camera"])


def _write_followed(video: Path, moment: str, camera: Camera, pitch: Pitch, out: Path) -> str:
    """Observations that hold only cameras: the followed one through its shot, and automatic ones elsewhere."""
    from pipeline.calibrating import calibrating
    from pipeline.passes.search import carry_camera

    parse_instant(moment, "--follow")  # The reader would name a bad one as --start.
    with VideoReader(video, start=moment) as reader:
        if (frame := next(reader.since(0.0), None)) is None:
            raise InputError(f"{video} ends before --follow {moment}; give the moment that the points are of")
        scene, shot = Scene(reader.info.fps, *frame.picture.size, pitch), dict[int, Calibration]()
        for end in (0, frame.index + round(_LONGEST_SHOT_S * scene.fps)):
            shot |= carry_camera(reader, scene, Calibration(camera), frame.index, end, trusted=True)
    automatic, edges = calibrating(scene, None), (min(shot), max(shot) + 1)
    with VideoReader(video) as reader, replacing_text(out) as file:
        writer = ObservationWriter(file, Header(scene))
        with Progress(reader.info.frame_count, video.name) as bar:
            for frame in reader:
                found = shot.get(frame.index) or automatic(frame)
                cut = found.cut or (frame.index in edges and frame.index > 0)
                writer.write(Observation(frame.index, frame.time, found.camera, cut=cut))
                bar.advance()
    return f"Followed from frame {edges[0]} to frame {edges[1] - 1}"
