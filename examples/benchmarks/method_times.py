"""Time every method on a simulated recording at two lengths, on one thread.

The growth is the ratio of the two times over the ratio of the lengths: 1 is linear. The exit
status is 1 if a method takes longer than the limit.
"""

import argparse
import sys
import time
import warnings

import mne

import mne_biosep
from mne_biosep.engine.registry import METHODS
from mne_biosep.simulation import simulate_raw

N_CHANNELS, SFREQ, LIMIT_S = 8, 1000.0, 60.0
WARM_UP_S, SHORT_S, LONG_S = 20.0, 150.0, 600.0


def cpu_s(raw: mne.io.BaseRaw, job: str, method: str) -> float:
    """Clean eight channels of a copy."""
    picks = "ecg" if job == "remove_emg_from_ecg" else "emg"
    copy, start = raw.copy(), time.process_time()
    getattr(copy, job)(picks, method=method)
    return time.process_time() - start


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*", help="names of the methods to time; default all")
    chosen = parser.parse_args().methods
    if unknown := set(chosen).difference(*METHODS.values()):
        parser.error(f"no such method: {', '.join(sorted(unknown))}")
    mne.set_log_level("error")
    warnings.simplefilter("ignore")
    long = simulate_raw(duration_s=LONG_S, sfreq=SFREQ, n_emg=N_CHANNELS, n_ecg=N_CHANNELS).raw
    warm_up, short = (long.copy().crop(0, t, include_tmax=False) for t in (WARM_UP_S, SHORT_S))
    print(f"mne-biosep {mne_biosep.__version__}, {N_CHANNELS} channels at {SFREQ:g} Hz\n")
    print(f"| job | method | {SHORT_S:g} s | {LONG_S:g} s | growth |\n|---|---|---|---|---|")
    slowest_s = 0.0
    for job in ("remove_ecg_from_emg", "remove_emg_from_ecg", "cancel_pli_lms"):
        for method in METHODS[job]:
            if chosen and method not in chosen:
                continue
            _, short_s, long_s = (cpu_s(raw, job, method) for raw in (warm_up, short, long))
            growth = long_s / short_s / (LONG_S / SHORT_S)
            row = f"`{job}` | `{method}` | {short_s:.2f} s | {long_s:.2f} s | {growth:.1f}"
            print(f"| {row} |", flush=True)
            slowest_s = max(slowest_s, long_s)
    print(f"\nThe slowest takes {slowest_s:.1f} s, and may take {LIMIT_S:g} s.")
    return int(slowest_s > LIMIT_S)


if __name__ == "__main__":
    sys.exit(main())
