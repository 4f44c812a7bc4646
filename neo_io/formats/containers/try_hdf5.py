"""A script for `isolation`: visit all of an HDF5 file but its numbers.

The library loops for ever on some damage to the heap in which it keeps texts.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

_TEXTS_AT_ONCE = 10**5
_MOST_TEXTS = 10**8


def run(progress: Callable[[], None], path: str) -> bool:
    """Return at all. Errors are left for the real reading to meet."""
    with suppress(Exception):
        import h5py

        def visit(_: str, item: Any) -> None:
            progress()
            with suppress(Exception):
                list(item.attrs.values())
                if isinstance(item, h5py.Dataset) and item.dtype.hasobject:
                    if not item.shape:
                        item[()]
                    for at in range(0, len(item) if item.size < _MOST_TEXTS else 0, _TEXTS_AT_ONCE):
                        progress()
                        item[at : at + _TEXTS_AT_ONCE]

        progress()
        with h5py.File(path, "r") as file:
            visit("/", file)
            file.visititems(visit)
    return True
