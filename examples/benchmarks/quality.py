"""How far the quality estimates of ``Separation.summary`` are from the truth.

Usage: python quality.py [FOLDER]

Real recordings from FOLDER (see _corpus.py), or simulated ones, are mixed at known levels and
cleaned by good and poor methods alike. Each estimate is compared with the value that the known
parts give. Estimates and true values below -30 dB both count as -30 dB.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import mne
import numpy as np
import pandas as pd
from _corpus import (
    CHEST_LEADS,
    butter,
    contaminate,
    emg_band,
    heart,
    load,
    make_raw,
    muscle,
    rms,
)

import mne_biosep
from mne_biosep.simulation import simulate_mains

LOWEST_DB = -30.0
#: A true error above the first should be flagged, and one below the second should not.
BAD_DB, FINE_DB = -8.0, -16.0
METHODS = {
    "ECG in EMG": (mne_biosep.ECGRemover, ["auto", "template", "gating", "highpass"]),
    "muscle in ECG": (mne_biosep.EMGRemover, ["auto", "fine_tuned", "tremor"]),
    "mains": (mne_biosep.MainsCanceller, ["auto", "cosine", "bandpass"]),
}


class Mixture(NamedTuple):
    """One channel and its known parts."""

    artefact: str
    name: str
    raw: mne.io.BaseRaw
    truth: np.ndarray


def mixtures(corpus: Path | None) -> Iterator[Mixture]:
    """Pair each muscle with a resting and an arrhythmic heart, and with mains."""
    hearts, odd_hearts = load(corpus, "ecg"), load(corpus, "arrhythmia")
    for i, record in enumerate(load(corpus, "emg")):
        sfreq = float(record["sfreq"])
        emg = muscle(record, sfreq)
        donors = [(hearts[(i + 5) % len(hearts)], CHEST_LEADS[i % 4])]
        donors += [(odd_hearts[(i + 1) % len(odd_hearts)], 0)]
        for k, (donor, lead) in enumerate(donors):
            name = f"{record['name']}+{donor['name']}"
            ecg = heart(donor, sfreq, lead)[: emg.size]
            mixed = contaminate(emg, ecg, sfreq, (-15, -5, 5)[(i + k) % 3], ac_coupled=i % 2 == 0)
            yield Mixture("ECG in EMG", name, make_raw(sfreq, emg=mixed), emg)
            mixed = ecg + emg * rms(ecg) / rms(emg) / 10 ** ((0, 8, 16)[(i + k) % 3] / 20)
            yield Mixture("muscle in ECG", name, make_raw(sfreq, 50, ecg=mixed), ecg)
            ch_type, truth = ("ecg", ecg) if k else ("emg", emg)
            hum = simulate_mains(truth.size / sfreq, sfreq, drift_hz=0.05, seed=i)[0]
            mixed = truth + hum * rms(truth) / rms(hum) * 10 ** ((10, -5, -15)[i % 3] / 20)
            yield Mixture("mains", name, make_raw(sfreq, 50, **{ch_type: mixed}), truth)


def true_db(mixture: Mixture, raw: mne.io.BaseRaw) -> float:
    """Give the error over the true signal, in the bands that the estimates are defined in."""
    sfreq, error = raw.info["sfreq"], raw.get_data()[0] - mixture.truth
    error_hz = 1 if mixture.artefact == "mains" else 10
    signal = butter(mixture.truth, sfreq, 1, "high")
    if mixture.artefact == "ECG in EMG":
        signal = emg_band(mixture.truth, sfreq)
    inner = slice(round(sfreq), -round(sfreq))
    return 20 * np.log10(rms(butter(error, sfreq, error_hz, "high")[inner]) / rms(signal[inner]))


def measure(mixture: Mixture, method: str, separation: mne_biosep.Separation) -> dict:
    """Set one separation's estimates beside the truth."""
    row = separation.summary.iloc[0]
    levels = {
        "before": row["contamination_before_db"],
        "true_before": true_db(mixture, mixture.raw),
        "after": row["contamination_after_db"],
        "true_after": true_db(mixture, separation.cleaned),
    }
    return {
        "artefact": mixture.artefact,
        "method": method,
        "name": mixture.name,
        "flagged": row["grade"] != "good",
        **{key: np.maximum(level, LOWEST_DB) for key, level in levels.items()},
    }


def sum_up(rows: pd.DataFrame) -> pd.Series:
    """Give the median error, the size that 90 % of the errors stay within, and the grades."""
    figures = {"cases": len(rows), "no estimate": rows["after"].isna().sum()}
    for when in ("before", "after"):
        error = rows[when] - rows[f"true_{when}"]
        figures[f"{when}: median"] = f"{error.median():+.1f}"
        figures[f"{when}: 90 %"] = f"{error.abs().quantile(0.9):.1f}"
    bad, fine = rows[rows["true_after"] > BAD_DB], rows[rows["true_after"] < FINE_DB]
    figures["bad, flagged"] = f"{bad['flagged'].sum()} of {len(bad)}"
    figures["fine, flagged"] = f"{fine['flagged'].sum()} of {len(fine)}"
    return pd.Series(figures)


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", nargs="?", type=Path)
    corpus = parser.parse_args().corpus
    mne.set_log_level("error")
    rows = []
    for mixture in mixtures(corpus):
        transformer, methods = METHODS[mixture.artefact]
        for method in methods:
            rows.append(measure(mixture, method, transformer(method=method).separate(mixture.raw)))
    print(pd.DataFrame(rows).groupby(["artefact", "method"], sort=False).apply(sum_up).to_string())


if __name__ == "__main__":
    main()
