"""The quadratic Savitzky-Golay filter with a window that changes at every sample."""

from functools import lru_cache

import numpy as np

from ..types import Floats
from .running_sums import Halves, smooth_rows
from .stages import Delay, History

__all__ = ["Halves", "VariableSavgol", "cutoffs", "empty_sums", "half_width", "parabola_weights"]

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
        self._weights = parabola_weights(max_half)
        self._sums = empty_sums(n_channels, max_half)
        self._origins = np.zeros(n_channels)
        self._count = 0

    def push(self, chunk: Floats, halves: Halves | None = None) -> Floats:
        """Smooth each sample over its half-width, from 0 to ``max_half``; None is the longest."""
        halves = (
            np.empty((len(chunk), 0), np.int32) if halves is None else self._halves.push(halves)
        )
        out = np.empty(chunk.shape)
        joined = self._signal.extend(chunk)
        smooth_rows(joined, halves, self._weights, self._count, self._sums, self._origins, out)
        self._count += chunk.shape[1]
        return out


def parabola_weights(max_half: int) -> Floats:
    """Give a and b of the weights a - b·j², shape (max_half + 1, 2) (Christov 2020, Eq. 8, 9)."""
    n = np.arange(max_half + 1.0)
    norm = (2 * n + 1) * (4 * n**2 + 4 * n - 3) / 3
    return np.column_stack([(3 * n**2 + 3 * n - 1) / norm, 5 / norm])


def empty_sums(n_channels: int, max_half: int) -> Floats:
    """Give room for the running sums of one block."""
    return np.zeros((n_channels, 3, max(_SHORTEST_BLOCK, 4 * max_half) + 2 * max_half + 1))


@lru_cache(maxsize=16)
def cutoffs(max_half: int, passes: int = 1) -> Floats:
    """Give the -3 dB frequency of each half-width up to ``max_half``, in cycles per sample.

    Where nothing is filtered it is 0.5, the Nyquist frequency.
    """
    n, lags = np.arange(max_half + 1)[:, None], np.arange(-max_half, max_half + 1)
    a, b = parabola_weights(max_half).T[:, :, None]
    taps = (a - b * lags**2) * (abs(lags) <= n)
    low, high = np.zeros(n.shape), np.minimum(0.5, 0.8 / np.maximum(n, 1))  # within the main lobe
    for _ in range(24):
        middle = (low + high) / 2
        gain = (taps * np.cos(2 * np.pi * middle * lags)).sum(axis=1, keepdims=True)
        passed = gain > 0.5 ** (0.5 / passes)
        low, high = np.where(passed, middle, low), np.where(passed, high, middle)
    return high[:, 0]
