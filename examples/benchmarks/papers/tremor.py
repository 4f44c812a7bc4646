"""The tremor filter of Dotsinsky and Mihov (2008), at their 250 Hz.

All at the paper's 250 Hz. The ECGs are the six arrhythmia records, averaged once over 20 ms like
the paper's "conditionally clean" signals. The tremor is 10 s of each of the 12 limb EMGs, evened
out to a sustained effort of 30 µV RMS.
"""

from pathlib import Path

import numpy as np
from _corpus import butter, heart, load, make_raw, rms
from scipy.signal import convolve

from mne_biosep import methods, metrics

from ._claim import Claim
from .christov import beats_of, qrs_heights, steady_noise

SFREQ = 250.0
TREMOR_RMS_V = 30e-6
MAINS_V = 200e-6
_INNER = slice(round(SFREQ), -round(SFREQ))


def _filter(x: np.ndarray, method: object = "tremor", line_freq: float = 50.0) -> np.ndarray:
    return make_raw(SFREQ, line_freq, ecg=x).remove_emg_from_ecg(method=method).get_data()[0]


def _average(x: np.ndarray) -> np.ndarray:
    """Average over one period of 50 Hz."""
    return convolve(x, np.full(5, 0.2), "same")


def claims(corpus: Path | None) -> list[Claim]:
    """Measure every claim, on the corpus or on simulated recordings."""
    # The paper's "conditionally clean" signals have been averaged once already.
    ecgs = [_average(heart(record, SFREQ, 0))[_INNER] for record in load(corpus, "arrhythmia")]
    recovery, mains = [], []
    for ecg in ecgs:
        beats = beats_of(ecg, SFREQ)
        restored = _filter(ecg, methods.Tremor(window_s=None))
        at = np.round(beats * SFREQ).astype(int)[1:-1, None] + np.arange(-15, 16)
        worst = abs(restored - ecg)[at].max(axis=1)
        recovery.append([np.median(worst), np.median(worst / qrs_heights(ecg, SFREQ, beats)[1:-1])])
        for line_freq in (50.0, 60.0):
            hum = MAINS_V * np.sin(2 * np.pi * line_freq * np.arange(ecg.size) / SFREQ)
            left = _filter(ecg + hum, line_freq=line_freq) - _filter(ecg, line_freq=line_freq)
            mains.append(rms(left[_INNER]))
    error_v, error_share = np.mean(recovery, axis=0)

    ratios = []
    for record in load(corpus, "emg"):
        tremor = TREMOR_RMS_V * steady_noise(record, SFREQ, round(10 * SFREQ))
        fast = butter(tremor, SFREQ, 20, "high")
        everywhere = methods.Tremor(linearity_v=1.0)
        pairs = [(x, y) for x in (tremor, fast) for y in (_average(x), _filter(x, everywhere))]
        pairs.append((tremor, _filter(tremor)))
        ratios.append([metrics.peak_suppression_ratio(x[_INNER], y[_INNER]) for x, y in pairs])
    averaged, smoothed, fast_averaged, fast_smoothed, tested = np.mean(ratios, axis=0)
    return [
        Claim(
            "Largest error in a QRS after averaging and restoring, median over beats",
            "50 µV, 3 %",
            f"{1e6 * error_v:.0f} µV, {100 * error_share:.1f} %",
        ),
        Claim(
            "Tremor peaks divided, by the average and with the smoothing",
            "6, 25",
            f"{averaged:.1f}, {smoothed:.1f}",
        ),
        Claim("The same for tremor above 20 Hz", "", f"{fast_averaged:.1f}, {fast_smoothed:.1f}"),
        Claim("The second, smoothing only what passes as linear", "", f"{tested:.1f}"),
        Claim(
            "What is left of 200 µV of mains, 50 or 60 Hz", "nothing", f"{1e6 * max(mains):.3f} µV"
        ),
    ]
