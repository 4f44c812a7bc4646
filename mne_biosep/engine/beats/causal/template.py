"""One channel's mean beat, and how far beats and muscle stray from it, from its last beats.

As offline, the power around the mean is ``activity[beat, place] * colour[bin] + steady[place,
bin]``, fitted with Fisher's scoring steps. But here the beats are few, so the mean's own error
has to be reckoned with.
"""

from typing import NamedTuple

import numpy as np

from ...types import Floats
from ..filter_bank import BAND_EDGES_HZ
from ..qrs_terms import N_TERMS, qrs_terms
from .stft import BEFORE, N_PLACES, BeatSTFT, neighbours, power_of

LEAST_BEATS = 3
TERMS_HZ = 110.0  # the terms are fitted below this
_QRS = slice(BEFORE - 1, BEFORE + 2)
_SPREAD = 0.05  # of each term before any beat is seen, with the weight of one beat
_FIRST_CHANGE = 0.001  # share of a beat's power by which it varies, before that is measured
_MUSCLE_HZ = (35.0, 110.0)  # the usual muscle's spectrum falls off beyond these
_PEAK_HZ = 18.0  # every muscle's has its peak above this
_ROUNDS = 2
_CAUTION = 1.6  # the variance is taken this much larger: it is learned from few beats
_OUTLIER = 8.0  # times its expected power, a cell counts no more
_ABOVE_ERROR = 1.5  # a cell of the mean is kept as far as its power exceeds this times its error's
_LOCKED = 5.0  # power of the mean QRS over its error's, which chance all but never gives
_LOCKED_FEW = 15.0  # added to that, over the number of beats: the error of a few is itself unsure
_LARGEST = 20.0  # times the usual peak: a beat with more is left out, as it would hardly count
_TINY = 1e-9  # power, relative to a QRS, that stands for none; its square fits a float32
_ALONG_CYCLE = neighbours(N_PLACES)


class Template(NamedTuple):
    """What is known of one channel, or with a leading axis of all."""

    #: The mean beat, shape (length,).
    waveform: Floats
    #: Independent ways in which a QRS changes, one standard deviation each, (N_TERMS, 4 * hop).
    terms: Floats
    #: The power of the ECG that a fitted beat leaves, shape (N_PLACES, n_bins).
    change: Floats
    #: The power of the mean beat, in the same shape.
    power: Floats
    #: The muscle's spectrum, and the noise that is always there, shape (n_bins,).
    colour: Floats
    floor: Floats


def blank(stft: BeatSTFT, n_rows: int) -> Template:
    """Give the templates of rows without ECG."""
    n_bins = stft.freqs.size
    waveform, terms = np.zeros((n_rows, stft.length)), np.zeros((n_rows, N_TERMS, 4 * stft.hop))
    change, power = np.zeros((2, n_rows, N_PLACES, n_bins))
    colour = np.tile(_usual_colour(stft), (n_rows, 1))
    return Template(waveform, terms, change, power, colour, np.zeros(colour.shape))


def guess(mean: np.ndarray, stft: BeatSTFT) -> Template:
    """Give the template around the spectra of a mean beat, before any beat has been seen."""
    power, colour = stft.blur(power_of(mean.astype(complex))), _usual_colour(stft)
    waves = stft.synthesise(mean), _SPREAD * stft.synthesise(_basis(mean, stft))
    return Template(*waves, _FIRST_CHANGE * power, power, colour, np.zeros(colour.size))


def _usual_colour(stft: BeatSTFT) -> Floats:
    """Give the spectrum of surface EMG, which does not keep the heart's pace."""
    hz = np.maximum(stft.freqs, 1) * stft.clock.pace
    return np.minimum(hz / _MUSCLE_HZ[0], 1) ** 2 / (1 + (hz / _MUSCLE_HZ[1]) ** 2)


