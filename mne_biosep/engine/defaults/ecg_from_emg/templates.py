"""The mean beat of each class, and the few ways in which one beat departs from it."""

import numpy as np

from ...beats.classes import LONE
from ...beats.qrs_terms import N_TERMS, qrs_terms
from ...types import Floats, Singles
from .cells import Cells, blur
from .stft import BEFORE, GAP, Spectra
from .variances import Variances

_LEAST_FRAMES = 2.5  # the mean of fewer would be the muscle's as much as the heart's
_ABOVE_ERROR = 3.0  # a cell of the mean is kept as far as its power exceeds this times its error's
_N_MODES = 2  # one for breathing and one for posture
_N_TERMS = N_TERMS + _N_MODES
_ABOVE_CHANCE = 1.3  # times the largest variance that noise gives to any mode
_SPREAD = 0.03  # of each term before any beat is seen
_RARE_SPREAD = 0.1  # ectopic beats vary more
_STEPS = 3  # of each iterative fit
_ENOUGH_BEATS = 100  # to learn a few variances or directions from


def mean_beats(cells: Cells, spectra: Spectra, weights: Singles) -> Spectra:
    """Give the table of weighted means, shrunk where they do not stand above their own error.

    ``weights`` are the inverse variances of each frame and band.
    """
    total = cells.total(weights)[..., cells.band_of] + 1e-20
    means = cells.total(cells.scale(spectra, weights)) / total
    wide = cells.power(means * np.sqrt(total))[..., cells.band_of]
    narrow = blur(np.abs(means) ** 2 * total, 0.0, 0.5)
    means *= _shrinkage(np.where(cells.widths[cells.band_of] > 2, wide, narrow))
    means *= cells.counts > _LEAST_FRAMES
    means[GAP:] = 0
    return means


def slow_beats(cells: Cells, baseline: Floats, unit: float) -> Spectra:
    """Give the table of the mean beats in a signal that is slow beside a frame, as T waves are."""
    frames, means = cells.frames, np.zeros(cells.shape)
    values, weights = frames.sample(baseline)
    for label in range(len(means) + GAP):
        own = _learned_from(cells, label, len(values))
        if own.size > _LEAST_FRAMES:
            seen, weight = values[own] / unit, weights[own] + 1e-9
            left = np.average((seen - np.median(seen, axis=0)) ** 2, 1, weight)[:, None]
            weight /= left + np.median(left) + 1e-12  # less, the more a cycle's baseline moves
            mean = np.average(seen, 0, weight)
            means[label] = mean * _shrinkage(np.average(mean**2 * weight.sum(0), 0, weight.sum(0)))
    return frames.interpolate(means)


def _shrinkage(height: Singles) -> Singles:
    """Give the share to keep of an estimate whose power is ``height`` times that of its error."""
    return 1 - (_ABOVE_ERROR / np.maximum(height, _ABOVE_ERROR)) ** 2


def mean_power(cells: Cells, means: Spectra) -> Singles:
    """Give the table of the mean beats' power, smoothed over places and bands."""
    return blur(cells.power(means), 0.3, 0.3)


def under_qrs(cells: Cells, rest: Spectra, weights: Singles) -> tuple[Spectra, Singles]:
    """Give the three frames around each QRS in a row, and the weight of each bin."""
    frames = cells.frames
    weights = (weights[frames.qrs] * frames.whole[frames.qrs, None]).take(cells.band_of, axis=-1)
    weights[..., 1:] *= 2  # these bins hold two numbers
    return rest[frames.qrs].reshape(len(weights), -1), weights.reshape(len(weights), -1)


def principal_modes(cells: Cells, rest: Spectra, weights: Singles, known: Variances) -> Spectra:
    """Give the principal ways in which the commonest QRS changes, or zeros where it does not.

    The heart turns with breathing and posture, and an electrode then sees another shape. ``rest``
    and ``weights`` are those of :func:`under_qrs`. The result has shape (_N_MODES, 3, n_bins), and
    is one standard deviation of each change.
    """
    own = _learned_from(cells, 0, 3 * _ENOUGH_BEATS)
    modes = np.zeros((_N_MODES, rest.shape[1]), np.complex64)
    # Hum also runs through all three frames, but is no stronger under the QRS than elsewhere.
    rises = known.steady[0, BEFORE - 1 : BEFORE + 2] > 2 * known.floor
    rest, weights = rest[own] * rises[:, cells.band_of].ravel(), weights[own]
    white = (rest * np.sqrt(weights)).view(np.float32)
    white = white[:, white.any(axis=0)]
    lengths = np.linalg.norm(white, axis=1, keepdims=True) + 1e-20
    if white.size and len(white) > 4 * _N_MODES:
        white *= np.minimum(1, np.quantile(lengths, 0.8) / lengths)  # no one beat makes a mode
        spreads, scored = _principal(white)
        # Marchenko and Pastur's limit, for frames that overlap by half.
        chance = 2 * (1 + np.sqrt(white.shape[1] / 2 / len(white))) ** 2
        for mode, spread, scores in zip(modes, spreads, scored, strict=False):
            if spread < _ABOVE_CHANCE * chance:
                break
            weighted = weights * rest
            for _ in range(_STEPS):
                certainty = scores**2 @ weights + 1e-20
                mode[:] = scores @ weighted / certainty
                height = (np.abs(mode) ** 2 * certainty / 2).reshape(3, -1)
                mode *= _shrinkage(blur(height, 0.0, 0.5)).ravel()
                scores = (weighted @ mode.conj()).real / (weights @ np.abs(mode) ** 2 + 1)
            rest = rest - np.outer(scores, mode)
    return modes.reshape(_N_MODES, 3, -1)


