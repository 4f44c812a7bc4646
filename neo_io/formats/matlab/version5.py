"""MAT files before version 7.3, through SciPy.

SciPy's compiled reader trusts the file, and a wrong type code or deep nesting ends the process. So
the tags are checked first, after MathWorks' "MAT-File Format", chapter 1.
"""

import math
import re
import struct
import warnings
import zlib
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from neo_io.errors import ReadError
from neo_io.formats.containers.tree import Node, Unreadable, from_array
from neo_io.formats.limits import Budget, check_depth
from neo_io.formats.matlab.values import cell, matlab_object

HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_TYPE_BYTES = {1: 1, 2: 1, 3: 2, 4: 2, 5: 4, 6: 4, 7: 4, 9: 8, 12: 8, 13: 8, 16: 1, 17: 2, 18: 4}
_CELL, _STRUCT, _OBJECT, _CHAR, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 4, 5, 16, 17
_CLASS_BYTES = {_CHAR: 4, 6: 8, 7: 4, 8: 1, 9: 1, 10: 2, 11: 2, 12: 4, 13: 4, 14: 8, 15: 8}
_COMPLEX = 0x800
_NODE_BYTES = 200  # an array in memory, however empty
_CHUNK_BYTES = 2**16
_LONGEST_LABEL_BYTES = 2**24


def is_version_4(head: bytes) -> bool:
    """Whether a file starts as version 4 does, which LabChart still writes. It has no magic."""
    for order, first in (("<", 0), (">", 1000)):
        kind, n_rows, n_columns, imaginary, length = struct.unpack(
            f"{order}5i", head[:20].ljust(20)
        )
        is_matrix = kind - first in (0, 1, 2, 10, 11, 20, 21, 30, 31, 40, 41, 50, 51)
        if is_matrix and min(n_rows, n_columns) >= 0 and imaginary in (0, 1) and length > 1:
            return re.fullmatch(rb"[A-Za-z]\w*\0", head[20 : 20 + length]) is not None
    return False


def read_tree(path: Path) -> dict[str, Node]:
    """Return all variables."""
    from scipy.io import loadmat

    check(path)
    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):  # of objects' names
        warnings.simplefilter("error", np.exceptions.ComplexWarning)
        try:
            variables = loadmat(file, mat_dtype=True)
        except np.exceptions.ComplexWarning:  # mat_dtype would drop the imaginary parts
            variables = loadmat(file)
    return {_name(k, v): _node(v) for k, v in variables.items() if not k.startswith("__")}


def _is_opaque(value: Any) -> bool:
    return type(value).__name__ == "MatlabOpaque"


def _name(key: str, value: Any) -> str:
    return value[0][0].decode("latin-1") if key == "None" and _is_opaque(value) else key


def _node(value: Any) -> Node:
    if _is_opaque(value):
        fields = [x.decode("latin-1") if isinstance(x, bytes) else x for x in value[0].tolist()]
        return matlab_object([x for x in fields if isinstance(x, str)][-1])
    if not isinstance(value, np.ndarray):
        return np.empty(0) if value is None else Unreadable("sparse; save it with full()")
    if type(value).__name__ == "MatlabFunction":
        return np.empty(0)
    if names := value.dtype.names:
        structs = [{name: _node(x[name]) for name in names} for x in value.ravel("F")]
        return structs[0] if len(structs) == 1 else structs
    if value.dtype == object:
        return cell([_node(x) for x in value.ravel("F")], value.shape)
    return "" if value.dtype.kind == "U" and not value.size else from_array(value)


class _Element:
    """The bytes of one variable. What is skipped is unpacked only if more is read after it."""

    def __init__(self, file: BinaryIO, start: int, n_bytes: int, *, is_packed: bool) -> None:
        self.at, self._file, self._start, self._left = 0, file, start, n_bytes
        self._inflater = zlib.decompressobj() if is_packed else None
        self._buffer, self._buffer_at = b"", 0
        file.seek(start)

    def read(self, n_bytes: int) -> bytes:
        if self._inflater is None:
            self._file.seek(self._start + self.at)
            found = self._file.read(n_bytes)
        else:
            while self._buffer_at + len(self._buffer) < self.at + n_bytes:
                packed = self._inflater.unconsumed_tail or self._take()
                more = self._inflater.decompress(packed, _CHUNK_BYTES)
                if not more and (not packed or self._inflater.eof):
                    break
                passed = min(self.at - self._buffer_at, len(self._buffer))
                self._buffer, self._buffer_at = (
                    self._buffer[passed:] + more,
                    self._buffer_at + passed,
                )
            found = self._buffer[self.at - self._buffer_at :][:n_bytes]
        _expect(len(found) == n_bytes, "a variable ends early")
        self.at += n_bytes
        return found

    def _take(self) -> bytes:
        packed = self._file.read(min(self._left, _CHUNK_BYTES))
        self._left -= len(packed)
        return packed


