"""The mean beat of each class, and the few ways in which one beat departs from it."""

import numpy as np

from ..types import Floats, Singles
from .classes import LONE
from .frames import BEFORE, GAP, Spectra
from .qrs_terms import N_TERMS, qrs_terms
from .variances import Cells, Variances, blur

_LEAST_FRAMES = 2.5  # the mean of fewer would be the muscle's as much as the heart's
_ABOVE_ERROR = 3.0  # a cell of the mean is kept as far as its power exceeds this times its error's
_TERMS_HZ = 400.0  # over the heart, a QRS has notches as fast as this
_N_MODES = 2  # one for breathing and one for posture
_N_TERMS = N_TERMS + _N_MODES
_ABOVE_CHANCE = 1.3  # times the largest variance that noise gives to any mode
_SPREAD = 0.03  # of each term before any beat is seen
_RARE_SPREAD = 0.1  # ectopic beats vary more
_PRIOR_STEPS = 3
_UNUSUAL = 4.0  # standard deviations from which a beat's size is taken as measured


def mean_beats(cells: Cells, spectra: Spectra, weights: Singles) -> Spectra:
    """Give the table of weighted means, shrunk where they do not stand above their own error.

    ``weights`` are the inverse variances of each frame and band.
    """
    total = cells.total(weights)[..., cells.band_of] + 1e-20
    means = cells.total(cells.scale(spectra, weights)) / total
    wide = cells.power(means * np.sqrt(total))[..., cells.band_of]
    narrow = blur(np.abs(means) ** 2 * total, 0.5, axis=-1)
    height = np.where(cells.widths[cells.band_of] > 2, wide, narrow)
    means *= 1 - (_ABOVE_ERROR / np.maximum(height, _ABOVE_ERROR)) ** 2
    means *= cells.counts > _LEAST_FRAMES
    means[GAP:] = 0
    return means


def mean_power(cells: Cells, means: Spectra) -> Singles:
    """Give the table of the mean beats' power, smoothed over places and bands."""
    return blur(blur(cells.power(means), 0.3, axis=1), 0.3, axis=2)


def _under_qrs(
    cells: Cells, spectra: Spectra, means: Spectra, weights: Singles
) -> tuple[Spectra, Singles]:
    """Give what the means leave of each QRS, and its weights, shape (n_cycles, 3 * n_bins)."""
    frames = cells.frames
    n_bins = min(int(_TERMS_HZ / frames.bin_hz), frames.hop)
    weights = weights[frames.qrs][..., cells.band_of[:n_bins]] * frames.whole[frames.qrs, None]
    weights[..., 1:] *= 2  # these bins hold two numbers
    rest = spectra[frames.qrs, :n_bins] - means[frames.classes, BEFORE - 1 : BEFORE + 2, :n_bins]
    return rest.reshape(len(weights), -1), weights.reshape(len(weights), -1)


