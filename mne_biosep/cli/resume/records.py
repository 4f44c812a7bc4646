"""What an output folder remembers of each result, so that a run can resume and destroys nothing.

A result is written into a draft folder. Then its record is stored, and only then do the files
move into place. A result counts as finished if every file is as its record says.
"""

import json
import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any

from neo_io.write.atomic import atomically

from ..._version import __version__
from . import format_1
from .fingerprint import fingerprint

RECORDS = ".mne-biosep"
REPLACED = "replaced"
_FORMAT = 2

Record = dict[str, Any]


def stamp(path: Path) -> list[int] | None:
    """Give a file's size and time of last change, or None if it is not there."""
    return [path.stat().st_size, path.stat().st_mtime_ns] if path.is_file() else None


def fingerprints(options: Mapping[str, Any]) -> tuple[str, str]:
    """Give what stands for `options` in a record: today's form first, then earlier ones."""
    return fingerprint(options), format_1.fingerprint(options)


class OutputFolder:
    """The results under `root`, each under a name that is a relative path without an ending."""

    def __init__(self, root: Path) -> None:
        self.root = root

    def records(self) -> dict[str, Record]:
        """Give every record that can be read, by name."""
        folder = self.root / RECORDS / "records"
        names = [path.relative_to(folder).as_posix()[:-5] for path in folder.rglob("*.json")]
        return {name: record for name in sorted(names) if (record := self.record(name))}

    def record(self, name: str) -> Record:
        """Give the record of `name`, which is empty if it is absent or damaged."""
        try:
            record = json.loads(self._record_path(name).read_text("utf-8"))
            version, _ = int(record["format"]), dict(record["files"])
        except (OSError, ValueError, KeyError, TypeError):
            return {}
        if version > _FORMAT:
            raise ValueError(
                f"{self.root} was written by a newer mne-biosep (record format {version}, and "
                f"this one reads {_FORMAT}). Upgrade, or choose another output folder."
            )
        return {"version": format_1.VERSION} | record  # format 1 did not name it

    def is_intact(self, record: Record) -> bool:
        """Whether all files of `record` are there, unchanged."""
        return bool(record) and all(stamp(self.root / f) == s for f, s in record["files"].items())

    def check_free(self, name: str, files: list[str], overwrite: bool) -> None:
        """Refuse to write over `files` that are not an earlier result, unless told to."""
        known = files_of(self.record(name))
        for file in files:
            if os.path.lexists(self.root / file) and not overwrite and file not in known:
                raise FileExistsError(
                    f"{self.root / file} exists. Pass --overwrite to replace it, or choose "
                    "another output folder."
                )

    @contextmanager
    def draft(self, name: str) -> Iterator[Path]:
        """Yield an empty folder that stands in for the root; a killed run's draft is cleared."""
        folder = self.root / RECORDS / "drafts" / f"{name}.draft"
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        try:
            yield folder
        finally:
            shutil.rmtree(folder, ignore_errors=True)

    def publish(self, name: str, draft: Path, record: Record, overwrite: bool) -> Path | None:
        """Move all that is in `draft` into place.

        Without `overwrite`, earlier files of this result go to a numbered folder in "replaced",
        which is returned.
        """
        files = {p.relative_to(draft).as_posix(): stamp(p) for p in draft.rglob("*") if p.is_file()}
        self.check_free(name, list(files), overwrite)
        old = [file for file in files if (self.root / file).is_file()]
        aside = self._set_aside(old) if old and not overwrite else None
        for file in old:
            (self.root / file).unlink(missing_ok=True)
        # Files of another output format stay where they are, and stay known as results.
        others = files_of(self.record(name)) - set(files)
        stored = {"format": _FORMAT, "version": __version__, **record}
        stored |= {"files": files, "others": sorted(others)}
        self._record_path(name).parent.mkdir(parents=True, exist_ok=True)
        with atomically(self._record_path(name), overwrite=True) as path:
            path.write_text(json.dumps(stored, default=lambda number: number.item()), "utf-8")
        for file in files:
            (self.root / file).parent.mkdir(parents=True, exist_ok=True)
            (draft / file).replace(self.root / file)
        return aside

    def _set_aside(self, files: list[str]) -> Path:
        folders = (Path(REPLACED, str(number)) for number in count(1))
        free = next(f for f in folders if not any((self.root / f / x).exists() for x in files))
        for file in files:
            (self.root / free / file).parent.mkdir(parents=True, exist_ok=True)
            (self.root / file).replace(self.root / free / file)
        return self.root / free

    def _record_path(self, name: str) -> Path:
        return self.root / RECORDS / "records" / f"{name}.json"


def files_of(record: Record) -> set[str]:
    """Give all files that were ever written under the name of `record`."""
    return {*record.get("files", ()), *record.get("others", ())}
