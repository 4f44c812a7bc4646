"""When the last beat was, given the matches so far and the heart's rhythm: a forward filter."""

import numpy as np

from ...jit import kernel
from ...types import Floats

_INTERVALS = 8  # from which the usual interval and its spread are taken
_LEAST_SPREAD = 0.04  # of the usual interval: breathing changes it by this much
_SHARES = (
    0.8,
    0.05,
    0.12,
)  # of beats on time, after a missed one, and at any time; a few are later
_PLAIN = (
    15.0  # a log likelihood ratio beyond this grows ever slower, so that the ratio stays finite
)


class Rhythm:
    """The probability that the last beat lies each number of lags back.

    ``rr`` is the shortest and the longest interval, in lags.
    """

    def __init__(self, rr: tuple[float, float]) -> None:
        self._rr, self._lags = rr, np.arange(1, round(1.2 * rr[1]) + 1)
        self._intervals: list[float] = []
        self._settled = np.full(self._lags.size, 1 / self._lags.size)
        self.usual = float(np.sqrt(rr[0] * rr[1]))
        self.observe([])

    def observe(self, intervals: list[float]) -> None:
        """Learn the rhythm from more intervals, in lags."""
        shortest, longest = self._rr
        intervals = [one for one in intervals if one <= longest]
        self._intervals = [*self._intervals, *intervals][-_INTERVALS:]
        low, spread = 0.9 * shortest, self.usual
        if ordered := sorted(self._intervals):
            self.usual = ordered[len(ordered) // 2]
            spread = ordered[len(ordered) * 3 // 4] - ordered[len(ordered) // 4]
            spread = max(spread, _LEAST_SPREAD * self.usual)
        parts = [np.exp(-0.5 * ((self._lags / k - self.usual) / spread) ** 2) for k in (1, 2)]
        parts.append(self._lags <= longest)
        parts = [part * (self._lags >= low) for part in parts]
        density = sum(
            s * part / (part.sum() + 1e-3) for s, part in zip(_SHARES, parts, strict=True)
        )
        self._hazard = density / (1 - np.cumsum(density) + density)
        self._hazard[self._lags > longest] = 1 / self.usual  # a heart does not stop

    def step(self, evidence: Floats, n_new: int) -> Floats:
        """Take the log likelihood ratio at each of the last lags, the newest first.

        The oldest ``n_new`` are final; the others come again, from more data, with the next step.
        """
        ratios = np.exp(_PLAIN * np.arcsinh(np.clip(evidence[::-1] / _PLAIN, -1e5, 1e5)))
        _advance(ratios[:n_new], self._hazard, self._settled)
        latest = self._settled.copy()
        _advance(ratios[n_new:], self._hazard, latest)
        return latest


@kernel
def _advance(ratios: Floats, hazard: Floats, chances: Floats) -> None:
    """Move on one lag per ratio. The last chance stands for all that is longer ago."""
    last, scale = chances.size - 1, 1.0
    for ratio in ratios:
        born, total, carried = 0.0, 0.0, 0.0
        for j in range(last + 1):
            chance = chances[j] * scale
            chances[j] = carried if carried > 1e-200 else 0.0  # subnormal numbers are slow
            born += chance * hazard[j]
            carried = chance * (1 - hazard[j])
            total += carried
        chances[last] += carried + 1e-100
        chances[0] = born * ratio
        scale = 1 / (total + chances[0])
    for j in range(last + 1):
        chances[j] *= scale