class TemplateFit:
    """Learns one row in a few rounds, each short enough for one push.

    ``spectra`` has shape (n_beats, N_PLACES, n_bins), and ``trust``, 0 or 1, the first two of
    these. Where the beats do not show otherwise, the mean is ``known``.

    Attributes
    ----------
    template : Template | None
        The result, once :meth:`advance` is done. None if nothing is locked to the beats.
    """

    def __init__(
        self, spectra: np.ndarray, trust: np.ndarray, known: np.ndarray, stft: BeatSTFT
    ) -> None:
        whole = trust[:, BEFORE] > 0
        self._spectra, self._trust, self._known = spectra[whole], trust[whole, :, None], known
        self._stft, self._round, self.n_beats = stft, 0, int(whole.sum())
        self.template: Template | None = None

    def advance(self) -> bool:
        """Do the next round, and say if it was the last."""
        self._round += 1
        if self._round == 1:
            return not self._begin()
        self._refine_mean()
        if self._round <= _ROUNDS + 1:
            self._fit_terms()
            return False
        self.template = self._finish()
        return True

    def _begin(self) -> bool:
        """Make a first guess, and say if there are enough beats."""
        if self.n_beats < LEAST_BEATS:
            return False
        sizes, stft = abs(self._spectra), self._stft
        levels, peaks = sizes[..., 0].max(axis=1), sizes[..., 1:].max(axis=(1, 2))
        level, self._unit = (float(_quantile(x, 0.5)) for x in (levels, peaks))
        usable = (peaks < _LARGEST * self._unit) & (levels < _LARGEST * max(level, self._unit))
        if usable.sum() < LEAST_BEATS:
            return False
        self._spectra, self._known = (
            x * (1 / self._unit) for x in (self._spectra[usable], self._known)
        )
        self._trust = trust = self._trust[usable]
        muscle = (power_of(self._spectra) @ stft.votes)[..., None] + _TINY
        self._weigh(self._spectra, trust / (muscle + _quantile(muscle[trust > 0], 0.3)))
        self._without_terms(self._spectra)
        self._colour = _first_colour(self._residuals, muscle, trust, stft)
        self._steady = _FIRST_CHANGE * stft.blur(power_of(self._mean)) + _TINY
        self._prior = _SPREAD**2 * np.eye(N_TERMS)
        return True

    def _weigh(self, spectra: np.ndarray, weights: np.ndarray) -> None:
        self._weights, self._total = weights, weights.sum(axis=0) + _TINY
        self._mean = (weights * spectra).sum(axis=0) / self._total

    def _without_terms(self, spectra: np.ndarray) -> None:
        """Take the power around the mean. A beat is part of it, and so nearer than a new one is."""
        self._fitted, nearer = spectra, np.maximum(1 - self._weights / self._total, 0.1)
        self._residuals = power_of(spectra - self._mean) / nearer

    def _refine_mean(self) -> None:
        stft, residuals = self._stft, self._residuals
        self._colour, self._steady, self._doubt, expected = _variances(
            residuals, self._trust, self._colour, self._steady, stft
        )
        self._weigh(self._fitted, self._trust / np.maximum(expected, residuals / _OUTLIER))

    def _shrunk(self) -> tuple[np.ndarray, ...]:
        """Give the mean as far as it stands above its error, that share, and the error's power."""
        stft, new = self._stft, self._mean - self._known
        scatter = ((self._weights / self._total) ** 2 * self._residuals).sum(axis=0)
        error = np.maximum(1 / self._total, stft.blur(scatter))
        gain = 1 - _ABOVE_ERROR / np.maximum(stft.blur(power_of(new) / error), _ABOVE_ERROR)
        # Only a long pause shows the end of the cycle, and it may hold a beat that was missed.
        gain *= self._trust.sum(axis=0) >= LEAST_BEATS
        return self._known + gain * new, gain, error

    def _fit_terms(self) -> None:
        if self._round == 2:
            self._terms = _basis(self._shrunk()[0], self._stft)
        rest, weights = self._spectra[:, _QRS] - self._mean[_QRS], self._weights[:, _QRS]
        mix, self._prior = _fit(rest, weights, self._terms, self._prior, self._stft)
        fitted = self._spectra.copy()
        fitted[:, _QRS] -= np.tensordot(mix.astype(np.complex64), self._terms, 1)
        self._without_terms(fitted)

    def _finish(self) -> Template | None:
        stft, steady, doubt, n_beats = self._stft, self._steady, self._doubt, len(self._spectra)
        kept, gain, error = self._shrunk()
        band = (stft.freqs > BAND_EDGES_HZ[0]) & (stft.freqs < 1.05 * BAND_EDGES_HZ[-1])
        if (power_of(self._mean) / error)[BEFORE, band].mean() < _LOCKED + _LOCKED_FEW / n_beats:
            return None
        # What is there all through the cycle is not the heart's. The rest is, if beyond doubt.
        seen = self._trust[..., 0].sum(axis=0) >= 0.3 * n_beats
        floor = _quantile(steady[seen], 0.4)
        change, power = np.maximum(steady - floor, 0), stft.blur(power_of(kept))
        change *= seen[:, None] * (1 - (doubt / np.maximum(change, doubt)) ** 2)
        change = np.minimum(_CAUTION * stft.blur(change), power + 3 * floor) + gain * error
        terms = np.tensordot(np.linalg.cholesky(self._prior).T, self._terms, 1)
        waveform, terms = (self._unit * stft.synthesise(x) for x in (kept, terms))
        change, power, floor = (self._unit**2 * x.astype(float) for x in (change, power, floor))
        return Template(waveform, terms, change, power, self._colour, floor)


