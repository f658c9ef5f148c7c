"""What differs on Windows, against stand-ins for it."""

import errno
import os
import sys
from pathlib import PureWindowsPath
from types import SimpleNamespace

import pytest

from pipeline.errors import InputError
from pipeline.jobs.batch.inputs import distinct_names
from pipeline.jobs.run import folder


@pytest.mark.parametrize(
    ("paths", "names"),
    [
        (["C:/a/b/x.mp4", "C:/a/x.mp4"], ["b/x.mp4", "x.mp4"]),
        (["C:/a/x.mp4", "D:/a/x.mp4", "//nas/tv/x.mp4"], ["C/a/x.mp4", "D/a/x.mp4", "nas tv/x.mp4"]),
    ],
)
def test_a_batch_may_span_drives(paths, names):
    assert [name.as_posix() for name in distinct_names(list(map(PureWindowsPath, paths)))] == names


def test_the_work_folder_is_locked_beyond_what_workers_read(tmp_path, monkeypatch):
    locked = []

    def locking(descriptor, mode, length):
        if (place := os.lseek(descriptor, 0, os.SEEK_CUR)) in locked:
            raise PermissionError(errno.EACCES, "Permission denied")
        locked.append(place)

    monkeypatch.setitem(sys.modules, "msvcrt", SimpleNamespace(locking=locking, LK_NBLCK=2))
    monkeypatch.setattr(folder, "sys", SimpleNamespace(platform="win32"))
    work = tmp_path / "new/a.unfinished"
    with folder.claimed(work, {"a": 1}, "discard"):
        folder.check_unchanged(work, {"a": 1})
        assert locked[0] > (work / "job.json").stat().st_size
        with pytest.raises(InputError, match="another run"), folder.claimed(work, {"a": 1}, "discard"):
            pass
