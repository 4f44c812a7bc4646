"""Mixtures of real recordings whose parts are known, as Raw objects."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import mne
import numpy as np
from _corpus import CHEST_LEADS, butter, contaminate, heart, load, make_raw, muscle, resample, rms
from scipy import signal

from mne_biosep.simulation import simulate_motion

_LIMB_AND_CHEST = ("ii", "v2", "v5")
_HARMONICS = {1: 1.0, 2: 0.05, 3: 0.3, 5: 0.1, 7: 0.05}


class Case(NamedTuple):
    """A recording to clean, and the right values of its first channels."""

    raw: mne.io.BaseRaw
    truth: np.ndarray
    responses: np.ndarray | None = None  # the samples of each evoked response, a row for each


def ecg_in_emg(
    corpus: Path | None,
    snr_db: float,
    *,
    lead: bool = False,
    folder: str = "ecg",
    n_channels: int = 1,
) -> Iterator[Case]:
    """Add a heart to each limb EMG. A reference lead is never the one that was mixed in."""
    hearts, muscles = load(corpus, folder), load(corpus, "emg")
    for i, record in enumerate(muscles):
        sfreq, donor = float(record["sfreq"]), hearts[i % len(hearts)]
        emg = [muscle(muscles[(i + 3 * k) % len(muscles)], sfreq) for k in range(n_channels)]
        names = [CHEST_LEADS[(i + k) % 4] if folder == "ecg" else 0 for k in range(n_channels)]
        ecg = [heart(donor, sfreq, name) for name in names]
        n = min(x.size for x in (*emg, *ecg))
        mixed = [
            contaminate(x[:n], y[:n], sfreq, snr_db, ac_coupled=i % 3 != 0)
            for x, y in zip(emg, ecg, strict=True)
        ]
        reference = {"ecg": heart(donor, sfreq, "ii")[:n]} if lead else {}
        yield Case(
            make_raw(sfreq, emg=np.array(mixed), **reference), np.array([x[:n] for x in emg])
        )


def emg_in_ecg(corpus: Path | None, snr_db: float) -> Iterator[Case]:
    """Add limb EMG to each resting ECG, at 1000 and 500 Hz in turn."""
    muscles = load(corpus, "emg")
    for i, donor in enumerate(load(corpus, "ecg")):
        sfreq = (1000.0, 500.0)[i % 2]
        ecg = heart(donor, sfreq, _LIMB_AND_CHEST[i % 3])
        yield _noisy_ecg(ecg, muscle(muscles[i % len(muscles)], sfreq), sfreq, snr_db)


def noise_in_holter(corpus: Path | None, snr_db: float) -> Iterator[Case]:
    """Add a different stretch of the muscle noise record to each arrhythmic ECG."""
    noise = muscle(load(corpus, "muscle_noise")[0], 360.0)
    for i, donor in enumerate(load(corpus, "arrhythmia")):
        ecg = heart(donor, 360.0, 0)
        yield _noisy_ecg(ecg, np.roll(noise, -i * ecg.size), 360.0, snr_db)


def _noisy_ecg(ecg: np.ndarray, noise: np.ndarray, sfreq: float, snr_db: float) -> Case:
    ecg, noise = ecg[: noise.size], noise[: ecg.size]
    mixed = ecg + noise * rms(ecg) / rms(noise) / 10 ** (snr_db / 20)
    return Case(make_raw(sfreq, ecg=mixed), ecg[None])


def movement(corpus: Path | None, kind: str, sfreq: float, minute: int, n_times: int) -> np.ndarray:
    """Give electrode motion ("em") or baseline wander ("bw") from a minute of its record on."""
    if corpus is None:
        x = simulate_motion(n_times / sfreq, sfreq, seed=minute).data[0]
        return x if kind == "em" else butter(x, sfreq, 0.5, "low")
    record = next(one for one in load(corpus, "movement") if one["name"].endswith(kind))
    own_hz = float(record["sfreq"])
    x = np.roll(record["data"][0], -round(60 * minute * own_hz))[: round(120 * own_hz)]
    x = resample(x.astype(float), own_hz, sfreq)[:n_times]
    return x - x.mean()


def motion_in_ecg(
    corpus: Path | None, snr_db: float, *, kind: str = "em", folder: str = "ecg"
) -> Iterator[Case]:
    """Add a different minute of electrode motion or wander to each ECG."""
    for i, donor in enumerate(load(corpus, folder)):
        sfreq, lead = (500.0, _LIMB_AND_CHEST[i % 3]) if folder == "ecg" else (360.0, 0)
        ecg = heart(donor, sfreq, lead)
        yield _noisy_ecg(ecg, movement(corpus, kind, sfreq, i, ecg.size), sfreq, snr_db)


def motion_in_emg(corpus: Path | None, snr_db: float) -> Iterator[Case]:
    """Add a different minute of electrode motion to each limb EMG, at an in-band SNR."""
    for i, record in enumerate(load(corpus, "emg")):
        sfreq = float(record["sfreq"])
        emg = muscle(record, sfreq)
        mixed = contaminate(emg, movement(corpus, "em", sfreq, i, emg.size), sfreq, snr_db)
        yield Case(make_raw(sfreq, emg=mixed), emg[None])


def hum(n_times: int, sfreq: float, line_freq: float, kind: str, seed: int) -> np.ndarray:
    """Make mains that is "steady", or may "drift", or is "rough": a clock off, and load steps."""
    rng = np.random.default_rng(seed)

    def wander(period_s: float) -> np.ndarray:
        knots = rng.standard_normal(int(n_times / sfreq / period_s) + 2)
        return np.interp(np.arange(n_times) / sfreq / period_s, np.arange(knots.size), knots)

    freq, gain = np.full(n_times, line_freq + 0.02), np.ones(n_times)
    if kind != "steady":
        freq, gain = line_freq + 0.03 * wander(10), 1 + 0.2 * wander(5)
    if kind == "rough":
        freq += 0.3
        gain[n_times // 3 : 2 * n_times // 3] *= 2.5
    phase = 2 * np.pi * np.cumsum(freq) / sfreq
    return gain * sum(a * np.cos(h * phase + rng.uniform(0, 7)) for h, a in _HARMONICS.items())


def mains_in(corpus: Path | None, ch_type: str, kind: str) -> Iterator[Case]:
    """Add synthetic mains 10 dB above each record; ``kind="none"`` adds nothing."""
    for i, record in enumerate(load(corpus, ch_type)):
        sfreq = float(record["sfreq"])
        is_emg = ch_type == "emg"
        x = muscle(record, sfreq) if is_emg else heart(record, sfreq, _LIMB_AND_CHEST[i % 3])
        line_freq = _absent_line(x, sfreq) if is_emg else 60.0
        line = hum(x.size, sfreq, line_freq, kind, seed=i)
        mixed = x + (kind != "none") * line * rms(x) / rms(line) * 10**0.5
        yield Case(make_raw(sfreq, line_freq, **{ch_type: mixed}), x[None])


def _absent_line(x: np.ndarray, sfreq: float) -> float:
    """Give whichever of 50 and 60 Hz the record itself has less of."""
    freqs, _, power = signal.spectrogram(x, sfreq, "hann", int(2 * sfreq))
    floor = np.exp(np.log(power + 1e-40).mean(axis=1))

    def height(line: float) -> float:
        away = abs(freqs - line)
        return floor[away.argmin()] / np.median(floor[away < 4])

    return min((50.0, 60.0), key=height)
