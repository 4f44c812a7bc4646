"""Sudden changes of the mains, placed to the sample."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter1d

from ..types import Floats, Ints
from .frames import Frames, Phasors, line_fitter
from .orders import plain_orders

#: Chi-square above which a jump is no accident, even among the frames of an hour.
SURE_JUMP = 30.0
# The mains on either side is fitted over twice this many hops, as far from the step as it is
# uncertain: first by a few frames, then by one.
_FIT_HOPS = 4
_DOUBT_HOPS = (5, 2)
_WHITENING_ORDER = 4
# Higher harmonics are too weak to help.
_N_ORDERS = 7


def find_steps(data: Floats, frames: Frames, jumps: Floats, fundamental: float) -> Ints:
    """Give the first sample after each step that ``jumps`` shows in mains of that frequency."""
    peaks = (jumps > SURE_JUMP) & (jumps == maximum_filter1d(jumps, 8 * _FIT_HOPS + 1))
    hop, steps, cycles = frames.hop, [], fundamental * plain_orders(fundamental)[:_N_ORDERS]
    if not peaks.any():
        return np.empty(0, np.int64)
    offsets = np.arange(2 * (2 * _FIT_HOPS + max(_DOUBT_HOPS)) * hop)
    waves = np.exp(2j * np.pi * np.outer(offsets, cycles))
    fitters: dict[int, Floats] = {}
    for frame in np.flatnonzero(peaks):
        start, stop = frames.spans[frames.owner[frame]]
        step = frames.centres[frame] - hop // 2
        for doubt_hops in _DOUBT_HOPS:
            room = min(step - start, stop - step) // hop
            half = min(_FIT_HOPS, room // 3) * hop
            if half == 0:
                break
            if half not in fitters:
                fitters[half] = line_fitter(half, cycles)
            reach = 2 * half + min(doubt_hops * hop, room * hop - 2 * half)
            step += (
                _split(data[step - reach : step + reach], fitters[half], waves[: 2 * reach]) - reach
            )
        if min(step - start, stop - step) >= 2 * hop:
            steps.append(step)
    found = np.unique(np.array(steps, np.int64))
    return found[np.diff(found, prepend=-2 * hop) >= 2 * hop]


def _split(data: Floats, fitter: Floats, waves: Phasors) -> int:
    """Give the sample at which the mains of the start best gives way to that of the end."""
    n_fit, order = len(fitter), _WHITENING_ORDER
    data = data - data.mean()
    early = (data[:n_fit] @ fitter).view(np.complex128) / waves[n_fit // 2]
    late = (data[-n_fit:] @ fitter).view(np.complex128) / waves[data.size - n_fit // 2]
    before, after = (sliding_window_view(data - (waves @ c).real, order + 1) for c in (early, late))
    # Whitening keeps the large slow waves of the signal from deciding.
    sure = np.vstack([before[: n_fit - order], after[order - n_fit :]])
    taps = np.append(-np.linalg.lstsq(sure[:, :-1], sure[:, -1], rcond=1e-6)[0], 1)
    error_before, error_after = before @ taps, after @ taps
    # Row i ends at sample i + order. The rows that straddle a split hold some of each side.
    splits = np.arange(max(n_fit, order), data.size - max(n_fit, order))
    cost = np.cumsum(np.append(0, error_before**2))[splits - order]
    cost -= np.cumsum(np.append(0, error_after**2))[splits]
    for n_before in range(1, order + 1):
        rows = splits - n_before
        mixed = before[rows, :n_before] @ taps[:n_before] + after[rows, n_before:] @ taps[n_before:]
        cost += mixed**2
    return int(splits[cost.argmin()]) if splits.size else data.size // 2
