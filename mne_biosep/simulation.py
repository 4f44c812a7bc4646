"""Seeded recordings whose parts are known. Arrays are ``(n_channels, n_times)``, in volts."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import mne
import numpy as np
from scipy import fft

from .engine.types import Floats, Mask

__all__ = [
    "SimulatedECG",
    "SimulatedRaw",
    "simulate_ecg",
    "simulate_emg",
    "simulate_mains",
    "simulate_raw",
]

_Pattern = Literal["bursts", "breathing", "steady"]

# A beat is a sum of Gaussian waves of the heart's dipole. Columns: time from the R peak (s),
# standard deviation (s), the dipole's three components, and whether the wave is part of the QRS.
_NORMAL_BEAT = np.array(
    [
        [-0.165, 0.022, 0.12, 0.04, -0.03, 0],  # P
        [-0.027, 0.007, -0.13, 0.10, 0.12, 1],  # Q
        [0.000, 0.010, 1.00, 0.00, 0.00, 1],  # R
        [0.013, 0.004, 0.00, 0.10, 0.08, 1],  # a notch, which carries the QRS past 60 Hz
        [0.028, 0.008, -0.27, -0.40, 0.25, 1],  # S
        [0.215, 0.055, 0.14, 0.07, 0.03, 0],  # T, slow rise
        [0.270, 0.032, 0.18, 0.08, -0.07, 0],  # T, faster fall
    ]
)
_VENTRICULAR_BEAT = np.array(
    [
        [0.000, 0.022, -1.20, 0.60, -0.30, 1],
        [0.055, 0.020, 0.25, 0.30, 0.50, 1],
        [0.250, 0.060, 0.45, -0.25, 0.10, 0],
    ]
)
_BEAT_LENGTH_S = 0.62  # from the start of P to the end of T in the table
_RESTING_RR_S = 60 / 70  # the interval that the table describes
_FULL_QRS_RR_S = 0.45  # a faster heart than this is a smaller one, with a narrower QRS
_PREMATURITY = 0.3  # share of an interval by which a ventricular beat comes early
_BREATHS_HZ = 0.25
_EMG_CORNERS_HZ = (60.0, 120.0)  # of the surface EMG spectrum of Shwedyk et al. (1977)
_REST_LEVEL = 0.08  # RMS of a resting muscle, as a share of that of a contraction
_RAMP_S = 0.15  # a contraction rises and falls in this time


@dataclass(frozen=True, eq=False)
class SimulatedECG:
    """An ECG and its beats.

    Attributes
    ----------
    data : ndarray, shape (n_leads, n_times)
        The leads, in volts.
    beats : ndarray, shape (n_beats,)
        Times of the main peak of each QRS complex, in seconds.
    ectopic : ndarray of bool, shape (n_beats,)
        Which beats are premature and ventricular.
    """

    data: Floats
    beats: Floats
    ectopic: Mask


@dataclass(frozen=True, eq=False)
class SimulatedRaw:
    """A trunk recording and its parts, which sum to its data.

    Attributes
    ----------
    raw : mne.io.Raw
        The EMG channels (``EMG1``, ...), then the ECG leads (``ECG1``, ...).
    emg, ecg, mains : ndarray, shape (n_channels, n_times)
        What muscle, heart and mains add to every channel of ``raw``, in volts.
    beats : ndarray, shape (n_beats,)
        Times of the heartbeats, in seconds.
    """

    raw: mne.io.BaseRaw
    emg: Floats
    ecg: Floats
    mains: Floats
    beats: Floats


def simulate_ecg(
    duration_s: float,
    sfreq: float,
    *,
    n_leads: int = 1,
    heart_rate_bpm: float = 70,
    ectopic_share: float = 0,
    amplitude_v: float = 1e-3,
    seed: int = 0,
) -> SimulatedECG:
    """Simulate a noise-free ECG whose rate, height and axis follow the breath.

    Parameters
    ----------
    duration_s : float
        Length in seconds.
    sfreq : float
        Sampling rate in hertz.
    n_leads : int
        Views of one heart. The first is upright, the second inverted, and so on.
    heart_rate_bpm : float
        Mean rate, from 30 to 750. The waves shorten with the interval, down to those of a mouse.
    ectopic_share : float
        Share of the beats that are premature, wide and followed by a pause, from 0 to 0.5.
    amplitude_v : float
        Height of a normal QRS complex in each lead. A negative value inverts every lead.
    seed : int
        The same seed gives the same heart at any ``sfreq`` and ``n_leads``.

    Returns
    -------
    SimulatedECG
        The leads and the beats.

    Examples
    --------
    >>> simulate_ecg(10, 500, n_leads=2).data.shape
    (2, 5000)
    """
    times = _times(duration_s, sfreq)
    _require_within("n_leads", n_leads, 1, np.inf)
    _require_within("heart_rate_bpm", heart_rate_bpm, 30, 750)
    _require_within("ectopic_share", ectopic_share, 0, 0.5)
    rng = np.random.default_rng([seed, 0])
    rr_s = 60 / heart_rate_bpm
    beats, ectopic = _rhythm(duration_s, rr_s, ectopic_share, rng)
    shapes = [_scale_waves(waves, rr_s) for waves in (_NORMAL_BEAT, _VENTRICULAR_BEAT)]
    breath = np.sin(2 * np.pi * _BREATHS_HZ * beats)
    gains = 1 + 0.06 * breath + 0.015 * rng.standard_normal(beats.size)

    dipole = np.zeros((3, times.size))
    starts = np.searchsorted(times, beats - rr_s / 2)
    stops = np.searchsorted(times, beats + min(rr_s, 0.8))
    for index, beat in enumerate(beats):
        span = slice(starts[index], stops[index])
        wave = gains[index] * _draw_beat(shapes[int(ectopic[index])], times[span] - beat)
        wave[1] += 0.05 * breath[index] * wave[0]  # the axis turns by 3 degrees with the breath
        dipole[:, span] += wave

    leads = np.column_stack([np.ones(n_leads), rng.uniform(-1, 1, (n_leads, 2))])
    leads[0, 1:] = 0
    leads[1::2] *= -1
    heights = np.abs(leads @ _draw_beat(shapes[0], np.linspace(-0.05, 0.05, 1001))).max(axis=1)
    return SimulatedECG(amplitude_v * (leads / heights[:, None]) @ dipole, beats, ectopic)


def simulate_emg(
    duration_s: float,
    sfreq: float,
    *,
    n_channels: int = 1,
    amplitude_v: float = 1e-4,
    pattern: _Pattern = "bursts",
    seed: int = 0,
) -> Floats:
    """Simulate surface EMG: noise with a median frequency near 100 Hz, switched on and off.

    Parameters
    ----------
    duration_s : float
        Length in seconds.
    sfreq : float
        Sampling rate in hertz. The spectrum is cut off at half of it.
    n_channels : int
        Independent muscles.
    amplitude_v : float
        RMS during a full contraction. At rest it is 8 % of that.
    pattern : {"bursts", "breathing", "steady"}
        Contractions of random length and strength; one every 4 s in all channels; or a single
        one throughout.
    seed : int
        The same seed gives the same data.

    Returns
    -------
    ndarray, shape (n_channels, n_times)
        The EMG in volts.
    """
    times = _times(duration_s, sfreq)
    _require_within("n_channels", n_channels, 1, np.inf)
    n_fft = fft.next_fast_len(max(times.size, 16), real=True)
    freqs = fft.rfftfreq(n_fft, 1 / sfreq)
    low_hz, high_hz = _EMG_CORNERS_HZ
    gain = freqs / np.hypot(freqs, low_hz) / (freqs**2 + high_hz**2)
    gain /= np.sqrt(np.mean(gain**2))
    data = np.empty((n_channels, times.size))
    for index, row in enumerate(data):
        rng = np.random.default_rng([seed, 1, index])
        level = _REST_LEVEL + (1 - _REST_LEVEL) * _activity(times, pattern, rng)
        noise = fft.irfft(gain * fft.rfft(rng.standard_normal(n_fft)), n_fft)
        row[:] = amplitude_v * level * noise[: times.size]
    return data


def simulate_mains(
    duration_s: float,
    sfreq: float,
    *,
    n_channels: int = 1,
    line_freq: float = 50,
    amplitude_v: float = 1e-4,
    harmonics: Sequence[float] = (1.0, 0.1, 0.3, 0.0, 0.1),
    drift_hz: float = 0.03,
    amplitude_drift: float = 0.1,
    seed: int = 0,
) -> Floats:
    """Simulate mains hum whose frequency and amplitude wander.

    Parameters
    ----------
    duration_s : float
        Length in seconds.
    sfreq : float
        Sampling rate in hertz.
    n_channels : int
        Channels, which share the frequency and differ in phase.
    line_freq : float
        Mean frequency in hertz.
    amplitude_v : float
        Mean peak amplitude of the fundamental.
    harmonics : sequence of float
        Amplitudes of orders 1, 2, ... as shares of ``amplitude_v``. Those at or above half of
        ``sfreq`` are left out, as an amplifier's filter would.
    drift_hz : float
        Standard deviation of the frequency, which wanders over 20 to 100 s.
    amplitude_drift : float
        Standard deviation of the amplitude, as a share of it.
    seed : int
        The same seed gives the same data.

    Returns
    -------
    ndarray, shape (n_channels, n_times)
        The hum in volts.
    """
    times = _times(duration_s, sfreq)
    _require_within("n_channels", n_channels, 1, np.inf)
    if not 0 < line_freq < sfreq / 2:
        raise ValueError(
            f"line_freq={line_freq} cannot be represented at sfreq={sfreq} Hz. "
            "Use a rate above twice the mains frequency."
        )
    rng = np.random.default_rng([seed, 2])
    phase = 2 * np.pi * (line_freq * times + drift_hz * np.cumsum(_wander(times, rng)) / sfreq)
    data = np.zeros((n_channels, times.size))
    for row in data:
        for order, share in enumerate(harmonics, 1):
            offset = rng.uniform(0, 2 * np.pi)
            if share and order * line_freq < sfreq / 2:
                row += share * np.cos(order * phase + offset)
        row *= amplitude_v * (1 + amplitude_drift * _wander(times, rng))
    return data


def simulate_raw(
    duration_s: float = 60,
    sfreq: float = 1000,
    *,
    n_emg: int = 2,
    n_ecg: int = 1,
    emg_v: float = 1e-4,
    ecg_in_emg_v: float = 8e-4,
    emg_in_ecg_v: float = 1e-4,
    mains_v: float = 5e-5,
    line_freq: float = 50,
    heart_rate_bpm: float = 70,
    ectopic_share: float = 0,
    pattern: _Pattern = "bursts",
    seed: int = 0,
) -> SimulatedRaw:
    """Simulate a trunk recording: EMG with ECG on it, ECG with muscle noise, and mains on both.

    An amplitude of 0 switches its part off.

    Parameters
    ----------
    duration_s : float
        Length in seconds.
    sfreq : float
        Sampling rate in hertz.
    n_emg, n_ecg : int
        Numbers of EMG channels and of ECG leads. The leads have QRS complexes of 1 mV.
    emg_v : float
        RMS of a contraction in the EMG channels.
    ecg_in_emg_v : float
        Height of the QRS complexes in the EMG channels.
    emg_in_ecg_v : float
        RMS of a burst of muscle noise in the ECG leads.
    mains_v : float
        Peak amplitude of the mains fundamental in every channel.
    line_freq : float
        Mains frequency in hertz, also written to ``raw.info["line_freq"]``.
    heart_rate_bpm, ectopic_share : float
        See :func:`simulate_ecg`.
    pattern : {"bursts", "breathing", "steady"}
        See :func:`simulate_emg`.
    seed : int
        The same seed gives the same data.

    Returns
    -------
    SimulatedRaw
        The recording and its parts.

    Examples
    --------
    >>> simulate_raw(10, mains_v=0).raw.ch_names
    ['EMG1', 'EMG2', 'ECG1']
    """
    _require_within("n_emg", n_emg, 0, np.inf)
    _require_within("n_ecg", n_ecg, 0, np.inf)
    n_channels = n_emg + n_ecg
    _require_within("n_emg + n_ecg", n_channels, 1, np.inf)
    heart = simulate_ecg(
        duration_s,
        sfreq,
        n_leads=n_channels,
        heart_rate_bpm=heart_rate_bpm,
        ectopic_share=ectopic_share,
        seed=seed,
    )
    ecg = np.roll(heart.data, n_emg, axis=0)  # the first ECG lead is the upright one
    ecg[:n_emg] *= ecg_in_emg_v / 1e-3
    # EMG amplifiers are AC-coupled; and no method could tell the ECG's mean from an offset.
    ecg[:n_emg] -= ecg[:n_emg].mean(axis=1, keepdims=True)
    emg = simulate_emg(
        duration_s, sfreq, n_channels=n_channels, amplitude_v=1, pattern=pattern, seed=seed
    )
    emg[:n_emg] *= emg_v
    emg[n_emg:] *= emg_in_ecg_v
    mains = np.zeros_like(emg)
    if mains_v:
        mains = mains_v * simulate_mains(
            duration_s, sfreq, n_channels=n_channels, line_freq=line_freq, amplitude_v=1, seed=seed
        )
    names = [f"EMG{i + 1}" for i in range(n_emg)] + [f"ECG{i + 1}" for i in range(n_ecg)]
    info = mne.create_info(names, sfreq, ["emg"] * n_emg + ["ecg"] * n_ecg)
    info["line_freq"] = line_freq
    raw = mne.io.RawArray(emg + ecg + mains, info, verbose=False)
    return SimulatedRaw(raw, emg, ecg, mains, heart.beats)


def _require_within(name: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        rule = f"at least {low}" if high == np.inf else f"between {low} and {high}"
        raise ValueError(f"{name} must be {rule}, got {value!r}.")


def _times(duration_s: float, sfreq: float) -> Floats:
    if not (sfreq > 0 and 1 <= duration_s * sfreq < np.inf):
        raise ValueError(
            f"duration_s={duration_s} at sfreq={sfreq} Hz gives no samples. Both must be finite "
            "and above zero, in seconds and hertz."
        )
    return np.arange(round(duration_s * sfreq)) / sfreq


def _rhythm(
    duration_s: float, rr_s: float, ectopic_share: float, rng: np.random.Generator
) -> tuple[Floats, Mask]:
    """Give the beats, with sinus arrhythmia, and which of them are premature."""
    grid: Floats = rr_s * np.arange(int(duration_s / rr_s) + 8, dtype=np.float64)
    change = 0.03 * np.sin(2 * np.pi * _BREATHS_HZ * grid) + 0.015 * _wander(grid, rng)
    change += 0.012 * rng.standard_normal(grid.size)
    beats = rr_s * (np.cumsum(1 + change - change.mean()) - 0.5)
    beats = beats[beats < duration_s]
    ectopic = np.zeros(beats.size, bool)
    n_ectopic = round(ectopic_share * beats.size - 1e-9)
    # Spreading sorted draws apart puts a normal beat before every ectopic one.
    draws = np.sort(rng.choice(beats.size - n_ectopic, n_ectopic, replace=False))
    ectopic[draws + np.arange(n_ectopic) + 1] = True
    return beats - _PREMATURITY * rr_s * ectopic, ectopic


def _scale_waves(waves: Floats, rr_s: float) -> Floats:
    """Fit a beat to an interval: P and T by Bazett's square root, for as long as they fit in."""
    slow = min(np.sqrt(rr_s / _RESTING_RR_S), rr_s / _BEAT_LENGTH_S, 1.25)
    scaled = waves.copy()
    scaled[:, :2] *= np.where(waves[:, 5:], min(1, rr_s / _FULL_QRS_RR_S), slow)
    return scaled


