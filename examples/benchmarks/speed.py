"""Time the methods beside their peers in one run, and measure threads, memory and start-up.

8 channels of 10 minutes at 1 kHz. Set OMP_NUM_THREADS=1, and run it on an idle machine.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from pathlib import Path

import mne
import numpy as np
from _cases import hum
from _corpus import heart, load, make_raw, muscle, rms
from _peers import PEERS, Cleaner, per_channel
from scipy.signal import savgol_filter

import mne_biosep  # noqa: F401  (adds the methods to Raw)

RACES = [  # job, method, peer
    ("remove_ecg_from_emg", "auto", "ReSurfEMG wavelets, 20 Hz"),
    ("remove_emg_from_ecg", "auto", "PyWavelets shrinkage"),
    ("apply_dynamic_ecg_filter", "fine_tuned", "SciPy savgol_filter"),
    ("cancel_pli_lms", "auto", "MNE spectrum_fit"),
    ("cancel_pli_lms", "cosine", "MNE FIR notch"),
]
RIVALS = {name: peer for peers in PEERS.values() for name, peer in peers.items()}
RIVALS["SciPy savgol_filter"] = per_channel("ecg", lambda x, *_: savgol_filter(x, 81, 2))
TIMED = "import time; {}; start = time.perf_counter(); {}; print(time.perf_counter() - start)"


def recording(corpus: Path | None, job: str, minutes: int) -> mne.io.BaseRaw:
    """Tile one 30 s mixture; each channel starts elsewhere in the muscle signal."""
    n = 30_000
    added = heart(load(corpus, "ecg")[3], 1000.0, "v4")[:n]
    emg = muscle(load(corpus, "emg")[1], 1000.0)[:n]
    emg *= rms(added) / rms(emg) / 4
    if job == "cancel_pli_lms":
        added = hum(n, 1000.0, 50.0, "drift", seed=0) * rms(emg)
    data = np.array([np.tile(added + np.roll(emg, 2311 * k), 2 * minutes) for k in range(8)])
    on_ecg = job in ("remove_emg_from_ecg", "apply_dynamic_ecg_filter")
    return make_raw(1000.0, 50.0, **{"ecg" if on_ecg else "emg": data})


def seconds(cleaner: Cleaner, raw: mne.io.BaseRaw, repeats: int = 3) -> float:
    times = []
    for _ in range(repeats):
        copy, start = raw.copy(), time.perf_counter()
        cleaner(copy)
        times.append(time.perf_counter() - start)
    return min(times)


def peak_over_data(cleaner: Cleaner, raw: mne.io.BaseRaw) -> float:
    """Give the most memory that an in-place call holds, the data included, over their size."""
    tracemalloc.start()
    cleaner(raw)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return 1 + peak / (8 * len(raw.ch_names) * raw.n_times)


def ours(job: str, method: str, n_jobs: int = 1) -> Cleaner:
    return lambda raw: getattr(raw, job)(method=method, n_jobs=n_jobs)


def in_new_process(set_up: str, statement: str, **variables: str) -> float:
    command = [sys.executable, "-c", TIMED.format(set_up, statement)]
    return float(subprocess.check_output(command, env=os.environ | variables).split()[-1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path, nargs="?", help="folder of recordings; else simulate")
    corpus = parser.parse_args().corpus
    mne.set_log_level("error")
    warnings.simplefilter("ignore")
    print(
        "| call | peer | times as fast | gain of `n_jobs=2` | time for 100 min over 10 min "
        "| peak memory over data, 10 and 100 min |\n|---|---|--:|--:|--:|--:|"
    )
    for job, method, peer in RACES:
        raw, long, call = recording(corpus, job, 10), recording(corpus, job, 100), ours(job, method)
        one = seconds(call, raw, repeats=4)
        figures = [
            f"{seconds(RIVALS[peer], raw, repeats=2) / one:.1f}",
            f"{one / seconds(ours(job, method, n_jobs=2), raw):.2f}",
            f"{seconds(call, long, repeats=2) / one:.1f}",
            f"{peak_over_data(call, raw):.2f}, {peak_over_data(call, long):.2f}",
        ]
        print(f"| `{job}`, `{method}` | {peer} | {' | '.join(figures)} |", flush=True)
    added_s = in_new_process("from mne.io import BaseRaw", "import mne_biosep")
    print(f"\nimport mne_biosep adds {added_s:.2f} s to MNE's import")
    set_up = "import mne_biosep; raw = mne_biosep.simulation.simulate_raw().raw"
    with tempfile.TemporaryDirectory() as empty:
        for label in ("compiling", "from the cache"):
            first_s = in_new_process(set_up, "mne_biosep.clean(raw)", NUMBA_CACHE_DIR=empty)
            print(f"first clean() of a process, {label}: {first_s:.1f} s")


if __name__ == "__main__":
    main()
