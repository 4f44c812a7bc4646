"""Electrode motion while walking, and the acceleration that goes with it."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from ..engine.types import Floats
from .time_axis import BREATHS_HZ, require_within, sample_times, wander

_RING_HZ = np.array([[6.0], [9.0], [13.0]])  # of soft tissue after a heel strike, along each axis
_DAMPING = 0.35
_SKIN_S = 0.1  # the time in which stretched skin's potential relaxes
_UNSENSED = 0.1  # of the amplitude comes from cables, which the accelerometer does not feel


@dataclass(frozen=True, eq=False)
class SimulatedMotion:
    """What :func:`simulate_motion` returns.

    Attributes
    ----------
    data : ndarray, shape (n_channels, n_times)
        The artefact in volts.
    acceleration : ndarray, shape (3, n_times)
        What an accelerometer beside the electrodes reads, in g, with gravity on its first axis.
    """

    data: Floats
    acceleration: Floats


def simulate_motion(
    duration_s: float,
    sfreq: float,
    *,
    n_channels: int = 1,
    amplitude_v: float = 2e-4,
    steps_per_minute: float = 105,
    seed: int = 0,
) -> SimulatedMotion:
    """Simulate the artefact of a walk: a jolt at each step, sway, and baseline wander.

    Parameters
    ----------
    duration_s : float
        Length in seconds.
    sfreq : float
        Sampling rate in hertz.
    n_channels : int
        Channels, each with its own mix of the three axes.
    amplitude_v : float
        RMS of each channel.
    steps_per_minute : float
        The cadence. Steps vary in time and strength.
    seed : int
        The same seed gives the same data.

    Returns
    -------
    SimulatedMotion
        The artefact and the acceleration.
    """
    times = sample_times(duration_s, sfreq)
    require_within("n_channels", n_channels, 1, np.inf)
    require_within("steps_per_minute", steps_per_minute, 20, 240)
    rng = np.random.default_rng([seed, 5])
    freqs = fft.rfftfreq(times.size, 1 / sfreq)

    def filtered(rows: Floats, response: np.ndarray) -> Floats:
        rows = fft.irfft(fft.rfft(rows) * response, times.size)
        return rows / np.maximum(rows.std(axis=1, keepdims=True), 1e-300)

    def slow_noise(n_rows: int, corner_hz: float) -> Floats:
        return filtered(
            rng.standard_normal((n_rows, times.size)), (1 + 1j * freqs / corner_hz) ** -2
        )

    count = int(duration_s * steps_per_minute / 50) + 2
    times_s = np.cumsum(60 / steps_per_minute * rng.normal(1, 0.04, count))
    steps = (times_s[times_s < times[-1]] * sfreq).astype(int)
    strikes = np.zeros((3, times.size))
    strikes[:, steps] = rng.normal(1, 0.35, (3, steps.size))
    ratio = 1j * freqs / _RING_HZ
    acceleration = filtered(strikes, ratio / (1 + 2 * _DAMPING * ratio + ratio**2) / (1 + ratio))
    acceleration += 0.5 * slow_noise(3, 2.0)
    data = filtered(
        rng.normal(size=(n_channels, 3)) @ acceleration, 1 / (1 + 2j * np.pi * freqs * _SKIN_S)
    )
    data += _UNSENSED * slow_noise(n_channels, 3.0)
    for row in data:
        row += 0.4 * wander(times, rng) + 0.4 * np.sin(
            2 * np.pi * (BREATHS_HZ * times + rng.random())
        )
    data -= data.mean(axis=1, keepdims=True)
    data *= amplitude_v / np.maximum(data.std(axis=1, keepdims=True), 1e-300)
    acceleration = 0.3 * acceleration + 0.003 * rng.standard_normal(acceleration.shape)
    return SimulatedMotion(data, acceleration + np.array([[1.0], [0.0], [0.0]]))
