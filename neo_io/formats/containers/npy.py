"""NumPy's .npy and .npz. Nothing is ever unpickled."""

import math
import zipfile
from pathlib import Path
from typing import IO

import numpy as np
from numpy.lib import format as npy

from neo_io.contents import Take
from neo_io.errors import ReadError
from neo_io.formats.base import FormatIO, Probe
from neo_io.formats.binary import first_zip_member
from neo_io.formats.containers.search import search
from neo_io.formats.containers.tree import Node, Unreadable, from_array
from neo_io.formats.limits import Budget
from neo_io.hints import Hints

_PICKLED = Unreadable(
    "pickled, and a pickle can run code; save plain arrays, as in np.savez(path, emg=emg, fs=fs)"
)


class NumpyIO(FormatIO):
    """Reads a file of `numpy.save` or `numpy.savez`."""

    format = "numpy"
    extensions = ("npy", "npz")
    has_variables = True

    @classmethod
    def recognises(cls, probe: Probe) -> bool:
        """The file is an array, or an archive that starts with one."""
        is_array = probe.head.startswith(npy.MAGIC_PREFIX)
        return is_array or first_zip_member(probe.head).endswith(b".npy")

    @classmethod
    def parse(cls, path: Path, hints: Hints) -> list[Take]:
        """Read every array, and search them."""
        with path.open("rb") as file:
            if file.read(len(npy.MAGIC_PREFIX)) == npy.MAGIC_PREFIX:
                node = _read(file, path.stat().st_size)
                return search(path, node if isinstance(node, dict) else {"array": node}, hints)
        tree, budget = {}, Budget(path)
        with zipfile.ZipFile(path) as archive:
            members = [m for m in archive.infolist() if m.filename.endswith(".npy")]
            budget.charge(sum(member.file_size for member in members))
            for member in members:
                with archive.open(member) as packed:
                    tree[member.filename.removesuffix(".npy")] = _read(packed, member.file_size)
        return search(path, tree, hints)


def _read(file: IO[bytes], size: int) -> Node:
    """Read an array, after checking that the `size` bytes of its file can hold it."""
    file.seek(0)
    is_first = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0)(file)
    if dtype.hasobject:
        return _PICKLED
    if (claimed := math.prod(shape) * max(dtype.itemsize, 1)) > (held := size - file.tell()):
        raise ReadError(
            f"the header claims {claimed} bytes of samples, but the file holds {held}. It is cut "
            "off; copy or save it again."
        )
    file.seek(0)
    return from_array(np.asarray(npy.read_array(file, allow_pickle=False)))
