"""The claims about mains of Yacoub and Raoof, and of Dotsinsky and Mihov (2008).

The LMS cancellers run at the paper's 1024 Hz on 12 limb EMGs of 10 to 230 Hz, each 5 dB above
steady lines at 50 and 150 Hz. The paper does not give the ratio of the two; ours is 2 to 1. Mains
removed is 100 % less the power of the error within 1 Hz of the lines. EMG kept is the power more
than 5 Hz from them. ``subtraction`` runs on lead II of 12 resting ECGs at 250 Hz, with 200 µV of
mains.
"""

from pathlib import Path

import numpy as np
from _corpus import butter, heart, load, make_raw, muscle, rms

from mne_biosep import cancel_pli_lms, metrics

from ._claim import Claim

_MAINS_BANDS_HZ = [(49, 51), (149, 151)]
_EMG_BANDS_HZ = [(1, 45), (55, 145), (155, 250)]
_PUBLISHED = {
    "cosine": ("94.5 %", "95 %"),
    "bandpass": ("90 %", "76 %"),
    "delay": ("not given", "not given"),
}


def claims(corpus: Path | None) -> list[Claim]:
    """Repeat the experiments on the records of ``corpus``, or on simulated ones."""
    return [*_yacoub(corpus), *_dotsinsky(corpus)]


def _cancelled(x: np.ndarray, sfreq: float, line_freq: float, kind: str, method: str) -> np.ndarray:
    raw = make_raw(sfreq, line_freq, **{kind: x})
    return cancel_pli_lms(raw, method=method, verbose="error").get_data()[0]


def _yacoub(corpus: Path | None) -> list[Claim]:
    """Table I: EMG of 10 to 230 Hz at 1024 Hz, 5 dB above steady lines at 50 and 150 Hz."""
    sfreq, found = 1024.0, []
    muscles = [butter(muscle(r, sfreq), sfreq, (10, 230), "band") for r in load(corpus, "emg")]
    for method, (removed, kept) in _PUBLISHED.items():
        shares = []
        for emg in muscles:
            phase = 2 * np.pi * 50 * np.arange(emg.size) / sfreq
            hum = np.cos(phase + 1) + 0.5 * np.cos(3 * phase + 2)
            hum *= rms(emg) / rms(hum) / 10 ** (5 / 20)
            out = _cancelled(emg + hum, sfreq, 50.0, "emg", method)
            left = metrics.total_power_percent(hum, out - emg, sfreq, bands_hz=_MAINS_BANDS_HZ)
            power = metrics.total_power_percent(emg, out, sfreq, bands_hz=_EMG_BANDS_HZ)
            shares.append((100 - left, power, metrics.snr_db(emg, out)))
        gone, power, snr = np.mean(shares, axis=0)
        found += [
            Claim(f"`{method}`: mains power removed", removed, f"{gone:.1f} %"),
            Claim(f"`{method}`: EMG power kept", kept, f"{power:.1f} %"),
            Claim(f"`{method}`: SNR after, from 5 dB", "not given", f"{snr:.1f} dB"),
        ]
    return found


def _dotsinsky(corpus: Path | None) -> list[Claim]:
    """Lead II at 250 Hz with 200 µV of mains, at a whole and a fractional number of samples."""
    sfreq, amplitude_v, found = 250.0, 200e-6, []
    hearts = [heart(record, sfreq, "ii") for record in load(corpus, "ecg")]
    for line_freq in (50.0, 60.0):
        results = []
        for ecg in hearts:
            carrier = np.exp(2j * np.pi * line_freq * np.arange(ecg.size) / sfreq + 1j)
            out = _cancelled(
                ecg + amplitude_v * carrier.real, sfreq, line_freq, "ecg", "subtraction"
            )
            results.append((2 * abs(np.mean(out / carrier)), rms(out - ecg)))
        left_uv, error_uv = 1e6 * np.mean(results, axis=0)
        what = f"`subtraction`, {line_freq:g} Hz at 250 Hz"
        found += [
            Claim(f"{what}: mains left of 200 µV", "none is left", f"{left_uv:.1f} µV"),
            Claim(f"{what}: change to the ECG", "not affected", f"{error_uv:.1f} µV RMS"),
        ]
    return found
