"""Weighted smoothing of a slow series whose memory is chosen from the data.

The series is a level whose slope wanders at random. How much it wanders, its agility, sets the
memory. Each candidate is scored by how well a Kalman filter predicts the frames it has not seen.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from ...jit import kernel, sum_kernel
from ...powerline.demodulation import Frames, Phasors, divide
from ...types import Floats, Ints, Mask

# The share of a slope that is left one frame later: trends last for some ten seconds.
_SLOPE_KEPT = 1 - 1 / 300
# Bandwidths in radians per frame at the mean weight. The widest serve frames of little weight.
_AGILITIES = np.concatenate([[0.0], np.geomspace(1e-3, 0.6, 13), [2.0, 8.0]]) ** 4
# What needs more bandwidth than this (1.3 Hz) for most of this many blocks is no passing event of
# the mains, but a rhythm beside it.
_WIDEST = 0.25
_LASTING_BLOCKS = 5
_N, _N_ROWS = _AGILITIES.size, 10
# Where each quantity of the candidates' filters begins, after their agilities.
_RE, _IM, _SLOPE_RE, _SLOPE_IM, _P00, _P01, _P11, _COST, _PRODUCT = range(_N, _N_ROWS * _N, _N)
# Logarithms are slow, so one is taken of a product, if after this many frames it could underflow.
_FRAMES_PER_LOG, _SMALLEST_PRODUCT = 16, 1e-30
# The memory may change after this many frames, if that gains this much log-likelihood.
_BLOCK_FRAMES = 128
_SWITCH_COST = 10.0
# Variance of a level that nothing is known about, in units of the mean noise.
_UNKNOWN = 1e8


class Jumps(NamedTuple):
    """What speaks for a jump of the level just before each frame."""

    chi_square: Floats
    squared_size: Floats

    def above(self, size: float) -> Floats:
        """Give the chi-square, or zero where the jump would be smaller than ``size``."""
        return self.chi_square * (self.squared_size > size**2)


def span_means(values: NDArray, weights: Floats, frames: Frames) -> tuple[NDArray, Floats]:
    """Give the weighted mean and the total weight of each span."""
    totals = np.add.reduceat(weights, frames.bounds[:-1])
    return divide(np.add.reduceat(values * weights, frames.bounds[:-1]), totals), totals


def pooled(means: NDArray, totals: Floats) -> NDArray:
    """Draw the means of spans together as far as noise explains their differences."""
    if np.count_nonzero(totals) < 2:
        return means
    share = totals / totals.sum()
    centre, parts = share @ means, 1 + np.iscomplexobj(means)
    excess = totals @ abs(means - centre) ** 2 / parts - (np.count_nonzero(totals) - 1)
    spread = max(excess, 0) / max(totals @ (1 - share), 1e-12 * totals.sum())
    return centre + (means - centre) * spread * totals / (1 + spread * totals)


def smooth(values: NDArray, weights: Floats, frames: Frames, *, pool: bool = True) -> NDArray:
    """Smooth a real or complex series within each span.

    With ``pool``, spans share their mean as far as they agree on it.
    """
    series = _Series(values, weights, frames)
    means = pooled(series.means, series.totals) if pool else series.means
    level = np.repeat(means, np.diff(frames.bounds))
    return level + series.smoothed()[0] if series.agilities.any() else level


def smooth_with_jumps(values: Phasors, weights: Floats, frames: Frames) -> tuple[Phasors, Jumps]:
    """Smooth each span on its own, and tell where its level seems to jump."""
    series = _Series(values, weights, frames)
    estimate, jumps = series.smoothed()
    return estimate + np.repeat(series.means, np.diff(frames.bounds)), jumps


class _Series:
    """A series less the mean of each span, in units of its noise, and each block's agility."""

    def __init__(self, values: NDArray, weights: Floats, frames: Frames) -> None:
        self.means, self.totals = span_means(values, weights, frames)
        self._is_complex, self._starts = np.iscomplexobj(values), frames.place == 0
        self._scale = float(self.totals.sum()) / values.size or 1.0
        centred = values - np.repeat(self.means, np.diff(frames.bounds))
        centred *= np.sqrt(self._scale)
        self._values, self._weights = np.asarray(centred, complex), weights * (1 / self._scale)
        costs, state = np.zeros((-(-values.size // _BLOCK_FRAMES), _N)), np.zeros(_N_ROWS * _N)
        state[:_N], state[_PRODUCT:] = _AGILITIES, 1
        _score(self._values, self._weights, self._starts, 1.0 + self._is_complex, state, costs)
        self.agilities = _choose(costs, self._weights)

    def smoothed(self) -> tuple[NDArray, Jumps]:
        """Give the series in its own units; this can be done once."""
        values, notes = self._values, np.empty((2, self._values.size))
        _smooth(values, self._weights, self._starts, self.agilities, np.empty_like(values), notes)
        estimate = (values if self._is_complex else values.real) * self._scale**-0.5
        return estimate, Jumps(notes[0], notes[1] / self._scale)


def _choose(costs: Floats, weights: Floats) -> Floats:
    """Give the agility of each block."""
    path = np.empty(len(costs), np.int64)
    _trace_path(costs.copy(), path)
    if path.any():
        # The noisy frames of a block hold most of the signal, so their bandwidth is what counts.
        edges = np.arange(0, weights.size, _BLOCK_FRAMES)
        counts, noise = (
            np.add.reduceat(x, edges) for x in (1.0 * (weights > 0), divide(1, weights))
        )
        wide = np.outer(divide(counts, noise), _AGILITIES) > _WIDEST**4
        chosen = 1.0 * wide[np.arange(path.size), path]
        lasting = uniform_filter1d(chosen, _LASTING_BLOCKS, mode="mirror") > 0.5
        _trace_path(np.where(wide & lasting[:, None], np.inf, costs), path)
    return _AGILITIES[path]


@kernel
def _trace_path(costs: Floats, path: Ints) -> None:
    """Choose the candidate of each block, paying for each change (Viterbi)."""
    n_blocks, n_candidates = costs.shape
    for block in range(n_blocks):
        path[block] = 0
        for j in range(n_candidates):
            if block:
                switched = costs[block - 1, path[block - 1]] + _SWITCH_COST
                costs[block, j] += min(costs[block - 1, j], switched)
            if costs[block, j] < costs[block, path[block]]:
                path[block] = j
    for block in range(n_blocks - 2, -1, -1):
        if costs[block, path[block + 1]] <= costs[block, path[block]] + _SWITCH_COST:
            path[block] = path[block + 1]


@sum_kernel
def _score(
    values: Phasors, weights: Floats, starts: Mask, parts: float, s: Floats, costs: Floats
) -> None:
    """Give the negative log-likelihood of each agility in each block.

    ``starts`` marks the first frame of each span.
    The filters share the flat array ``s``, whose fixed offsets let them run in vector registers.
    """
    for k in range(values.size):
        weight, re, im = weights[k], values[k].real, values[k].imag
        if starts[k]:
            for j in range(_N):
                s[_RE + j] = s[_IM + j] = s[_SLOPE_RE + j] = s[_SLOPE_IM + j] = s[_P01 + j] = 0.0
                s[_P00 + j] = _UNKNOWN
                s[_P11 + j] = s[j] / (1 - _SLOPE_KEPT * _SLOPE_KEPT)
        for j in range(s.size // _N_ROWS):
            p00, p01 = s[_P00 + j], s[_P01 + j]
            left = 1 / (1 + weight * p00)
            gain, error_re, error_im = weight * left, re - s[_RE + j], im - s[_IM + j]
            s[_COST + j] += gain * (error_re * error_re + error_im * error_im)
            s[_PRODUCT + j] *= left
            slope_re = s[_SLOPE_RE + j] + gain * p01 * error_re
            slope_im = s[_SLOPE_IM + j] + gain * p01 * error_im
            s[_RE + j] += gain * p00 * error_re + slope_re
            s[_IM + j] += gain * p00 * error_im + slope_im
            s[_SLOPE_RE + j], s[_SLOPE_IM + j] = _SLOPE_KEPT * slope_re, _SLOPE_KEPT * slope_im
            p11 = s[_P11 + j] - gain * p01 * p01
            s[_P00 + j] = (p00 + 2 * p01) * left + p11
            s[_P01 + j] = _SLOPE_KEPT * (p01 * left + p11)
            s[_P11 + j] = _SLOPE_KEPT * _SLOPE_KEPT * p11 + s[j]
        if k % _FRAMES_PER_LOG == _FRAMES_PER_LOG - 1 or k == values.size - 1:
            is_last = k % _BLOCK_FRAMES == _BLOCK_FRAMES - 1 or k == values.size - 1
            for j in range(_N):
                if not is_last and s[_PRODUCT + j] > _SMALLEST_PRODUCT:
                    continue
                cost = s[_COST + j] - parts * np.log(s[_PRODUCT + j])
                costs[k // _BLOCK_FRAMES, j] += cost / 2
                s[_COST + j], s[_PRODUCT + j] = 0.0, 1.0


@kernel
def _smooth(
    values: Phasors,
    weights: Floats,
    starts: Mask,
    agilities: Floats,
    errors: Phasors,
    notes: Floats,
) -> None:
    """Replace ``values`` by the smoothed level (de Jong's recursion).

    ``notes`` holds covariances on the way forward, and the fields of :class:`Jumps` in the end.
    """
    level = slope = 0j
    p00 = p01 = p11 = 0.0
    for k in range(values.size):
        agility = agilities[k // _BLOCK_FRAMES]
        if starts[k]:
            level = slope = 0j
            p00, p01, p11 = _UNKNOWN, 0.0, agility / (1 - _SLOPE_KEPT * _SLOPE_KEPT)
        left = 1 / (1 + weights[k] * p00)
        errors[k] = (values[k] - level) * (weights[k] * left)
        values[k], notes[0, k], notes[1, k] = level, p00, p01
        slope += p01 * errors[k]
        level += p00 * errors[k] + slope
        slope *= _SLOPE_KEPT
        p11 -= weights[k] * left * p01 * p01
        p00, p01 = (p00 + 2 * p01) * left + p11, _SLOPE_KEPT * (p01 * left + p11)
        p11 = _SLOPE_KEPT * _SLOPE_KEPT * p11 + agility
    r0 = r1 = 0j
    n00 = n01 = n11 = 0.0
    for k in range(values.size - 1, -1, -1):
        p00, p01 = notes[0, k], notes[1, k]
        left = 1 / (1 + weights[k] * p00)
        pull = weights[k] * left * p01
        r1 = r0 + _SLOPE_KEPT * r1
        r0 = errors[k] + left * r0 - pull * r1
        n11 = n00 + _SLOPE_KEPT * (2 * n01 + _SLOPE_KEPT * n11)
        n01 = n00 + _SLOPE_KEPT * n01
        n00 = left * (weights[k] + left * n00 - 2 * pull * n01) + pull * pull * n11
        n01 = left * n01 - pull * n11
        values[k] += p00 * r0 + p01 * r1
        doubt = 1 / n00 if n00 > 0 and not starts[k] else 0.0
        notes[0, k] = (r0.real * r0.real + r0.imag * r0.imag) * doubt
        notes[1, k] = notes[0, k] * doubt
        if starts[k]:
            r0 = r1 = 0j
            n00 = n01 = n11 = 0.0
