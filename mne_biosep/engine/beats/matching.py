"""A matched filter whose QRS template is learned from the data, in either polarity."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..jit import sum_kernel
from ..types import Floats, Ints
from . import rhythm
from .evidence import QRS_HALF_S, Clock, Evidence, Singles, excerpts

_SEEDS = 48  # strong peaks among which the commonest shape is sought
_SEED_SHIFT_S = 0.04
_ROUNDS = 3
_SAMPLE_S = 0.05  # the bands hold one independent value in about this time
_BEAT_SPREAD = 0.25  # of a beat's size, with breathing and posture
_WAVE_SPREAD = 0.13  # of how much P and T waves resemble the QRS
_SURE = 14.0  # no single match outweighs the rhythm by more than this log likelihood
_ODD_SIZE = 0.25  # smallest beat of another shape, relative to the usual one
_ODD_ENERGY = 7.0  # power over the noise's that muscle seldom reaches


@dataclass(frozen=True, eq=False)
class Train:
    """Beats at the rate of the evidence, and how well each matches ``template``.

    ``sizes`` are relative to the template, ``strengths`` in standard deviations of the noise,
    ``scores`` log likelihood ratios. ``spare`` counts the good matches that the rhythm left out.
    """

    times: Floats
    sizes: Floats
    strengths: Floats
    scores: Floats
    spare: int
    template: Singles


def learn(evidence: Sequence[Evidence], clock: Clock) -> Train | None:
    """Find the commonest strong shape and its train of beats, be it a heart's or not."""
    search = Search(evidence, clock)
    template, times, train = search.seed(), np.empty(0), None
    for _ in range(_ROUNDS):
        if template is None or not template.any():
            return None
        train = search.follow(template, times)
        times = train.times
        template = search.average(times[train.sizes > 0.5])
    return train