def _principal(rows: Singles) -> tuple[Singles, Singles]:
    """Give the largest variances of ``rows``, and their scores, by subspace iteration."""
    scores = rows[:, np.argsort(-(rows**2).sum(axis=0))[: 4 * _N_MODES]]
    for _ in range(_STEPS):
        scores = np.linalg.qr(rows @ (rows.T @ scores))[0]
    turn, sizes, _ = np.linalg.svd(scores.T @ rows, full_matrices=False)
    return sizes[:_N_MODES] ** 2 / len(rows), (scores @ turn).T[:_N_MODES] * len(rows) ** 0.5


def _learned_from(cells: Cells, label: int, most: int) -> np.ndarray:
    """Give at most ``most`` of the trusted cycles of a class, evenly spread."""
    frames = cells.frames
    own = np.flatnonzero((frames.classes == label) & (cells.trust[frames.qrs[:, 1]] > 0))
    return own[:: 1 + own.size // most]


class Terms:
    """Size, shift, phase, width, tilt and modes of each QRS, by least squares with a prior.

    ``rest`` and ``weights`` are those of :func:`under_qrs`.
    """

    def __init__(
        self, cells: Cells, means: Spectra, modes: Spectra, rest: Spectra, weights: Singles
    ) -> None:
        self._cells, self._classes = cells, cells.frames.classes % len(means)
        basis = np.zeros((len(means), _N_TERMS, *modes.shape[1:]), np.complex64)
        basis[:, :N_TERMS] = qrs_terms(means[:, BEFORE - 1 : BEFORE + 2], cells.frames.bin_hz)
        basis[0, N_TERMS:] = modes / _SPREAD
        basis[LONE] = basis[0]  # a lone beat has no mean, but may be partly usual
        self._basis = basis.reshape(len(means), _N_TERMS, -1)
        weighted = (weights * rest).view(np.float32)
        self._gram = np.zeros((len(weights), _N_TERMS, _N_TERMS))
        self._match = np.zeros((len(weights), _N_TERMS, 1))
        for label in np.unique(self._classes):
            own, rows = self._classes == label, self._basis[label]
            products = np.ascontiguousarray((rows[:, None] * rows.conj()).real)
            gram = weights[own] @ products.reshape(_N_TERMS**2, -1).T
            self._gram[own] = gram.reshape(-1, _N_TERMS, _N_TERMS)
            self._match[own, :, 0] = weighted[own] @ rows.view(np.float32).T

    def common_size(self) -> tuple[float, float]:
        """Give the size of all beats that have a class, and its standard error."""
        own = self._cells.frames.classes >= 0
        energy = self._gram[own, 0, 0].sum() + 1e-20
        return float(1 + self._match[own, 0, 0].sum() / energy), float(energy**-0.5)

    def learn_prior(self) -> Floats:
        """Give the table of the terms' covariances, by expectation maximisation."""
        spreads = np.where(np.arange(len(self._basis)) == 0, _SPREAD, _RARE_SPREAD)
        prior = spreads[:, None, None] ** 2 * np.eye(_N_TERMS)
        prior[LONE, :3, :3] = np.eye(3)  # any size, shift and phase
        for label, first in enumerate(prior[:GAP].copy()):
            own = _learned_from(self._cells, label, _ENOUGH_BEATS)
            gram, match, weight = self._gram[own], self._match[own], 3.0 if label else 0.5
            for _ in range(_STEPS):
                doubt = np.linalg.inv(gram + np.linalg.inv(prior[label]))
                terms = (doubt @ match)[..., 0]
                seen = terms.T @ terms + doubt.sum(axis=0)
                prior[label] = (seen + weight * first) / (own.size + weight)
        return prior

    def fit(self, prior: Floats) -> Spectra:
        """Give what each QRS adds to its mean, shape (n_cycles, 3, n_bins)."""
        terms = np.linalg.solve(self._gram + np.linalg.inv(prior)[self._classes], self._match)
        added = np.empty((len(terms), self._basis.shape[-1]), np.complex64)
        for label in np.unique(self._classes):
            own, rows = self._classes == label, self._basis[label].view(np.float32)
            added[own] = (terms[own, :, 0].astype(np.float32) @ rows).view(np.complex64)
        return added.reshape(len(terms), 3, -1)
