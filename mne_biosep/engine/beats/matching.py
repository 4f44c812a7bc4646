"""A matched filter whose QRS template is learned from the data, in either polarity."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from ..jit import sum_kernel
from ..types import Floats, Ints, Singles
from . import rhythm
from .averaging import fitted_waves
from .filter_bank import QRS_HALF_S, Clock, FilteredSignal, excerpts, reweigh

_SEEDS = 48  # strong peaks among which the commonest shape is sought
SHIFT_S = 0.08  # how far a peak of energy can lie from where a template fits
_ALIKE = 0.8  # correlation
_ROUNDS = 3
CLEAR = 6.0  # standard deviations from which a single wave can be timed and classed
SAMPLE_S = 0.05  # the bands hold one independent value in about this time
_BEAT_SPREAD = 0.25  # of a beat's size, with breathing and posture
_WAVE_SPREAD = 0.13  # of how much P and T waves resemble the QRS
_SURE = 14.0  # no single match outweighs the rhythm by more than this log likelihood
_GOOD = 3.0  # log likelihood of a match that chance gives only now and then
_RARE = 2.0  # log odds against a beat of another class than the commonest
_SHARPNESS = (0.3, 1.0, 1.0)  # of each band in the size of a peak: T waves fill the slowest
_WAVES_S = (0.36, 0.22)  # how far the QRS can lie before a T wave, and after a P wave
_WAVE_SIZE = 0.25  # of a P or T wave, relative to its QRS
_ODD_SIZE = 0.15  # smallest beat of another shape, relative to the usual one
_ODD_ENERGY = 4.0  # power over the noise's that muscle seldom reaches


@dataclass(frozen=True, eq=False)
class Train:
    """Beats at the rate of the bands, and how well each matches ``template``.

    ``sizes`` are relative to the template, ``strengths`` in standard deviations of the noise.
    ``events`` are the beats together with the plain peaks that the rhythm left out.
    """

    times: Floats
    sizes: Singles
    strengths: Floats
    events: Floats
    template: Singles
    filtered: Sequence[FilteredSignal]


def learn(filtered: Sequence[FilteredSignal], clock: Clock) -> Train | None:
    """Find the commonest strong shape and its train of beats, be it a heart's or not."""
    search = Search(filtered, clock)
    template, train = search.seed(), None
    times = matched = np.empty(0)
    for turn in range(_ROUNDS):
        if template is None or not template.any():
            return None
        if turn == 1:
            filtered = [reweigh(one, fitted_waves(one, matched, clock)) for one in filtered]
            search = Search(filtered, clock)
        train = search.follow(template[None], times)
        if turn and train.times.size == times.size and np.allclose(train.times, times, 0, 0.5):
            break
        times = train.times
        matched = times[train.sizes > 0.5]
        template = average(filtered, matched, clock) if matched.size else None
    return train


