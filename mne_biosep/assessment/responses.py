"""Find evoked responses whose stimuli are unknown, so that they do not pass for a heart left in.

They are brief waves of one shape. Each of three things sets them apart from beats that were missed:
a timing that the heart cannot have, no place in the heart's cycle, and no P or T wave.
"""

import numpy as np
import scipy
from numpy.lib.stride_tricks import sliding_window_view

from ..engine.recording import Channel, no_spans
from ..engine.types import Floats, Ints
from .beat_frames import qrs_half
from .estimate import BAND_EDGE_HZ, ECG_EDGE_HZ, highpass
from .removed import CLOCK, LEAST_EVENTS, NO_SLOW_WAVES, locked_power

_RATE_HZ = 1000.0  # at which shapes are compared
_HALF_S = 0.03  # of a response
_BRIEF = 8.0  # times the power on both sides of it
_MOST_SEEDS = 60
_ALIKE, _SMALLEST = 0.8, 0.25  # correlation with the usual response, and share of its height
_SLOWEST_HEART_S = 2.0
_PAUSE = 1.5  # times the usual interval has room for a beat
_CHANCE = 5.0  # Rayleigh's statistic, which random phases exceed once in 150 times


def find_responses(cleaned: Channel, beats: Floats, sfreq: float) -> Ints:
    """Give ``[start, stop)`` of each response in an EMG channel."""
    if cleaned.kind != "emg":
        return no_spans()
    step, signal = max(1, round(sfreq / _RATE_HZ)), highpass(cleaned, sfreq, BAND_EDGE_HZ)
    signal = signal[: signal.size // step * step].reshape(-1, step).mean(axis=1)
    half = max(2, round(_HALF_S * sfreq / step))
    times = step * _recurring_wave(signal, half)
    if times.size < LEAST_EVENTS or _may_be_beats(cleaned, times, beats, sfreq):
        return no_spans()
    return times[:, None] + 2 * half * step * np.array([-1, 1])


def _recurring_wave(signal: Floats, half: int) -> Ints:
    """Give the middles of all waves that are like the most typical of the large, brief ones."""
    power = scipy.ndimage.uniform_filter1d(signal**2, 2 * half).clip(np.finfo(float).tiny)
    peaks = scipy.signal.find_peaks(power, height=power.mean(), distance=4 * half)[0]
    peaks = peaks[(peaks >= 3 * half) & (peaks < signal.size - 3 * half)]
    peaks = peaks[power[peaks] > _BRIEF * power[peaks[:, None] + [-3 * half, 3 * half]].max(axis=1)]
    if peaks.size < LEAST_EVENTS:
        return np.empty(0, np.int64)
    peaks = peaks[np.argsort(power[peaks])[-_MOST_SEEDS:]]
    waves = sliding_window_view(signal, 2 * half)[peaks[:, None] + np.arange(-2 * half, 1)]
    shapes = waves / (np.linalg.norm(waves, axis=2, keepdims=True) + np.finfo(float).tiny)
    likeness = shapes @ shapes[:, half].T  # by wave, shift and the wave that it is compared with
    likeness = likeness[..., likeness.max(axis=1).sum(axis=0).argmax()]
    aligned = waves[np.arange(peaks.size), likeness.argmax(axis=1)]
    usual = np.median(aligned[likeness.max(axis=1) > _ALIKE], axis=0)
    height = scipy.ndimage.correlate1d(signal, usual / (usual @ usual))
    height[height**2 * np.mean(usual**2) < _ALIKE**2 * power] = 0
    return scipy.signal.find_peaks(height, height=_SMALLEST, distance=4 * half)[0]


def _may_be_beats(cleaned: Channel, times: Ints, beats: Floats, sfreq: float) -> bool:
    """Tell whether waves have the timing of a heart, a place in its cycle, or its slow waves."""
    intervals, is_beside_a_heart = np.diff(times), False
    if beats.size > 1:
        cycles = np.interp(times, beats, np.arange(beats.size))
        if abs(np.exp(2j * np.pi * cycles).sum()) ** 2 > min(_CHANCE, times.size / 2) * times.size:
            return True
        # A missed beat lies in a pause, and a second train needs a first that is a whole rhythm.
        pauses = np.diff(np.r_[0, beats, cleaned.data.size])
        longest = min(_PAUSE * np.median(pauses), _SLOWEST_HEART_S * sfreq)
        is_beside_a_heart = np.quantile(pauses[np.searchsorted(beats, times)], 0.75) < longest
    # Random intervals prove nothing: behind a high-pass, an irregular heart looks just so.
    is_clockwork = np.median(np.abs(np.diff(intervals))) < CLOCK * np.median(intervals)
    is_slow = np.quantile(intervals, 0.25) > _SLOWEST_HEART_S * sfreq
    if not (is_clockwork or is_slow or is_beside_a_heart):
        return True
    half = qrs_half(beats, sfreq)
    lags, signal = np.arange(-3 * half, 5 * half), highpass(cleaned, sfreq, 2 * ECG_EDGE_HZ)
    whole, slow = (
        x.take(times[:, None] + own, mode="clip")
        for x, own in (
            (signal, lags),
            (scipy.ndimage.uniform_filter1d(signal, half // 2), lags[np.abs(lags) > 2 * half]),
        )
    )
    return locked_power(slow, slow) >= NO_SLOW_WAVES * locked_power(whole, whole)
