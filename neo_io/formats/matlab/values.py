"""MATLAB's cells and objects as nodes, whichever version stored them."""

import numpy as np

from neo_io.formats.containers.tree import Node, Unreadable

_WAYS_OUT = {
    "table": "table2struct(T, 'ToScalar', true) or writetable",
    "timetable": "writetimetable",
    "string": "cellstr",
    "datetime": "posixtime",
    "duration": "seconds",
}


def cell(nodes: list[Node], shape: tuple[int, ...]) -> Node:
    """Return a cell from its elements, in column order. Names beside arrays make it a struct."""
    if len(nodes) == 1:
        return nodes[0]
    names = [node for node in nodes if isinstance(node, str)]
    arrays = [node for node in nodes if isinstance(node, np.ndarray) and node.size]
    is_paired = len(shape) == 2 and 2 in shape and min(shape) > 1 and all(names)
    if is_paired and len(set(names)) == len(names) == len(arrays) == len(nodes) // 2:
        return dict(zip(names, arrays, strict=True))
    return nodes


def matlab_object(class_name: str) -> Unreadable:
    """Describe an object, whose layout MathWorks does not publish."""
    way_out = _WAYS_OUT.get(class_name, "struct")
    return Unreadable(f"a MATLAB {class_name}, which is not supported; convert it with {way_out}")
