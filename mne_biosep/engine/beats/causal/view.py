"""A window as long as a QRS, in which a beat can be matched when only its start has come in."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...types import Floats, Mask
from ..qrs_terms import N_TERMS
from .grid import BEFORE, TOP_HZ, Grid, shifted
from .ring import Rows
from .shape import TERMS_HZ, Shape

_QRS_HALF_S = 0.096
_EARLY_S = 0.036  # a QRS begins about this long before its centre
_SLOWEST_HZ = 4.0  # below this lie the baseline and the T wave
_MATCH_HZ = 60.0
_TEMPER = 0.5  # muscle has heavier tails than Gaussian noise, so a match counts this much
_VARIABILITY = 0.01  # of a QRS's mean power: beats differ this much however quiet the muscle is
_POOLED = 4  # more rows would add little but their shared noise
_SIZE_SPREAD = 0.25  # of a beat's size, with breathing and posture
_SIZES = (0.4, 2.0)  # of the usual beat: less is a P or a T wave, and more is something else
_MISSIZED = 5.0  # the most log likelihood ratio that such a match counts for
_UNUSUAL = 4.0  # standard deviations from which a beat's size is taken as measured
_UNLIKE = 0.3  # share of its energy by which a beat may differ from its kind
_NOISE_ALLOWED = 3.0  # times the misfit that noise gives on average


class Bank(NamedTuple):
    """Shapes in the cosines of the view. The first axis is the row."""

    #: The mean beat at each age, shape (n_rows, n_ages, n_matched).
    beats: Floats
    #: The muscle's spectrum, and all other power in a QRS or a T wave, shape (n_rows, n_cosines).
    colour: Floats
    steady: Floats


class View:
    """``size`` samples, in which a QRS is tried at ``ages``: samples from its centre to the end.

    Cosines suit a window that ends abruptly, and the muscle's power in each is nearly independent
    of that in the others. A QRS lies in the middle at ``ages[middle]``.
    """

    def __init__(self, grid: Grid, lag: int) -> None:
        half, early = (round(grid.count(span_s) / lag) for span_s in (_QRS_HALF_S, _EARLY_S))
        self._grid, self.size, self.middle = grid, 2 * half * lag, early + half
        self.ages = lag * np.arange(-early, half + 4)
        freqs = np.arange(self.size) * grid.rate / (2 * self.size)
        orders = np.flatnonzero((freqs >= _SLOWEST_HZ) & (freqs < TOP_HZ))
        self._freqs, times = freqs[orders], (np.arange(self.size) + 0.5) / self.size
        cosines = np.cos(np.pi * np.outer(times, orders)) * np.sqrt(2 / self.size)
        ramp = (times - 0.5) / np.linalg.norm(times - 0.5)
        self._basis = cosines - np.outer(ramp, ramp @ cosines)  # blind to a drifting baseline
        self._matched, self._fitted, self._fast = np.searchsorted(
            self._freqs, [_MATCH_HZ, TERMS_HZ, grid.fast_hz]
        )

    def spectra(self, data: Floats) -> Floats:
        """Give the cosines of shape (n_rows, size)."""
        return (data - data[:, :1]) @ self._basis

    def bank(self, shapes: Shape) -> Bank:
        """Prepare the shapes of some rows for matching."""
        starts = self._grid.centre + self.ages - self.size
        views = sliding_window_view(shapes.template, self.size, axis=1)[:, starts]
        colour, steady = (
            np.array([np.interp(self._freqs, self._grid.freqs, row) for row in table])
            for table in (shapes.colour, shapes.floor + shapes.change[:, BEFORE:].max(axis=1))
        )
        return Bank(views @ self._basis[:, : self._matched], colour, steady)

    def match(self, spectra: Floats, bank: Bank, rows: Rows, usable: Mask) -> tuple[Floats, Floats]:
        """Give the log likelihood ratio of a beat at each age, and how clear each row is."""
        beats = bank.beats[rows]
        power = beats[:, self.middle] ** 2
        noise = self._noise(spectra, bank, rows)[:, : self._matched]
        weights = _TEMPER * usable[:, None] / (noise + _VARIABILITY * power.mean(axis=1)[:, None])
        clarity = (weights * power).sum(axis=1)
        best = np.argsort(clarity)[-_POOLED:]
        beats, weights = beats[best], weights[best, :, None]
        match = (beats @ (weights * spectra[best, : self._matched, None])).sum(axis=0)[:, 0]
        energy, prior = (beats**2 @ weights).sum(axis=0)[:, 0], _SIZE_SPREAD**-2
        evidence = ((match + prior) ** 2 / (energy + prior) - prior - np.log1p(energy / prior)) / 2
        sized = (match > _SIZES[0] * energy) & (match < _SIZES[1] * energy)
        return np.where(sized, evidence, np.minimum(match - energy / 2, _MISSIZED)), clarity

    def fit(
        self, data: Floats, age: float, chance: float, shapes: Shape, bank: Bank
    ) -> tuple[Floats, Mask]:
        """Give each row's cycle times ``chance``, and whether it is one of this kind."""
        grid, fitted = self._grid, slice(self._fitted)
        first = grid.centre + round(age) - self.size
        fraction = round(age) - age  # of a sample, which only the QRS is steep enough to show
        expected = self.spectra(
            shifted(shapes.template[:, first - 1 :][:, : self.size + 2], fraction)
        )
        rest = self.spectra(data) - expected
        weights = 1 / self._noise(rest, bank, slice(None))[:, fitted]
        rest, expected = rest[:, fitted], expected[:, fitted]
        start, stop = max(grid.qrs.start, first), min(grid.qrs.stop, first + self.size)
        seen = shapes.terms[..., start - grid.qrs.start : stop - grid.qrs.start]
        terms = seen.reshape(-1, stop - start) @ self._basis[start - first : stop - first, fitted]
        terms = terms.reshape(len(data), N_TERMS, -1)

        energy = (weights * expected**2).sum(axis=1) + 1e-12
        misfit = (weights * rest**2).sum(axis=1)
        # After an electrode has moved or come off, all waves are scaled.
        change = (weights * expected * rest).sum(axis=1) / energy
        unusual = change**2 > _UNUSUAL**2 * (1 / energy + _VARIABILITY)
        noise = _NOISE_ALLOWED * rest.shape[1]
        alike = misfit - change**2 * energy < _UNLIKE * energy + noise
        change = np.where(unusual & (alike | (change < 0)), np.maximum(change, -1), 0)[:, None]
        weighted = terms * weights[:, None]
        normal = np.eye(N_TERMS) + weighted @ terms.swapaxes(1, 2)
        mix = np.linalg.solve(normal, weighted @ (rest - change * expected)[..., None])
        cycle = shapes.template * (chance * (1 + change))
        cycle[:, grid.qrs] = shifted(cycle[:, grid.qrs.start - 1 : grid.qrs.stop + 1], fraction)
        mix = mix.swapaxes(1, 2) * chance * np.minimum(1 + change, 1)[..., None]
        cycle[:, grid.qrs] += (mix @ shapes.terms)[:, 0]
        return cycle, misfit < _UNLIKE * energy + noise

    def _noise(self, spectra: Floats, bank: Bank, rows: Rows) -> Floats:
        colour, fast = bank.colour[rows], slice(self._fast, None)
        muscle = (spectra[:, fast] ** 2 / colour[:, fast]).mean(axis=1, keepdims=True)
        return colour * muscle + bank.steady[rows] + 1e-100