def _draw_beat(waves: Floats, lags_s: Floats) -> Floats:
    """Give the dipole at times from the R peak, shape (3, n_times)."""
    return waves[:, 2:5].T @ np.exp(-0.5 * ((lags_s - waves[:, :1]) / waves[:, 1:2]) ** 2)


def _wander(times: Floats, rng: np.random.Generator) -> Floats:
    """Give a smooth random curve of unit variance, with periods of 20 to 100 s."""
    knots = np.arange(0, times[-1] + 0.2, 0.1)
    freqs, phases = rng.uniform(0.01, 0.05, (4, 1)), rng.uniform(0, 2 * np.pi, (4, 1))
    curve = np.cos(2 * np.pi * freqs * knots + phases).sum(axis=0) / np.sqrt(2)
    return np.interp(times, knots, curve)


def _activity(times: Floats, pattern: str, rng: np.random.Generator) -> Floats:
    """Give the strength of contraction, from 0 to 1."""
    if pattern == "steady":
        return np.ones(times.size)
    if pattern == "breathing":
        return np.maximum(np.sin(2 * np.pi * _BREATHS_HZ * times), 0) ** 2
    if pattern != "bursts":
        raise ValueError(f"pattern must be 'bursts', 'breathing' or 'steady', got {pattern!r}.")
    n_bursts = int(times[-1]) + 1
    steps_s = np.full((n_bursts, 4), _RAMP_S)  # rest, rise, hold, fall
    steps_s[:, 0] = rng.uniform(0.5, 2.5, n_bursts)
    steps_s[:, 2] = rng.uniform(0.4, 2.0, n_bursts)
    levels = np.outer(rng.uniform(0.5, 1, n_bursts), [0, 1, 1, 0])
    return np.interp(times, np.cumsum(steps_s), levels.ravel())
