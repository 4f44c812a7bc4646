"""What the removal of motion keeps of an ECG, its place among the steps, and its stream."""

import argparse
import time
import warnings
from collections.abc import Iterator
from pathlib import Path

import mne
import numpy as np
from _cases import Case, hum, motion_in_ecg, motion_in_emg
from _corpus import butter, contaminate, heart, load, muscle, rms
from _suites import score
from scipy import signal

import mne_biosep
from mne_biosep import remove_motion_artifact

JOB = "remove_motion_artifact"


def changes(case: Case) -> Iterator[tuple[str, np.ndarray]]:
    """Yield what a heart can add to a resting ECG."""
    times, clean = case.raw.times, mne.io.RawArray(case.truth, case.raw.info)
    beats = mne_biosep.MotionRemover().separate(clean).beats
    for name, some in ("last third", beats[2 * beats.size // 3 :]), ("every 7th beat", beats[::7]):
        lags = times - some[:, None] - 0.18
        waves = np.cos(np.pi * lags / 0.24) ** 2 * (abs(lags) < 0.12)
        yield f"ST change, {name}", 1e-4 * waves.sum(axis=0)
    yield "flutter", 1e-4 * signal.sawtooth(2 * np.pi * 4.7 * times, 0.8)
    yield "fibrillation", 5e-5 * np.sin(2 * np.pi * 6 * times + 2 * np.sin(2.3 * times))


def kept(corpus: Path | None, snr_db: float) -> dict[str, float]:
    shares: dict[str, list[float]] = {}
    for case in motion_in_ecg(corpus, snr_db):
        sfreq, without = case.raw.info["sfreq"], remove_motion_artifact(case.raw).get_data()[0]
        for name, change in changes(case):
            changed = mne.io.RawArray(case.raw.get_data() + change, case.raw.info)
            left = remove_motion_artifact(changed).get_data()[0] - without
            left, put = (butter(x, sfreq, 1, "high") for x in (left, change))
            shares.setdefault(name, []).append(100 * left @ put / (put @ put))
    return {name: round(np.mean(values)) for name, values in shares.items()}


def with_everything(corpus: Path | None, kind: str) -> Iterator[Case]:
    """Add hum, and a heart at -10 dB to EMG or muscle at +10 dB to ECG, to motion at 0 dB."""
    cases = (motion_in_emg if kind == "emg" else motion_in_ecg)(corpus, 0)
    others = load(corpus, "ecg" if kind == "emg" else "emg")
    for i, (case, other) in enumerate(zip(cases, others, strict=True)):
        sfreq, (true,) = case.raw.info["sfreq"], case.truth
        if kind == "emg":
            ecg = heart(other, sfreq, "v4")[: true.size]
            added = contaminate(true, ecg, sfreq, -10, ac_coupled=i % 3 != 0) - true
        else:
            added = np.resize(muscle(other, sfreq), true.size)
            added *= rms(true) / rms(added) / 10**0.5
        added += rms(true) * hum(true.size, sfreq, 60.0, "drift", seed=i)
        raw = mne.io.RawArray(case.raw.get_data() + added, case.raw.info)
        raw.info["line_freq"] = 60.0
        yield Case(raw, case.truth)


def streamed(case: Case, kind: str, max_delay_s: float) -> tuple[float, float]:
    """Give the SNR after the first 10 s, and the share of a core in percent."""
    sfreq, started = case.raw.info["sfreq"], time.process_time()
    stream = mne_biosep.Stream(JOB, sfreq, 1, ch_types=kind, max_delay_s=max_delay_s)
    out = np.hstack([stream.push(case.raw.get_data()), stream.flush()])[:, stream.delay_samples :]
    load_percent = 100 * (time.process_time() - started) / case.raw.times[-1]
    return score(JOB, case, out - out[:, round(10 * sfreq) :].mean(), skip_s=10), load_percent


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path, nargs="?", help="folder of recordings; else simulate")
    corpus = parser.parse_args().corpus
    mne.set_log_level("error")
    warnings.simplefilter("ignore")
    for snr_db in (np.inf, 6):
        print(f"Percent kept at {snr_db} dB:", kept(corpus, snr_db))
    for kind, other in ("ecg", "remove_emg_from_ecg"), ("emg", "remove_ecg_from_emg"):
        cases = list(with_everything(corpus, kind))
        for place in range(3):
            steps = ["cancel_pli_lms", other]
            steps.insert(place, JOB)
            snrs = [score(JOB, one, mne_biosep.clean(one.raw, steps).get_data()) for one in cases]
            print(f"{kind.upper()}, motion as step {place + 1} of 3: {np.mean(snrs):.1f} dB")
        cases = list((motion_in_emg if kind == "emg" else motion_in_ecg)(corpus, 0))
        for delay_s in (0.35, 1.0):
            snr_db, percent = np.mean([streamed(one, kind, delay_s) for one in cases], axis=0)
            print(f"{kind.upper()}, {delay_s} s late: {snr_db:.1f} dB, {percent:.0f} % of a core")


if __name__ == "__main__":
    main()
