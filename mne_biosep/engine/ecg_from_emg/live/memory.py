"""The last beats of every row, and the shapes that have been learned from them."""

import numpy as np

from ...types import Floats, Mask
from .grid import AFTER, N_PLACES, Grid, shifted
from .ring import Ring, moving
from .shape import Shape, learn, N_TERMS

N_BEATS = 48  # about 40 s: the mean's error is then small, and a new posture is soon followed
_FLAT_PARTS = 2  # half a hop without change is a gap or clipping


class Memory:
    """Attributes hold one :class:`Shape` per row, and are zero where ``holds_ecg`` is False."""

    def __init__(self, n_rows: int, grid: Grid) -> None:
        self._grid, n_bins = grid, grid.freqs.size
        self._spectra = np.zeros((n_rows, N_BEATS, N_PLACES, n_bins), np.complex64)
        self._trust = np.zeros((n_rows, N_BEATS, N_PLACES), np.float32)
        self.count = 0
        self.holds_ecg = np.zeros(n_rows, bool)
        self.templates = np.zeros((n_rows, grid.length))
        self.variances = np.zeros((n_rows, N_PLACES, n_bins))
        self.terms = np.zeros((n_rows, N_TERMS, 4 * grid.hop))
        self.floors = np.ones((n_rows, n_bins))
        self.errors = self.variances.copy()
        self.colours = np.ones((n_rows, n_bins))

    def store(self, ring: Ring, time: float, begin: int, end: int, rows: Mask) -> None:
        """Keep the beat at ``time``, whose own time is ``[begin, end)``, for the marked rows."""
        grid, hop = self._grid, self._grid.hop
        start = round(time) - grid.centre
        cycles = ring.read(start, start + grid.length)
        alive = moving(cycles, hop // 2 if hop % 2 == 0 else hop)
        alive = alive.reshape(len(cycles), N_PLACES + 1, -1).all(axis=2)
        begin, end = begin - start, min(end - start, grid.centre + (AFTER - 1) * hop + hop // 2)
        # The baseline runs through the two ends, where the heart is at rest.
        first, last = (cycles[:, at - hop // 2 : at + hop // 2].mean(axis=1) for at in (begin, end))
        samples = np.arange(grid.length)
        cycles -= first[:, None] + np.outer(last - first, (samples - begin) / (end - begin))
        cycles = shifted(cycles, round(time) - time)
        cycles *= np.clip(np.minimum(samples - begin, end - samples) / hop + 0.5, 0, 1)
        middles = hop * np.arange(1, N_PLACES + 1)
        own = (middles >= begin) & (middles <= end)
        sound = rows & alive[:, begin // hop : end // hop + 1].all(axis=1)
        slot = self.count % N_BEATS
        self._spectra[:, slot] = grid.analyse(cycles * sound[:, None])
        self._trust[:, slot] = sound[:, None] * own
        self.count += 1

    def forget(self) -> None:
        """Drop the beats. The shapes stay until each row is learned again."""
        self.count = 0

    def learn(self, row: int) -> None:
        """Bring one row's shape up to date."""
        kept = slice(min(self.count, N_BEATS))
        self.adopt(row, learn(self._spectra[row, kept], self._trust[row, kept], self._grid))

    def adopt(self, row: int, shape: Shape | None) -> None:
        """Set one row's shape; None says that it holds no ECG."""
        self.holds_ecg[row] = shape is not None
        (
            self.templates[row],
            self.terms[row],
            self.variances[row],
            self.colours[row],
            self.floors[row],
            self.errors[row],
        ) = shape or (0, 0, 0, 1, 1, 0)
