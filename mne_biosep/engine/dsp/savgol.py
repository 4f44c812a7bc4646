"""The quadratic Savitzky-Golay filter with a window that changes at every sample."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ..jit import kernel
from ..types import Floats
from .stages import Delay, History

#: Half-widths n of windows of 2n + 1 samples. Below 2 a parabola passes through every sample.
Halves = NDArray[np.int32]

_SHORTEST_BLOCK = 384  # outputs per restart of the sums; their rounding grows with its cube
_NO_HALVES = np.empty((0, 0), np.int32)


def half_width(window_s: float, sfreq: float) -> int:
    """Give the n of the window of 2n + 1 samples that spans ``window_s``."""
    return round(window_s * sfreq / 2)


class VariableSavgol:
    """A stage whose cost does not depend on the window.

    The fit at the centre follows from running sums of x, k·x and k²·x. They are restarted at fixed
    sample counts, from the signal's value there, so that neither an offset nor an artefact long
    past costs precision.
    """

    def __init__(self, n_channels: int, max_half: int) -> None:
        self.delay = max_half
        self._signal = History(2 * max_half)
        self._halves = Delay(max_half)
        self._weights = _weights(max_half)
        block = max(_SHORTEST_BLOCK, 4 * max_half)
        self._sums = np.zeros((n_channels, 3, block + 2 * max_half + 1))
        self._origins = np.zeros(n_channels)
        self._count = 0

    def push(self, chunk: Floats, halves: Halves | None = None) -> Floats:
        """Smooth each sample over its half-width, from 0 to ``max_half``; None is the longest."""
        halves = _NO_HALVES if halves is None else self._halves.push(halves)
        out = np.empty(chunk.shape)
        joined = self._signal.extend(chunk)
        _smooth(joined, halves, self._weights, self._count, self._sums, self._origins, out)
        self._count += chunk.shape[1]
        return out


def _weights(max_half: int) -> Floats:
    """Give a and b of the weights a - b·j², shape (max_half + 1, 2) (Christov 2020, Eq. 8, 9)."""
    n = np.arange(max_half + 1.0)
    norm = (2 * n + 1) * (4 * n**2 + 4 * n - 3) / 3
    return np.column_stack([(3 * n**2 + 3 * n - 1) / norm, 5 / norm])


@kernel
def _smooth(
    joined: Floats,
    halves: Halves,
    weights: Floats,
    count: int,
    sums: Floats,
    origins: Floats,
    out: Floats,
) -> None:
    n_times, reach = out.shape[1], weights.shape[0] - 1
    block = sums.shape[2] - 2 * reach - 1
    for channel in range(out.shape[0]):
        start = 0
        while start < n_times:
            phase = (count + start) % block
            stop = min(n_times, start + block - phase)
            known = 2 * reach
            if phase == 0:
                origins[channel], known = joined[channel, start], 0
            new = joined[channel, start + known : stop + 2 * reach]
            _accumulate(new, origins[channel], phase + known, sums[channel])
            x, row = joined[channel, start + reach :], out[channel, start:stop]
            origin = origins[channel]
            if halves.size:
                half = halves[channel, start:stop]
                _fit_each(x, half, weights, origin, phase + reach, sums[channel], row)
            else:
                _fit_all(x, weights, origin, phase + reach, sums[channel], row)
            start = stop


@kernel
def _accumulate(x: Floats, origin: float, first: int, sums: Floats) -> None:
    """Go on with the three sums from position ``first`` of the block."""
    s0, s1, s2 = sums[0, first], sums[1, first], sums[2, first]
    sums0, sums1, sums2 = sums[0, first + 1 :], sums[1, first + 1 :], sums[2, first + 1 :]
    k = float(first)
    for i in range(x.size):
        value = x[i] - origin
        moment = k * value
        s0 += value
        s1 += moment
        s2 += k * moment
        sums0[i], sums1[i], sums2[i] = s0, s1, s2
        k += 1.0


@kernel
def _fit(sums: Floats, k: int, n: int | np.int64, a: float, b: float) -> float:
    """Give the sum over j from -n to n of (a - b·j²) times the sample at k + j."""
    low, high = np.uint64(k - n), np.uint64(k + n + 1)  # unsigned: no check for negative indices
    s0 = sums[0, high] - sums[0, low]
    s1 = sums[1, high] - sums[1, low]
    s2 = sums[2, high] - sums[2, low]
    return a * s0 - b * (s2 + k * (k * s0 - 2.0 * s1))


@kernel
def _fit_each(
    x: Floats, halves: Halves, weights: Floats, origin: float, first: int, sums: Floats, out: Floats
) -> None:
    longest = np.uint64(weights.shape[0] - 1)
    for i in range(out.size):
        n = min(np.uint64(halves[i]), longest)
        fitted = origin + _fit(sums, first + i, np.int64(n), weights[n, 0], weights[n, 1])
        out[i] = fitted if halves[i] >= 2 else x[i]


@kernel
def _fit_all(
    x: Floats, weights: Floats, origin: float, first: int, sums: Floats, out: Floats
) -> None:
    n = weights.shape[0] - 1
    a, b = weights[n, 0], weights[n, 1]
    for i in range(out.size):
        out[i] = origin + _fit(sums, first + i, n, a, b) if n >= 2 else x[i]


@lru_cache(maxsize=16)
def cutoffs(max_half: int, passes: int = 1) -> Floats:
    """Give the -3 dB frequency of each half-width up to ``max_half``, in cycles per sample.

    Where nothing is filtered it is 0.5, the Nyquist frequency.
    """
    n, lags = np.arange(max_half + 1)[:, None], np.arange(-max_half, max_half + 1)
    a, b = _weights(max_half).T[:, :, None]
    taps = (a - b * lags**2) * (abs(lags) <= n)
    low, high = np.zeros(n.shape), np.minimum(0.5, 0.8 / np.maximum(n, 1))  # within the main lobe
    for _ in range(24):
        middle = (low + high) / 2
        gain = (taps * np.cos(2 * np.pi * middle * lags)).sum(axis=1, keepdims=True)
        passed = gain > 0.5 ** (0.5 / passes)
        low, high = np.where(passed, middle, low), np.where(passed, high, middle)
    return high[:, 0]
