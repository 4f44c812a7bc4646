"""The probability of a beat at each moment, from the matches and the rhythm.

Beats are a renewal process whose intervals have the offline model's prior. Where that model takes
the best train, this sums over all of them, forwards and then backwards over the newest lags.
"""

import numpy as np

from ...jit import sum_kernel
from ...types import Floats
from ..rhythm import interval_costs

_PREMATURE = 0.8  # of the usual interval
_INTERVALS = 8  # from which the usual interval and its spread are taken
_LEAST_SPREAD = 0.03  # of the usual interval: breathing changes it by this much
_OVERDUE = 0.03  # share of those that come later than the longest interval
_WARY = 6.0  # added to the cost of a premature beat while something else is known to recur


class RenewalSmoother:
    """Times are in lags, and ``rr`` is the shortest and the longest interval."""

    def __init__(self, rr: tuple[float, float]) -> None:
        self._lags = np.arange(round(rr[1]) + 1.0)
        self._shortest, self._intervals = 0.9 * rr[0], list[float]()
        self._forward = np.zeros(self._lags.size + 1)
        self._forward[-1] = 1
        self.usual, self.is_wary = float(np.sqrt(rr[0] * rr[1])), False
        self.observe([])

    def observe(self, intervals: list[float]) -> None:
        """Learn the rhythm from more intervals."""
        intervals = [one for one in intervals if one < self._lags.size]
        self._intervals = [*self._intervals, *intervals][-_INTERVALS:]
        spread = 1.0
        if ordered := sorted(self._intervals):
            self.usual = ordered[len(ordered) // 2]
            spread = (ordered[len(ordered) * 3 // 4] - ordered[len(ordered) // 4]) / self.usual
        ratios, spread = self._lags / self.usual, max(spread, _LEAST_SPREAD)
        costs = interval_costs(ratios, spread) + _WARY * (self.is_wary & (ratios < _PREMATURE))
        density = np.exp(-costs) * (self._lags >= self._shortest)
        self._density = density * ((1 - _OVERDUE) / density.sum())
        self._survival = 1 - np.cumsum(self._density)

    def step(self, evidence: Floats, n_final: int) -> Floats:
        """Turn the log likelihood ratios at the last lags, the newest first, into probabilities.

        The oldest ``n_final`` do not come again; the others do, from more data.
        """
        chances, rate = np.empty(evidence.size), 1 / self.usual
        _smooth(evidence, n_final, self._density, self._survival, rate, self._forward, chances)
        return chances


@sum_kernel
def _smooth(
    evidence: Floats,
    n_final: int,
    density: Floats,
    survival: Floats,
    overdue_rate: float,
    state: Floats,
    chances: Floats,
) -> None:
    """``state`` is the forward variable of a beat at each final lag, and of all that are older."""
    n_open, size = evidence.size, density.size
    forward, ratios = np.empty(n_open + size), np.empty(n_open)
    for lag in range(size):
        forward[n_open + lag] = state[lag]
    overdue = state[size]
    for lag in range(n_open - 1, -1, -1):
        ratios[lag] = np.exp(min(max(evidence[lag], -50.0), 150.0))
        earlier, born = forward[lag:], overdue * overdue_rate
        earlier[0] = 0
        for interval in range(size):
            born += earlier[interval] * density[interval]
        overdue = overdue * (1 - overdue_rate) + earlier[size] * survival[size - 1]
        earlier[0] = born * ratios[lag]
        if lag == n_open - n_final:
            total = overdue
            for interval in range(size):
                total += earlier[interval] * survival[interval]
            for interval in range(size):
                scaled = earlier[interval] / total
                state[interval] = scaled if scaled > 1e-150 else 0.0  # subnormal numbers are slow
            state[size] = overdue / total + 1e-60
    total = overdue
    for lag in range(size):
        total += forward[lag] * survival[lag]
    for lag in range(n_open):
        backward = survival[min(lag, size - 1)]
        for later in range(max(lag - size + 1, 0), lag):
            backward += ratios[later] * density[lag - later]
        chances[lag] = forward[lag] * backward / total
        ratios[lag] *= backward
