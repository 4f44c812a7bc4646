"""Files that appear whole or not at all."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

DRAFT_PREFIX = ".partial-"


@contextmanager
def atomically(path: Path, *, overwrite: bool) -> Iterator[Path]:
    """Yield a draft path to write to, which takes the place of `path` if nothing is raised.

    Files written beside the draft, such as the further parts of a large FIF, move with it.
    """
    _check_free(path, overwrite)
    if not path.parent.is_dir():
        raise FileNotFoundError(f"Cannot write {path}: the folder {path.parent} does not exist.")
    with TemporaryDirectory(prefix=DRAFT_PREFIX, dir=path.parent) as folder:
        draft = Path(folder, path.name)
        yield draft
        parts = [*(part for part in Path(folder).iterdir() if part != draft), draft]
        for part in parts:
            _check_free(path.with_name(part.name), overwrite)
            with part.open("r+b") as file:
                os.fsync(file.fileno())
        for part in parts:
            part.replace(path.with_name(part.name))


def _check_free(path: Path, overwrite: bool) -> None:
    if path.is_dir():
        raise IsADirectoryError(f"Cannot write {path}: it is a folder. Choose another name.")
    if path.exists() and not overwrite:
        raise FileExistsError(f"{path} exists. Pass overwrite=True to replace it.")
