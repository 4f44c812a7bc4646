"""Recordings from a folder that the user names, and mixtures of them whose parts are known.

The folder has the subfolders ``ecg``, ``arrhythmia``, ``emg``, ``muscle_noise``, ``trunk``,
``mains``, ``more_arrhythmia`` and ``movement``. Each ``.npz`` in them holds ``data`` (channels by
samples), ``sfreq`` and ``ch_names``; arrhythmia records add ``beats`` (samples) and ``symbols``.
docs/benchmarks.md lists the records.
"""

from fractions import Fraction
from functools import cache
from pathlib import Path

import mne
import numpy as np
from scipy import signal

from mne_biosep import simulation

EMG_BAND_EDGE_HZ = 10.0  # EMG is scored above this, so baseline handling neither helps nor hurts
CHEST_LEADS = ("v2", "v3", "v4", "v5")
_SIMULATED = {"count": 6, "duration_s": 60.0, "sfreq": 1000.0}


@cache
def load(corpus: Path | None, folder: str) -> list[dict]:
    """Read a subfolder's records. Without a corpus, simulate some."""
    if corpus is None:
        return [_simulate(folder, seed) for seed in range(int(_SIMULATED["count"]))]
    files = sorted((corpus / folder).glob("*.npz"))
    if not files:
        raise SystemExit(f"There are no .npz recordings in {corpus / folder}.")
    return [{**np.load(file), "name": file.stem} for file in files]


def _simulate(folder: str, seed: int) -> dict:
    duration_s, sfreq = _SIMULATED["duration_s"], _SIMULATED["sfreq"]
    record = {"name": f"simulated_{folder}_{seed}", "sfreq": sfreq}
    if folder in ("emg", "muscle_noise"):
        data = simulation.simulate_emg(duration_s, sfreq, seed=seed)
        return {**record, "data": data, "ch_names": ["emg"]}
    if folder not in ("ecg", "arrhythmia"):
        raise SystemExit(f"The {folder} records cannot be simulated. Name a folder that has them.")
    names = ["ii", *CHEST_LEADS]
    ecg = simulation.simulate_ecg(
        duration_s,
        sfreq,
        n_leads=len(names),
        heart_rate_bpm=55 + 8 * seed,
        ectopic_share=0.15 if folder == "arrhythmia" else 0.0,
        seed=seed,
    )
    labels = {"beats": np.round(ecg.beats * sfreq), "symbols": np.where(ecg.ectopic, "V", "N")}
    return {**record, **labels, "data": ecg.data, "ch_names": names}


def butter(x: np.ndarray, sfreq: float, cutoff_hz: object, kind: str, order: int = 4) -> np.ndarray:
    """Filter without phase shift."""
    return signal.sosfiltfilt(signal.butter(order, cutoff_hz, kind, fs=sfreq, output="sos"), x)


def emg_band(x: np.ndarray, sfreq: float) -> np.ndarray:
    """Keep the band in which EMG is scored."""
    return butter(x, sfreq, EMG_BAND_EDGE_HZ, "high")


def rms(x: np.ndarray) -> np.ndarray:
    """Give the root mean square over time."""
    return np.sqrt(np.mean(np.square(x), axis=-1))


def resample(x: np.ndarray, source_hz: float, target_hz: float) -> np.ndarray:
    """Change the sampling rate."""
    ratio = Fraction(target_hz / source_hz).limit_denominator(1000)
    return signal.resample_poly(x, ratio.numerator, ratio.denominator, axis=-1, padtype="line")


def make_raw(sfreq: float, line_freq: float | None = None, **by_type: np.ndarray) -> mne.io.BaseRaw:
    """Stack arrays, given by channel type, as the channels EMG0, EMG1, ECG2 and so on."""
    types = [kind for kind, data in by_type.items() for _ in np.atleast_2d(data)]
    info = mne.create_info([f"{kind.upper()}{i}" for i, kind in enumerate(types)], sfreq, types)
    info["line_freq"] = line_freq
    return mne.io.RawArray(np.vstack(list(by_type.values())), info, verbose="error")


def muscle(record: dict, sfreq: float, channel: int = 0) -> np.ndarray:
    """Give one EMG channel above 5 Hz."""
    x = resample(record["data"][channel].astype(float), float(record["sfreq"]), sfreq)
    return butter(x, sfreq, 5, "high")


def heart(record: dict, sfreq: float, lead: str | int) -> np.ndarray:
    """Give one ECG lead at 0.5 to 150 Hz, with its own steady mains fitted and taken out."""
    names, own_hz = list(record["ch_names"]), float(record["sfreq"])
    x = record["data"][names.index(lead) if isinstance(lead, str) else lead].astype(float)
    x = butter(butter(x, own_hz, 0.5, "high", 2), own_hz, 150, "low")
    line_freq = 60 if own_hz == 360 else 50  # MIT-BIH is American, PTB German
    carrier = np.exp(2j * np.pi * line_freq * np.arange(x.size) / own_hz)
    # A window, because a recursive filter this slow would start with seconds of false hum.
    window = signal.windows.hann(round(10 * own_hz) | 1)
    weight = signal.fftconvolve(np.ones(x.size), window, "same")
    x = x - 2 * (signal.fftconvolve(x / carrier, window, "same") / weight * carrier).real
    return resample(x, own_hz, sfreq)


def contaminate(
    emg: np.ndarray, ecg: np.ndarray, sfreq: float, snr_db: float, ac_coupled: bool = False
) -> np.ndarray:
    """Add ``ecg`` at an in-band SNR, seen through a 10 Hz amplifier or a DC-coupled one."""
    if ac_coupled:
        ecg = signal.sosfilt(signal.butter(2, 10, "high", fs=sfreq, output="sos"), ecg - ecg[0])
    return emg + ecg * rms(emg_band(emg, sfreq)) / rms(emg_band(ecg, sfreq)) / 10 ** (snr_db / 20)
