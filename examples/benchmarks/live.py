"""Measure what a stream loses against the offline default, and its share of one core."""

import argparse
import time
import warnings
from pathlib import Path

import mne
import numpy as np
from _suites import SUITES, score

import mne_biosep
from mne_biosep.simulation import simulate_raw

SETTLE_S = 10.0
RUNS = [  # job, suite, longest delay in seconds
    ("cancel_pli_lms", "EMG, drift", 0.0),
    ("remove_emg_from_ecg", "+10 dB", 0.35),
    ("remove_ecg_from_emg", "-10 dB", 0.34),
    ("remove_ecg_from_emg", "-10 dB", 0.05),
]


def streamed(job: str, raw: mne.io.BaseRaw, max_delay_s: float) -> np.ndarray:
    stream = mne_biosep.Stream(job, raw.info["sfreq"], len(raw.ch_names), max_delay_s=max_delay_s)
    return np.hstack([stream.push(raw.get_data()), stream.flush()])[:, stream.delay_samples :]


def load_on_a_core(job: str, max_delay_s: float) -> tuple[float, float]:
    """Give the share of a core and the slowest push in ms: 64 channels, 2 kHz, 10 ms chunks."""
    mains_v = 1e-4 if job == "cancel_pli_lms" else 0
    data = simulate_raw(3 * SETTLE_S, 2000.0, n_emg=64, n_ecg=0, mains_v=mains_v).raw.get_data()
    stream, seconds = mne_biosep.Stream(job, 2000.0, 64, max_delay_s=max_delay_s), []
    for chunk in np.split(data, data.shape[1] // 20, axis=1):
        start = time.process_time()
        stream.push(chunk)
        seconds.append(time.process_time() - start)
    settled = seconds[len(seconds) // 3 :]
    return sum(settled) / (2 * SETTLE_S), 1000 * max(settled)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path, nargs="?", help="folder of recordings; else simulate")
    corpus = parser.parse_args().corpus
    mne.set_log_level("error")
    warnings.simplefilter("ignore")
    print("| job | delay, ms | offline, dB | live, dB | share of a core | slowest push, ms |")
    print("|---|--:|--:|--:|--:|--:|")
    for job, suite, delay_s in RUNS:
        scores = []
        for case in SUITES[job][suite](corpus):
            both = getattr(mne_biosep, job)(case.raw).get_data(), streamed(job, case.raw, delay_s)
            scores.append([score(job, case, cleaned, SETTLE_S) for cleaned in both])
        offline, live = np.mean(scores, axis=0)
        share, slowest_ms = load_on_a_core(job, delay_s)
        figures = f"{offline:.1f} | {live:.1f} | {100 * share:.0f} % | {slowest_ms:.0f}"
        print(f"| `{job}` | {1000 * delay_s:.0f} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
