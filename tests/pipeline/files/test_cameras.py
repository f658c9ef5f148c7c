"""Cameras as OpenCV's users save them."""

import json

import cv2
import numpy as np
import pytest
import yaml

from calibration.camera import look_at
from pipeline.errors import InputError
from pipeline.files.cameras import read_cameras
from pipeline.files.notices import warn_once
from pipeline.files.observation_json import observation_from_json
from tracker.records import Scene

SIZE = (1280, 720)
CAMERA = look_at(np.array([-20.0, -42, 11]), np.array([-15.0, 0, 0]), 900, SIZE)
K, R, T = CAMERA.K, CAMERA.R, CAMERA.T
RVEC, DIST = cv2.Rodrigues(R)[0], np.array([[-0.2, 0.04, 1e-05, 0.002, 0]])
GRASS = np.array([[-30.0, 0, 0], [0, 10, 0], [-5, -20, 2]])
PIXELS = cv2.projectPoints(GRASS, RVEC, T, K, DIST)[0][:, 0]
OURS = {"K": K, "R": R, "T": T, "distortion": DIST}
OPENCV = {"camera_matrix": K, "dist_coeffs": DIST, "rvec": RVEC, "tvec": T[:, None]}
DOUBLED = np.diag([2, 2, 1]) @ K


def plain(record):
    return json.loads(json.dumps(record, default=np.ndarray.tolist))


@pytest.fixture
def read(tmp_path):
    warn_once.cache_clear()

    def saved_and_read(record, suffix=".json"):
        path = tmp_path / f"camera{suffix}"
        if suffix == ".npz":
            np.savez(path, **record)
        elif suffix in (".json", ".yaml"):
            path.write_text((json.dumps if suffix == ".json" else yaml.dump)(plain(record)))
        else:
            storage = cv2.FileStorage(str(path), cv2.FILE_STORAGE_WRITE)
            for key, value in record.items():
                storage.write(key, value)
            storage.release()
        return read_cameras(path, SIZE).at(0)[0]

    return saved_and_read


@pytest.mark.parametrize("suffix", [".json", ".yaml", ".yml", ".xml", ".npz", ".yml.gz", ".cv.json"])
def test_each_kind_of_file(read, suffix, caplog):
    record = OPENCV | {"camera_matrix": DOUBLED, "image_width": 2560, "image_height": 1440, "rms": 0.3}
    assert read(record, suffix).project(GRASS) == pytest.approx(PIXELS)
    assert not caplog.text


@pytest.mark.parametrize(
    "record",
    [
        {"K": K, "R": R, "T": T, "dist": DIST},
        {"K": K, "R": RVEC, "T": T, "distortion": DIST},
        {"ret": 0.4, "mtx": K, "dist": DIST, "rvecs": [RVEC], "tvecs": [T]},
        {"cameraMatrix": K.ravel(), "distCoeffs": DIST[0], "R": R, "t": T, "rvec": None},
        {"intrinsics": {"fx": 900, "cx": 640, "cy": 360}, "Rt": np.c_[R, T]}
        | dict(zip(("k1", "k2", "p1", "p2"), DIST[0], strict=False)),
        {"P": -3 * K @ np.c_[R, T], "D": DIST},
        {"K": K, "R": R, "position": CAMERA.position * 100, "units": "cm", "D": DIST},
        OURS | {"T": T * 1000, "units": "millimetres"},
        OURS | {"K": DOUBLED, "image_size": [1440, 2560]},
        {"K": K, "R": R, "T": T, "D": DIST[0, :4], "model": "pinhole"},
        {"K": K, "R": R, "T": T, "D": DIST[0, :4], "distortion_model": "radtan"},
        OURS | {"distortion": DIST[0, :4], "format": "camera", "version": 1},
        OURS | {"rvec": RVEC, "position": CAMERA.position},
    ],
)
def test_each_spelling_in_a_file_and_in_observations(read, record, caplog):
    line = json.dumps({"frame": 0, "camera": plain(record)})
    for camera in (read(record), observation_from_json(line, Scene(25, *SIZE)).camera):
        assert camera.project(GRASS) == pytest.approx(PIXELS)
    assert not caplog.text


