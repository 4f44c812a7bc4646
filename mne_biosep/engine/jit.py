"""The one way in which loops are compiled."""

import gc
import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from filelock import FileLock
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock

F = TypeVar("F", bound=Callable[..., Any])

# Serial and without the GIL: Numba's own thread pool survives neither a fork nor concurrent
# calls. Of the fast-math flags, only those that let sums be vectorised; the rest would hide NaN.
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_REORDER_SUMS = {"reassoc", "contract"}
_MOST_WAIT_S = 60  # for another process that compiles the same kernel


def kernel(function: F) -> F:
    """Compile a plain loop on first use and keep the machine code on disk.

    Pass writable, contiguous arrays of one dtype, since every other layout compiles anew. Kernels
    that call each other share a module, because the cache misses edits to a callee elsewhere.

    Compiling takes about 20 ms a line, and far more for each NumPy function or array expression.
    So keep to scalars and indexing, and allocate outside.
    """
    return _compile(function, **_OPTIONS)


def sum_kernel(function: F) -> F:
    """Like :func:`kernel`, but free to reorder sums, so that dot products use vector registers."""
    return _compile(function, fastmath=_REORDER_SUMS, **_OPTIONS)


def cache_folder() -> Path | None:
    """Give a folder among those that keep machine code, or None if none can be written to."""
    stats = getattr(_dispatcher(kernel), "stats", None)
    return Path(stats.cache_path) if stats and stats.cache_path else None


@contextmanager
def paused_collector() -> Iterator[None]:
    """Keep the garbage collector from searching, again and again, objects that are just made."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _compile(function: F, **options: Any) -> F:
    """Let one process at a time load or compile a kernel.

    The others then load its result. It also keeps two processes from storing different signatures
    under one file name, which Numba's cache does not prevent.
    """
    dispatcher = _dispatcher(function, **options)
    if not hasattr(dispatcher, "compile"):  # under NUMBA_DISABLE_JIT
        return function
    load_or_compile, folder = dispatcher.compile, dispatcher.stats.cache_path

    def in_turn(signature: Any) -> Any:
        with global_compiler_lock, paused_collector(), ExitStack() as stack:
            with suppress(OSError, NotImplementedError):  # a timeout, or a disk without locks
                if folder:
                    name = f"{function.__module__.rpartition('.')[2]}.{function.__name__}.lock"
                    stack.enter_context(FileLock(Path(folder, name), _MOST_WAIT_S))
            return load_or_compile(signature)

    dispatcher.compile = in_turn
    return cast(F, dispatcher)


def _dispatcher(function: Callable[..., Any], **options: Any) -> Any:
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
        tell_of_compiling(self._tell)

    def on_end(self, _: event.Event) -> None:
        pass


def tell_of_compiling(tell: Callable[[str], None]) -> None:
    """Call ``tell`` with the notice, unless this process has had it."""
    if not _CompileNotice.given:
        _CompileNotice.given = True
        tell("Compiling for this computer. This happens once and can take half a minute.")


@contextmanager
def announce_compiling(tell: Callable[[str], None]) -> Iterator[None]:
    """Call ``tell`` with a notice if code inside the block has to be compiled."""
    with event.install_listener("numba:compile", _CompileNotice(tell)):
        yield
