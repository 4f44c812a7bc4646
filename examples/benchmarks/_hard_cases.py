"""Mixtures with known parts from a laboratory's harder days: stimuli, movement, faults, arrays."""

from collections.abc import Iterator
from pathlib import Path

import mne
import numpy as np
from _cases import Case, hum
from _corpus import CHEST_LEADS, contaminate, emg_band, heart, load, make_raw, muscle, resample, rms

_MUSCLE_V = 40e-6
_N_ARRAY = 12


def _pairs(corpus: Path | None) -> Iterator[tuple[int, float, np.ndarray, dict]]:
    """Yield each limb EMG at one size, with its index, its rate and a resting heart."""
    hearts = load(corpus, "ecg")
    for i, record in enumerate(load(corpus, "emg")):
        sfreq = float(record["sfreq"])
        emg = muscle(record, sfreq)
        yield i, sfreq, emg * _MUSCLE_V / rms(emg), hearts[(i + 7) % len(hearts)]


def _trunk(i: int, sfreq: float, emg: np.ndarray, donor: dict, snr_db: float = -10) -> np.ndarray:
    ecg = heart(donor, sfreq, CHEST_LEADS[i % 4])[: emg.size]
    return contaminate(emg, ecg, sfreq, snr_db, ac_coupled=i % 3 != 0)


def other_hearts(corpus: Path, half: int, snrs_db: tuple[float, ...], kind: str) -> Iterator[Case]:
    """Mix limb EMG with both leads of every other heart; ``kind`` is the signal to keep."""
    muscles = load(corpus, "emg")
    for i, donor in enumerate(load(corpus, "more_arrhythmia")[half::2]):
        for lead in (0, 1):
            record = muscles[(i + 5 * lead + half) % len(muscles)]
            sfreq = float(record["sfreq"]) if kind == "emg" else 360.0
            emg, snr_db = muscle(record, sfreq), snrs_db[(i + lead) % len(snrs_db)]
            ecg = heart(donor, sfreq, lead)[: emg.size]
            if kind == "emg":
                mixed = contaminate(emg, ecg, sfreq, snr_db, ac_coupled=i % 3 != 0)
                yield Case(make_raw(sfreq, emg=mixed), emg[None])
            else:
                mixed = ecg + emg * rms(ecg) / rms(emg) / 10 ** (snr_db / 20)
                yield Case(make_raw(sfreq, ecg=mixed), ecg[None])


