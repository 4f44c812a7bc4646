"""Match and fit a beat in a window as long as a QRS, also when only its start has come in."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...jit import kernel, sum_kernel
from ...types import Floats, Ints, Mask
from .stft import BEFORE, TOP_HZ, BeatSTFT, lagrange
from .template import TERMS_HZ, Template

_QRS_HALF_S = 0.096
_SLOWEST_HZ = 4.0  # below this lie the baseline and the T wave
_MATCH_HZ = 60.0
_VARIABILITY = 0.01  # of a QRS's mean power: beats differ this much however quiet the muscle is
_SIZE_SPREAD = 0.25  # of a beat's size, with breathing and posture
_SMALLEST, _LARGEST = 0.4, 2.0  # less is a P or a T wave, and more is something else
_UNUSUAL = 4.0  # standard deviations from which a beat's size is taken as measured
_NOISE_ALLOWED = 3.0  # times the misfit that noise gives on average
_TEMPER = 0.7  # muscle has heavier tails than Gaussian noise, so a match counts this much
_MISSIZED = 2.0  # the most log likelihood ratio of a match that is too small or too large
_FREEDOM = 4.0  # a wave that is only roughly like the beat counts as in Student's distribution
_WARY = 0.03  # in the place of the next, while something else is known to recur
_UNLIKE = 0.3  # share of its energy by which a beat may differ from its class


class FilterBank(NamedTuple):
    """Templates in the cosines of the window. The first axis is the row."""

    #: The mean beat at each age, shape (n_rows, n_ages, n_matched).
    waves: Floats
    #: The muscle's spectrum, and all other power before a QRS and in it, (n_rows, n_cosines).
    colour: Floats
    early: Floats
    steady: Floats


class MatchedFilter:
    """``size`` samples, in which a QRS is tried at ``ages``: samples from its centre to the end.

    The ages are ``lag`` samples apart, from ``n_ahead`` lags before the QRS comes to ``n_lags``
    after ``ages[middle]``, at which it lies in the middle. Cosines suit a window that ends
    abruptly, and the muscle's power in each is nearly independent of that in the others.
    """

    def __init__(self, stft: BeatSTFT, lag: int, n_ahead: int, n_lags: int) -> None:
        half = round(stft.count(_QRS_HALF_S) / lag)
        self._stft, self.size, self.middle = stft, 2 * half * lag, n_ahead + half
        self.ages = lag * np.arange(-n_ahead, half + n_lags + 3)
        freqs = np.arange(self.size) * stft.rate / (2 * self.size)
        orders = np.flatnonzero((freqs >= _SLOWEST_HZ) & (freqs < TOP_HZ))
        self._freqs, times = freqs[orders], (np.arange(self.size) + 0.5) / self.size
        cosines = np.cos(np.pi * np.outer(orders, times)) * np.sqrt(2 / self.size)
        ramp = (times - 0.5) / np.linalg.norm(times - 0.5)
        self._basis = cosines - np.outer(cosines @ ramp, ramp)  # blind to a drifting baseline
        self._matched, self._fitted, self._fast = np.searchsorted(
            self._freqs, [_MATCH_HZ, TERMS_HZ, stft.fast_hz]
        ).tolist()

    def blank(self, n_rows: int) -> FilterBank:
        """Give the bank of rows without ECG."""
        waves = np.zeros((n_rows, self.ages.size, self._matched))
        return FilterBank(waves, *np.ones((3, n_rows, self._freqs.size)))

    def prepare(self, template: Template) -> FilterBank:
        """Give one row of a bank."""
        starts = self._stft.centre + self.ages
        windows = sliding_window_view(np.pad(template.waveform, (self.size, 0)), self.size)
        waves = windows[starts] @ self._basis[: self._matched].T
        most, before = template.change[BEFORE:].max(axis=0), template.change[: BEFORE - 1].max(0)
        tables = template.colour, template.floor + before, template.floor + most
        return FilterBank(waves, *(np.interp(self._freqs, self._stft.freqs, one) for one in tables))

    def clarity(self, weights: Floats, rows: Ints, bank: FilterBank) -> Floats:
        """Give the energy of a QRS over the noise in each row."""
        return np.vecdot(bank.waves[rows, self.middle] ** 2, weights)

    def match(
        self, spectra: Floats, weights: Floats, rows: Ints, bank: FilterBank, scores: Floats
    ) -> None:
        """Write two log likelihood ratios of a beat at each age into ``scores``.

        The first allows for waves that are neither beat nor noise. The second is Gaussian, and so
        a parabola around its peak.
        """
        _match(spectra, weights, rows, bank.waves, scores)

    def fit(
        self,
        data: Floats,
        age: float,
        templates: Template,
        bank: FilterBank,
        cautious: bool,
        wary: bool,
    ) -> tuple[Floats, Mask]:
        """Give each row's cycle, and whether it is like its template.

        A QRS that is unlike it fades out, or if ``cautious`` gets the template as it is.
        If ``wary``, a little is enough for that.
        """
        stft = self._stft
        cycles, alike = templates.waveform.copy(), np.zeros(len(data), bool)
        places = stft.centre + round(age) - self.size, stft.qrs.start, self._fitted, self._fast
        tables = templates.terms, bank.colour, bank.steady, self._basis
        _fit(
            data,
            *tables,
            *places,
            lagrange(age - round(age), 2),
            cautious,
            _WARY if wary else _UNLIKE,
            cycles,
            alike,
        )
        return cycles, alike

    def analyse(
        self,
        data: Floats,
        rest: Floats,
        rows: Ints,
        bank: FilterBank,
        holds_ecg: Mask,
        past_t: bool,
    ) -> tuple[Floats, Floats]:
        """Give the cosines, and their inverse variances, which are zero in a useless row.

        ``rest`` is ``data`` without the earlier beats, whose T wave it may hold unless ``past_t``.
        """
        spectra, weights = np.zeros((2, rows.size, self._matched))
        sizes = self._fast, 2 * self.size // 3, self.middle  # a shorter gap may leave the QRS
        _analyse(data, rest, rows, self._basis, *bank, holds_ecg, *sizes, past_t, spectra, weights)
        return spectra, weights


@sum_kernel
def _project(basis: Floats, first: int, signal: Floats, out: Floats) -> None:
    """Give the first cosines of a window that holds ``signal`` from sample ``first`` on."""
    start, last = np.uint64(first), out.size - 1  # an unsigned index lets the loop be vectorised
    for k in range(0, out.size, 4):  # four sums at once keep the processor busy
        second, third, fourth = min(k + 1, last), min(k + 2, last), min(k + 3, last)
        a = b = c = d = 0.0
        for at in range(signal.size):
            value, column = signal[at], start + np.uint64(at)
            a, b = a + basis[k, column] * value, b + basis[second, column] * value
            c, d = c + basis[third, column] * value, d + basis[fourth, column] * value
        out[k], out[second], out[third], out[fourth] = a, b, c, d


@kernel
def _correlate(signal: Floats, taps: Floats, out: Floats) -> None:
    for at in range(out.size):
        out[at] = 0
    for tap in range(taps.size):
        source, weight = signal[tap:], taps[tap]
        for at in range(out.size):
            out[at] += weight * source[at]


@sum_kernel
def _activity(spectrum: Floats, colour: Floats, fast: int) -> float:
    total = 0.0
    for k in range(fast, spectrum.size):
        total += spectrum[k] ** 2 / colour[k]
    return total / (spectrum.size - fast)


@kernel
def _analyse(
    data: Floats,
    rest: Floats,
    rows: Ints,
    basis: Floats,
    waves: Floats,
    colour: Floats,
    early: Floats,
    steady: Floats,
    holds_ecg: Mask,
    fast: int,
    flat: int,
    middle: int,
    past_t: bool,
    spectra: Floats,
    weights: Floats,
) -> None:
    spectrum, n_matched = np.empty(basis.shape[0]), spectra.shape[1]
    for index in range(rows.size):
        row, equal, usable = rows[index], 1, holds_ecg[rows[index]]
        for at in range(1, data.shape[1]):
            equal = equal + 1 if data[index, at] == data[index, at - 1] else 1
            usable &= equal < flat
        if not usable:
            continue
        _project(basis, flat - flat, rest[index], spectrum)
        muscle, seen, qrs = _activity(spectrum, colour[row], fast), 0.0, 1e-100
        for k in range(n_matched):
            seen, qrs = seen + spectrum[k] ** 2, qrs + waves[row, middle, k] ** 2
        # A QRS varies far more than a P wave, which can be seen while the window holds no more.
        arrived = np.sqrt(min(seen / qrs, 1.0)) if past_t else 1.0
        for k in range(n_matched):
            heart = arrived * (steady[row, k] + _VARIABILITY * qrs / n_matched)
            noise = colour[row, k] * muscle + heart + (1 - arrived) * early[row, k]
            spectra[index, k], weights[index, k] = spectrum[k], 1 / noise


@sum_kernel
def _match(spectra: Floats, weights: Floats, rows: Ints, waves: Floats, scores: Floats) -> None:
    prior, total, allowed = _SIZE_SPREAD**-2, 0.0, 1e-9
    for index in range(rows.size):
        for k in range(spectra.shape[1]):
            total += _TEMPER * weights[index, k] * spectra[index, k] ** 2
            allowed += _NOISE_ALLOWED * _TEMPER * (weights[index, k] > 0)
    for age in range(waves.shape[1]):
        match = energy = 0.0
        for index in range(rows.size):
            wave, seen, weight = waves[rows[index], age], spectra[index], weights[index]
            for k in range(wave.size):
                match += weight[k] * wave[k] * seen[k]
                energy += weight[k] * wave[k] * wave[k]
        match, energy = _TEMPER * match, _TEMPER * energy
        gain = ((match + prior) ** 2 / (energy + prior) - prior - np.log1p(energy / prior)) / 2
        scores[1, age] = gain
        misfit = total - 2 * gain
        if not _SMALLEST * energy < match < _LARGEST * energy:
            gain = min(match - energy / 2, _MISSIZED)
        if gain < 0:
            gain /= max(1.0, total / allowed)
        elif misfit > allowed:
            gain = min(gain, _FREEDOM * np.log1p(2 * gain / (misfit - allowed)))
        scores[0, age] = gain


@kernel
def _fit(
    data: Floats,
    terms: Floats,
    colour: Floats,
    steady: Floats,
    basis: Floats,
    first: int,
    qrs: int,
    n_fitted: int,
    fast: int,
    taps: Floats,
    cautious: bool,
    unlike: float,
    cycles: Floats,
    alike: Mask,
) -> None:
    """Fit in ``cycles``, of which the window starts at ``first`` and the terms at ``qrs``."""
    n_terms, span, size = terms.shape[1], terms.shape[2], data.shape[1]
    start, stop, zero = max(qrs, first), min(qrs + span, first + size), first - first
    window, moved, rest = np.empty(size), np.empty(span), np.empty(basis.shape[0])
    weights, usual = np.empty(n_fitted), np.empty(n_fitted)
    design, normal = np.empty((n_terms + 1, n_fitted)), np.empty((n_terms, n_terms + 1))
    for row in range(data.shape[0]):
        cycle = cycles[row]
        if cycle[qrs + span // 2] == 0:
            continue
        target = cycle[qrs:]  # only the QRS is steep enough to show a fraction of a sample
        _correlate(cycle[qrs - taps.size // 2 :], taps, moved)
        for at in range(span):
            target[at] = moved[at]
        seen = cycle[first : first + size]
        for at in range(size):
            window[at] = data[row, at] - data[row, 0] - seen[at]
        _project(basis, zero, window, rest)
        _project(basis, zero, seen, usual)
        muscle, energy, misfit, change = _activity(rest, colour[row], fast), 1e-12, 0.0, 0.0
        for k in range(n_fitted):
            weights[k] = 1 / (colour[row, k] * muscle + steady[row, k] + 1e-100)
            energy += weights[k] * usual[k] ** 2
            misfit += weights[k] * rest[k] ** 2
            change += weights[k] * usual[k] * rest[k]
        change, allowed = change / energy, _UNLIKE * energy + _NOISE_ALLOWED * n_fitted
        alike[row] = misfit < allowed
        # After an electrode has moved or come off, all waves are scaled.
        unusual = change**2 > _UNUSUAL**2 * (1 / energy + _VARIABILITY)
        scaled = unusual and (
            misfit - change**2 * energy < allowed or (change < 0 and not cautious)
        )
        change = max(change, -1.0) if scaled else 0.0
        for term in range(n_terms):
            _project(basis, start - first, terms[row, term, start - qrs : stop - qrs], design[term])
        for k in range(n_fitted):
            design[n_terms, k] = rest[k] - change * usual[k]
        _regress(design, weights, normal)
        # What is unlike the template is an odd beat, or another wave that lies on the beat.
        allowed += (unlike - _UNLIKE) * energy
        trust = 1.0 if scaled or misfit < allowed else (allowed / misfit) ** 2
        gain = (1 + change) * (1.0 if cautious else trust)
        for at in range(cycle.size):
            cycle[at] *= gain
        for term in range(n_terms):
            amount = trust * min(1 + change, 1.0) * normal[term, n_terms]
            for at in range(span):
                target[at] += amount * terms[row, term, at]


@sum_kernel
def _regress(design: Floats, weights: Floats, normal: Floats) -> None:
    """Fit the last row by the others, each with a prior of 1, into ``normal[:, -1]``."""
    size = normal.shape[0]
    for i in range(size):
        for j in range(i, size + 1):
            total = 1.0 if i == j else 0.0
            for k in range(weights.size):
                total += weights[k] * design[i, k] * design[j, k]
            normal[i, j] = total
    for i in range(size):
        for below in range(i + 1, size):
            factor = normal[i, below] / normal[i, i]
            for j in range(below, size + 1):
                normal[below, j] -= factor * normal[i, j]
    for i in range(size - 1, -1, -1):
        for j in range(i + 1, size):
            normal[i, size] -= normal[i, j] * normal[j, size]
        normal[i, size] /= normal[i, i]