def _expect(holds: bool, problem: str) -> None:
    if not holds:
        raise ReadError(f"the file is cut off or damaged: {problem}. Copy or save it again.")


def check(path: Path) -> None:
    """Refuse a file that is unsound or beyond the limits, before SciPy sees it."""
    with path.open("rb") as file:
        if not is_version_4(head := file.read(HEADER_BYTES)):
            _check_file(file, "<" if head[126:] == b"IM" else ">", Budget(path))


def _check_file(file: BinaryIO, order: str, budget: Budget) -> None:
    size, at = file.seek(0, 2), HEADER_BYTES
    _expect(size >= at, "its header ends early")
    while at < size:
        file.seek(at)
        kind, n_bytes = struct.unpack(f"{order}II", file.read(8).ljust(8, b"\xff"))
        _expect(at + 8 + n_bytes <= size, f"the variable at byte {at} claims more than there is")
        if kind == _COMPRESSED:
            element = _Element(file, at + 8, n_bytes, is_packed=True)
        else:
            element = _Element(file, at, n_bytes + 8, is_packed=False)
        _Checker(element, order, budget).matrix(0, math.inf)
        at += 8 + n_bytes


class _Checker:
    """Walks through a variable in the order in which SciPy will."""

    def __init__(self, element: _Element, order: str, budget: Budget) -> None:
        self._element, self._order, self._budget = element, order, budget

    def matrix(self, depth: int, limit: float) -> None:
        check_depth(depth)
        self._budget.charge(_NODE_BYTES)
        kind, n_bytes = struct.unpack(f"{self._order}II", self._element.read(8))
        # Some writers overstate a length, so the outermost end is the only one that must hold.
        end = min(limit, self._element.at + n_bytes) if depth == 0 else limit
        _expect(kind == _MATRIX, f"an array has the type code {kind}")
        if not n_bytes:
            return
        (flags,) = struct.unpack_from(f"{self._order}I", self._element.read(16), 8)
        array_class = flags & 0xFF
        if array_class == _OPAQUE:
            for _ in ("name", "type system", "class"):
                self._label(end)
            self.matrix(depth + 1, end)
            return
        shape = np.frombuffer(self._label(end), f"{self._order}i4").tolist()
        _expect(0 < len(shape) <= 32 and min(shape) >= 0, "an array has an impossible shape")
        self._label(end)
        size, n_inner = math.prod(shape), 0
        if array_class in _CLASS_BYTES:
            self._budget.charge(math.prod(n or 1 for n in shape) * _CLASS_BYTES[array_class])
            for _ in range(2 if flags & _COMPLEX and array_class != _CHAR else 1):
                self._skip(end, size * _CLASS_BYTES[array_class])
        elif array_class == _SPARSE:
            for _ in range(4 if flags & _COMPLEX else 3):
                self._skip(end, 0)
        elif array_class in (_STRUCT, _OBJECT):
            if array_class == _OBJECT:
                self._label(end)
            width = int.from_bytes(self._label(end), "little" if self._order == "<" else "big")
            _expect(width > 0, "a struct has no room for its names")
            self._budget.charge(size * _NODE_BYTES)
            n_inner = size * (len(self._label(end)) // width)
        else:
            _expect(array_class in (_CELL, _FUNCTION), f"an array has the class {array_class}")
            n_inner = size if array_class == _CELL else 1
        _expect(self._element.at + 8 * n_inner <= end, "an array claims more than there is")
        for _ in range(n_inner):
            self.matrix(depth + 1, end)

    def _tag(self, end: float) -> tuple[int, int]:
        """Return the length of the data that follow, without and with their padding."""
        (word,) = struct.unpack(f"{self._order}I", self._element.read(4))
        kind, n_bytes, room = word & 0xFFFF, word >> 16, 4
        if not n_bytes:
            (n_bytes,) = struct.unpack(f"{self._order}I", self._element.read(4))
            room = n_bytes + -n_bytes % 8
        _expect(kind in _TYPE_BYTES, f"numbers have the type code {kind}")
        _expect(
            n_bytes <= room and self._element.at + n_bytes <= end, "data claim more than there is"
        )
        return n_bytes, room

    def _label(self, end: float) -> bytes:
        n_bytes, room = self._tag(end)
        _expect(n_bytes <= _LONGEST_LABEL_BYTES, "a name is megabytes long")
        self._budget.charge(n_bytes)
        label = self._element.read(n_bytes)
        self._element.at += room - n_bytes
        return label

    def _skip(self, end: float, charged: int) -> None:
        n_bytes, room = self._tag(end)
        self._budget.charge(max(n_bytes - charged, 0))
        self._element.at += room
