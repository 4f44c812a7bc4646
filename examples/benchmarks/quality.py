"""The grades and estimates of ``Separation.summary`` against the truth.

Usage: python quality.py FOLDER [--half {0,1}] [--rows FILE.csv]

Real recordings from FOLDER (see _corpus.py) are mixed at known levels, and cleaned by good and poor
methods alike. A result is *damaged* if its true SNR is below 6 dB or below that of its input, or if
an evoked response lost over a tenth of its height. SNRs above 30 dB count as 30 dB, since the
records hold noise of their own. The grade was developed on half 0 of ``more_arrhythmia``.
"""

import argparse
import warnings
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import _hard_cases as hard
import mne
import numpy as np
import pandas as pd
from _cases import Case, ecg_in_emg, emg_in_ecg, mains_in
from _corpus import EMG_BAND_EDGE_HZ, butter, rms
from _suites import SUITES

import mne_biosep

CEILING_DB, LOW_DB, HIGH_DB, LEAST_KEPT = 30.0, 6.0, 18.0, 0.9
ECG, MUSCLE, MAINS = "ECG", "muscle noise", "mains"
JOBS = {
    ECG: ("remove_ecg_from_emg", mne_biosep.ECGRemover),
    MUSCLE: ("remove_emg_from_ecg", mne_biosep.EMGRemover),
    MAINS: ("cancel_pli_lms", mne_biosep.MainsCanceller),
}


def trials(corpus: Path, half: int) -> Iterator[tuple[str, str, str, str, Iterator[Case]]]:
    """Yield the artefact, the group, the name, the method and the cases of each set."""
    for artefact, (job, _) in JOBS.items():
        for name, cases in SUITES[job].items():
            yield artefact, "suites", name, "auto", cases(corpus)
    yield ECG, "suites", "0 dB", "auto", ecg_in_emg(corpus, 0)
    for snrs_db in (-10,), (-20, 0, 10):
        cases = hard.other_hearts(corpus, half, snrs_db, "emg")
        yield ECG, "other hearts", f"{snrs_db} dB", "auto", cases
    yield MUSCLE, "other hearts", "", "auto", hard.other_hearts(corpus, half, (-10, 0, 10), "ecg")
    for snr_db in (-10, np.inf):
        for known in ("", "times", "lead"):
            yield (
                ECG,
                "responses",
                f"{snr_db} dB {known}",
                "auto",
                hard.evoked(corpus, snr_db, known),
            )
    yield ECG, "responses", "EEG", "auto", hard.event_related(corpus)
    for kind in ("electrode", "footfalls"):
        yield ECG, "hard cases", kind, "auto", hard.moving(corpus, kind)
    for folder in ("ecg", "arrhythmia"):
        yield ECG, "hard cases", f"array, {folder}", "auto", hard.arrays(corpus, folder)
    yield ECG, "hard cases", "wrong rate", "auto", hard.wrong_rate(corpus)
    yield ECG, "hard cases", "faults", "auto", hard.faulty(corpus, "emg")
    yield MUSCLE, "hard cases", "faults", "auto", hard.faulty(corpus, "ecg")
    yield MAINS, "hard cases", "other lines", "auto", hard.other_lines(corpus)
    for start, method in enumerate(("template", "gating", "highpass", "swt", "dynamic")):
        for snr_db, folder in (-10, "ecg"), (-10, "arrhythmia"), (10, "ecg"), (np.inf, "ecg"):
            cases = islice(ecg_in_emg(corpus, snr_db, folder=folder), start % 2, None, 2)
            yield ECG, "other methods", f"{snr_db} dB, {folder}", method, cases
        cases = islice(hard.evoked(corpus, -10, "times" * (start % 2)), start % 2, None, 2)
        yield ECG, "other methods", "responses", method, cases
    for start, method in enumerate(("tremor", "fine_tuned")):
        for snr_db in (-5, 10, 25):
            cases = islice(emg_in_ecg(corpus, snr_db), start, None, 2)
            yield MUSCLE, "other methods", f"{snr_db} dB", method, cases
    for start, method in enumerate(("cosine", "bandpass")):
        for ch_type, kind in ("emg", "drift"), ("emg", "rough"), ("emg", "none"), ("ecg", "rough"):
            cases = islice(mains_in(corpus, ch_type, kind), start, None, 2)
            yield MAINS, "other methods", f"{ch_type}, {kind}", method, cases


