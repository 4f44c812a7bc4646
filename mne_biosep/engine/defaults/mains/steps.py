"""Sudden changes of the mains, placed to the sample."""

from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter1d

from ...powerline.demodulation import Frames, Phasors, line_fitter
from ...powerline.harmonics import plain_orders
from ...types import Floats, Ints

# Chi-square from which a jump is worth a look at the samples.
_LIKELY_JUMP = 20.0
# The mains on either side is fitted over twice this many hops, as far from the step as it is
# uncertain: first by a few frames, then by one.
_FIT_HOPS = 4
_DOUBT_HOPS = (5, 2)
_WHITENING_ORDER = 4
# Whitening lifts no band from below this share of the power: the fitted mains is not that exact.
_WHITENING_FLOOR = 1e-3
# Higher harmonics are too weak to help.
_N_ORDERS = 7


def find_steps(data: Floats, frames: Frames, jumps: Floats, fundamental: float) -> Ints:
    """Give the first sample after each step that ``jumps`` shows in mains of that frequency."""
    peaks = (jumps > _LIKELY_JUMP) & (jumps == maximum_filter1d(jumps, 8 * _FIT_HOPS + 1))
    if not peaks.any():
        return np.empty(0, np.int64)
    hop, cycles = frames.hop, fundamental * plain_orders(fundamental)[:_N_ORDERS]
    offsets = np.arange(2 * (2 * _FIT_HOPS + max(_DOUBT_HOPS)) * hop)
    waves = np.exp(2j * np.pi * np.outer(offsets, cycles))
    fitter = cache(lambda half: line_fitter(half, cycles))
    steps = []
    for frame in np.flatnonzero(peaks):
        start, stop = frames.spans[frames.owner[frame]].tolist()
        step, sudden = int(frames.centres[frame]) - hop // 2, False
        for doubt_hops in _DOUBT_HOPS:
            room = min(step - start, stop - step) // hop
            half = min(_FIT_HOPS, room // 3) * hop
            if half == 0:
                break
            reach = min(2 * half + doubt_hops * hop, room * hop)
            at, sudden = _split(data[step - reach : step + reach], fitter(half), waves[: 2 * reach])
            step += at - reach
        if sudden:
            steps.append(step)
    found = np.unique(np.array(steps, np.int64))
    return found[np.diff(found, prepend=-2 * hop) >= 2 * hop]


def _split(data: Floats, fitter: Floats, waves: Phasors) -> tuple[int, bool]:
    """Give the sample at which the mains of the start best gives way to that of the end.

    Also says whether that fits better than a gradual change.
    """
    n_fit, order = len(fitter), _WHITENING_ORDER
    data = data - data.mean()
    early = (data[:n_fit] @ fitter).view(np.complex128) / waves[n_fit // 2]
    late = (data[-n_fit:] @ fitter).view(np.complex128) / waves[-n_fit // 2]
    before, after = data - (waves @ early).real, data - (waves @ late).real
    # Whitening keeps the large slow waves of the signal from deciding.
    sure = np.vstack([sliding_window_view(x, order + 1) for x in (before[:n_fit], after[-n_fit:])])
    gram = sure.T @ sure
    gram += np.eye(order + 1) * (_WHITENING_FLOOR * gram[0, 0] + np.finfo(float).tiny)
    taps = np.append(-np.linalg.solve(gram[:-1, :-1], gram[:-1, -1]), 1)
    # Error i comes from samples i to i + order. Those that straddle a split hold some of each side.
    old, new = np.correlate(before, taps), np.correlate(after, taps)
    splits = np.arange(n_fit, data.size - n_fit)
    cost = np.cumsum(old**2)[splits - order - 1] + new @ new - np.cumsum(new**2)[splits - 1]
    for n_before in range(1, order + 1):
        rows = splits - n_before
        cost += (new[rows] + np.correlate(before - after, taps[:n_before])[rows]) ** 2
    share = np.clip((np.arange(old.size) - n_fit / 2) / (data.size - n_fit), 0, 1)
    gradual = old + share * (new - old)
    return int(splits[cost.argmin()]), bool(cost.min() < gradual @ gradual)
