"""On the first run, a second process compiles kernels while the command imports and works.

It runs the defaults on a short simulated recording, last step first, so that the two meet in the
middle. It calls the engine directly, which spares it the imports of the assessment.
"""

import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numba

from .._version import __version__
from ..engine.jit import cache_folder, tell_of_compiling

_DURATION_S = 20
# The same package as here, wherever that was found, and nothing from the working folder.
_PROGRAM = f"""
import gc, sys
gc.disable()
sys.path[:] = sys.argv[1:]
from {__name__} import compile_defaults
compile_defaults()
"""


@contextmanager
def compiling_ahead(tell: Callable[[str], None], is_wanted: bool = True) -> Iterator[None]:
    """Have the defaults compiled alongside the block, unless that was done before."""
    marker, process = _marker(), None
    if is_wanted and marker is not None and not marker.exists() and (os.cpu_count() or 1) > 1:
        with suppress(OSError):  # the command then compiles all by itself
            command, quiet = [sys.executable, "-P", "-c", _PROGRAM, *sys.path], subprocess.DEVNULL
            process = subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet)
            tell_of_compiling(tell)
    try:
        yield
        if process is not None:
            _mark()
    finally:
        if process is not None:
            process.kill()  # Numba's cache is written file by file, each whole or not at all
            process.wait()


def compile_defaults() -> None:
    """Run each default step once."""
    from ..bridge.request import CANCEL_MAINS, REMOVE_ECG, REMOVE_EMG
    from ..engine.faults.marking import mark_faults
    from ..engine.recording import Channel, Recording, no_spans
    from ..engine.registry import resolve
    from ..simulation import simulate_raw

    raw = simulate_raw(_DURATION_S, n_emg=1).raw
    sfreq = raw.info["sfreq"]
    for job in (REMOVE_EMG, REMOVE_ECG, CANCEL_MAINS):
        emg, ecg = (Channel.of(raw.get_data(kind)[0], kind) for kind in ("emg", "ecg"))
        mark_faults(ecg, sfreq, no_spans().ravel())
        channel, lead = (emg, ecg) if job == REMOVE_ECG else (ecg, None)
        resolve(job, "auto")[1]._clean(Recording(sfreq, [channel], lead))
    _mark()


def _marker() -> Path | None:
    folder, python = cache_folder(), sys.implementation.cache_tag
    return folder and folder / f"compiled-{__version__}-{numba.__version__}-{python}"


def _mark() -> None:
    with suppress(OSError):
        if marker := _marker():
            marker.touch()
