"""A folder of outputs that gets all of its files or none."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from pipeline.errors import InputError
from pipeline.files.atomic import make_folder, rename_over


@contextmanager
def filling(folder: Path) -> Iterator[Path]:
    """Gives a folder to write in, whose files move to `folder` if the block succeeds."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, but a folder must go there; choose another name")
    make_folder(folder.parent)
    try:
        with TemporaryDirectory(prefix=".unfinished-", dir=folder if folder.exists() else folder.parent) as staged:
            yield Path(staged)
            folder.mkdir(exist_ok=True)
            for path in Path(staged).iterdir():
                rename_over(path, folder / path.name)
    except OSError as error:
        raise InputError(f"cannot write {folder}: {error.strerror}; write somewhere else") from None
