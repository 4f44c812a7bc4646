"""Plain HDF5: groups are structs, and attributes lie beside what they describe."""

from pathlib import Path
from typing import Any

import numpy as np

from neo_io.contents import Take
from neo_io.errors import ReadError
from neo_io.formats.base import FormatIO, Probe
from neo_io.formats.binary import HDF5_MAGIC
from neo_io.formats.containers.search import search
from neo_io.formats.containers.tree import ITSELF, Node, Unreadable, from_array
from neo_io.formats.isolation import run_apart
from neo_io.formats.limits import Budget, check_depth
from neo_io.hints import Hints

_OBJECT_BYTES = 4096  # what a visit is charged, so that links cannot multiply a small file
_TRIAL, _STALLED_S = Path(__file__).with_name("try_hdf5.py"), 2.0
_USER_BLOCKS = (0, 512, 1024, 2048)


class Hdf5IO(FormatIO):
    """Reads the recording in an HDF5 file of any layout."""

    format = "hdf5"
    has_variables = True

    @classmethod
    def recognises(cls, probe: Probe) -> bool:
        """The signature is at the start, or after a user block."""
        return any(probe.head.startswith(HDF5_MAGIC, at) for at in _USER_BLOCKS)

    @classmethod
    def parse(cls, path: Path, hints: Hints) -> list[Take]:
        """Read the whole file, and search it."""
        return search(path, Hdf5Tree(path).read(), hints)


class Hdf5Tree:
    """Reads an HDF5 file within the limits, and never another file that it points to."""

    def __init__(self, path: Path) -> None:
        self._path, self._budget = path, Budget(path)

    def read(self) -> dict[str, Node]:
        """Return the whole tree."""
        import h5py

        with h5py.File(self._path, "r") as file:
            if not run_apart(_TRIAL, {"path": self._path}, cpu_s=_STALLED_S, memory=None):
                raise ReadError(
                    "the file is damaged: the HDF5 library stalls on it. Save it again."
                )
            return self.node(file, 0)

    def node(self, item: Any, depth: int) -> Node:
        """Return a group or a dataset."""
        import h5py

        check_depth(depth)
        self._budget.charge(_OBJECT_BYTES)
        if isinstance(item, h5py.Group):
            own = (n for n in item if isinstance(item.get(n, getlink=True), h5py.HardLink))
            return self.group(item, {name: item[name] for name in own}, depth)
        if not isinstance(item, h5py.Dataset) or item.shape is None:
            return np.empty(0)
        if item.is_virtual or item.external:
            return Unreadable("stored in another file")
        return self.dataset(item, depth)

    def group(self, group: Any, members: dict[str, Any], depth: int) -> Node:
        """Return the attributes and the members of a group."""
        nodes = {str(name): self.node(item, depth + 1) for name, item in members.items()}
        if group.attrs.get("pandas_type") is not None:
            return Unreadable("a table of pandas, which is not supported; use to_parquet or to_csv")
        return _attributes(group) | nodes

    def dataset(self, dataset: Any, depth: int) -> Node:
        """Return a dataset, with its attributes if it has any."""
        node, attributes = from_array(self.values(dataset)), _attributes(dataset)
        if isinstance(node, dict):
            return attributes | node
        return attributes | {ITSELF: node} if attributes and isinstance(node, np.ndarray) else node

    def values(self, dataset: Any) -> np.ndarray:
        """Load a dataset."""
        self._budget.charge(dataset.size * dataset.dtype.itemsize)
        return np.asarray(dataset[()])


def _attributes(item: Any) -> dict[str, Node]:
    nodes = {str(name): from_array(np.asarray(value)) for name, value in item.attrs.items()}
    return {name: node for name, node in nodes.items() if not isinstance(node, Unreadable)}