def modes_of(
    cells: Cells, spectra: Spectra, means: Spectra, weights: Singles, known: Variances
) -> Spectra:
    """Give the principal ways in which the commonest QRS changes, or zeros where it does not.

    The heart turns with breathing and posture, and an electrode then sees another shape. The
    result has shape (_N_MODES, 3, n_bins), and is one standard deviation of each change.
    """
    frames = cells.frames
    own = (frames.classes == 0) & (frames.trust[frames.qrs[:, 1]] > 0)
    rest, weights = (values[own] for values in _under_qrs(cells, spectra, means, weights))
    modes = np.zeros((_N_MODES, rest.shape[1]), np.complex64)
    # Hum also runs through all three frames, but is no stronger under the QRS than elsewhere.
    rises = known.steady[0, BEFORE - 1 : BEFORE + 2] > 2 * known.floor
    rest = rest * rises[:, cells.band_of[: rest.shape[1] // 3]].ravel()
    white = (rest * np.sqrt(weights)).view(np.float32)
    white = white[:, white.any(axis=0)].astype(float)
    lengths = np.linalg.norm(white, axis=1, keepdims=True) + 1e-20
    if white.size and len(white) > 4 * _N_MODES:
        white *= np.minimum(1, np.quantile(lengths, 0.8) / lengths)  # no one beat makes a mode
        spreads, vectors = np.linalg.eigh(white.T @ white / len(white))
        # Marchenko and Pastur's limit, for frames that overlap by half.
        chance = 2 * (1 + np.sqrt(white.shape[1] / 2 / len(white))) ** 2
        for mode, spread, vector in zip(modes, spreads[::-1], vectors.T[::-1], strict=False):
            if spread < _ABOVE_CHANCE * chance:
                break
            scores = white @ vector / np.sqrt(spread)
            for _ in range(3):
                certainty = scores**2 @ weights + 1e-20
                mode[:] = scores @ (weights * rest) / certainty
                height = blur((np.abs(mode) ** 2 * certainty / 2).reshape(3, -1), 0.5, 1).ravel()
                mode *= 1 - (_ABOVE_ERROR / np.maximum(height, _ABOVE_ERROR)) ** 2
                scores = (weights * rest @ mode.conj()).real / (weights @ np.abs(mode) ** 2 + 1)
            rest = rest - np.outer(scores, mode)
    return modes.reshape(_N_MODES, 3, -1)


def first_prior(n_classes: int) -> Floats:
    """Give the table of the terms' covariances, before any beat is seen."""
    spreads = np.where(np.arange(n_classes - GAP) == 0, _SPREAD, _RARE_SPREAD)
    prior = spreads[:, None, None] ** 2 * np.eye(_N_TERMS)
    prior[LONE, :3, :3] = np.eye(3)  # any size, shift and phase
    return prior


class Terms:
    """Size, shift, phase, width, tilt and modes of each QRS, by least squares with a prior.

    ``weights`` are the inverse variances of ``spectra`` about ``means``.
    """

    def __init__(
        self, cells: Cells, means: Spectra, modes: Spectra, spectra: Spectra, weights: Singles
    ) -> None:
        self._cells, self._means, frames = cells, means, cells.frames
        self._classes, self._n_classes = frames.classes, len(means)
        self._n_bins = modes.shape[-1]
        qrs = means[:, BEFORE - 1 : BEFORE + 2, : self._n_bins]
        self._basis = np.zeros((len(means), _N_TERMS, 3, self._n_bins), np.complex64)
        self._basis[:, :-_N_MODES] = qrs_terms(qrs, frames.bin_hz)
        self._basis[0, -_N_MODES:] = modes / _SPREAD
        self._basis[LONE] = self._basis[0]  # a lone beat has no mean, but may be partly usual
        basis = self._basis.reshape(len(means), _N_TERMS, -1)
        rest, weights = _under_qrs(cells, spectra, means, weights)
        weighted = weights * rest
        self._gram = np.zeros((len(weights), _N_TERMS, _N_TERMS))
        self._match = np.zeros((len(weights), _N_TERMS, 1))
        for label, rows in enumerate(basis):
            own = self._classes % len(basis) == label
            products = (rows[:, None] * rows.conj()).real.reshape(_N_TERMS**2, -1)
            self._gram[own] = (weights[own] @ products.T).reshape(-1, _N_TERMS, _N_TERMS)
            self._match[own, :, 0] = (weighted[own] @ rows.conj().T).real
        self._trusted = frames.trust[frames.qrs[:, 1]] > 0

    def common_size(self) -> tuple[float, float]:
        """Give the size of all beats that have a class, and its standard error."""
        own = self._classes >= 0
        energy = self._gram[own, 0, 0].sum() + 1e-20
        return float(1 + self._match[own, 0, 0].sum() / energy), float(energy**-0.5)

    def refine_prior(self, prior: Floats) -> Floats:
        """Take a few steps of expectation maximisation: breathing moves the terms together."""
        prior, first = prior.copy(), first_prior(self._n_classes + GAP)
        for label in range(self._n_classes + GAP):
            own = np.flatnonzero((self._classes == label) & self._trusted)
            own = own[:: 1 + own.size // 100]
            gram, match, weight = self._gram[own], self._match[own], 3.0 if label else 0.5
            for _ in range(_PRIOR_STEPS):
                doubt = np.linalg.inv(gram + np.linalg.inv(prior[label]))
                terms = (doubt @ match)[..., 0]
                seen = terms.T @ terms + doubt.sum(axis=0)
                prior[label] = (seen + weight * first[label]) / (own.size + weight)
        return prior

    def fit(self, prior: Floats) -> Spectra:
        """Give the spectra of the fitted beats.

        A beat that is plainly larger or smaller than the prior allows, as after an electrode has
        moved, has all its waves scaled.
        """
        energy = self._gram[:, 0, 0] + 1e-20
        change = self._match[:, 0, 0] / energy
        unusual = change**2 > _UNUSUAL**2 * (1 / energy + prior[self._classes, 0, 0])
        unusual &= self._classes >= 0
        change = np.where(unusual, np.maximum(change, -1), 0)
        match = self._match - self._gram[..., :1] * change[:, None, None]
        terms = np.linalg.solve(self._gram + np.linalg.inv(prior)[self._classes], match)
        terms *= np.minimum(1 + change, 1)[:, None, None]
        frames, beats = self._cells.frames, self._cells.spread(self._means)
        scaled = np.flatnonzero(unusual[frames.cycle])
        beats[scaled] *= 1 + change[frames.cycle[scaled], None]
        for label, basis in enumerate(self._basis):
            own = self._classes % self._n_classes == label
            added = np.tensordot(terms[own, :, 0].astype(np.complex64), basis, 1)
            beats[frames.qrs[own], : self._n_bins] += added
        return beats
