"""Statistics of beat-synchronous spectra, by class of beat, place in the cycle and band."""

import numpy as np

from ...jit import kernel, sum_kernel
from ...types import Ints, Singles
from .stft import N_PLACES, Frames, Spectra

_FAST_HZ = (65.0, 300.0)  # the muscle's own band: above the QRS and the mains
_BAND_WIDTH = 0.25  # of a band's frequency, and at least one bin


class Cells:
    """Groups the frames of one channel by class and place, and the bins into bands.

    Tables have shape (n_classes + 2, N_PLACES, ...), so that ``GAP`` and ``LONE`` index them too.
    ``trust`` is the weight of each frame in what is learned, and zero in the ``rejected`` spans.
    """

    def __init__(self, frames: Frames, n_classes: int, rejected: Ints) -> None:
        self.frames, self.shape = frames, (n_classes + 2, N_PLACES)
        self.group = frames.classes[frames.cycle] % (n_classes + 2) * N_PLACES + frames.place
        self.trust = frames.trust * ~frames.touch(rejected)
        self.counts = self.total(np.ones((self.group.size, 1), np.float32))
        edges = [0]
        while edges[-1] < frames.n_bins:
            edges.append(min(edges[-1] + max(1, int(edges[-1] * _BAND_WIDTH)), frames.n_bins))
        self.widths = np.diff(edges).astype(np.float32)
        self.band_of = np.repeat(np.arange(self.widths.size), np.diff(edges))
        self._edges = 2 * np.array(edges)  # among the real and imaginary parts
        self._copies = np.eye(self.widths.size, dtype=np.float32)[:, np.repeat(self.band_of, 2)]
        self.hz = (edges[:-1] + (self.widths - 1) / 2).astype(np.float32) * float(frames.bin_hz)
        self.fast = slice(*np.searchsorted(self.hz, np.minimum(_FAST_HZ, [0.7 * self.hz[-1], 1e9])))

    def total(self, values: np.ndarray, weights: Singles | int = 1) -> np.ndarray:
        """Sum a row of 32-bit values per frame into a table, by ``weights`` and trust."""
        rows = values.view(np.float32)
        table = np.zeros((self.shape[0] * N_PLACES, rows.shape[1]), np.float32)
        _add_rows(rows, self.group, self.trust * weights, table)
        return table.view(values.dtype).reshape(*self.shape, -1)

    def spread(self, table: np.ndarray) -> np.ndarray:
        """Give each frame its row of a table."""
        return table.reshape(-1, table.shape[-1]).take(self.group, axis=0)

    def less(self, spectra: Spectra, table: Spectra) -> Spectra:
        """Give the spectra less their rows of a table."""
        rest = self.spread(table)
        return np.subtract(spectra, rest, out=rest)

    def power(self, spectra: Spectra) -> Singles:
        """Give the mean power in each band."""
        parts = np.ascontiguousarray(spectra).view(np.float32).reshape(-1, self._edges[-1])
        power = np.empty((len(parts), self.widths.size), np.float32)
        _band_power(parts, self._edges.astype(np.uint64), 1 / self.widths, power)
        return power.reshape(*spectra.shape[:-1], -1)

    def scale(self, spectra: Spectra, gains: Singles) -> Spectra:
        """Give the spectra times a gain for each frame and band."""
        scaled = gains @ self._copies
        scaled *= spectra.view(np.float32)
        return scaled.view(np.complex64)


def blur(values: Singles, over_rows: float, over_columns: float) -> Singles:
    """Average each value with its neighbours on the last two axes, which weigh so much each."""
    values = np.ascontiguousarray(values, np.float32)
    out, sheets = np.empty_like(values), (-1, *values.shape[-2:])
    sides = np.array([over_rows, over_columns, 1 / (1 + 2 * over_rows) / (1 + 2 * over_columns)])
    line = np.empty(values.shape[-1] + 2, np.float32)
    _blur(values.reshape(sheets), sides.astype(np.float32), line, out.reshape(sheets))
    return out


@kernel
def _blur(values: Singles, sides: Singles, line: Singles, out: Singles) -> None:
    n_sheets, n_rows, n = values.shape
    for sheet in range(n_sheets):
        for row in range(n_rows):
            above, below = max(row - 1, 0), min(row + 1, n_rows - 1)
            for k in range(n):
                beside = values[sheet, above, k] + values[sheet, below, k]
                line[k + 1] = (values[sheet, row, k] + sides[0] * beside) * sides[2]
            line[0], line[n + 1] = line[1], line[n]
            for k in range(n):
                out[sheet, row, k] = line[k + 1] + sides[1] * (line[k] + line[k + 2])


@kernel
def _band_power(parts: Singles, edges: Ints, scales: Singles, out: Singles) -> None:
    one = np.uint64(1)
    for frame in range(len(parts)):
        row = parts[frame]
        for band in range(scales.size):
            real = imaginary = np.float32(0)
            for k in range(edges[band], edges[band + 1], one + one):
                real += row[k] * row[k]
                imaginary += row[k + one] * row[k + one]
            out[frame, band] = (real + imaginary) * scales[band]


@sum_kernel
def _add_rows(rows: Singles, group: Ints, weights: Singles, table: Singles) -> None:
    for frame in range(group.size):
        source, target, weight = rows[frame], table[group[frame]], weights[frame]
        for k in range(source.size):
            target[k] += weight * source[k]
