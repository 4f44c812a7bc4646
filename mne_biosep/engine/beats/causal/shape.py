"""One channel's mean beat, and how far beats and muscle stray from it, from its last beats.

As offline, the power around the mean is ``activity[beat, place] * colour[bin] + steady[place,
bin]``, fitted with Fisher's scoring steps. But here the beats are few, so one with hum or an
artefact must not get into the mean, and the mean's own error has to be reckoned with.
"""

from typing import NamedTuple

import numpy as np

from ...types import Floats
from ..qrs_terms import N_TERMS, qrs_terms
from .grid import BEFORE, N_PLACES, Grid, neighbours, power_of

LEAST_BEATS = 3
TERMS_HZ = 110.0  # the terms are fitted below this
_QRS = slice(BEFORE - 1, BEFORE + 2)
_QRS_HZ = (4.0, 15.0, 40.0)  # the start, the middle and the end of its spectrum
_SPREAD = 0.05  # of each term before any beat is seen, with the weight of one beat
_FIRST_CHANGE = 0.001  # share of a beat's power by which it varies, before that is measured
_ROUNDS = 2
_OUTLIER = 8.0  # times its expected power, a cell counts no more in the variances
_BURST = 3.0  # times its expected power, a cell counts less in the mean
_HUM = 1.5  # the same for a bin all through one beat
_ABOVE_ERROR = 1.5  # a cell of the mean is kept as far as its power exceeds this times its error's
_LOCKED = 5.0  # power of the mean QRS over its error's, which chance all but never gives
_LOCKED_FEW = 15.0  # added to that, over the number of beats: the error of a few is itself unsure
_LARGEST = 20.0  # times the usual peak: a beat with more is left out, as it would hardly count
_TINY = 1e-9  # power, relative to a QRS, that stands for none; its square fits a float32
_ALONG_CYCLE = neighbours(N_PLACES)


class Shape(NamedTuple):
    """What is known of one channel, or with a leading axis of all."""

    #: The mean beat, shape (length,).
    template: Floats
    #: Independent ways in which a QRS changes, one standard deviation each, (N_TERMS, 4 * hop).
    terms: Floats
    #: The power of the ECG that a fitted beat leaves, shape (N_PLACES, n_bins).
    change: Floats
    #: The muscle's spectrum, and the noise that is always there, shape (n_bins,).
    colour: Floats
    floor: Floats


def blank(grid: Grid, n_rows: int) -> Shape:
    """Give the shapes of rows without ECG."""
    n_bins = grid.freqs.size
    zeros = [(grid.length,), (N_TERMS, 4 * grid.hop), (N_PLACES, n_bins)]
    return Shape(*(np.zeros((n_rows, *size)) for size in zeros), *np.ones((2, n_rows, n_bins)))


def guess(mean: np.ndarray, grid: Grid) -> Shape:
    """Give the shape around the spectra of a mean beat, before any beat has been seen."""
    change = _FIRST_CHANGE * grid.blur(power_of(mean.astype(complex)))
    colour = 1 / (1 + (grid.freqs / grid.fast_hz) ** 2)  # surface EMG falls off from about there
    terms = _SPREAD * grid.synthesise(_basis(mean, grid))
    return Shape(grid.synthesise(mean), terms, change, colour, np.zeros(colour.size))


def learn(spectra: np.ndarray, trust: np.ndarray, known: np.ndarray, grid: Grid) -> Shape | None:
    """Give the shape, or None if nothing in the channel is locked to the beats.

    ``spectra`` has shape (n_beats, N_PLACES, n_bins), and ``trust``, 0 or 1, the first two of
    these. Where the beats do not show otherwise, the mean is ``known``.
    """
    whole = trust[:, BEFORE] > 0
    if whole.sum() < LEAST_BEATS:
        return None
    sizes = abs(spectra)
    levels, peaks = sizes[..., 0].max(axis=1), sizes[..., 1:].max(axis=(1, 2))
    level, unit = float(np.median(levels[whole])), float(np.median(peaks[whole]))
    whole &= (peaks < _LARGEST * unit) & (levels < _LARGEST * max(level, unit))
    if whole.sum() < LEAST_BEATS:
        return None
    spectra, trust = spectra[whole], trust[whole, :, None]
    spectra, known = spectra * (1 / unit), known * (1 / unit)
    muscle = (power_of(spectra) @ grid.votes)[..., None] + _TINY
    weights = trust / (muscle + float(np.quantile(muscle[trust > 0], 0.3)))
    mean, total = _mean(spectra, weights)
    strays = _strays(spectra, mean, weights, total)
    colour = _first_colour(strays, muscle, trust, grid)
    steady, fitted = _FIRST_CHANGE * grid.blur(power_of(mean)) + _TINY, spectra
    prior = _SPREAD**2 * np.eye(N_TERMS)
    for turn in range(_ROUNDS + 1):
        colour, steady, doubt, expected = _variances(strays, trust, colour, steady, grid)
        ratio = strays / expected
        hum = (ratio * trust).sum(axis=1, keepdims=True) / trust.sum(axis=1, keepdims=True)
        outlying = np.maximum(grid.blur(ratio) / _BURST, np.maximum(hum / _HUM, 1))
        weights = trust / (expected * outlying)
        mean, total = _mean(fitted, weights)
        error = np.maximum(1 / total, grid.blur(((weights / total) ** 2 * strays).sum(axis=0)))
        height = grid.blur(power_of(mean - known) / error)
        gain = 1 - _ABOVE_ERROR / np.maximum(height, _ABOVE_ERROR)
        kept = known + gain * (mean - known)
        if not turn:
            terms = _basis(kept, grid)
        if turn < _ROUNDS:
            mix, prior = _fit(spectra[:, _QRS] - mean[_QRS], weights[:, _QRS], terms, prior, grid)
            fitted = spectra.copy()
            fitted[:, _QRS] -= np.tensordot(mix.astype(np.complex64), terms, 1)
            strays = _strays(fitted, mean, weights, total)
    band = (grid.freqs > _QRS_HZ[0]) & (grid.freqs < _QRS_HZ[2])
    if (power_of(mean) / error)[BEFORE, band].mean() < _LOCKED + _LOCKED_FEW / len(spectra):
        return None

    # What is there all through the cycle is not the heart's. The rest is, if it is beyond doubt.
    seen = trust[..., 0].sum(axis=0) >= 0.3 * len(trust)
    floor = np.sort(steady[seen], axis=0)[int(0.4 * seen.sum())]
    change = np.maximum(steady - floor, 0)
    change *= seen[:, None] * (1 - (doubt / np.maximum(change, doubt)) ** 2)
    change = np.minimum(grid.blur(change), grid.blur(power_of(kept)) + 3 * floor) + gain * error
    terms = np.tensordot(np.linalg.cholesky(prior).T, terms, 1)
    waves = (unit * grid.synthesise(x) for x in (kept, terms))
    change, floor = (unit**2 * x.astype(float) for x in (change, floor))
    return Shape(next(waves), next(waves), change, colour, floor)


