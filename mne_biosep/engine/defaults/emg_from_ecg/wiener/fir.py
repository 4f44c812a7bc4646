"""Gaussian smoothing and fractional delays, both as sums of eight-tap FIR filters."""

from functools import lru_cache

import numpy as np

from ....jit import sum_kernel
from ....types import Floats, Ints, Singles

_TAPS = 8  # few enough to stay in registers
_FRACTIONS = 512  # of a sample, to which a delay is rounded
_AWAY = np.arange(_TAPS) - 3 - np.arange(_FRACTIONS)[:, None] / _FRACTIONS
_LANCZOS = (np.sinc(_AWAY) * np.sinc(_AWAY / 4)).astype(np.float32)
_LANCZOS /= _LANCZOS.sum(axis=1, keepdims=True)


def smooth(values: Singles, sigma: float) -> Singles:
    """Blur along the last axis with a Gaussian of ``sigma`` samples. Beyond the ends is 0."""
    half, taps = _gaussian(sigma)
    rows, size = values.reshape(-1, values.shape[-1]), values.shape[-1]
    padded, out = np.zeros(size + taps.size, np.float32), np.zeros(rows.shape, np.float32)
    offsets = np.arange(0, taps.size, _TAPS)
    for row, target in zip(rows, out, strict=True):
        padded[half : half + size] = row
        _accumulate(padded, offsets, taps, target, 0 * offsets, size)
    return out.reshape(values.shape)


def cut(signal: Singles, starts: Floats, size: int) -> Singles:
    """Give ``size`` samples of ``signal`` from each fractional start on."""
    firsts, taps = _delay(starts, signal.size - size)
    out = np.zeros((starts.size, size), np.float32)
    _accumulate(signal, firsts, taps, out.ravel(), np.arange(starts.size) * size, size)
    return out


def add(windows: Singles, starts: Floats, signal: Singles) -> None:
    """Add each window to ``signal``, where :func:`cut` would take it from."""
    count, size = windows.shape
    firsts, taps = _delay(starts, signal.size - size)
    padded = np.zeros((count, size + 2 * _TAPS), np.float32)
    padded[:, _TAPS - 1 : _TAPS - 1 + size] = windows
    rows = np.arange(count) * padded.shape[1]
    _accumulate(padded.ravel(), rows, taps[:, ::-1].copy(), signal, firsts, size + _TAPS - 1)


@lru_cache(64)
def _gaussian(sigma: float) -> tuple[int, Singles]:
    half = int(2.5 * sigma + 0.5)
    bell = np.exp(-0.5 * (np.arange(-half, half + 1) / sigma) ** 2)
    taps = np.pad(bell / bell.sum(), (0, -bell.size % _TAPS))
    return half, taps.astype(np.float32).reshape(-1, _TAPS)


def _delay(starts: Floats, last: int) -> tuple[Ints, Singles]:
    """Give the first sample and the weights of an interpolation at each start up to ``last``."""
    whole, fraction = np.divmod(np.rint(starts * _FRACTIONS).astype(np.int64), _FRACTIONS)
    return np.maximum(np.minimum(whole - 3, last - _TAPS), 0), _LANCZOS[fraction]


@sum_kernel
def _accumulate(
    source: Singles, reads: Ints, taps: Singles, target: Singles, writes: Ints, size: int
) -> None:
    """For each row of ``taps``, filter a stretch of ``source`` and add it to one of ``target``."""
    for row in range(reads.size):
        old, new, weights = source[reads[row] :], target[writes[row] :], taps[row]
        for at in range(size):
            total = new[at]
            for tap in range(_TAPS):
                total += weights[tap] * old[at + tap]
            new[at] = total
