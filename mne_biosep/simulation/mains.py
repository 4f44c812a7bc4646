"""Mains hum."""

from collections.abc import Sequence

import numpy as np

from ..engine.types import Floats
from .time_axis import require_within, sample_times, wander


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
    times = sample_times(duration_s, sfreq)
    require_within("n_channels", n_channels, 1, np.inf)
    if not 0 < line_freq < sfreq / 2:
        raise ValueError(
            f"line_freq={line_freq} cannot be represented at sfreq={sfreq} Hz. "
            "Use a rate above twice the mains frequency."
        )
    rng = np.random.default_rng([seed, 2])
    phase = 2 * np.pi * (line_freq * times + drift_hz * np.cumsum(wander(times, rng)) / sfreq)
    data = np.zeros((n_channels, times.size))
    for row in data:
        for order, share in enumerate(harmonics, 1):
            offset = rng.uniform(0, 2 * np.pi)
            if share and order * line_freq < sfreq / 2:
                row += share * np.cos(order * phase + offset)
        row *= amplitude_v * (1 + amplitude_drift * wander(times, rng))
    return data