def activity(power: np.ndarray, colour: np.ndarray, steady: np.ndarray, grid: Grid) -> tuple:
    """Give the muscle's activity in each frame, and how well the fast bins show it.

    A bin counts as far as the muscle, and not ``steady``, fills it.
    """
    fast = slice(np.flatnonzero(grid.votes)[0], None)
    votes, scale = grid.votes[fast], 1 / colour[..., fast]
    power, steady = power[..., fast] * scale, steady[..., fast] * scale
    level = (power @ votes + np.finfo(power.dtype).tiny)[..., None]
    shares = (level / (level + steady)) ** 2 + _TINY
    own = ((power - steady) * shares) @ votes / (shares @ votes)
    return np.maximum(own, level[..., 0] / 5), shares @ votes


def _mean(spectra: np.ndarray, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    total = weights.sum(axis=0) + _TINY
    return (weights * spectra).sum(axis=0) / total, total


def _strays(
    spectra: np.ndarray, mean: np.ndarray, weights: np.ndarray, total: np.ndarray
) -> np.ndarray:
    """Give the power around the mean. A beat is part of it, and so nearer than a new one is."""
    return power_of(spectra - mean) / np.maximum(1 - weights / total, 0.1)


def _first_colour(
    strays: np.ndarray, muscle: np.ndarray, trust: np.ndarray, grid: Grid
) -> np.ndarray:
    """Read the muscle's spectrum from the more active frames."""
    active = trust[..., 0] > 0
    active &= muscle[..., 0] >= np.quantile(muscle[active], 0.6)
    ratios = np.sort(strays[active] / muscle[active], axis=0)
    return np.maximum(grid.blur(ratios[int(0.63 * len(ratios))]), 1e-3)  # an exponential's mean


def _variances(
    strays: np.ndarray, trust: np.ndarray, colour: np.ndarray, steady: np.ndarray, grid: Grid
) -> tuple[np.ndarray, ...]:
    """Give a better colour and steady power, half its standard error, and the expected power."""
    own, weight = activity(strays, colour, steady, grid)
    weight = weight * trust[..., 0] + _TINY
    muscle = ((own * weight) @ _ALONG_CYCLE / (weight @ _ALONG_CYCLE))[..., None]
    for _ in range(2):
        expected = colour * muscle + steady
        curvature = trust / expected**2
        slope = curvature * (np.minimum(strays, _OUTLIER * expected) - expected)
        information = curvature.sum(axis=0) + _TINY
        steady = np.maximum(steady + slope.sum(axis=0) / information, steady / 4 + _TINY)
    lever = muscle.ravel()
    step = (
        lever
        @ slope.reshape(lever.size, -1)
        / (lever**2 @ curvature.reshape(lever.size, -1) + _TINY)
    )
    colour = np.clip(colour + step, colour / 2, colour * 2)
    return colour, steady, 0.5 / np.sqrt(information), colour * muscle + steady


def _basis(mean: np.ndarray, grid: Grid) -> np.ndarray:
    """Give the QRS changed in size, time, phase, width and tilt, shape (N_TERMS, 3, n_bins)."""
    return grid.level(qrs_terms(grid.fourier(mean[_QRS]), grid.freqs[1]))


def _fit(
    rest: np.ndarray, weights: np.ndarray, terms: np.ndarray, prior: Floats, grid: Grid
) -> tuple[Floats, Floats]:
    """Give each beat's mix of the terms, and their covariance, by expectation maximisation."""
    slow = np.searchsorted(grid.freqs, TERMS_HZ)
    rest, weights, terms = (x[..., :slow].reshape(len(x), -1) for x in (rest, weights, terms))
    products = (terms[:, None] * terms.conj()).real.reshape(N_TERMS**2, -1)
    gram = (weights.astype(float) @ products.T).reshape(-1, N_TERMS, N_TERMS)
    gram += 1e-6 * gram * np.eye(N_TERMS)  # covers the rounding of the products
    match = ((weights * rest) @ terms.conj().T).real[..., None]
    for _ in range(2):
        doubt = np.linalg.inv(gram + np.linalg.inv(prior))
        mix = (doubt @ match)[..., 0]
        prior = (mix.T @ mix + doubt.sum(axis=0) + _SPREAD**2 * np.eye(N_TERMS)) / (len(mix) + 1)
    return mix, prior
