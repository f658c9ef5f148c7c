"""The cache of compiled code, on a small install whose kernel uses a constant from two imports away."""

import os
import shutil
import subprocess
import sys

import pytest

import monoball_kernels

SOURCES = {
    "calibration/sizes.py": "SIZE = 1",
    "tracker/inner.py": "from calibration.sizes import SIZE\n@kernel\ndef size(): return SIZE",
    "tracker/outer.py": "from tracker import (\n    inner,\n)\n@kernel\ndef twice(): return 2 * inner.size()",
    "tracker/unrelated.py": "",
}


@pytest.fixture
def install(tmp_path):
    shutil.copy(monoball_kernels.__file__, tmp_path)
    for name, source in SOURCES.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).with_name("__init__.py").touch()
        (tmp_path / name).write_text(f"from monoball_kernels import kernel\n{source}\n")
    return tmp_path


def run(install, **variables):
    """The kernel's result, whether it came from the cache, and the warnings."""
    code = "from tracker.outer import twice; print(twice(), len(twice.stats.cache_hits))"
    variables = os.environ | {"NUMBA_CACHE_DIR": ""} | variables
    done = subprocess.run([sys.executable, "-Bc", code], cwd=install, env=variables, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return *map(int, done.stdout.split()), done.stderr.splitlines()


def test_a_kernel_is_compiled_again_only_when_something_that_it_imports_changes(install):
    assert run(install) == (2, False, [])
    (install / "tracker/unrelated.py").write_text("CHANGED = True")
    assert run(install) == (2, True, [])
    (install / "calibration/sizes.py").write_text("SIZE = 5")
    assert run(install) == (10, False, [])
    assert len(list(install.glob("tracker/__pycache__/outer.*.nbc"))) == 1


def test_with_nowhere_to_write_it_runs_and_warns_once(install):
    # A file in a folder's place stops root too, which permissions do not.
    blocked = install / "tracker/__pycache__"
    blocked.touch()
    result, cached, (warning,) = run(install, HOME=str(blocked), XDG_CACHE_HOME=str(blocked))
    assert (result, cached) == (2, False) and "NUMBA_CACHE_DIR" in warning
