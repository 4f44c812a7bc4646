"""Measures of the power spectrum."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import signal

from ..engine.types import Floats, Mask
from .arrays import Value, as_signals, ratio, window_samples


def total_power_percent(
    reference: ArrayLike, processed: ArrayLike, sfreq: float, *, bands_hz: ArrayLike | None = None
) -> Value:
    """Give the power in some bands as a percentage (Yacoub and Raoof, Eq. 1).

    Parameters
    ----------
    reference, processed : array, shape (..., n_times)
        The signal that counts as 100 %, and the one to measure.
    sfreq : float
        Sampling rate in hertz.
    bands_hz : (low, high) | list of (low, high) | None
        The bands to sum over; None is all. The paper takes ``[(49, 51), (149, 151)]`` for the
        mains and ``[(1, 45), (55, 145), (155, 250)]`` for the EMG.

    Returns
    -------
    float | ndarray
        The percentage.
    """
    pair = np.stack(as_signals(reference, processed))
    whole, part = _spectrum(pair, sfreq, bands_hz)[1].sum(axis=-1)
    return 100 * ratio(part, whole)


def summed_normalised_power(
    data: ArrayLike, sfreq: float, *, bands_hz: ArrayLike | None = None
) -> Value:
    """Give the sum of the power spectrum over its highest value (S of Christov et al., 2020).

    The paper does not define its normalisation. This one grows with the number of frequency bins,
    so compare signals of one length and rate only. The paper takes 4096 samples.

    Parameters
    ----------
    data : array, shape (..., n_times)
        The EMG.
    sfreq : float
        Sampling rate in hertz.
    bands_hz : (low, high) | list of (low, high) | None
        The bands to use; None is all.

    Returns
    -------
    float | ndarray
        The sum, at least 1.
    """
    _, power = _spectrum(as_signals(data)[0], sfreq, bands_hz)
    return ratio(power.sum(axis=-1), power.max(axis=-1))


def mean_frequency_hz(data: ArrayLike, sfreq: float, *, bands_hz: ArrayLike | None = None) -> Value:
    """Give the centre of gravity of the power spectrum (MNF).

    Parameters
    ----------
    data : array, shape (..., n_times)
        The EMG. Its mean is ignored.
    sfreq : float
        Sampling rate in hertz.
    bands_hz : (low, high) | list of (low, high) | None
        The bands to use; None is all.

    Returns
    -------
    float | ndarray
        The mean frequency in hertz.
    """
    freqs, power = _spectrum(as_signals(data)[0], sfreq, bands_hz)
    return ratio(power @ freqs, power.sum(axis=-1))


def median_frequency_hz(
    data: ArrayLike, sfreq: float, *, bands_hz: ArrayLike | None = None
) -> Value:
    """Give the frequency that halves the power (MDF).

    Parameters
    ----------
    data : array, shape (..., n_times)
        The EMG. Its mean is ignored.
    sfreq : float
        Sampling rate in hertz.
    bands_hz : (low, high) | list of (low, high) | None
        The bands to use; None is all.

    Returns
    -------
    float | ndarray
        The median frequency in hertz.
    """
    freqs, power = _spectrum(as_signals(data)[0], sfreq, bands_hz)
    below = power.cumsum(axis=-1)
    middle = np.argmax(below >= below[..., -1:] / 2, axis=-1)
    return np.where(below[..., -1] > 0, freqs[middle], np.nan)[()]


def coherence(
    truth: ArrayLike,
    estimate: ArrayLike,
    sfreq: float,
    *,
    bands_hz: ArrayLike | None = None,
    window_s: float = 0.5,
) -> Value:
    """Give the magnitude-squared coherence of two signals, averaged over frequency.

    Parameters
    ----------
    truth, estimate : array, shape (..., n_times)
        The two signals. Unrelated ones score about 1 over the number of windows.
    sfreq : float
        Sampling rate in hertz.
    bands_hz : (low, high) | list of (low, high) | None
        The bands to average over; None is all.
    window_s : float
        Length of Welch's windows, which overlap by half.

    Returns
    -------
    float | ndarray
        From 0 to 1.
    """
    truth, estimate = as_signals(truth, estimate)
    width = window_samples(window_s, sfreq, truth.shape[-1])
    if truth.shape[-1] < 2 * width:
        raise ValueError(
            f"Coherence needs at least two windows of {window_s} s, got "
            f"{truth.shape[-1] / sfreq:g} s. Pass a longer signal or a shorter window_s."
        )
    freqs, values = signal.coherence(truth, estimate, sfreq, nperseg=width)
    return values[..., _in_bands(freqs, bands_hz)].mean(axis=-1)


def _spectrum(data: Floats, sfreq: float, bands_hz: ArrayLike | None) -> tuple[Floats, Floats]:
    """Give the periodogram. It has no taper, so that every burst counts alike."""
    if not sfreq > 0:
        raise ValueError(f"sfreq must be a rate in hertz above zero, got {sfreq!r}.")
    freqs, power = signal.periodogram(data, sfreq)
    inside = _in_bands(freqs, bands_hz)
    return freqs[inside], power[..., inside]


def _in_bands(freqs: Floats, bands_hz: ArrayLike | None) -> Mask:
    bands = np.atleast_2d((0, np.inf) if bands_hz is None else bands_hz)
    if bands.shape[1:] == (2,):
        inside = np.logical_or.reduce((freqs >= bands[:, :1]) & (freqs <= bands[:, 1:]))
        if inside.any():
            return inside
    raise ValueError(
        f"bands_hz must be (low, high) pairs that hold a frequency from 0 to {freqs[-1]:g} Hz, "
        f"got {bands_hz!r}."
    )
