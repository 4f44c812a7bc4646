"""Any MATLAB file: a vendor's export, known by its fields, or else a lab's own variables."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import neo

from neo_io.contents import Take
from neo_io.errors import ReadError, warn
from neo_io.formats.base import FormatIO, Probe
from neo_io.formats.binary import HDF5_MAGIC
from neo_io.formats.containers.arrays import side_by_side
from neo_io.formats.containers.search import search, signals_in
from neo_io.formats.containers.tree import Node, Variable, ask_which, listed, parts, select
from neo_io.formats.matlab import ced, labchart, matrices, noraxon, version5
from neo_io.formats.matlab.version73 import Version73Tree
from neo_io.formats.through_neo import NeoIO
from neo_io.hints import Hints

_HDF5_START = 512


class Export(NamedTuple):
    """The fields that mark a struct as a vendor's, and its reader."""

    fields: str
    read: Callable[[dict[str, Node], Hints], list[Take]]
    is_one_channel: bool = False
    is_plain: bool = False
    """Whether a lab might well choose the same names."""


_EXPORTS = (
    Export("data datastart dataend samplerate", labchart.read),
    Export("data_block1 ticktimes_block1", labchart.read_blocks),
    Export("info movements", noraxon.read_record, is_plain=True),
    Export("Data channelNames samplingRate noChans", noraxon.read_cells),
    Export("Data Channels Fs Time", matrices.read_delsys, is_plain=True),
    Export("Data Description SamplingFrequency", matrices.read_otb, is_plain=True),
    Export("data labels isi isi_units", matrices.read_biopac),
    Export("values interval chaninfo frameinfo", ced.read_signal),
    Export("title times resolution", ced.read_spike2_events, is_one_channel=True),
    Export("title values interval", ced.read_spike2_waveform, is_one_channel=True, is_plain=True),
)


class MatlabIO(FormatIO):
    """Reads a MATLAB file of version 4 to 7.3."""

    format = "matlab"
    extensions = ("mat",)
    has_variables = True

    @classmethod
    def recognises(cls, probe: Probe) -> bool:
        """The header ends in a mark of byte order. EEGLAB's and Neo's files are left to others."""
        head = probe.head
        is_neo = b"block" in head[version5.HEADER_BYTES : 200] and b"segments" in head
        if is_neo or probe.path.suffix.lower() == ".set":
            return False
        is_marked = head[124:128] in (b"\0\1IM", b"\0\2IM", b"\1\0MI", b"\2\0MI")
        return is_marked or head.startswith(b"MATLAB 5.0 MAT-file") or version5.is_version_4(head)

    @classmethod
    def parse(cls, path: Path, hints: Hints) -> list[Take] | neo.Block:
        """Read all variables, and find the recording among them."""
        with path.open("rb") as file:
            head = file.read(_HDF5_START + len(HDF5_MAGIC))
        is_hdf5 = head.endswith(HDF5_MAGIC) or head.startswith(b"MATLAB 7.3")
        tree = Version73Tree(path).read() if is_hdf5 else version5.read_tree(path)
        if isinstance(block := tree.get("block"), dict) and "segments" in block and not is_hdf5:
            with suppress(ReadError):  # Neo's layout, made or compressed in MATLAB
                return NeoIO.parse(path, hints)
        exports = _exports(tree)
        if hints.variable is not None:
            exports = _named(exports, hints.variable)
        if not exports:
            return search(path, tree, hints)
        is_one_file = len({variable.keys[:-1] for variable in exports}) == 1
        if len(exports) > 1 and not (
            is_one_file and all(x.is_one_channel for x in exports.values())
        ):
            raise ask_which(list(exports))
        if hints.variable is None:
            _warn_of_others(path, tree, list(exports))
        try:
            takes = [export.read(variable.value, hints) for variable, export in exports.items()]
        except (AttributeError, IndexError, KeyError, TypeError, ValueError) as error:
            if isinstance(error, ReadError) or not all(x.is_plain for x in exports.values()):
                raise
            return search(path, tree, hints)  # a lab's own layout, with a vendor's names
        return takes[0] if len(takes) == 1 else side_by_side(takes)


def _exports(tree: dict[str, Node]) -> dict[Variable, Export]:
    found = {}
    for variable in Variable(tree).walk():
        if isinstance(struct := variable.value, dict):
            fitting = (x for x in _EXPORTS if all(field in struct for field in x.fields.split()))
            if export := next(fitting, None):
                found[variable] = export
    return found


def _named(exports: dict[Variable, Export], wanted: str) -> dict[Variable, Export]:
    """Keep the exports that `wanted` names, by their struct or by their field of samples."""
    chosen: dict[Variable, Export] = {}
    for name in wanted.split(","):
        *struct, field = parts(name.strip()) or [""]
        found = [variable for variable, _ in select(list(exports), name.strip())]
        if not found and field.lower() in ("data", "values"):
            found = [v for v in exports if parts(v.name) == struct]
        if not found:
            return {}
        chosen |= {variable: exports[variable] for variable in found}
    return chosen


def _warn_of_others(path: Path, tree: dict[str, Node], exports: list[Variable]) -> None:
    taken = {variable.keys[:1] for variable in exports}
    rest = {} if () in taken else {key: x for key, x in tree.items() if (key,) not in taken}
    if others := signals_in(rest):
        warn(path, f"{listed(others)} beside the export was left out. variable= reads it.")
