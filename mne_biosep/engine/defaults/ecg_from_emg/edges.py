"""Beats that the end of a piece cuts through, as it does in every fourth short epoch.

Filters and frames see such a beat distorted, and its centre may lie outside the data. So the part
of the mean beat that would be visible is fitted to the samples themselves.
"""

import numpy as np
from scipy import ndimage

from ...recording import Channel, overlaps
from ...types import Floats, Ints, Singles
from .stft import BEFORE, Frames

_REACH_HOPS = 1.75  # on each side of an end, in which a centre is sought
_QT_HOPS = 6  # before a start, since the T wave of such a beat is still inside
_WINDOW_HOPS = 4
_STEPS_PER_HOP = 64  # about a millisecond
_SMOOTHING = 0.015  # of the window: halves the power at 35 Hz
_SIZES = (0.7, 1.4)
_EXPLAINED = 0.6  # of the window's energy, which a chance likeness to muscle does not reach


def add_cut_beats(
    heart: Singles, channel: Channel, unit: float, beat: Floats, frames: Frames, protected: Ints
) -> None:
    """Add to ``heart`` the cut beats that it leaves in ``channel``, outside ``protected`` spans.

    ``heart`` and the cycle ``beat`` are in units of ``unit``.
    """
    hop, pieces = frames.hop, channel.pieces
    width, reach = _WINDOW_HOPS * hop, round(_REACH_HOPS * hop)
    pieces = pieces[pieces[:, 1] - pieces[:, 0] >= width]
    centre, step = (BEFORE + 1) * hop, max(1, hop // _STEPS_PER_HOP)
    lags, sigma = np.arange(0, width, step), _SMOOTHING * width
    smooth = ndimage.gaussian_filter1d(beat, sigma)  # which damps the muscle's band
    sides = (pieces[:, 0], lags, _QT_HOPS * hop), (pieces[:, 1], lags - width, reach)
    for ends, window, before in sides:
        shifts, at = np.arange(-before, reach + 1, step), ends[:, None] + window
        seen = channel.data[at] / unit - heart[at]
        seen = _levelled(ndimage.gaussian_filter1d(seen, sigma / step, mode="nearest"))
        candidates = _levelled(smooth[centre + window - shifts[:, None]])
        match, energy = seen @ candidates.T, (candidates**2).sum(axis=1) + 1e-20
        sizes = np.clip(match / energy, *_SIZES)
        gains = 2 * sizes * match - sizes**2 * energy
        needed = np.repeat(_EXPLAINED * (seen**2).sum(axis=1, keepdims=True), shifts.size, axis=1)
        needed[overlaps(at[:, 0], at[:, -1], protected)] = np.inf
        if frames.cut.size:  # where a beat is known to be, any gain will do
            nearest = np.rint(np.interp(ends, frames.cut, np.arange(frames.cut.size))).astype(int)
            needed[np.abs((ends - frames.cut[nearest])[:, None] + shifts) < hop / 3] = 0
        gains[gains <= needed] = 0
        for index in np.flatnonzero(gains.any(axis=1)):
            best = gains[index].argmax()
            first = ends[index] + shifts[best] - centre
            start, stop = max(first, pieces[index, 0]), min(first + beat.size, pieces[index, 1])
            heart[start:stop] += sizes[index, best] * beat[start - first : stop - first]


def _levelled(rows: Floats) -> Floats:
    """Take out each row's level and slope, which are the baseline's."""
    ramp = np.linspace(-1, 1, rows.shape[1])
    return rows - rows.mean(axis=1, keepdims=True) - np.outer(rows @ ramp / (ramp @ ramp), ramp)
