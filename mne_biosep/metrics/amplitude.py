"""Measures of a whole signal's size, and of its error."""

import numpy as np
from numpy.typing import ArrayLike

from ..engine.types import Floats
from .arrays import Value, as_signals, decibels, ratio, rms, window_samples


def snr_db(truth: ArrayLike, estimate: ArrayLike) -> Value:
    """Give the RMS of the true signal over the RMS of the error, in decibels.

    Parameters
    ----------
    truth, estimate : array, shape (..., n_times)
        The true signal and its estimate.

    Returns
    -------
    float | ndarray
        The signal-to-noise ratio, infinite for a perfect estimate.

    Examples
    --------
    >>> print(round(snr_db([1, -1], [1.1, -1.1])))
    20
    """
    truth, estimate = as_signals(truth, estimate)
    return decibels(rms(truth), rms(estimate - truth))


def envelope_error_percent(
    truth: ArrayLike, estimate: ArrayLike, sfreq: float, *, window_s: float = 0.25
) -> Value:
    """Give the mean absolute error of the moving RMS, as a percentage of the true one's mean.

    Parameters
    ----------
    truth, estimate : array, shape (..., n_times)
        The true EMG and its estimate.
    sfreq : float
        Sampling rate in hertz.
    window_s : float
        Length of the moving window. Only whole windows count.

    Returns
    -------
    float | ndarray
        The error in percent.
    """
    signals = as_signals(truth, estimate)
    width = window_samples(window_s, sfreq, signals[0].shape[-1])
    true, got = (np.sqrt(np.maximum(_moving_mean(x**2, width), 0)) for x in signals)
    return 100 * ratio(np.abs(got - true).mean(axis=-1), true.mean(axis=-1))


def peak_suppression_ratio(noise: ArrayLike, residual: ArrayLike) -> Value:
    """Give the highest peak of the noise over that of its rest (Dotsinsky and Mihov, 2008).

    Parameters
    ----------
    noise, residual : array, shape (..., n_times)
        The noise before and after filtering.

    Returns
    -------
    float | ndarray
        The ratio of the largest absolute values.
    """
    noise, residual = as_signals(noise, residual)
    return ratio(np.abs(noise).max(axis=-1), np.abs(residual).max(axis=-1))


def average_rectified_percent(reference: ArrayLike, processed: ArrayLike) -> Value:
    """Give the average rectified value as a percentage (Yacoub and Raoof, Eq. 2).

    Parameters
    ----------
    reference, processed : array, shape (..., n_times)
        The signal that counts as 100 %, and the one to measure.

    Returns
    -------
    float | ndarray
        The percentage.
    """
    reference, processed = as_signals(reference, processed)
    return 100 * ratio(np.abs(processed).sum(axis=-1), np.abs(reference).sum(axis=-1))


def _moving_mean(data: Floats, width: int) -> Floats:
    sums = np.insert(data.cumsum(axis=-1), 0, 0, axis=-1)
    return (sums[..., width:] - sums[..., :-width]) / width
