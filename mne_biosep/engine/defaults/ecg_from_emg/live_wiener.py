"""Split what the fitted beats leave between heart and muscle, by a Wiener gain per frequency."""

import numpy as np
from scipy import fft

from ...beats.causal.grid import Grid, power_of
from ...beats.causal.shape import activity
from ...types import Floats

_FREEDOM = 3.0  # of the Student distribution of a beat's departure from its fit
_UNEXPLAINED = 8.0  # times the power that the fast bins predict, which muscle does not reach
_SLOW_HZ = 45.0  # a beat that was missed shows below this, and the mains above


class Splitter:
    """Works on a frame of ``size`` samples, of which the two strides ``due`` go out.

    The frame ends ``ahead`` samples after the first at the latest, so it may be lopsided.
    """

    def __init__(self, grid: Grid, stride: int, ahead: int) -> None:
        self._grid, hop = grid, grid.hop
        self.due = slice(hop - stride, hop + stride)
        self.size = min(hop + ahead, 2 * hop)
        samples = np.arange(self.size) - hop
        window = np.cos(np.pi / 2 * samples / np.where(samples < 0, hop, self.size - hop))
        self._window = window / np.linalg.norm(window)
        self._lines = np.array([self._window, self._window * samples / hop])
        self._fit_lines = np.linalg.pinv(self._lines)
        self._slow = grid.freqs < _SLOW_HZ

    def heart(self, rest: Floats, change: Floats, colour: Floats, floor: Floats) -> Floats:
        """Give the heart's part of the due samples of ``rest``, whose level and slope stay."""
        grid = self._grid
        rest = (rest - rest[:, :1]) * self._window
        rest -= rest @ self._fit_lines @ self._lines
        spectra = fft.rfft(rest, 2 * grid.hop)[:, : grid.freqs.size]
        power, usual = power_of(spectra), change + 1e-100
        muscle = colour * activity(power, colour, change + floor, grid)[0][:, None] + floor

        # Some beats change far more than others, so each bin's variance follows its neighbours.
        weight = np.sqrt(usual / (usual + muscle))
        cardiac, count = usual, 3 * grid.blur(weight) + _FREEDOM
        for _ in range(2):
            gain = cardiac / (cardiac + muscle)
            seen = weight * gain * (gain * power + muscle) / usual
            cardiac = usual * (3 * grid.blur(seen) + _FREEDOM) / count
        cardiac += self._slow * np.maximum(grid.blur(power) - _UNEXPLAINED * (muscle + cardiac), 0)
        spectra *= cardiac / (cardiac + muscle)
        spectra[:, 0] = 0
        return fft.irfft(spectra, 2 * grid.hop)[:, self.due] / self._window[self.due]
