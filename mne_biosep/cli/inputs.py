"""Which files to clean, and a name of its own for the result of each."""

import os
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import count
from pathlib import Path

import mne

from neo_io.formats.registry import FORMATS

from .resume.records import RECORDS, REPLACED, OutputFolder, Record, files_of, stamp

# What is tried in a folder: the endings that our readers state, and those that MNE and Neo
# already claim. A file that is named outright is tried whatever its ending.
_OURS = "|".join(re.escape(ending) for io in FORMATS.values() for ending in io.extensions)
_ENDINGS = re.compile(
    rf"""\.({_OURS}|abf|axg[dx]|[eg]df|cnt|con|edr|fif(\.gz)?|hdf5|nix|otb|rh[ds]|set|smrx?|sqd
    |vhdr|wcp|xdfz)$""",
    re.IGNORECASE | re.VERBOSE,
)
_NOT_RECORDINGS = re.compile(
    r"(readme|licen[cs]e|changes|notes|participants)\b|.*-events\.txt$", re.IGNORECASE
)
# Files that hold the samples or the markers of the header file of the same name.
_COMPANIONS = (".dat", ".eeg", ".fdt", ".vmrk")


@dataclass(frozen=True)
class Input:
    """A recording. `name` is the relative path of its results, without their endings."""

    path: Path
    title: str
    name: str
    bids_root: Path | None = None

    def state(self) -> list[list[int] | None]:
        """Give what changes when the recording or a file that belongs to it does."""
        others = [self.path.with_suffix(ending) for ending in _COMPANIONS]
        if self.bids_root is not None:
            start = self.path.name.rpartition("_")[0]
            others += sorted(self.path.parent.glob(f"{start}_*.[tj]s*"))
        return [stamp(path) for path in (self.path, *others)]


def find_inputs(paths: Sequence[Path], out: OutputFolder) -> list[Input]:
    """Expand folders, and name the results so that they mirror the folders of the inputs."""
    records = out.records()
    results = {out.root / file for record in records.values() for file in files_of(record)}
    files: list[Path] = []
    for path in paths:
        is_folder = path.is_dir() and path.suffix.lower() not in (".ds", ".mff")
        found = (
            [file for file in _walk(path, out.root) if file not in results] if is_folder else [path]
        )
        if not found:
            raise FileNotFoundError(
                f"There is no recording in {path}. A file with an unusual ending must be named."
            )
        files += found
    files = list({file.resolve(): file for file in files}.values())
    relative = _relative(files)
    names = _names(files, relative, records)
    return [
        Input(*fields) for fields in zip(files, map(Path.as_posix, relative), names, strict=True)
    ]


def _walk(top: Path, out_root: Path) -> Iterator[Path]:
    for folder, children, names in os.walk(top):
        children[:] = sorted(
            name
            for name in children
            if not name.startswith(".")
            and Path(folder, name).resolve() not in (out_root, out_root / REPLACED)
            and not Path(folder, name, RECORDS).is_dir()
        )
        for name in sorted(names):
            continued = re.fullmatch(r"(.+)-\d+(\.fif)", name)
            if (
                _ENDINGS.search(name)
                and not name.startswith((".", "~"))
                and not _NOT_RECORDINGS.match(name)
                and not (continued and _is_split(Path(folder, "".join(continued.groups())), name))
            ):
                yield Path(folder, name)


def _is_split(first: Path, name: str) -> bool:
    """Whether the file `name` is a further part of the FIF file `first`."""
    try:
        return any(Path(p).name == name for p in mne.io.Raw(first, verbose="error").filenames)
    except Exception:  # whatever is wrong with `first` is reported when it is cleaned
        return False


def _relative(files: list[Path]) -> list[Path]:
    try:
        common = os.path.commonpath([file.parent for file in files])
    except ValueError:  # on several drives
        return [file.relative_to(file.anchor) for file in files]
    return [file.relative_to(common) for file in files]


def _names(files: list[Path], relative: list[Path], records: dict[str, Record]) -> list[str]:
    """Add the ending, then a number, until no other input of this run or an earlier has the name.

    Letter case is ignored, as it is by many file systems.
    """
    stems = [re.sub(r"([_-]raw)?\.[^./]+(\.gz)?$", "", p.as_posix(), flags=re.I) for p in relative]
    uses = Counter(stem.lower() for stem in stems)
    owners = {
        name.lower(): record["input"]
        for name, record in records.items()
        if "input" in record and Path(record["input"]).exists()
    }
    names = []
    for file, stem in zip(files, stems, strict=True):
        if uses[stem.lower()] > 1 and owners.get(f"{stem}_clean".lower()) != str(file):
            stem += file.suffix.replace(".", "_")
        options = (f"{stem}{f'_{n}' if n > 1 else ''}_clean" for n in count(1))
        names.append(
            next(o for o in options if owners.setdefault(o.lower(), str(file)) == str(file))
        )
    return names
