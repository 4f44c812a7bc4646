"""Measures in the windows around the heartbeats, and between them."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from ..engine.types import Floats, Ints, Mask
from .arrays import Value, as_signals, decibels, ratio, rms, window_samples

_QRS_S = 0.12  # the upper limit of a normal QRS complex


class OnOffBeats(NamedTuple):
    """A measure taken in the windows around the heartbeats (``on``) and between them (``off``)."""

    on: Value
    off: Value


def qrs_height_error_percent(
    truth: ArrayLike,
    estimate: ArrayLike,
    sfreq: float,
    beats: ArrayLike,
    *,
    window_s: float = _QRS_S,
) -> Value:
    """Give the mean absolute error of the QRS complexes' peak-to-peak heights, in percent.

    Parameters
    ----------
    truth, estimate : array, shape (..., n_times)
        The true ECG and its estimate.
    sfreq : float
        Sampling rate in hertz.
    beats : array, shape (n_beats,)
        Times of the beats in seconds. Those whose window is cut by an end are left out.
    window_s : float
        Length of the window centred on each beat.

    Returns
    -------
    float | ndarray
        The error in percent.
    """
    signals = as_signals(truth, estimate)
    n_times = signals[0].shape[-1]
    width = window_samples(window_s, sfreq, n_times)
    starts = _window_starts(beats, sfreq, width, n_times)
    starts = starts[(starts >= 0) & (starts + width <= n_times)]
    if not starts.size:
        raise ValueError(f"No beat has {window_s} s of signal around it. Pass a longer signal.")
    true, got = (np.ptp(x[..., starts[:, None] + np.arange(width)], axis=-1) for x in signals)
    return 100 * np.abs(ratio(got, true) - 1).mean(axis=-1)


def noise_suppression_db(
    truth: ArrayLike,
    noisy: ArrayLike,
    cleaned: ArrayLike,
    sfreq: float,
    beats: ArrayLike,
    *,
    window_s: float = _QRS_S,
) -> OnOffBeats:
    """Give the RMS of the noise before over that after, inside and outside the QRS complexes.

    This is Eq. 18 of Christov et al. (2020). Distortion of the ECG counts as noise. To leave it
    out, subtract what the filter does to the noise-free ECG from ``cleaned``.

    Parameters
    ----------
    truth, noisy, cleaned : array, shape (..., n_times)
        The noise-free ECG, the same with noise added, and that after cleaning.
    sfreq : float
        Sampling rate in hertz.
    beats : array, shape (n_beats,)
        Times of the beats in seconds.
    window_s : float
        Length of the QRS window centred on each beat.

    Returns
    -------
    OnOffBeats
        The suppression in decibels inside (``on``) and outside (``off``) the QRS.
    """
    truth, noisy, cleaned = as_signals(truth, noisy, cleaned)
    on = _on_beats(beats, sfreq, window_s, truth.shape[-1])
    before, after = noisy - truth, cleaned - truth
    return OnOffBeats(*(decibels(rms(before[..., at]), rms(after[..., at])) for at in (on, ~on)))


def rmse(
    truth: ArrayLike,
    estimate: ArrayLike,
    sfreq: float,
    beats: ArrayLike,
    *,
    window_s: float = _QRS_S,
) -> OnOffBeats:
    """Give the RMSE and RMSE-I of Nitzken et al. (2013): errors of the RMS, not of the samples.

    Each window around a beat is a bin, and so is each stretch between two windows. The measure is
    the mean, over bins, of the absolute difference between the RMS of the two signals.

    Parameters
    ----------
    truth, estimate : array, shape (..., n_times)
        The true EMG and its estimate.
    sfreq : float
        Sampling rate in hertz.
    beats : array, shape (n_beats,)
        Times of the beats in seconds.
    window_s : float
        Length of the bin centred on each beat.

    Returns
    -------
    OnOffBeats
        RMSE (``on``) and RMSE-I (``off``), in the unit of the signals.
    """
    signals = as_signals(truth, estimate)
    on = _on_beats(beats, sfreq, window_s, signals[0].shape[-1])
    starts = np.flatnonzero(np.diff(on, prepend=~on[0]))
    sizes = np.diff(starts, append=on.size)
    true, got = (np.sqrt(np.add.reduceat(x**2, starts, axis=-1) / sizes) for x in signals)
    return _mean_on_and_off(np.abs(got - true), on[starts])


def vare(
    truth: ArrayLike,
    estimate: ArrayLike,
    sfreq: float,
    beats: ArrayLike,
    *,
    window_s: float = _QRS_S,
    n_points: int = 7,
) -> OnOffBeats:
    """Give the VARE and VARE-I of Nitzken et al. (2013): errors of the local variance.

    As :func:`rmse`, with the mean of a moving variance in place of each bin's RMS. The moving
    window stays inside its bin, and bins that are shorter than it are left out.

    Parameters
    ----------
    truth, estimate : array, shape (..., n_times)
        The true EMG and its estimate.
    sfreq : float
        Sampling rate in hertz.
    beats : array, shape (n_beats,)
        Times of the beats in seconds.
    window_s : float
        Length of the bin centred on each beat.
    n_points : int
        Samples in the moving variance. The paper uses 7.

    Returns
    -------
    OnOffBeats
        VARE (``on``) and VARE-I (``off``), in the square of the signals' unit.
    """
    pair = np.stack(as_signals(truth, estimate))
    on = _on_beats(beats, sfreq, window_s, pair.shape[-1])
    if not 2 <= n_points <= window_s * sfreq:
        raise ValueError(f"n_points must be at least 2 and fit into window_s, got {n_points}.")
    starts = np.flatnonzero(np.diff(on, prepend=~on[0]))
    whole = np.diff(starts, append=on.size) >= n_points
    variances = [
        sliding_window_view(part, n_points, axis=-1).var(axis=-1).mean(axis=-1)
        for part in np.split(pair, starts[1:], axis=-1)
        if part.shape[-1] >= n_points
    ]
    true, got = np.stack(variances, axis=-1)
    return _mean_on_and_off(np.abs(got - true), on[starts][whole])


def _window_starts(beats: ArrayLike, sfreq: float, width: int, n_times: int) -> Ints:
    times = np.asarray(beats, np.float64)
    if times.ndim != 1 or not times.size or not np.all((times >= 0) & (times <= n_times / sfreq)):
        raise ValueError(
            f"beats must be one or more times from 0 to {n_times / sfreq:g} s, the length of the "
            "signal. Divide sample numbers by sfreq."
        )
    return np.round(times * sfreq).astype(np.int64) - width // 2


def _on_beats(beats: ArrayLike, sfreq: float, window_s: float, n_times: int) -> Mask:
    width = window_samples(window_s, sfreq, n_times)
    on = np.zeros(n_times, bool)
    for start in _window_starts(beats, sfreq, width, n_times):
        on[max(start, 0) : start + width] = True
    if on.all():
        raise ValueError(f"window_s={window_s} leaves nothing between the beats. Shorten it.")
    return on


def _mean_on_and_off(errors: Floats, on: Mask) -> OnOffBeats:
    return OnOffBeats(errors[..., on].mean(axis=-1), errors[..., ~on].mean(axis=-1))
