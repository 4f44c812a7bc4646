"""Sudden changes of the mains, placed to the sample."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d

from ...powerline.demodulation import Frames, line_fitter
from ...powerline.harmonics import plain_orders
from ...types import Floats, Ints, Mask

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
    hop, cycles = frames.hop, fundamental * plain_orders(fundamental)[:_N_ORDERS]
    starts, stops = frames.spans[frames.owner[peaks]].T
    steps, sudden = frames.centres[peaks] - hop // 2, np.zeros(starts.size, bool)
    for doubt_hops in _DOUBT_HOPS:
        rooms = np.minimum(steps - starts, stops - steps) // hop
        rooms = np.minimum(rooms, max(3 * _FIT_HOPS, 2 * _FIT_HOPS + doubt_hops))
        for room in np.unique(rooms[rooms >= 3]).tolist():
            half, alike = min(_FIT_HOPS, room // 3) * hop, rooms == room
            reach = min(2 * half + doubt_hops * hop, room * hop)
            around = sliding_window_view(data, 2 * reach)[steps[alike] - reach]
            at, sudden[alike] = _split(around, half, cycles)
            steps[alike] += at - reach
    found = np.unique(steps[sudden])
    return found[np.diff(found, prepend=-2 * hop) >= 2 * hop]


def _split(data: Floats, half: int, cycles: NDArray) -> tuple[Ints, Mask]:
    """Give the sample at which the mains of each row's start best gives way to that of its end.

    Also says whether that fits better than a gradual change.
    """
    fitter, n_fit, order, size = (
        line_fitter(half, cycles),
        2 * half,
        _WHITENING_ORDER,
        data.shape[1],
    )
    data = data - data.mean(axis=1, keepdims=True)
    waves = np.exp(-2j * np.pi * np.outer(np.arange(size), cycles))
    early = (data[:, :n_fit] @ fitter).view(np.complex128) * waves[half]
    late = (data[:, -n_fit:] @ fitter).view(np.complex128) * waves[-half]
    before, after = (data - x.view(np.float64) @ waves.view(np.float64).T for x in (early, late))
    # Whitening keeps the large slow waves of the signal from deciding.
    sides = before[:, :n_fit], after[:, -n_fit:]
    sure = np.hstack([sliding_window_view(x, order + 1, axis=1) for x in sides])
    gram = sure.swapaxes(1, 2) @ sure
    gram += np.eye(order + 1) * (_WHITENING_FLOOR * gram[:, :1, :1] + np.finfo(float).tiny)
    taps = -np.linalg.solve(gram[:, :-1, :-1], gram[:, :-1, -1:])
    # Error i comes from samples i to i + order. Those that straddle a split hold some of each side.
    old, new = before[:, order:].copy(), after[:, order:].copy()
    for k in range(order):
        old += taps[:, k] * before[:, k : k - order]
        new += taps[:, k] * after[:, k : k - order]
    cost = np.cumsum(old**2, axis=1)[:, n_fit - order - 1 : size - n_fit - order - 1]
    cost += np.cumsum(new[:, ::-1] ** 2, axis=1)[:, ::-1][:, n_fit : size - n_fit]
    apart, mixed = before - after, new.copy()
    for k in range(order):
        mixed += taps[:, k] * apart[:, k : k - order]
        cost += mixed[:, n_fit - k - 1 : size - n_fit - k - 1] ** 2
    share = np.clip((np.arange(size - order) - half) / (size - n_fit), 0, 1)
    gradual = np.sum((old + share * (new - old)) ** 2, axis=1)
    return n_fit + cost.argmin(axis=1), cost.min(axis=1) < gradual