def evoked(corpus: Path | None, snr_db: float, known: str = "") -> Iterator[Case]:
    """Add M waves or motor potentials. ``known`` is their ``"times"``, a ``"lead"`` or neither."""
    for i, sfreq, emg, donor in _pairs(corpus):
        rng = np.random.default_rng([i, len(known)])
        period_s, jitter = ((1.0, 0), (0.5, 0), (5.0, 0.3), (0.8, 0.1), (1.0, 0.2))[i % 5]
        onsets_s = np.cumsum(period_s * (1 + jitter * rng.uniform(-1, 1, 200)))
        onsets = (onsets_s[(onsets_s > 1.5) & (onsets_s < emg.size / sfreq - 1.5)] * sfreq).astype(
            int
        )
        u = (np.arange(round(0.08 * sfreq)) / sfreq - 0.035) / (0.003, 0.005, 0.008)[i % 3]
        wave = np.exp(-(u**2) / 2) * (np.sin(2.2 * u + 0.2) if i % 2 else -u)
        train, size_v = np.zeros(emg.size), (1e-3, 3e-3, 0.4e-3)[i // 4 % 3]
        for start in onsets:
            spread = 0.5 if i % 2 else 0.03
            train[start : start + u.size] += size_v * wave * np.exp(spread * rng.standard_normal())
            train[start : start + 2] += (i % 4 == 0) * np.array([2e-3, -2e-3])
        lead = {"ecg": heart(donor, sfreq, "ii")[: emg.size]} if known == "lead" else {}
        raw = make_raw(sfreq, emg=_trunk(i, sfreq, emg, donor, snr_db) + train, **lead)
        if known == "times":
            raw.set_annotations(mne.Annotations(onsets / sfreq, 0, "pulse"))
        yield Case(raw, (emg + train)[None], onsets[:, None] + np.arange(4, u.size))


def event_related(corpus: Path | None) -> Iterator[Case]:
    """Add a potential to EEG that has no ECG in it, beside a clean lead."""
    sfreq, times = 250.0, np.arange(15_000) / 250
    for i, donor in enumerate(load(corpus, "ecg")[:4]):
        rng = np.random.default_rng(i)
        slope = np.maximum(np.fft.rfftfreq(times.size, 1 / sfreq), 1) ** 0.8
        eeg = np.fft.irfft(np.fft.rfft(rng.standard_normal((4, times.size))) / slope)
        onsets_s = np.cumsum(rng.uniform(0.9, 1.1, 55))
        since = times - onsets_s[:, None]
        waves = np.exp(-(((since - 0.1) / 0.017) ** 2)) - 1.5 * np.exp(
            -(((since - 0.16) / 0.025) ** 2)
        )
        eeg = eeg * 15e-6 / eeg.std() + np.c_[[24e-6, 20e-6, 16e-6, 12e-6]] * waves.sum(axis=0)
        raw = make_raw(sfreq, eeg=eeg, ecg=heart(donor, sfreq, "ii")[: times.size])
        if i % 2:
            raw.set_annotations(mne.Annotations(onsets_s, 0, "flash"))
        yield Case(raw, eeg, (onsets_s * sfreq).astype(int)[:, None] + np.arange(15, 55))


def moving(corpus: Path, kind: str) -> Iterator[Case]:
    """Add real ``"electrode"`` motion or ``"footfalls"`` to a trunk. Both are to be left in."""
    record = next(one for one in load(corpus, "movement") if one["name"].endswith("em"))
    for i, sfreq, emg, donor in _pairs(corpus):
        if kind == "electrode":
            part = np.roll(record["data"][0], -i * 21_600)[:43_200].astype(float)
            motion = resample(part - part.mean(), 360.0, sfreq)[: emg.size]
            motion *= rms(emg_band(emg, sfreq)) / rms(emg_band(motion, sfreq))
        else:
            steps_s = np.cumsum(np.random.default_rng(i).normal(1, 0.02, 180)) / (1.6 + 0.1 * i)
            since, hits = np.arange(round(0.4 * sfreq)) / sfreq, np.zeros(emg.size)
            hits[(steps_s[steps_s < (emg.size - 1) / sfreq] * sfreq).astype(int)] = 0.5e-3
            jolt = np.exp(-since / 0.05) * np.sin(2 * np.pi * 12 * since)
            motion = np.convolve(hits, jolt)[: emg.size]
        yield Case(make_raw(sfreq, emg=_trunk(i, sfreq, emg, donor) + motion), (emg + motion)[None])


def faulty(corpus: Path | None, kind: str) -> Iterator[Case]:
    """Add rails, zeros on an offset, or lost samples. The truth is NaN there."""
    for i, sfreq, emg, donor in _pairs(corpus):
        times, rng = np.arange(emg.size) / sfreq, np.random.default_rng(i)
        value, offset, is_faulty = (
            (15e-3, 0, (times + 3) % 8.3 < (0.1, 1.0)[i % 2]),
            (0, 5e-3, (times + 1) % 3.1 < 0.1),
            (np.nan, 0, rng.random(emg.size) < 1 / 200),
        )[i % 3]
        if kind == "emg":
            truth, mixed = emg, _trunk(i + i // 3, sfreq, emg, donor)
        else:
            truth = heart(donor, sfreq, "ii")[: emg.size]
            mixed = truth + emg * rms(truth) / rms(emg) / 3
        raw = make_raw(sfreq, 50, **{kind: np.where(is_faulty, value, mixed + offset)})
        yield Case(raw, np.where(is_faulty, np.nan, truth + offset)[None])


def arrays(corpus: Path | None, folder: str) -> Iterator[Case]:
    """Give twelve channels with cross-talk, each with its own mix of a heart's leads."""
    muscles, sfreq, n = load(corpus, "emg"), 1000.0, 30_000
    for i, donor in enumerate(load(corpus, folder)[:3]):
        records = [muscles[(i + k) % len(muscles)] for k in range(_N_ARRAY)]
        own = np.array([muscle(record, sfreq)[:n] for record in records])
        own /= rms(emg_band(own, sfreq))[:, None]
        emg = _MUSCLE_V * (own + 0.3 * np.roll(own, 1, axis=0))
        leads = np.array([heart(donor, sfreq, k)[:n] for k in range(len(donor["ch_names"]))])
        ecg = np.random.default_rng(i).standard_normal((_N_ARRAY, len(leads))) @ leads
        mixed = [
            contaminate(*parts, sfreq, -10, ac_coupled=True) for parts in zip(emg, ecg, strict=True)
        ]
        yield Case(make_raw(sfreq, emg=np.array(mixed)), emg)


def wrong_rate(corpus: Path | None) -> Iterator[Case]:
    """State a rate four times too low or too high. The second looks like a rat's heart."""
    for i, sfreq, emg, donor in _pairs(corpus):
        stated = sfreq * (0.25, 4)[i % 2]
        yield Case(make_raw(stated, emg=_trunk(i, sfreq, emg, donor)), emg[None])


def other_lines(corpus: Path | None) -> Iterator[Case]:
    """Add hum beside a 130 Hz stimulator (the truth is NaN at its pulses), or hum of two grids."""
    for i, sfreq, emg, _ in _pairs(corpus):
        mixed = emg + (i % 4 > 0) * 60e-6 * hum(emg.size, sfreq, 50, "steady", i)
        if i % 2:
            second = 100e-6 * np.cos(2 * np.pi * 59.95 * np.arange(emg.size) / sfreq)
            yield Case(make_raw(sfreq, emg=mixed + second), emg[None])
        else:
            at = np.round(np.arange(0.01, emg.size / sfreq - 0.1, 1 / 130) * sfreq).astype(int)
            mixed[at], mixed[at + 1], emg[at], emg[at + 1] = 2e-3, -2e-3, np.nan, np.nan
            yield Case(make_raw(sfreq, 50, emg=mixed), emg[None])
