"""Values of a regularly sampled channel between its samples.

Rates such as 148.148 and 1925.926 Hz are in no simple ratio, and signals start a fraction of a
sample apart, so each value is interpolated at its own exact time.
"""

import numpy as np

from neo_io.convert.source import Samples

# Samples of the slower rate after which neither the spline nor the low-pass feels an edge.
MARGIN = 100

_SPLINE_ORDER = 5
_LOWPASS_ORDER = 8
_LOWPASS_SHARE_OF_NYQUIST = 0.8
# Anything slower is a level or an envelope, which must not overshoot, and not a waveform.
_MIN_WAVEFORM_HZ = 100.0


def resample(
    values: Samples, positions: Samples, old_sfreq: float, new_sfreq: float, ch_type: str
) -> Samples:
    """Evaluate `values` at the fractional indices `positions`, which are `new_sfreq` apart.

    The first and last values are held for one sample period; further out the result is NaN, as
    it is beside a missing value.
    """
    step, last = old_sfreq / new_sfreq, len(values) - 1
    slack = max(step, 1.0)
    inside = (positions >= -slack) & (positions <= last + 1 + slack)
    known = np.isfinite(values)
    result = np.full(len(positions), np.nan)
    if not known.any() or not inside.any():
        return result
    at, index = positions[inside].clip(0, last), np.arange(len(values))
    if ch_type == "stim":
        result[inside] = _codes(values, at, step)
        return result
    if not known.all():
        values = np.interp(index, index[known], values[known])
    if step > 1:
        values = _lowpass(values, step)
    if ch_type == "misc" or old_sfreq < _MIN_WAVEFORM_HZ or last < _SPLINE_ORDER:
        found = np.interp(at, index, values)
    else:
        from scipy.ndimage import map_coordinates

        found = map_coordinates(values, [at], order=_SPLINE_ORDER, mode="mirror")
    if not known.all():
        found[np.interp(at, index, ~known) > 1e-6] = np.nan
    result[inside] = found
    return result


def place_codes(codes: Samples, at: Samples, start: int, n_times: int, *, held: bool) -> Samples:
    """Return samples from `start` on, with each code at the sample nearest its position `at`.

    It lasts for that one sample, or if `held` up to the next code.
    """
    order = np.argsort(at, kind="stable")
    places, wanted = np.rint(at[order]), np.arange(start, start + n_times)
    latest = np.searchsorted(places, wanted, "right") - 1
    is_set = latest >= 0 if held else places[latest] == wanted
    return np.where(is_set, codes[order][latest], np.nan if held else 0.0)


def _codes(values: Samples, at: Samples, step: float) -> Samples:
    """Of the codes up to the next position take one that is new, so that no short pulse is lost."""
    starts = (at + 1e-6).astype(int)
    spanned = values[: starts[-1] + max(1, round(step))]
    highest, lowest = np.fmax.reduceat(spanned, starts), np.fmin.reduceat(spanned, starts)
    return np.where(highest == values[np.maximum(starts - 1, 0)], lowest, highest)


def _lowpass(values: Samples, step: float) -> Samples:
    from scipy.signal import butter, sosfiltfilt

    sos = butter(_LOWPASS_ORDER, _LOWPASS_SHARE_OF_NYQUIST / step, output="sos")
    return sosfiltfilt(sos, values, padlen=min(len(values) - 1, round(MARGIN * step)))
