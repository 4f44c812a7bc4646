"""The one way in which loops are compiled."""

import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import event

F = TypeVar("F", bound=Callable[..., Any])

# Serial and without the GIL: Numba's own thread pool survives neither a fork nor concurrent
# calls. Of the fast-math flags, only those that let sums be vectorised; the rest would hide NaN.
_OPTIONS = {"nogil": True, "error_model": "numpy"}
_REORDER_SUMS = {"reassoc", "contract"}


def kernel(function: F) -> F:
    """Compile a plain loop on first use and keep the machine code on disk.

    Pass writable, contiguous arrays of one dtype, since every other layout compiles anew. Kernels
    that call each other share a module, because the cache misses edits to a callee elsewhere.
    """
    return _compile(function, **_OPTIONS)


def sum_kernel(function: F) -> F:
    """Like :func:`kernel`, but free to reorder sums, so that dot products use vector registers."""
    return _compile(function, fastmath=_REORDER_SUMS, **_OPTIONS)


def _compile(function: F, **options: Any) -> F:
    with suppress(RuntimeError):  # raised where neither the install nor the home is writable
        return numba.njit(cache=True, **options)(function)
    configured = numba.config.CACHE_DIR
    try:
        numba.config.CACHE_DIR = _private_cache_folder()
        return numba.njit(cache=True, **options)(function)
    except (OSError, RuntimeError):
        return numba.njit(**options)(function)
    finally:
        numba.config.CACHE_DIR = configured


@cache
def _private_cache_folder() -> str:
    """Give a temporary folder that only this user can write to: the cache holds code."""
    user = os.getuid() if hasattr(os, "getuid") else None  # Windows has a temp folder per user
    folder = Path(tempfile.gettempdir()) / f"mne-biosep-kernels-{user}"
    folder.mkdir(mode=0o700, exist_ok=True)
    status = folder.lstat()
    if user is not None and (status.st_uid != user or status.st_mode & 0o022):
        raise PermissionError(f"{folder} can be written to by another user")
    return str(folder)


class _CompileNotice(event.Listener):
    """Tells once per process that a kernel is being compiled rather than loaded."""

    given = False

    def __init__(self, tell: Callable[[str], None]) -> None:
        self._tell = tell

    def on_start(self, _: event.Event) -> None:
        if not _CompileNotice.given:
            _CompileNotice.given = True
            self._tell("Compiling for this computer. This happens once and can take half a minute.")

    def on_end(self, _: event.Event) -> None:
        pass


@contextmanager
def announce_compiling(tell: Callable[[str], None]) -> Iterator[None]:
    """Call ``tell`` with a notice if code inside the block has to be compiled."""
    with event.install_listener("numba:compile", _CompileNotice(tell)):
        yield
