"""One kind of beat: its last examples, and the shape that they give in every row."""

import numpy as np

from ...types import Floats
from .grid import AFTER, BEFORE, N_PLACES, Grid, shifted
from .ring import Ring, moving
from .shape import Shape, blank, guess, learn
from .view import Bank, View

N_BEATS = 40  # the mean's error is then small, and a new posture is followed within a minute
_TO_REPLACE_GUESS = 5  # beats


class Kind:
    """The usual beat, or an ectopic one.

    Attributes
    ----------
    holds_ecg : ndarray of bool, shape (n_rows,)
        The rows in which it shows.
    shapes : Shape
        Those of all rows.
    bank : Bank
        The same, as the newest samples would show them.
    seeds : ndarray
        The times of the beats that it was started from.
    seen : int
        The last sample count at which it was surely there.
    """

    def __init__(self, n_rows: int, grid: Grid, view: View, now: int) -> None:
        self._grid, self._view = grid, view
        self._spectra = np.zeros((n_rows, N_BEATS, N_PLACES, grid.freqs.size), np.complex64)
        self._trust = np.zeros((n_rows, N_BEATS, N_PLACES), np.float32)
        self._known = np.zeros((n_rows, N_PLACES, grid.freqs.size), np.complex64)
        self._learned_from = np.zeros(n_rows, np.int64)
        self.count, self.seen, self.seeds = 0, now, np.empty(0)
        self.holds_ecg = np.zeros(n_rows, bool)
        self.shapes = blank(grid, n_rows)
        self.bank: Bank = view.bank(self.shapes)

    def start_from(self, row: int, beat: Floats, centre: int) -> None:
        """Take a row's mean beat, with its QRS at ``centre``, from an offline run."""
        grid = self._grid
        cycle = np.pad(beat, grid.length)[centre + grid.length - grid.centre :][: grid.length]
        cycles = grid.isolate(cycle[None], grid.centre - grid.lead(np.inf), self._latest_end())
        self._known[row] = grid.analyse(cycles)[0]
        self._adopt(row, guess(self._known[row], grid))
        self._learned_from[row] = _TO_REPLACE_GUESS - 1

    def store(self, ring: Ring, time: float, begin: int, end: int) -> None:
        """Keep the beat at ``time``, whose own time is ``[begin, end)``."""
        grid, start = self._grid, round(time) - self._grid.centre
        begin, end = begin - start, min(end - start, self._latest_end())
        cycles = shifted(ring.read(start - 1, start + grid.length + 1), round(time) - time)
        rows = moving(cycles[:, begin:end], grid.flat).all(axis=1)
        middles, slot = grid.hop * np.arange(1, N_PLACES + 1), self.count % N_BEATS
        self._trust[:, slot] = np.outer(rows, (middles >= begin) & (middles <= end))
        self._spectra[rows, slot] = grid.analyse(grid.isolate(cycles[rows], begin, end))
        self.count += 1

    def need(self) -> tuple[float, int]:
        """Give the largest share of its beats that a row has not been learned from, and the row."""
        row = int(self._learned_from.argmin())
        return (self.count - self._learned_from[row]) / max(min(self.count, N_BEATS), 1), row

    def learn(self, row: int) -> None:
        """Bring one row's shape up to date. A first shape stays until more beats can better it."""
        self._learned_from[row] = self.count
        trust = self._trust[row]
        if (
            self.holds_ecg[row]
            and trust[:, BEFORE].sum() < _TO_REPLACE_GUESS <= self.count < N_BEATS
        ):
            return
        self._adopt(row, learn(self._spectra[row], trust, self._known[row], self._grid))

    def _adopt(self, row: int, shape: Shape | None) -> None:
        self.holds_ecg[row] = shape is not None
        one = blank(self._grid, 1) if shape is None else Shape(*(x[None] for x in shape))
        for table, values in zip(
            [*self.shapes, *self.bank], [*one, *self._view.bank(one)], strict=True
        ):
            table[row] = values[0]

    def _latest_end(self) -> int:
        return self._grid.centre + (AFTER - 1) * self._grid.hop + self._grid.hop // 2
