"""A heart: its rhythm, and its waves as the leads see them."""

from dataclasses import dataclass

import numpy as np

from ..engine.types import Floats, Mask
from .time_axis import BREATHS_HZ, require_within, sample_times, wander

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
    times = sample_times(duration_s, sfreq)
    require_within("n_leads", n_leads, 1, np.inf)
    require_within("heart_rate_bpm", heart_rate_bpm, 30, 750)
    require_within("ectopic_share", ectopic_share, 0, 0.5)
    rng = np.random.default_rng([seed, 0])
    rr_s = 60 / heart_rate_bpm
    beats, ectopic = _rhythm(duration_s, rr_s, ectopic_share, rng)
    shapes = [_scale_waves(waves, rr_s) for waves in (_NORMAL_BEAT, _VENTRICULAR_BEAT)]
    breath = np.sin(2 * np.pi * BREATHS_HZ * beats)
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


def _rhythm(
    duration_s: float, rr_s: float, ectopic_share: float, rng: np.random.Generator
) -> tuple[Floats, Mask]:
    """Give the beats, with sinus arrhythmia, and which of them are premature."""
    grid: Floats = rr_s * np.arange(int(duration_s / rr_s) + 8, dtype=np.float64)
    change = 0.03 * np.sin(2 * np.pi * BREATHS_HZ * grid) + 0.015 * wander(grid, rng)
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