def _quantile(values: np.ndarray, share: float) -> np.ndarray:
    """Give the nearest rank along the first axis, far sooner than NumPy interpolates it."""
    return np.sort(values, axis=0)[int(share * len(values))]


def _activity(power: np.ndarray, colour: np.ndarray, steady: np.ndarray, stft: BeatSTFT) -> tuple:
    """Give the muscle's activity in each frame, and how well the fast bins show it.

    A bin counts as far as the muscle, and not ``steady``, fills it.
    """
    fast = slice(np.flatnonzero(stft.votes)[0], None)
    votes, scale = stft.votes[fast], 1 / colour[..., fast]
    power, steady = power[..., fast] * scale, steady[..., fast] * scale
    level = (power @ votes + np.finfo(power.dtype).tiny)[..., None]
    shares = (level / (level + steady)) ** 2 + _TINY
    own = ((power - steady) * shares) @ votes / (shares @ votes)
    return np.maximum(own, level[..., 0] / 5), shares @ votes


def _first_colour(
    residuals: np.ndarray, muscle: np.ndarray, trust: np.ndarray, stft: BeatSTFT
) -> np.ndarray:
    """Read the muscle's spectrum from the more active frames."""
    active = trust[..., 0] > 0
    active &= muscle[..., 0] >= _quantile(muscle[active], 0.6)
    mean = _quantile(residuals[active] / muscle[active], 0.63)  # that of an exponential
    colour = np.maximum(stft.blur(mean), 1e-3)
    return _below_peak(colour, stft)


def _below_peak(colour: np.ndarray, stft: BeatSTFT) -> np.ndarray:
    """Keep slow waves, such as those of fibrillation, from passing for muscle."""
    return np.minimum(colour, colour[stft.freqs * stft.clock.pace > _PEAK_HZ].max())


def _variances(
    residuals: np.ndarray, trust: np.ndarray, colour: np.ndarray, steady: np.ndarray, stft: BeatSTFT
) -> tuple[np.ndarray, ...]:
    """Give a better colour and steady power, half its standard error, and the expected power."""
    own, weight = _activity(residuals, colour, steady, stft)
    weight = weight * trust[..., 0] + _TINY
    muscle = ((own * weight) @ _ALONG_CYCLE / (weight @ _ALONG_CYCLE))[..., None]
    for _ in range(2):
        expected = colour * muscle + steady
        curvature = trust / expected**2
        slope = curvature * (np.minimum(residuals, _OUTLIER * expected) - expected)
        information = curvature.sum(axis=0) + _TINY
        steady = np.maximum(steady + slope.sum(axis=0) / information, steady / 4 + _TINY)
    lever = muscle.ravel()
    step = (
        lever
        @ slope.reshape(lever.size, -1)
        / (lever**2 @ curvature.reshape(lever.size, -1) + _TINY)
    )
    colour = _below_peak(np.clip(colour + step, colour / 2, colour * 2), stft)
    return colour, steady, 0.5 / np.sqrt(information), colour * muscle + steady


def _basis(mean: np.ndarray, stft: BeatSTFT) -> np.ndarray:
    """Give the QRS changed in size, time, phase, width and tilt, shape (N_TERMS, 3, n_bins)."""
    return stft.level(qrs_terms(stft.fourier(mean[_QRS]), stft.freqs[1]))


def _fit(
    rest: np.ndarray, weights: np.ndarray, terms: np.ndarray, prior: Floats, stft: BeatSTFT
) -> tuple[Floats, Floats]:
    """Give each beat's mix of the terms, and their covariance, by expectation maximisation."""
    slow = np.searchsorted(stft.freqs, TERMS_HZ)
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
