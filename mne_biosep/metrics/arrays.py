"""The checks and the arithmetic that the measures share."""

import numpy as np
from numpy.typing import ArrayLike

from ..engine.types import Floats

Value = float | Floats


def as_signals(*arrays: ArrayLike) -> list[Floats]:
    signals = [np.asarray(array, np.float64) for array in arrays]
    shapes = [x.shape for x in signals]
    if len(set(shapes)) > 1 or not signals[0].ndim or not signals[0].size:
        raise ValueError(
            "The signals must be arrays of one shape (..., n_times), not empty, got "
            f"{' and '.join(map(str, shapes))}."
        )
    return signals


def rms(data: Floats) -> Value:
    return np.sqrt(np.mean(data**2, axis=-1))


def ratio(top: Value, bottom: Value) -> Value:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.divide(top, bottom)


def decibels(top: Value, bottom: Value) -> Value:
    with np.errstate(divide="ignore"):
        return 20 * np.log10(ratio(top, bottom))


def window_samples(window_s: float, sfreq: float, n_times: int) -> int:
    if not (sfreq > 0 and 1 <= window_s * sfreq <= n_times):
        raise ValueError(
            f"window_s={window_s} at sfreq={sfreq} Hz must span from 1 to {n_times} samples, the "
            "length of the signal. Give it in seconds."
        )
    return round(window_s * sfreq)
