"""MAT files of version 7.3: HDF5 with reversed axes, and references for cells and struct arrays."""

from typing import Any

import numpy as np

from neo_io.formats.containers.hdf5 import Hdf5Tree
from neo_io.formats.containers.tree import Node, Unreadable, from_array, text
from neo_io.formats.matlab.values import cell, matlab_object


class Version73Tree(Hdf5Tree):
    """Reads the variables as `version5.read_tree` gives them."""

    def group(self, group: Any, members: dict[str, Any], depth: int) -> Node:
        """Return a struct. The fields of a struct array are references without a class."""
        if "MATLAB_sparse" in group.attrs:
            return Unreadable("sparse; save it with full()")
        if _class_of(group) == "function_handle":
            return np.empty(0)
        members = {name: item for name, item in members.items() if not name.startswith("#")}
        if members and all(_holds_references(x) and not _class_of(x) for x in members.values()):
            fields = [self._referenced(item, depth) for item in members.values()]
            structs = [dict(zip(members, row, strict=True)) for row in zip(*fields, strict=True)]
            return structs[0] if len(structs) == 1 else structs
        return {name: self.node(item, depth + 1) for name, item in members.items()}

    def dataset(self, dataset: Any, depth: int) -> Node:
        """Return an array, a text or a cell."""
        matlab_class = _class_of(dataset)
        if dataset.attrs.get("MATLAB_empty"):
            return "" if matlab_class == "char" else np.empty(0)
        if "MATLAB_object_decode" in dataset.attrs:
            return matlab_object(matlab_class)
        if _holds_references(dataset):
            return cell(self._referenced(dataset, depth), dataset.shape[::-1])
        values = self.values(dataset).T
        if matlab_class == "char":
            rows = np.atleast_2d(values).astype("<u2")
            return from_array(np.array([x.tobytes().decode("utf-16-le", "replace") for x in rows]))
        return Unreadable("complex") if values.dtype.names else from_array(values)

    def _referenced(self, dataset: Any, depth: int) -> list[Node]:
        file = dataset.file
        return [self.node(file[reference], depth + 1) for reference in self.values(dataset).flat]


def _class_of(item: Any) -> str:
    return text(from_array(np.asarray(item.attrs.get("MATLAB_class", ""))))


def _holds_references(item: Any) -> bool:
    import h5py

    return isinstance(item, h5py.Dataset) and h5py.check_ref_dtype(item.dtype) is not None
