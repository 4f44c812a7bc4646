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
        self._sums = np.zeros((n_channels, 3 * (block + 2 * max_half + 1)))
        self._origins = np.zeros(n_channels)
        self._count = 0

    def push(self, chunk: Floats, halves: Halves | None = None) -> Floats:
        """Smooth each sample over its half-width, from 0 to ``max_half``; None is the longest."""
        if halves is None:
            halves = np.full(chunk.shape, self.delay, np.int32)
        else:
            halves = self._halves.push(halves)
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
    block = sums.shape[1] // 3 - 2 * reach - 1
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
            centres, row = joined[channel, start + reach :], out[channel, start:stop]
            half, origin = halves[channel, start:stop], origins[channel]
            _fit(centres, half, weights, origin, phase + reach, sums[channel], row)
            start = stop


@kernel
def _accumulate(x: Floats, origin: float, first: int, sums: Floats) -> None:
    """Go on with the three sums, which lie interleaved, from position ``first`` of the block."""
    s0, s1, s2 = sums[3 * first], sums[3 * first + 1], sums[3 * first + 2]
    ahead, k = sums[3 * first + 3 :], float(first)
    for i in range(x.size):
        value = x[i] - origin
        s0 += value
        s1 += k * value
        s2 += k * k * value
        ahead[3 * i], ahead[3 * i + 1], ahead[3 * i + 2] = s0, s1, s2
        k += 1.0


@kernel
def _fit(
    x: Floats, halves: Halves, weights: Floats, origin: float, first: int, sums: Floats, out: Floats
) -> None:
    one, two = np.uint64(1), np.uint64(2)  # unsigned indices spare the check for negative ones
    for i in range(out.size):
        n, k = min(halves[i], weights.shape[0] - 1), first + i
        if n < 2:
            out[i] = x[i]
            continue
        low, high = np.uint64(3 * (k - n)), np.uint64(3 * (k + n + 1))
        s0 = sums[high] - sums[low]
        s1 = sums[high + one] - sums[low + one]
        s2 = sums[high + two] - sums[low + two]
        out[i] = origin + weights[n, 0] * s0 - weights[n, 1] * (s2 + k * (k * s0 - 2.0 * s1))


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