class Search:
    """The evidence of a few channels, pooled."""

    def __init__(self, evidence: Sequence[Evidence], clock: Clock) -> None:
        self._evidence, self._clock = evidence, clock
        self._half, self._block = clock.count(QRS_HALF_S), evidence[0].block
        self._sample = clock.count(_SAMPLE_S)
        self._pieces = max((one.pieces for one in evidence), key=lambda p: np.diff(p).sum())
        self._weights = np.concatenate([one.weights for one in evidence])

    def _energy(self, shares: Floats) -> Singles:
        """Give the power over the noise's, summed over a QRS and over the rows by ``shares``."""
        total = np.zeros(self._evidence[0].bands.shape[1], np.float32)
        for one, share in zip(self._evidence, shares.reshape(len(self._evidence), -1), strict=True):
            total += share.astype(np.float32) @ (one.weighted() * one.bands)
        return ndimage.uniform_filter1d(ndimage.uniform_filter1d(total, self._half | 1), 5)

    def seed(self) -> Singles | None:
        """Average the strong peaks that are most alike."""
        energy = self._energy(np.ones(len(self._weights)))
        energy *= np.repeat(np.max([one.trusted for one in self._evidence], axis=0), self._block)
        reach = max(1, int(self._clock.rr[1] / 2))
        peaks = np.flatnonzero((energy == ndimage.maximum_filter1d(energy, reach)) & (energy > 0))
        if not peaks.size:
            return None
        peaks = peaks[energy[peaks] >= np.quantile(energy[peaks], 0.4 if peaks.size > 8 else 0)]
        peaks = peaks[:: -(-peaks.size // _SEEDS)]
        shift, width = self._clock.count(_SEED_SHIFT_S), 2 * self._half + 1
        cut, weights = excerpts(self._evidence, peaks, self._half + shift, learning=True)
        cut *= np.sqrt(weights)[..., None]
        moved = np.array(
            [cut[..., k : k + width].reshape(peaks.size, -1) for k in range(2 * shift + 1)]
        )
        moved /= np.linalg.norm(moved, axis=-1, keepdims=True) + 1e-20
        likeness = moved @ moved[shift].T  # shift, peak, model
        best = likeness.max(axis=0)
        model = (np.maximum(best, 0) ** 4).sum(axis=0).argmax()
        alike = best[:, model] >= np.median(best[:, model])
        return self.average((peaks + likeness[:, :, model].argmax(axis=0) - shift)[alike])

    def average(self, times: Floats) -> Singles | None:
        """Give the weighted mean QRS at ``times``, centred on its energy."""
        if not times.size:
            return None
        centres, lags = np.rint(times).astype(np.int64), np.arange(-self._half, self._half + 1)
        for _ in range(2):
            cut, weights = excerpts(self._evidence, centres, self._half, learning=True)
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
        taper = np.minimum(1, 3 * (1 - np.abs(lags) / (self._half + 1)))
        return (mean * above_error[:, None] * taper).astype(np.float32)

    def follow(self, template: Singles, earlier: Floats) -> Train:
        """Match ``template`` everywhere, and choose the beats."""
        match = np.zeros(self._evidence[0].bands.shape[1], np.float32)
        for one, rows in zip(self._evidence, np.split(template, len(self._evidence)), strict=True):
            _correlate(one.weighted(), rows, match)
        row_energy = (template**2).sum(axis=1)
        expected = self._spread(row_energy @ self._weights) + 1e-9
        size = match / expected
        peaks = _peaks(size, self._sample)
        size_at, variance = size[peaks].astype(float), self._sample / expected[peaks].astype(float)
        scores = _log_ratio(size_at, variance)

        odd, odd_scores = self._odd_beats(row_energy)
        times = np.concatenate([peaks + _vertex(size, peaks), odd])
        order = np.argsort(times, kind="stable")
        all_scores = np.concatenate([scores, odd_scores])
        order = order[all_scores[order] > -3]
        chosen = order[
            rhythm.choose(times[order], all_scores[order], self._pieces, self._clock.rr, earlier)
        ]
        at = np.concatenate([peaks, odd])[chosen]
        good = peaks[(size_at > 0.7) & (scores > _SURE / 2)]
        near = np.searchsorted(at, good + self._half) - np.searchsorted(at, good - self._half)
        strengths = match[at] / np.sqrt(expected[at] * self._sample)
        return Train(
            times[chosen], size[at], strengths, all_scores[chosen], int((near == 0).sum()), template
        )

    def _odd_beats(self, row_energy: Singles) -> tuple[Ints, Floats]:
        """Give the peaks of energy, whatever their shape, with scores below a good match's."""
        n_channels = len(self._evidence)
        clarity = (row_energy * self._weights.mean(axis=1)).reshape(n_channels, -1).sum(axis=1)
        shares = np.outer(clarity / (clarity.sum() + 1e-20), [0.4, 0.4, 0.2]).ravel()
        energy = self._energy(shares)
        peaks = _peaks(energy, self._half)
        usual = (shares * row_energy) @ self._weights[:, peaks // self._block] / self._half
        size = np.sqrt(energy[peaks] / (usual + 1e-20))
        scores = np.minimum(5 * np.log(energy[peaks] / _ODD_ENERGY), 9 * np.log(size / _ODD_SIZE))
        return peaks, np.minimum(scores, 0.8 * _SURE).astype(float)

    def _spread(self, blocks: Singles) -> Singles:
        """Bring a value per block to the rate of the bands, as a mean over the QRS."""
        return ndimage.uniform_filter1d(np.repeat(blocks, self._block), self._block | 1)


def _log_ratio(size: Floats, variance: Floats) -> Floats:
    """Weigh a beat of about size 1 against none, given the variance of the measured size."""
    beat, none = variance + _BEAT_SPREAD**2, variance + _WAVE_SPREAD**2
    capped = np.minimum(size, 1.3)
    ratio = (capped**2 / none - (capped - 1) ** 2 / beat - np.log(beat / none)) / 2
    return np.where(ratio > 0, _SURE * np.tanh(ratio / _SURE) + 0.1 * ratio, ratio)


def _peaks(values: Singles, reach: int) -> Ints:
    top = (values == ndimage.maximum_filter1d(values, 2 * reach + 1)) & (values > 1e-6)
    return np.flatnonzero(top[1:-1]) + 1


def _vertex(values: Singles, peaks: Ints) -> Floats:
    """Give the offset of the parabola's top through each peak and its neighbours."""
    before, top, after = (values[peaks + k].astype(float) for k in (-1, 0, 1))
    return (after - before) / (2 * (2 * top - before - after) + 1e-20)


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
