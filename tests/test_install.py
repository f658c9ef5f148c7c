"""The wheel, used from a folder that has modules named like ours."""

import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
PACKAGES = ("calibration", "detectors", "overlays", "tracker")


def test_the_wheel_runs_beside_a_users_own_models_and_tracker(match_video, tmp_path):
    pip = [sys.executable, "-m", "pip", "-q"]
    subprocess.run([*pip, "wheel", "--no-deps", "--no-build-isolation", "-w", tmp_path, ROOT], check=True)
    (wheel,) = tmp_path.glob("*.whl")
    assert not [name for name in zipfile.ZipFile(wheel).namelist() if "safetensors" in name or "training/" in name]
    subprocess.run([*pip, "install", "--no-deps", "--no-index", "--target", tmp_path / "site", wheel], check=True)

    # Kernels are cached by their source's content. Compiling them all again would take a minute.
    for cached in (path for name in PACKAGES for path in (ROOT / name).rglob("*.nb[ci]")):
        (place := tmp_path / "site" / cached.parent.relative_to(ROOT)).mkdir(exist_ok=True)
        shutil.copy(cached, place)

    folder = tmp_path / "project"
    (folder / "models").mkdir(parents=True)
    (folder / "models/__init__.py").write_text("OWNER = 'user'")
    for name in ("tracker", "calibration"):
        (folder / f"{name}.py").write_text("raise SystemExit('the wrong module')")

    def python(*arguments):
        environment = os.environ | {"PYTHONPATH": str(tmp_path / "site"), "NUMBA_OPT": "0"}
        return subprocess.check_output([sys.executable, *arguments], cwd=folder, env=environment, text=True)

    python("-m", "pipeline", "run", match_video, "--out", "out.mp4", "--end", "10f")
    assert len((folder / "out.track.csv").read_text().splitlines()) == 11
    code = "from pipeline import analyse; import models, tracker; print(models.OWNER, tracker.__file__)"
    assert python("-c", code).startswith(f"user {tmp_path / 'site'}")
