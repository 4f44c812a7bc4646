"""Time the methods beside their peers in one run, and measure threads and memory.

8 channels of 10 minutes at 1 kHz. Set OMP_NUM_THREADS=1, and run it on an idle machine.
"""

import argparse
import time
import tracemalloc
import warnings
from pathlib import Path

import mne
import numpy as np
from _cases import hum, movement
from _corpus import heart, load, make_raw, muscle, rms
from _peers import PEERS, Cleaner, per_channel
from scipy.signal import butter, savgol_filter, sosfiltfilt

import mne_biosep  # noqa: F401  (adds the methods to Raw)

RACES = [  # job, method, peer
    ("remove_ecg_from_emg", "auto", "ReSurfEMG wavelets, 20 Hz"),
    ("remove_emg_from_ecg", "auto", "PyWavelets shrinkage"),
    ("apply_dynamic_ecg_filter", "fine_tuned", "SciPy savgol_filter"),
    ("cancel_pli_lms", "auto", "MNE spectrum_fit"),
    ("cancel_pli_lms", "cosine", "MNE FIR notch"),
    ("remove_motion_artifact", "auto", "SciPy high-pass"),
    ("remove_motion_artifact", "auto", "`remove_emg_from_ecg`"),
]
RIVALS = {name: peer for peers in PEERS.values() for name, peer in peers.items()}
RIVALS["SciPy savgol_filter"] = per_channel("ecg", lambda x, *_: savgol_filter(x, 81, 2))
RIVALS["`remove_emg_from_ecg`"] = lambda raw: raw.remove_emg_from_ecg()
HIGH_PASS = butter(4, 0.5, "high", fs=1000.0, output="sos")
RIVALS["SciPy high-pass"] = per_channel("ecg", lambda x, *_: sosfiltfilt(HIGH_PASS, x))


def recording(corpus: Path | None, job: str, minutes: int) -> mne.io.BaseRaw:
    """Tile one 30 s mixture; each channel starts elsewhere in the muscle signal."""
    n = 30_000
    added = heart(load(corpus, "ecg")[3], 1000.0, "v4")[:n]
    emg = muscle(load(corpus, "emg")[1], 1000.0)[:n]
    emg *= rms(added) / rms(emg) / 4
    if job == "cancel_pli_lms":
        added = hum(n, 1000.0, 50.0, "drift", seed=0) * rms(emg)
    if job == "remove_motion_artifact":
        motion = movement(corpus, "em", 1000.0, 0, n)
        emg += motion * rms(added) / rms(motion)
    data = np.array([np.tile(added + np.roll(emg, 2311 * k), 2 * minutes) for k in range(8)])
    on_ecg = job not in ("remove_ecg_from_emg", "cancel_pli_lms")
    return make_raw(1000.0, 50.0, **{"ecg" if on_ecg else "emg": data})


def seconds(cleaner: Cleaner, raw: mne.io.BaseRaw) -> float:
    copy, start = raw.copy(), time.perf_counter()
    cleaner(copy)
    return time.perf_counter() - start


def peak_over_data(cleaner: Cleaner, raw: mne.io.BaseRaw) -> float:
    """Give the most memory that an in-place call holds, the data included, over their size."""
    tracemalloc.start()
    cleaner(raw)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return 1 + peak / (8 * len(raw.ch_names) * raw.n_times)


def ours(job: str, method: str, n_jobs: int = 1) -> Cleaner:
    return lambda raw: getattr(raw, job)(method=method, n_jobs=n_jobs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path, nargs="?", help="folder of recordings; else simulate")
    parser.add_argument("--minutes", type=int, default=10, help="the shorter of two lengths")
    args = parser.parse_args()
    mne.set_log_level("error")
    warnings.simplefilter("ignore")
    print(
        "| call | peer | times as fast | with `n_jobs=2` | its gain | time for 10 times the length "
        "| peak memory over data, short and long |\n|---|---|--:|--:|--:|--:|--:|"
    )
    for job, method, peer in RACES:
        raw, long = (recording(args.corpus, job, k * args.minutes) for k in (1, 10))
        call, threaded = ours(job, method), ours(job, method, n_jobs=2)
        if not np.array_equal(call(raw.copy()).get_data(), threaded(raw.copy()).get_data()):
            raise SystemExit(f"{job}, {method}: n_jobs=2 changes the result.")
        rounds = [[seconds(f, raw) for f in (RIVALS[peer], call, threaded)] for _ in range(3)]
        theirs, one, two = np.min(rounds, axis=0)
        figures = [
            f"{theirs / one:#.2g}".rstrip("."),
            f"{theirs / two:#.2g}".rstrip("."),
            f"{one / two:.2f}",
            f"{seconds(call, long) / one:.1f}",
            f"{peak_over_data(call, raw):.2f}, {peak_over_data(call, long):.2f}",
        ]
        print(f"| `{job}`, `{method}` | {peer} | {' | '.join(figures)} |", flush=True)


if __name__ == "__main__":
    main()
