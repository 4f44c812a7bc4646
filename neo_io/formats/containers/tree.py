"""What MATLAB, HDF5, NumPy and TDMS files have in common: a tree of named values.

A node is a dict (a struct or a group), a list (a cell or struct array, or several texts), a str,
an array of real numbers, or `Unreadable`. An array with attributes is a dict of these, which
holds the array itself under the key `ITSELF`.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from neo_io.encoding.decoding import decode_field
from neo_io.errors import ReadError

ITSELF = ""
_SHOWN = 12

Node = Any


@dataclass(frozen=True)
class Unreadable:
    """A value that is left in the file. `what` follows "is" in a message."""

    what: str


@dataclass(frozen=True, eq=False)
class Variable:
    """A node and its place: ``parents[i][keys[i]]`` is the next parent, and at last `value`."""

    value: Node
    keys: tuple[str | int, ...] = ()
    parents: tuple[Node, ...] = ()

    @property
    def name(self) -> str:
        """The dotted name, in which elements count from 1, as in "trials.2.emg"."""
        return ".".join(k if isinstance(k, str) else str(k + 1) for k in self.keys if k != ITSELF)

    def walk(self) -> Iterator["Variable"]:
        """Yield this variable and all within it."""
        yield self
        if isinstance(self.value, dict | list):
            items = self.value.items() if isinstance(self.value, dict) else enumerate(self.value)
            for key, child in items:
                yield from Variable(child, (*self.keys, key), (*self.parents, self.value)).walk()

    def __str__(self) -> str:
        if isinstance(self.value, Unreadable):
            return f"{self.name!r} is {self.value.what}"
        shape = " x ".join(map(str, getattr(self.value, "shape", ())))
        return f"{self.name!r} ({shape})" if shape else repr(self.name)


def from_array(array: np.ndarray) -> Node:
    """Turn an array of any type into a node. Dates become Unix time."""
    kind = array.dtype.kind
    if array.dtype.names:
        return {name: from_array(array[name]) for name in array.dtype.names}
    if kind in "SUT" or (kind == "O" and all(isinstance(x, str | bytes) for x in array.flat)):
        found = [decode_field(x) if isinstance(x, bytes) else str(x) for x in array.flat]
        found = [text.strip("\0 ") for text in found]
        return found[0] if len(found) == 1 else found
    if kind in "Mm":
        return (array - np.datetime64(0, "s") if kind == "M" else array) / np.timedelta64(1, "s")
    if kind in "biuf":
        return array
    return Unreadable("complex" if kind == "c" else "not made of numbers")


def elements(node: Node) -> list[Node]:
    """Return the elements of a list, of which a lone one is stored bare."""
    if node is None or (isinstance(node, np.ndarray) and not node.size):
        return []
    return node if isinstance(node, list) else [node]


def texts(node: Node) -> list[str]:
    """Return the texts in a node. What is no text keeps its place, as an empty one."""
    return [text if isinstance(text, str) else "" for text in elements(node)]


def text(node: Node) -> str:
    """Return the text that a node is, or an empty one."""
    return node if isinstance(node, str) else ""


def numbers(node: Node) -> np.ndarray:
    """Return the numbers in a node in MATLAB's order, or none."""
    is_array = isinstance(node, np.ndarray)
    return node.astype(float, copy=False).ravel("F") if is_array else np.empty(0)


def number(node: Node, default: float) -> float:
    """Return the first number in a node."""
    return float(found[0]) if len(found := numbers(node)) else default


def parts(name: str) -> list[str]:
    """Split a name in the notation of MATLAB or of HDF5, such as "trials(2).emg" or "/a/b"."""
    return re.findall(r"[^./(){}\[\]]+", name)


def select(variables: Sequence[Variable], wanted: str) -> list[tuple[Variable, list[str]]]:
    """Return the variables that are, or lie within, `wanted`, each with the rest of its name.

    A name may leave out its start and differ in letter case, if no variable has it exactly.
    """
    named, asked = [(v, parts(v.name)) for v in variables], parts(wanted)
    exact = [(v, name[len(asked) :]) for v, name in named if name[: len(asked)] == asked]
    if exact:
        return exact
    found, asked = [], [part.casefold() for part in asked]
    for variable, name in named:
        folded = [part.casefold() for part in name]
        ends = (n for n in range(len(name), 0, -1) if folded[:n][-len(asked) :] == asked)
        if end := next(ends, 0):
            found.append((variable, name[end:]))
    return found


def listed(choices: Sequence[object]) -> str:
    """List variables or sheets for a message."""
    more = f" and {len(choices) - _SHOWN} more" if len(choices) > _SHOWN else ""
    return ", ".join(map(str, choices[:_SHOWN])) + more


def ask_which(choices: Sequence[object], more: str = "") -> ReadError:
    """Return the error for a file that can be read in several ways."""
    return ReadError(
        f"the recording could be any of {listed(choices)}. Name it with variable= "
        f"(--variable on the command line){more}."
    )
