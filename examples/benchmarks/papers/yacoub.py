"""Yacoub and Raoof: the ECG out of respiratory EMG, by a band-pass or a pursuit as reference.

All at the paper's 1024 Hz and 10 to 230 Hz. The first figure is the mean of 12 limb EMGs, each with
a chest lead added at an SNR of -10 dB. The one in brackets is from the real diaphragm recording.
ARV is the average rectified value as a share of the raw signal's (Eq. 2). For the EMG it is taken
more than 100 ms from any beat; for the ECG, within 50 ms of the third of the beats with the least
muscle activity.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from _corpus import CHEST_LEADS, butter, contaminate, heart, load, make_raw, muscle, resample, rms

from mne_biosep import methods, metrics, remove_ecg_from_emg

from ._beats import beat_times
from ._claim import Claim

SFREQ, BAND_HZ = 1024.0, (10, 230)  # the paper's amplifier
SNR_DB = -10  # the paper states none; this is usual for the diaphragm
SPIKE_HALF_S, CLEAR_S = 0.05, 0.1  # a spike's half-width; the EMG counts from this far off
SLOW_S = 0.2  # a time constant at which the filters only adapt, and do not follow each wave

PUBLISHED = {
    "matching_pursuit": ("over 99 %", "97.8 %"),
    "bandpass_lms": ("under 90 %", "over 90 %"),
}


def _mixtures(corpus: Path | None) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Yield the contaminated EMG, the true one, and the beats."""
    pairs = zip(load(corpus, "emg"), load(corpus, "ecg"), strict=False)
    for i, (limb, donor) in enumerate(pairs):
        emg = butter(muscle(limb, SFREQ), SFREQ, BAND_HZ, "band")
        ecg = heart(donor, SFREQ, CHEST_LEADS[i % 4])[: emg.size]
        mixed = contaminate(emg, butter(ecg, SFREQ, BAND_HZ, "band"), SFREQ, SNR_DB)
        yield mixed, emg, beat_times(ecg, SFREQ)


def _diaphragm(corpus: Path) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Yield real recordings. They have no true EMG, so their SNR means nothing."""
    for record in load(corpus, "trunk"):
        lead, *channels = resample(record["data"].astype(float), float(record["sfreq"]), SFREQ)
        for channel in channels:
            raw = butter(channel, SFREQ, BAND_HZ, "band")
            yield raw, raw, beat_times(lead, SFREQ)


def _score(case: tuple[np.ndarray, ...], method: object) -> tuple[float, float, float]:
    """Give the ARV of the EMG that is kept and of the ECG that is found (Eq. 2), and the SNR."""
    mixed, emg, beats = case
    cleaned = remove_ecg_from_emg(make_raw(SFREQ, emg=mixed), method=method).get_data()[0]
    centres = np.round(beats * SFREQ).astype(int)[:, None]
    half, clear = round(SPIKE_HALF_S * SFREQ), round(CLEAR_S * SFREQ)
    between = np.zeros(mixed.size, bool)
    between[centres.min() : centres.max()] = True
    between[centres + np.arange(-clear, clear)] = False
    activity = rms(butter(mixed, SFREQ, 60, "high")[centres + np.arange(-2 * clear, -clear)])
    quiet = centres[activity <= np.quantile(activity, 1 / 3)]
    spikes = (quiet + np.arange(-half, half)).ravel()
    return (
        metrics.average_rectified_percent(mixed[between], cleaned[between]),
        metrics.average_rectified_percent(mixed[spikes], (mixed - cleaned)[spikes]),
        metrics.snr_db(emg, cleaned),
    )


def claims(corpus: Path | None) -> list[Claim]:
    """Measure Table III on mixtures, and on real diaphragm EMG if there is a corpus."""
    mixtures, real = list(_mixtures(corpus)), list(_diaphragm(corpus)) if corpus else []
    slow = {
        "matching_pursuit": methods.MatchingPursuit(time_constant_s=SLOW_S),
        "bandpass_lms": methods.BandpassLMS(time_constant_s=SLOW_S),
    }
    found = []
    for name, published in PUBLISHED.items():
        for label, method in ((f"`{name}`", name), (f"`{name}` at {SLOW_S} s", slow[name])):
            scores = np.mean([_score(case, method) for case in mixtures], axis=0)
            ours = [f"{value:.0f} %" for value in scores[:2]]
            if real:
                values = np.mean([_score(case, method)[:2] for case in real], axis=0)
                ours = [f"{a} (diaphragm {b:.0f} %)" for a, b in zip(ours, values, strict=True)]
            found += [
                Claim(f"{label}: ARV of the EMG kept", published[0], ours[0]),
                Claim(f"{label}: ARV of the ECG found", published[1], ours[1]),
                Claim(f"{label}: SNR from {SNR_DB} dB", "not given", f"{scores[2]:.1f} dB"),
            ]
    return found