def true_snr_db(artefact: str, truth: np.ndarray, got: np.ndarray, sfreq: float) -> float:
    """Give the SNR above 10 Hz for ECG removal, and else above 1 Hz, where the truth is known."""
    known = np.flatnonzero(np.isfinite(truth))
    pair = [np.interp(np.arange(truth.size), known, x[known]) for x in (truth, got - truth)]
    pair = butter(np.array(pair), sfreq, EMG_BAND_EDGE_HZ if artefact == ECG else 1, "high")
    signal, error = rms(pair[:, known[(known >= sfreq) & (known < truth.size - sfreq)]])
    return -20 * np.log10(max(error / signal, 10 ** (-CEILING_DB / 20)))


def kept(case: Case, row: int, got: np.ndarray) -> float:
    """Give the share of the evoked responses that is left: their projection on the true ones."""
    if case.responses is None:
        return 1.0
    true, got = case.truth[row, case.responses], got[case.responses]
    shape = true.mean(axis=0) - true.mean()
    return float(np.sum(got @ shape) / np.sum(true @ shape))


def measure(artefact: str, case: Case, separation: mne_biosep.Separation) -> Iterator[dict]:
    """Set each channel's grade and estimate beside the truth."""
    sfreq, stages = case.raw.info["sfreq"], (case.raw.get_data(), separation.cleaned.get_data())
    for row, truth in enumerate(case.truth):
        said = separation.summary.iloc[row]
        input_db, output_db = (true_snr_db(artefact, truth, x[row], sfreq) for x in stages)
        share = kept(case, row, stages[1][row])
        yield {
            "input_db": input_db,
            "output_db": output_db,
            "kept": share,
            "damaged": output_db < max(LOW_DB, input_db) or share < LEAST_KEPT,
            "after_error_db": np.maximum(said["contamination_after_db"], -CEILING_DB) + output_db,
            "warned": (separation.summary["warnings"] != "").any(),
            **said[["grade", "verdict", "warnings"]],
        }


def sum_up(rows: pd.DataFrame) -> pd.Series:
    """Count the results that are graded good in each class, and give the estimate's error."""
    sound, is_high = ~rows["damaged"], rows["output_db"] > HIGH_DB
    classes = {"damaged": ~sound, "6 to 18 dB": sound & ~is_high, "above 18 dB": sound & is_high}
    figures = {
        f"good, {name}": f"{(rows['grade'][chosen] == 'good').sum()} of {chosen.sum()}"
        for name, chosen in classes.items()
    }
    error = rows["after_error_db"][rows["output_db"] < CEILING_DB].dropna()
    figures["after: median"] = f"{error.median():+.1f}"
    figures["median size"] = f"{error.abs().median():.1f}"
    figures["damaged, call warned"] = rows["warned"][~sound].sum()
    figures["above 18 dB, call warned"] = rows["warned"][sound & is_high].sum()
    return pd.Series(figures)


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path)
    parser.add_argument("--half", type=int, choices=(0, 1), default=1)
    parser.add_argument("--rows", type=Path, help="also write a row per channel to this CSV file")
    args = parser.parse_args()
    mne.set_log_level("error")
    warnings.simplefilter("ignore", RuntimeWarning)
    rows = []
    for artefact, group, name, method, cases in trials(args.corpus, args.half):
        for index, case in enumerate(cases):
            cleaner = JOBS[artefact][1](list(range(len(case.truth))), method=method)
            about = {"artefact": artefact, "group": group, "set": name, "method": method}
            found = measure(artefact, case, cleaner.separate(case.raw))
            rows += [{**about, "case": index, **row} for row in found]
    table = pd.DataFrame(rows)
    if args.rows:
        table.to_csv(args.rows, index=False)
    print(table.groupby(["artefact", "group"]).apply(sum_up, include_groups=False).to_string())
    print(sum_up(table).to_string())


if __name__ == "__main__":
    main()