def commonest(filtered: Sequence[FilteredSignal], times: Floats, clock: Clock) -> Singles:
    """Average those of the peaks at ``times`` that are most alike."""
    peaks = np.rint(times[:: -(-times.size // _SEEDS)]).astype(np.int64)
    shift, half = clock.count(SHIFT_S), clock.count(QRS_HALF_S)
    cut, weights = excerpts(filtered, peaks, half + shift, learning=True)
    moved = sliding_window_view(cut * np.sqrt(weights)[..., None], 2 * half + 1, axis=-1)
    moved = moved.transpose(2, 0, 1, 3).reshape(2 * shift + 1, peaks.size, -1)
    moved = moved / (np.linalg.norm(moved, axis=-1, keepdims=True) + 1e-15)
    likeness = moved @ moved[shift].T  # shift, peak, model
    best = likeness.max(axis=0)
    model = (np.maximum(best, 0) ** 4).sum(axis=0).argmax()
    alike = best[:, model] >= min(_ALIKE, np.quantile(best[:, model], 0.75))
    return average(filtered, (peaks + likeness[:, :, model].argmax(axis=0) - shift)[alike], clock)


def average(filtered: Sequence[FilteredSignal], times: Floats, clock: Clock) -> Singles:
    """Give the weighted mean QRS at ``times``, centred on its energy."""
    half = clock.count(QRS_HALF_S)
    centres, lags = np.rint(times).astype(np.int64), np.arange(-half, half + 1)
    for _ in range(2):
        cut, weights = excerpts(filtered, centres, half, learning=True)
        power = np.einsum("krl,krl->kr", cut, cut) / lags.size
        # An artefact far larger than the usual beat counts for no more than one beat.
        weights = weights / (1 + weights * np.maximum(power - 2 * np.median(power, axis=0), 0))
        total = weights.sum(axis=0) + 1e-20
        mean = np.einsum("kr,krl->rl", weights, cut) / total[:, None]
        energy = total @ mean**2
        offset = round(float(energy @ lags / (energy.sum() + 1e-20)))
        if not offset:
            break
        centres = centres + offset
    above_error = 1 - 1 / np.maximum(total * (mean**2).mean(axis=1), 1)
    taper = np.minimum(1, 3 * (1 - np.abs(lags) / (half + 1)))
    return (mean * above_error[:, None] * taper).astype(np.float32)


class Search:
    """The bands of a few channels, pooled."""

    def __init__(self, filtered: Sequence[FilteredSignal], clock: Clock) -> None:
        self._filtered, self._clock = filtered, clock
        self._half, self._block = clock.count(QRS_HALF_S), filtered[0].block
        self._sample = clock.count(SAMPLE_S)
        self._pieces = max((one.pieces for one in filtered), key=lambda p: np.diff(p).sum())
        self._weights = np.concatenate([one.weights for one in filtered])

    def _energy(self, shares: Floats) -> Singles:
        """Give the power over the noise's, summed over a QRS and over the rows by ``shares``."""
        total = np.zeros(self._filtered[0].bands.shape[1], np.float32)
        for one, share in zip(self._filtered, shares.reshape(len(self._filtered), -1), strict=True):
            total += share.astype(np.float32) @ (one.weighted() * one.bands)
        return self._smooth(total)

    def seed(self) -> Singles | None:
        """Average the strong peaks that are most alike."""
        energy = self._energy(np.ones(len(self._weights)))
        energy *= np.repeat(np.max([one.trusted for one in self._filtered], axis=0), self._block)
        reach = max(1, int(self._clock.rr[1] / 2))
        peaks = np.flatnonzero((energy == ndimage.maximum_filter1d(energy, reach)) & (energy > 0))
        if not peaks.size:
            return None
        peaks = peaks[energy[peaks] >= np.quantile(energy[peaks], 0.4 if peaks.size > 8 else 0)]
        return commonest(self._filtered, peaks.astype(float), self._clock)

    def follow(self, templates: Singles, earlier: Floats) -> Train:
        """Match each of ``templates``, the commonest first, everywhere, and choose the beats."""
        row_energy = (templates[0] ** 2).sum(axis=1)
        clarity = (row_energy * self._weights.mean(axis=1)).reshape(-1, 3).sum(axis=1)
        clarity /= clarity.sum() + 1e-20
        power, largest = self._peak_power(clarity)
        peaks, times, scores = self._odd_beats(row_energy.reshape(-1, 3), clarity)
        found = [(peaks, times, np.minimum(scores, _not_a_wave(power[peaks], largest[peaks])))]
        for label, template in reversed(list(enumerate(templates))):
            size, variance = self._match(template)
            peaks, times, scores = self._candidates(size, variance)
            own = clarity @ (template[1::3] ** 2).sum(axis=1) / self._half
            beside = _not_a_wave(power[peaks], np.minimum(largest[peaks], own))
            found.append((peaks, times, np.minimum(scores - _RARE * (label > 0), beside)))
        peaks, times, scores = (np.concatenate(column) for column in zip(*found, strict=True))
        scores[~self._weights[:, peaks // self._block].any(axis=0)] = -np.inf
        good = np.flatnonzero(scores > _GOOD)
        order = np.argsort(times, kind="stable")
        order = order[scores[order] > -3]
        chosen = order[
            rhythm.choose(times[order], scores[order], self._pieces, self._clock.rr, earlier)
        ]
        at = peaks[chosen]
        strengths = size[at] / np.sqrt(variance[at])
        rank = np.zeros(size.size)
        np.maximum.at(rank, peaks[good], scores[good])
        rank[at] = np.inf
        highest = ndimage.maximum_filter1d(rank, 2 * self._clock.count(SHIFT_S) + 1)
        events = np.unique(times[np.r_[chosen, good[scores[good] == highest[peaks[good]]]]])
        return Train(times[chosen], size[at], strengths, events, templates[0], self._filtered)

    def occurrences(self, template: Singles, least_size: float, least_strength: float) -> Floats:
        """Give every time at which ``template`` matches, whatever the rhythm."""
        size, variance = self._match(template)
        peaks = _peaks(size, self._half)
        peaks = peaks[
            size[peaks] > np.maximum(least_size, least_strength * np.sqrt(variance[peaks]))
        ]
        return peaks + vertex(size[peaks - 1], size[peaks], size[peaks + 1])

    def _match(self, template: Singles) -> tuple[Singles, Singles]:
        """Give the size that ``template`` would have at each sample, and its variance."""
        match = np.zeros(self._filtered[0].bands.shape[1], np.float32)
        for one, rows in zip(self._filtered, np.split(template, len(self._filtered)), strict=True):
            _correlate(one.weighted(), rows, match)
        expected = np.repeat((template**2).sum(axis=1) @ self._weights, self._block)
        expected = ndimage.uniform_filter1d(expected, self._block | 1).clip(1e-6)
        return match / expected, self._sample / expected

    def _candidates(self, size: Singles, variance: Singles) -> tuple[Ints, Floats, Floats]:
        """Give the peaks of a match, their exact times and their scores."""
        peaks = _peaks(size, self._sample)
        times = peaks + vertex(size[peaks - 1], size[peaks], size[peaks + 1])
        return peaks, times, _log_ratio(size[peaks].astype(float), variance[peaks].astype(float))

    def _odd_beats(self, energies: Singles, clarity: Singles) -> tuple[Ints, Floats, Floats]:
        """Give the peaks of energy, whatever their shape, with scores below a good match's.

        Each must stand above the noise, and be of a beat's size.
        """
        shares = np.outer(clarity, _SHARPNESS).astype(np.float32)
        power, noise = self._power(shares)
        peaks = _peaks(power, self._half)
        own = np.maximum(power - noise, 1e-20)[peaks]
        usual = (shares * energies).sum() + 1e-20
        significance = self._energy(np.outer(clarity, np.full(3, 1 / 3)))[peaks]
        scores = (
            6 * np.log(significance / _ODD_ENERGY + 1e-9),
            4 * np.log(1.5 * self._half * own / usual / _ODD_SIZE**2),
        )
        return (
            peaks,
            peaks.astype(float),
            np.minimum(np.min(scores, axis=0), 0.8 * _SURE).astype(float),
        )

    def _peak_power(self, clarity: Singles) -> tuple[Singles, Singles]:
        """Give the power in the middle band, and the most that a QRS near each sample has."""
        power, noise = self._power(np.outer(clarity, [0, 1, 0]).astype(np.float32))
        before, after = (self._clock.count(seconds) for seconds in _WAVES_S)
        return power, ndimage.maximum_filter1d(
            power - _ODD_ENERGY * noise, before + after + 1, origin=(before - after) // 2
        )

    def _power(self, shares: Singles) -> tuple[Singles, Singles]:
        """Give the power over a QRS and that of the noise, summed over the rows by ``shares``."""
        power = sum(share @ one.bands**2 for share, one in zip(shares, self._filtered, strict=True))
        noise = shares.ravel() @ (1 / np.where(self._weights > 0, self._weights, np.inf))
        return self._smooth(np.asarray(power)), np.repeat(noise, self._block)

    def _smooth(self, values: Singles) -> Singles:
        return ndimage.uniform_filter1d(ndimage.uniform_filter1d(values, self._half | 1), 5)


def _not_a_wave(power: Singles, of_qrs: Singles) -> Floats:
    """Score peaks against being the P or T wave of a far stronger QRS."""
    return 6 * np.log(np.abs(power) / np.maximum(of_qrs, 1e-20) / _WAVE_SIZE**2 + 1e-9, dtype=float)


def _log_ratio(size: Floats, variance: Floats) -> Floats:
    """Weigh a beat of about size 1 against none, given the variance of the measured size."""
    beat, none = variance + _BEAT_SPREAD**2, variance + _WAVE_SPREAD**2
    capped = np.minimum(size, 1.3)
    ratio = (capped**2 / none - (capped - 1) ** 2 / beat - np.log(beat / none)) / 2
    return np.where(ratio > 0, _SURE * np.tanh(ratio / _SURE) + 0.1 * ratio, ratio)


def _peaks(values: Singles, reach: int) -> Ints:
    top = (values == ndimage.maximum_filter1d(values, 2 * reach + 1)) & (values > 1e-6)
    return np.flatnonzero(top[1:-1]) + 1


def vertex(before: Singles, top: Singles, after: Singles) -> Floats:
    """Give the offset of the top of a parabola through three values."""
    offset = (after - before) / np.maximum(2 * (2 * top - before - after), 1e-20)
    return np.clip(offset, -1, 1).astype(float)


@sum_kernel
def _correlate(rows: Singles, template: Singles, out: Singles) -> None:
    """Add the correlation of each row with its template to ``out``, a cache-sized run at a time."""
    half = template.shape[1] // 2
    for first in range(0, out.size, 2048):
        for row in range(rows.shape[0]):
            for tap in range(template.shape[1]):
                start, stop = max(first, half - tap), min(first + 2048, out.size + half - tap)
                source, target = rows[row, start + tap - half :], out[start:]
                value = template[row, tap]
                for index in range(min(stop, out.size) - start):
                    target[index] += value * source[index]
