"""Faults of the input that no method can mend: flat, clipped, rectified, or in the wrong unit."""

from dataclasses import dataclass

import numpy as np

from ..recording import Channel, join_spans, runs
from ..types import Floats, Ints, Mask

_IN_VOLTS = ("emg", "ecg", "eeg", "eog", "seeg", "ecog", "dbs")
# The peaks of a biopotential lie between these. A wrong unit is off by 1000 or more.
_SMALLEST_V = 2e-7
_LARGEST_V = 0.05
_FLAT_S = 0.5  # even a coarse converter's last bit flickers sooner
_CLIP_BAND = 1e-3  # share of the range within which a sample is at the limit
_CLIP_PILE = 8.0  # density at the limit over that just inside it; a natural tail thins out
_INSIDE_BAND = 0.02
_LEAST_CLIPPED = 10  # samples
_CLIP_MARGIN_S = 0.05  # filters spread the damage this far
_MOST_SAMPLES = 200_000  # for quantiles
_N_PROBES, _LEAST_PROBES = 2001, 100  # samples that tell whether a channel is rectified
_EMG_SWING_S = 0.0025  # a quarter period of 100 Hz: raw EMG changes as much in it as it ever does
# Change within one swing over that within ten. It is 0.1 for a smooth curve, and near 1 for EMG.
_SMOOTH = 0.2


@dataclass(frozen=True, eq=False)
class Faults:
    """What is wrong with one channel. ``spans`` are ``[start, stop)`` by reason."""

    is_flat: bool
    is_rectified: bool
    implausible_peak_v: float | None
    spans: dict[str, Ints]


def find_faults(channel: Channel, sfreq: float) -> Faults:
    """Look at a channel as it was before cleaning."""
    data, trusted = channel.data, channel.trusted()
    values = data[trusted]
    if not values.size or values.min() == values.max():
        return Faults(bool(values.size), False, None, {})
    some = values[:: values.size // _MOST_SAMPLES + 1]
    flat = runs(trusted[1:] & trusted[:-1] & (data[1:] == data[:-1])) + np.array([0, 1])
    flat = flat[np.diff(flat)[:, 0] >= _FLAT_S * sfreq]
    for start, stop in flat.tolist():
        trusted[start:stop] = False
    is_rectified = channel.kind == "emg" and looks_rectified(values, sfreq)
    clipped = _piled_up(data, trusted)
    if not is_rectified:
        clipped |= _piled_up(-data, trusted)
    margin = round(_CLIP_MARGIN_S * sfreq)
    clipped_spans = join_spans(np.clip(runs(clipped) + np.array([-margin, margin]), 0, data.size))
    peak = float(np.quantile(np.abs(some - np.median(some)), 0.999))
    is_plausible = channel.kind not in _IN_VOLTS or not peak or _SMALLEST_V < peak < _LARGEST_V
    spans = {"flat": flat, "clipped": clipped_spans}
    return Faults(False, is_rectified, None if is_plausible else peak, spans)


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


def _piled_up(data: Floats, trusted: Mask) -> Mask:
    """Mark the samples at the upper limit, if more lie there than a tail would have."""
    values = data[trusted]
    if not values.size:
        return np.zeros_like(trusted)
    top, span = values.max(), np.ptp(values)
    at_limit = trusted & (data >= top - _CLIP_BAND * span)
    count = np.count_nonzero(at_limit)
    below = values[values < top - _CLIP_BAND * span]
    # With a coarse converter the next level down can lie outside the band.
    edge = min(top - _INSIDE_BAND * span, below.max(initial=-np.inf))
    inside = np.count_nonzero(below >= edge)
    bands = max(1.0, min(_INSIDE_BAND / _CLIP_BAND, np.unique(below[below >= edge]).size))
    return at_limit & (count >= max(_LEAST_CLIPPED, _CLIP_PILE * inside / bands))