@pytest.mark.parametrize("key", ["lens_params", "dist", "new_camera_matrix", "xi", "P"])
def test_no_key_is_ignored_without_a_word(read, key, caplog):
    assert read({key: [0.5, 0.1]} | OURS).project(GRASS) == pytest.approx(PIXELS)
    assert f"{key!r} is ignored" in caplog.text


@pytest.mark.parametrize(
    ("record", "cause"),
    [
        (OURS | {"T": T * 100}, "in centimetres"),
        (OURS | {"T": T * 1000}, "in millimetres"),
        (OURS | {"K": np.diag([1.5, 1.5, 1]) @ K}, "about 1920x1080"),
        (OURS | {"K": np.diag([1 / 1280, 1 / 720, 1]) @ K}, "normalised"),
        (OURS | {"units": "yards"}, "give m, cm or mm"),
        (OURS | {"distortion_model": "equidistant"}, "fisheye"),
        (OURS | {"camera_model": "pinhole", "distortion_model": "equidistant"}, "fisheye model"),
        ({"K": K, "R": R, "T": T, "k1": -0.05, "k2": 0.01, "k3": 0.0, "k4": 0.001}, "fisheye model"),
        ({"K": K, "R": R, "T": T, "D": [[-0.05], [0.01], [0], [0]]}, 'add "model": "pinhole"'),
        (OURS | {"distortion": DIST[0, :4]}, 'add "model": "pinhole"'),
        (OURS | {"distortion": "strong"}, "distortion is not"),
        (OPENCV | {"rvec": [100, 5, 0]}, "degrees"),
        ({"mtx": K, "dist": DIST}, "no R or rvec"),
        ({"mtx": K, "rvecs": [RVEC] * 3, "tvecs": [T] * 3}, "3 poses"),
    ],
)
def test_what_would_give_nonsense_is_named(read, record, cause):
    with pytest.raises(InputError, match=cause):
        read(record)


def test_a_crop_keeps_its_principal_point(read):
    assert read(OURS | {"K": K + np.outer([1, 0, 0], [0, 0, 400])}).K[0, 2] == 1040


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.xml", "<a><b></a>", "not valid XML"),
        ("a.yml", "a: [1,\nb: }", "line 2"),
        ("a.npz", "no zip", "no .npz"),
        ("a.yml", "%YAML:1.0\n---\na: [1,\nb: }", r"not valid YAML.*\(4\)"),
    ],
)
def test_a_broken_file_is_refused(tmp_path, name, text, cause):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=cause):
        read_cameras(tmp_path / name, SIZE)


def test_xml_that_is_not_opencvs(tmp_path):
    parts = "".join(f"<{key}>{', '.join(map(str, np.ravel(value)))}</{key}>" for key, value in OURS.items())
    (tmp_path / "a.xml").write_text(f'<?xml version="1.0" encoding="UTF-16"?><camera>{parts}<note/></camera>', "utf-16")
    assert read_cameras(tmp_path / "a.xml", SIZE).at(0)[0].project(GRASS) == pytest.approx(PIXELS)


@pytest.mark.parametrize(
    ("pictures", "cameras", "exported", "frames"),
    [
        ((1, 2, 3), (1, 2, 3), False, [0, 1, 2]),
        ((1, 2, 3), (2, 3), False, [1, 2]),
        ((100, 105, 110), (100, 110, 115), False, [0, 2]),
        ((1, 2, 3), (0, 1, 2), False, [0, 1, 2]),
        ((1, 2, 3), (1, 2), True, [1, 2]),
    ],
)
def test_a_folder_of_cameras_is_matched_to_pictures_by_their_numbers(tmp_path, pictures, cameras, exported, frames):
    for number in cameras:
        record = plain(OURS | {"T": T + np.array([number, 0, 0])} | ({"frame": number} if exported else {}))
        (tmp_path / f"camera_{number:04}.json").write_text(json.dumps(record))
    found = read_cameras(tmp_path, SIZE, [tmp_path / f"{number:04}.png" for number in pictures])
    numbers = {frame: round(camera.T[0] - T[0]) for frame in range(3) if (camera := found.at(frame)[0])}
    assert numbers == dict(zip(frames, cameras, strict=False))
