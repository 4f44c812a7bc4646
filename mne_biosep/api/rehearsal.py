"""Run a stream's method on a simulation, so that no push has to compile or load its loops."""

import gc
from dataclasses import replace

import numpy as np
from mne.utils import logger

from ..bridge.request import CANCEL_MAINS, REMOVE_MOTION
from ..engine.faults.causal import FaultTracker
from ..engine.jit import announce_compiling
from ..engine.method import LiveSetup, Method
from ..engine.types import Floats
from ..simulation import simulate_ecg, simulate_emg, simulate_mains, simulate_motion

_BEATS = 14  # enough to find a heart, learn it and follow it
_BPM = (80.0, 450.0)  # of a human and a rodent
_DELAY_S = 1.0  # the delay picks no loops, and a long one is cheapest
_DONE: set[str] = set()


def rehearse(job: str, method: Method, setup: LiveSetup, n_references: int) -> None:
    """Do so once in a process for each kind of stream, on few rows."""
    kinds = tuple(sorted(set(setup.kinds))) if len(set(setup.kinds)) > 1 else setup.kinds[:2]
    setup = replace(setup, n_channels=len(kinds), max_delay_s=_DELAY_S, model=None, kinds=kinds)
    key = repr((method, setup, min(n_references, 2)))
    if key in _DONE:
        return
    with announce_compiling(logger.info):
        data = _signals(job, method, setup)
        rows, valid = FaultTracker(len(data), setup.sfreq).push(data)
        references = rows[-1] if setup.has_reference else rows[-min(n_references, 2) :]
        if live := method._start(setup):
            live.push(rows[:-2], valid[:-2], references if n_references else None)
    if not _DONE:
        gc.collect()  # or what loading has left would be collected in the middle of a push
    _DONE.add(key)


def _signals(job: str, method: Method, setup: LiveSetup) -> Floats:
    """Give the rows to clean and two references, with what the job removes, and a gap."""
    rates = getattr(method, "heart_rate_bpm", None) or (0, 0)
    bpm = float(np.clip(np.sqrt(rates[0] * rates[1]), *_BPM))
    size, n_rows = (_BEATS * 60 / bpm, setup.sfreq), setup.n_channels + 2
    data = simulate_ecg(*size, n_leads=n_rows, heart_rate_bpm=bpm).data
    data += simulate_emg(*size, n_channels=n_rows, amplitude_v=5e-5)
    if job == CANCEL_MAINS and (line_freq := setup.line_freq or 50) < setup.sfreq / 2:
        data += simulate_mains(*size, n_channels=n_rows, line_freq=line_freq, amplitude_v=1e-3)
    if job == REMOVE_MOTION:
        half = data.shape[1] // 2
        data[:, half:] += simulate_motion(*size, n_channels=n_rows).data[:, half:]
    late = data[:, -round(setup.sfreq * 60 / bpm) :]
    late[0, late.shape[1] // 8] += 2e-3  # a pacemaker's spike
    late[0, late.shape[1] // 4 : late.shape[1] // 3] = np.nan
    return data
