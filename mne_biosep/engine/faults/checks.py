"""Faults of a whole channel that no method can mend: flat, rectified, or in the wrong unit."""

from dataclasses import dataclass

import numpy as np

from ..recording import Channel
from ..types import Floats

_IN_VOLTS = ("emg", "ecg", "eeg", "eog", "seeg", "ecog", "dbs")
# The peaks of a biopotential lie between these. A wrong unit is off by 1000 or more.
_SMALLEST_V = 2e-7
_LARGEST_V = 0.05
_MOST_SAMPLES = 200_000  # for quantiles
_N_PROBES, _LEAST_PROBES = 2001, 100  # samples that tell whether a channel is rectified
_EMG_SWING_S = 0.0025  # a quarter period of 100 Hz: raw EMG changes as much in it as it ever does
# Change within one swing over that within ten. It is 0.1 for a smooth curve, and near 1 for EMG.
_SMOOTH = 0.2


@dataclass(frozen=True, eq=False)
class Faults:
    """What is wrong with one channel."""

    is_flat: bool
    is_rectified: bool
    implausible_peak_v: float | None


def find_faults(channel: Channel, sfreq: float) -> Faults:
    """Look at a channel as it was before cleaning."""
    values = channel.data[channel.trusted()]
    if not values.size or values.min() == values.max():
        return Faults(bool(values.size), False, None)
    some = values[:: values.size // _MOST_SAMPLES + 1]
    is_rectified = channel.kind == "emg" and looks_rectified(values, sfreq)
    peak = float(np.quantile(np.abs(some - np.median(some)), 0.999))
    is_plausible = channel.kind not in _IN_VOLTS or not peak or _SMALLEST_V < peak < _LARGEST_V
    return Faults(False, is_rectified, None if is_plausible else peak)


def looks_rectified(data: Floats, sfreq: float) -> bool:
    """Tell rectified EMG and its envelope from raw EMG, also on an offset, at a fixed small cost.

    Rectified values start at zero and trail off above it. An envelope is positive and smooth.
    """
    lag = max(1, round(_EMG_SWING_S * sfreq))
    n_starts = data.size - 10 * lag
    if n_starts < _LEAST_PROBES:
        return False
    at = np.linspace(0, n_starts - 1, min(n_starts, _N_PROBES)).astype(np.int64)
    probes = data[at + np.array([[0], [lag], [10 * lag]])]
    now, soon, later = probes[:, np.isfinite(probes).all(axis=0) & (probes[0] != 0)]  # 0 pads gaps
    if now.size < _LEAST_PROBES:
        return False
    # A step of the baseline is one-sided too, but only in the one quarter that holds it.
    if _is_one_sided(now) and sum(map(_is_one_sided, np.array_split(now, 4))) >= 2:
        return True
    low, high = np.quantile(now, [0.05, 0.95])
    # A low-pass filter rings below zero after a burst, so a few values may be negative.
    if low < 0 or high < 1.5 * low:
        return False
    return bool(np.median(np.abs(soon - now)) < _SMOOTH * np.median(np.abs(later - now)))


def _is_one_sided(values: Floats) -> bool:
    lowest, low, middle, high = np.quantile(values, [0.001, 0.05, 0.5, 0.95], method="lower")
    return bool(lowest >= -0.02 * high and high - middle > 1.5 * (middle - low) and high > 3 * low)
