"""The narrow lines of a spectrum, and whose they are: this grid's, the other's, or a stimulator's.

A stimulator at the rate ``r`` puts a line at every multiple of ``r``, and neighbouring ones are
about equally high. So a line at ``m * r`` is no mains if it has such neighbours off the grid.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft
from scipy.ndimage import maximum_filter1d

from ..recording import Channel
from ..types import Floats, Mask
from .harmonics import folded_orders, plain_orders
from .line_search import OFFSETS

#: The length of a segment. Pulses slower than seven a segment are sparse, and weigh nothing anyway.
SEGMENT_S = 1.0
_MOST_SEGMENTS = 32
_SHORTEST_S = 0.25
_LOBE = 3  # bins from a line at which its Hann lobe has ended
# The power of a line over that beyond its lobe: in many segments, and more by chance in one.
_PROMINENCE, _CHANCE = 2.0, 45.0
# A pulse's spectrum rises at most with the frequency, so a neighbour has at least half the height.
_NEIGHBOUR = 0.4**2
_MASKED = 0.01  # share of the power of a line beside it


def line_powers(segments: NDArray) -> Floats:
    """Give the power of the line at each bin, or 0; ``segments`` is (..., n_segments, size)."""
    size = segments.shape[-1]
    taper = np.hanning(size + 1)[:-1]
    spectra = fft.rfft((segments - segments.mean(axis=-1, keepdims=True)) * taper)
    power = spectra.real**2 + spectra.imag**2
    power = (power / (power.sum(axis=-1, keepdims=True) + 1e-300)).sum(axis=-2)  # bursts count once
    wide = np.pad(power, [(0, 0)] * (power.ndim - 1) + [(_LOBE + 1, _LOBE + 1)], "reflect")

    def around(*shifts: int) -> Floats:
        return np.add.reduce([wide[..., _LOBE + 1 + k :][..., : power.shape[-1]] for k in shifts])

    beside = around(-_LOBE - 1, -_LOBE, _LOBE, _LOBE + 1) / 4
    return around(-1, 0, 1) * (
        power > (_PROMINENCE + _CHANCE / max(segments.shape[-2], 1)) * beside
    )


def channel_lines(channel: Channel, sfreq: float) -> Floats:
    """Give :func:`line_powers` of segments from all over a channel; none if it is in scraps."""
    longest = int(np.diff(channel.pieces).max())
    size = min(round(SEGMENT_S * sfreq), longest) // 2 * 2
    if size < _SHORTEST_S * sfreq:
        return np.zeros(0)
    counts = np.maximum((np.diff(channel.pieces)[:, 0] - size) // (size // 2) + 1, 0)
    place = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    starts = np.repeat(channel.pieces[:, 0], counts) + place * (size // 2)
    rejected = np.sort(channel.rejected, axis=0)
    begun = np.searchsorted(rejected[:, 0], starts + size)
    starts = starts[begun == np.searchsorted(rejected[:, 1], starts, "right")]
    starts = starts[:: starts.size // _MOST_SEGMENTS + 1]
    return line_powers(sliding_window_view(channel.data, size)[starts])


class Combs:
    """The combs that could hold each harmonic of ``cycles`` per sample, in ``n_bins`` bins."""

    def __init__(self, cycles: float, orders: NDArray, n_bins: int) -> None:
        self._own = _bins(cycles * orders, n_bins)
        self._reach = round(cycles * n_bins / 2)  # a quarter of the harmonics' spacing
        teeth = np.arange(2, max(self._own.max() // (2 * _LOBE + 1), 2) + 1)
        rates = self._own[:, None] / teeth
        below, above = (np.rint(self._own[:, None] + k * rates).astype(int) for k in (-1, 1))
        self._pairs = np.array([below, np.where(above < n_bins, above, below)])
        self._possible = (rates > 2 * _LOBE) & ~on_grid(cycles, n_bins)[self._pairs].any(axis=0)

    def explain(self, lines: Floats) -> Mask:
        """Mark the orders that are a stimulator's, in ``lines`` of shape (..., n_bins)."""
        near = maximum_filter1d(lines, 3)
        neighbours = (near[..., self._pairs].min(axis=-3) * self._possible).max(axis=-1)
        return (neighbours > _NEIGHBOUR * near[..., self._own]) & (near[..., self._own] > 0)

    def mask(self, lines: Floats) -> Mask:
        """Mark the orders that show no line, but lie so near one that a frame would follow it."""
        shown, beside = (maximum_filter1d(lines, 2 * bins + 1) for bins in (1, self._reach))
        return (shown < _MASKED * beside)[..., self._own]


def masked_orders(lines: Floats, cycles: float) -> frozenset[int]:
    """Give the harmonics of ``cycles`` per sample that :meth:`Combs.mask` marks."""
    if not lines.any():
        return frozenset()
    orders = _orders(cycles)
    return frozenset(orders[Combs(cycles, orders, lines.size).mask(lines)].tolist())


def foreign_orders(lines: Floats, cycles: float) -> frozenset[int]:
    """Give the harmonics of ``cycles`` per sample whose line is a stimulator's."""
    if not lines.any():
        return frozenset()
    orders = _orders(cycles)
    return frozenset(orders[Combs(cycles, orders, lines.size).explain(lines)].tolist())


def shows_grid(lines: Floats, nominal: float, beside: float | None) -> bool:
    """Tell whether a line near ``nominal`` is neither a stimulator's nor of the grid ``beside``."""
    if not lines.any():
        return False
    low, high = _bins(nominal * (1 + OFFSETS[[0, -1]]), lines.size)
    if not lines[low : high + 1].any():
        return False
    own = (lines if beside is None else lines * ~on_grid(beside, lines.size))[low : high + 1]
    cycles = (low + own.argmax()) / (2 * lines.size - 2)
    return bool(own.any()) and 1 not in foreign_orders(lines, cycles)


def on_grid(cycles: float, n_bins: int) -> Mask:
    """Mark the bins in the lobes of the harmonics, aliased ones included."""
    marked = np.zeros(n_bins, bool)
    marked[_bins(cycles * _orders(cycles), n_bins)] = True
    return maximum_filter1d(marked, 2 * _LOBE + 1)


def _orders(cycles: float) -> NDArray:
    return np.array([*plain_orders(cycles), *folded_orders(cycles)])


def _bins(cycles: NDArray, n_bins: int) -> NDArray:
    return np.rint(np.abs(cycles - np.rint(cycles)) * (2 * n_bins - 2)).astype(int)
