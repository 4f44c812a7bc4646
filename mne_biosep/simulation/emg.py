"""Surface EMG."""

from typing import Literal

import numpy as np
from scipy import fft

from ..engine.types import Floats
from .time_axis import BREATHS_HZ, require_within, sample_times

Pattern = Literal["bursts", "breathing", "steady"]
_EMG_CORNERS_HZ = (60.0, 120.0)  # of the surface EMG spectrum of Shwedyk et al. (1977)
_REST_LEVEL = 0.08  # RMS of a resting muscle, as a share of that of a contraction
_RAMP_S = 0.15  # a contraction rises and falls in this time


def simulate_emg(
    duration_s: float,
    sfreq: float,
    *,
    n_channels: int = 1,
    amplitude_v: float = 1e-4,
    pattern: Pattern = "bursts",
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
    times = sample_times(duration_s, sfreq)
    require_within("n_channels", n_channels, 1, np.inf)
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


def _activity(times: Floats, pattern: str, rng: np.random.Generator) -> Floats:
    """Give the strength of contraction, from 0 to 1."""
    if pattern == "steady":
        return np.ones(times.size)
    if pattern == "breathing":
        return np.maximum(np.sin(2 * np.pi * BREATHS_HZ * times), 0) ** 2
    if pattern != "bursts":
        raise ValueError(f"pattern must be 'bursts', 'breathing' or 'steady', got {pattern!r}.")
    n_bursts = int(times[-1]) + 1
    steps_s = np.full((n_bursts, 4), _RAMP_S)  # rest, rise, hold, fall
    steps_s[:, 0] = rng.uniform(0.5, 2.5, n_bursts)
    steps_s[:, 2] = rng.uniform(0.4, 2.0, n_bursts)
    levels = np.outer(rng.uniform(0.5, 1, n_bursts), [0, 1, 1, 0])
    return np.interp(times, np.cumsum(steps_s), levels.ravel())
