"""The mean beat of each class, and the few ways in which one beat departs from it."""

import numpy as np

from ..types import Floats
from .evidence import Singles
from .frames import BEFORE, GAP, Spectra
from .variances import Cells, blur, power_of

_LEAST_FRAMES = 2.5  # the mean of fewer would be the muscle's as much as the heart's
_ABOVE_ERROR = 1.5  # a cell of the mean is kept as far as its power exceeds this times its error's
_TERMS_HZ = 110.0  # the terms are fitted below this
_QRS_HZ = 15.0  # the middle of the QRS's spectrum
_N_TERMS = 8
_SPREAD = 0.05  # of each term before any beat is seen; twice this in a rare class
_UNUSUAL = 4.0  # standard deviations from which a beat's size is taken as measured


def mean_beats(cells: Cells, spectra: Spectra, weights: Singles) -> Spectra:
    """Give the table of weighted means, shrunk where they do not stand above their own error.

    ``weights`` are the inverse variances of each frame and band.
    """
    total = cells.total(weights)[..., cells.band_of] + 1e-20
    means = cells.total(spectra * weights.take(cells.band_of, axis=1)) / total
    wide = cells.power(means * np.sqrt(total))[..., cells.band_of]
    narrow = blur(power_of(means) * total, 0.5, axis=-1)
    height = np.where(cells.widths[cells.band_of] > 2, wide, narrow)
    means *= (1 - _ABOVE_ERROR / np.maximum(height, _ABOVE_ERROR)) * (cells.counts > _LEAST_FRAMES)
    means[GAP:] = 0
    return means


def mean_power(cells: Cells, means: Spectra) -> Singles:
    """Give the table of the mean beats' power, smoothed over places and bands."""
    return blur(blur(cells.power(means), 0.3, axis=1), 0.3, axis=2)


class Terms:
    """Size, shift, phase, width and tilt of each QRS, by weighted least squares with a prior.

    ``rest`` is what the mean beats leave, and ``weights`` are its inverse variances.
    """

    def __init__(self, cells: Cells, means: Spectra, rest: Spectra, weights: Singles) -> None:
        frames = cells.frames
        self._classes, self._n_classes = frames.classes, len(means)
        self.n_bins = min(int(_TERMS_HZ / frames.bin_hz), frames.hop)
        qrs = means[:, BEFORE - 1 : BEFORE + 2, : self.n_bins]
        hz = np.arange(self.n_bins) * frames.bin_hz / _QRS_HZ
        slope, time, one = hz / (1 + hz / 3) - 1, np.array([[-1], [0], [1]]), np.ones((3, 1))
        factors = [
            1,
            1j * hz,
            1j * (hz > 0),
            slope,
            time,
            1j * time * (slope + 1),
            slope**2,
            1j * slope**2,
        ]
        self._basis = np.stack([qrs * (one * f) for f in factors], axis=1).astype(np.complex64)
        basis = self._basis.reshape(len(means), _N_TERMS, -1)
        weights = weights[frames.qrs][..., cells.band_of[: self.n_bins]] * np.where(hz > 0, 2, 1)
        weights = (weights * frames.whole[frames.qrs][..., None]).reshape(len(weights), -1)
        weighted = weights * rest[frames.qrs, : self.n_bins].reshape(weights.shape)
        self._gram = np.zeros((len(weights), _N_TERMS, _N_TERMS))
        self._match = np.zeros((len(weights), _N_TERMS, 1))
        for label, rows in enumerate(basis[:GAP]):
            own = self._classes == label
            products = (rows[:, None] * rows.conj()).real.reshape(_N_TERMS**2, -1)
            self._gram[own] = (weights[own] @ products.T).reshape(-1, _N_TERMS, _N_TERMS)
            self._match[own, :, 0] = (weighted[own] @ rows.conj().T).real
        self._trusted = frames.trust[frames.qrs[:, 1]] > 0

    def first_prior(self) -> Floats:
        """Give the covariance of the terms in each class, before any beat is seen."""
        spreads = _SPREAD * np.where(np.arange(self._n_classes) == 0, 1, 2)
        return spreads[:, None, None] ** 2 * np.eye(_N_TERMS)

    def refine_prior(self, prior: Floats) -> Floats:
        """Take one step of expectation maximisation: breathing moves the terms together."""
        prior, first = prior.copy(), self.first_prior()
        for label in range(self._n_classes + GAP):
            own = np.flatnonzero((self._classes == label) & self._trusted)
            own = own[:: 1 + own.size // 200]
            doubt = np.linalg.inv(self._gram[own] + np.linalg.inv(prior[label]))
            terms = (doubt @ self._match[own])[..., 0]
            weight = 3.0 if label else 0.5
            seen = terms.T @ terms + doubt.sum(axis=0)
            prior[label] = (seen + weight * first[label]) / (own.size + weight)
        return prior

    def fit(self, prior: Floats) -> tuple[Singles, Spectra]:
        """Give each cycle's size, and what the terms add to the frames of its QRS.

        The size is 1 unless the beat is plainly larger or smaller than the prior allows, as
        after an electrode has moved. Then all its waves are scaled.
        """
        energy = self._gram[:, 0, 0] + 1e-20
        change = self._match[:, 0, 0] / energy
        unusual = change**2 > _UNUSUAL**2 * (1 / energy + prior[self._classes, 0, 0])
        change = np.where(unusual, np.maximum(change, -1), 0)
        match = self._match - self._gram[..., :1] * change[:, None, None]
        terms = np.linalg.solve(self._gram + np.linalg.inv(prior)[self._classes], match)
        terms *= np.minimum(1 + change, 1)[:, None, None]
        basis = self._basis.reshape(self._n_classes, _N_TERMS, -1)[self._classes]
        added = terms.swapaxes(1, 2).astype(np.float32) @ basis.view(np.float32)
        return (1 + change).astype(np.float32), added.view(np.complex64).reshape(-1, 3, self.n_bins)
