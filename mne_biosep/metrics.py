"""Measures of how well a signal was recovered.

Time is the last axis of every signal. A measure gives one value per signal: a float for one, an
array for several. Beats are in seconds from the first sample. NaN in the samples that a measure
uses gives NaN. Decibels are 20 log10 of a ratio of amplitudes.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike
from scipy import signal

from .engine.types import Floats, Ints, Mask

__all__ = [
    "OnOffBeats",
    "average_rectified_percent",
    "coherence",
    "envelope_error_percent",
    "mean_frequency_hz",
    "median_frequency_hz",
    "noise_suppression_db",
    "peak_suppression_ratio",
    "qrs_height_error_percent",
    "rmse",
    "snr_db",
    "summed_normalised_power",
    "total_power_percent",
    "vare",
]

_Value = float | Floats
_QRS_S = 0.12  # the upper limit of a normal QRS complex


class OnOffBeats(NamedTuple):
    """A measure taken in the windows around the heartbeats (``on``) and between them (``off``)."""

    on: _Value
    off: _Value


def snr_db(truth: ArrayLike, estimate: ArrayLike) -> _Value:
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
    truth, estimate = _signals(truth, estimate)
    return _db(_rms(truth), _rms(estimate - truth))


def envelope_error_percent(
    truth: ArrayLike, estimate: ArrayLike, sfreq: float, *, window_s: float = 0.25
) -> _Value:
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
    signals = _signals(truth, estimate)
    width = _width(window_s, sfreq, signals[0].shape[-1])
    true, got = (np.sqrt(np.maximum(_moving_mean(x**2, width), 0)) for x in signals)
    return 100 * _ratio(np.abs(got - true).mean(axis=-1), true.mean(axis=-1))


def qrs_height_error_percent(
    truth: ArrayLike,
    estimate: ArrayLike,
    sfreq: float,
    beats: ArrayLike,
    *,
    window_s: float = _QRS_S,
) -> _Value:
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
    signals = _signals(truth, estimate)
    n_times = signals[0].shape[-1]
    width = _width(window_s, sfreq, n_times)
    starts = _window_starts(beats, sfreq, width, n_times)
    starts = starts[(starts >= 0) & (starts + width <= n_times)]
    if not starts.size:
        raise ValueError(f"No beat has {window_s} s of signal around it. Pass a longer signal.")
    true, got = (np.ptp(x[..., starts[:, None] + np.arange(width)], axis=-1) for x in signals)
    return 100 * np.abs(_ratio(got, true) - 1).mean(axis=-1)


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
    truth, noisy, cleaned = _signals(truth, noisy, cleaned)
    on = _on_beats(beats, sfreq, window_s, truth.shape[-1])
    before, after = noisy - truth, cleaned - truth
    return OnOffBeats(*(_db(_rms(before[..., at]), _rms(after[..., at])) for at in (on, ~on)))


def peak_suppression_ratio(noise: ArrayLike, residual: ArrayLike) -> _Value:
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
    noise, residual = _signals(noise, residual)
    return _ratio(np.abs(noise).max(axis=-1), np.abs(residual).max(axis=-1))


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
    signals = _signals(truth, estimate)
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
    pair = np.stack(_signals(truth, estimate))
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


def average_rectified_percent(reference: ArrayLike, processed: ArrayLike) -> _Value:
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
    reference, processed = _signals(reference, processed)
    return 100 * _ratio(np.abs(processed).sum(axis=-1), np.abs(reference).sum(axis=-1))


def total_power_percent(
    reference: ArrayLike, processed: ArrayLike, sfreq: float, *, bands_hz: ArrayLike | None = None
) -> _Value:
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
    pair = np.stack(_signals(reference, processed))
    whole, part = _spectrum(pair, sfreq, bands_hz)[1].sum(axis=-1)
    return 100 * _ratio(part, whole)


def summed_normalised_power(
    data: ArrayLike, sfreq: float, *, bands_hz: ArrayLike | None = None
) -> _Value:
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
    _, power = _spectrum(_signals(data)[0], sfreq, bands_hz)
    return _ratio(power.sum(axis=-1), power.max(axis=-1))


def mean_frequency_hz(
    data: ArrayLike, sfreq: float, *, bands_hz: ArrayLike | None = None
) -> _Value:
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
    freqs, power = _spectrum(_signals(data)[0], sfreq, bands_hz)
    return _ratio(power @ freqs, power.sum(axis=-1))


def median_frequency_hz(
    data: ArrayLike, sfreq: float, *, bands_hz: ArrayLike | None = None
) -> _Value:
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
    freqs, power = _spectrum(_signals(data)[0], sfreq, bands_hz)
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
) -> _Value:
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
    truth, estimate = _signals(truth, estimate)
    width = _width(window_s, sfreq, truth.shape[-1])
    if truth.shape[-1] < 2 * width:
        raise ValueError(
            f"Coherence needs at least two windows of {window_s} s, got "
            f"{truth.shape[-1] / sfreq:g} s. Pass a longer signal or a shorter window_s."
        )
    freqs, values = signal.coherence(truth, estimate, sfreq, nperseg=width)
    return values[..., _in_bands(freqs, bands_hz)].mean(axis=-1)


def _signals(*arrays: ArrayLike) -> list[Floats]:
    signals = [np.asarray(array, np.float64) for array in arrays]
    shapes = [x.shape for x in signals]
    if len(set(shapes)) > 1 or not signals[0].ndim or not signals[0].size:
        raise ValueError(
            "The signals must be arrays of one shape (..., n_times), not empty, got "
            f"{' and '.join(map(str, shapes))}."
        )
    return signals


def _rms(data: Floats) -> _Value:
    return np.sqrt(np.mean(data**2, axis=-1))


def _ratio(top: _Value, bottom: _Value) -> _Value:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.divide(top, bottom)


def _db(top: _Value, bottom: _Value) -> _Value:
    with np.errstate(divide="ignore"):
        return 20 * np.log10(_ratio(top, bottom))


def _moving_mean(data: Floats, width: int) -> Floats:
    sums = np.insert(data.cumsum(axis=-1), 0, 0, axis=-1)
    return (sums[..., width:] - sums[..., :-width]) / width


def _width(window_s: float, sfreq: float, n_times: int) -> int:
    if not (sfreq > 0 and 1 <= window_s * sfreq <= n_times):
        raise ValueError(
            f"window_s={window_s} at sfreq={sfreq} Hz must span from 1 to {n_times} samples, the "
            "length of the signal. Give it in seconds."
        )
    return round(window_s * sfreq)


def _window_starts(beats: ArrayLike, sfreq: float, width: int, n_times: int) -> Ints:
    times = np.asarray(beats, np.float64)
    if times.ndim != 1 or not times.size or not np.all((times >= 0) & (times <= n_times / sfreq)):
        raise ValueError(
            f"beats must be one or more times from 0 to {n_times / sfreq:g} s, the length of the "
            "signal. Divide sample numbers by sfreq."
        )
    return np.round(times * sfreq).astype(np.int64) - width // 2


def _on_beats(beats: ArrayLike, sfreq: float, window_s: float, n_times: int) -> Mask:
    width = _width(window_s, sfreq, n_times)
    on = np.zeros(n_times, bool)
    for start in _window_starts(beats, sfreq, width, n_times):
        on[max(start, 0) : start + width] = True
    if on.all():
        raise ValueError(f"window_s={window_s} leaves nothing between the beats. Shorten it.")
    return on


def _mean_on_and_off(errors: Floats, on: Mask) -> OnOffBeats:
    return OnOffBeats(errors[..., on].mean(axis=-1), errors[..., ~on].mean(axis=-1))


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
