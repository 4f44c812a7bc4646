"""Compare the six dynamic ECG filters on resting ECG plus limb EMG, by output SNR above 1 Hz."""

import argparse
from pathlib import Path

import mne
import numpy as np
from _corpus import butter, heart, load, make_raw, muscle, rms

from mne_biosep import metrics

METHODS = "fine_tuned", "realtime", "wings_1999", "residual_ratio", "hybrid_dct", "hybrid_wavelet"
INPUT_SNRS_DB = 0, 10, 20, np.inf


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path, nargs="?", help="folder of recordings; else simulate")
    corpus = parser.parse_args().corpus
    mne.set_log_level("error")
    scores: dict[str, list[np.ndarray]] = {method: [] for method in METHODS}
    for i, (donor, record) in enumerate(
        zip(load(corpus, "ecg"), load(corpus, "emg"), strict=False)
    ):
        sfreq = (1000.0, 500.0)[i % 2]
        noise = muscle(record, sfreq)
        ecg = heart(donor, sfreq, ("ii", "v2", "v5")[i % 3])[: noise.size]
        gains = rms(ecg) / rms(noise) / 10 ** (np.array(INPUT_SNRS_DB) / 20)
        raw = make_raw(sfreq, ecg=ecg + np.outer(gains, noise[: ecg.size]))
        for method in METHODS:
            out = raw.copy().apply_dynamic_ecg_filter(method=method).get_data()
            pair = butter(np.array(np.broadcast_arrays(ecg, out)), sfreq, 1, "high")
            scores[method].append(metrics.snr_db(*pair[..., int(sfreq) : -int(sfreq)]))
    print("| `method` | 0 dB | 10 dB | 20 dB | no noise added |\n|---|---|---|---|---|")
    for method, values in scores.items():
        print(f"| `{method}` |", *(f"{value:.1f} |" for value in np.mean(values, axis=0)))


if __name__ == "__main__":
    main()
